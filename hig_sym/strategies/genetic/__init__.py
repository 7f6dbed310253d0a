"""The genetic algorithm, which finds good points. `numerics/genetic` has its operators."""
