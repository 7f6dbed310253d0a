"""From a problem to its proven result."""
