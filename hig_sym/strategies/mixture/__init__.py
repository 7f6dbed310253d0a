"""The likelihood of a mixture: a sum over rows of the logarithm of a sum of components."""
