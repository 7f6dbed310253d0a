"""How large an input may be. Past these limits it is refused before much work is done."""

MOST_CHARACTERS = 4_000_000  # in one formula
MOST_TOKENS = 1_000_000  # names, numbers and signs in one problem, with its indexed sums written out
MOST_BRACKETS = 10_000  # open at one time
MOST_NESTED_SUMS = 10
MOST_VARIABLES = 10_000
MOST_ITEMS = 250_000  # in a list, such as that of the constraints; and entries in all parameters
MOST_DIGITS = 1_000  # in one number
LARGEST_EXPONENT = 2_000  # of ten, in one number
MOST_SYMPY_PARTS = 600_000  # in the SymPy expressions of one problem, with their sums written out
MOST_ROWS = 750_000  # of data
MOST_ORDER = 100  # of a Bessel or polygamma function
MOST_SHAPE = 10_000  # a, in gammainc(a, x)
