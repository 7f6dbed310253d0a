"""Anything to a `Model`: text, SymPy, problem files, options and tables of data. No text is ever run."""
