"""One bound for the whole problem, which closes it if it is convex."""
