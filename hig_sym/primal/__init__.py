"""From a guess to a better point that is proven feasible: the local solves that all strategies share."""
