"""Branch and cut on linear relaxations, for models with many variables or integers."""
