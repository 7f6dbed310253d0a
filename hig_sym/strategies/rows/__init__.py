"""For a model whose rows are data: searches of some or all of the rows, written out as nodes."""
