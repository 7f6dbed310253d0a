"""Search the presolved model in place of the one that was typed."""
