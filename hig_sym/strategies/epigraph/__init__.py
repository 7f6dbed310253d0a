"""A second search, on the epigraph of an objective with kinks."""
