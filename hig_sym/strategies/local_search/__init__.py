"""Local solves from the incumbent and from the lowest boxes."""
