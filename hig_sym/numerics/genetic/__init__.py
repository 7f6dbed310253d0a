"""A real-coded genetic algorithm. It finds good points, and proves nothing."""
