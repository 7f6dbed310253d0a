"""The search for good points: local solves and the genetic algorithm."""
