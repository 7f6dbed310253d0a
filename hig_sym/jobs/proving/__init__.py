"""The parts of `prove`: its answer, and the order in which it tries its methods."""
