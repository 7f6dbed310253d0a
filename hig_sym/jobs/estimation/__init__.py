"""What `fit` and `mle` share: reading a model with its data, profiles, and confidence intervals."""
