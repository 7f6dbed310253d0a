"""A global optimizer that proves its answer."""

from hig_sym.errors import InputError

__all__ = ["InputError"]
