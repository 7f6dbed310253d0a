"""The ways of searching, one to a folder. None imports another."""
