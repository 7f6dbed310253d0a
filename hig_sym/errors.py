"""The one exception that bad input raises."""


class InputError(ValueError):
    """A formula, bound, option or file cannot be used. The message names the cause and the likely fix."""
