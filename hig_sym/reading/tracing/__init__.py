"""Python functions to formulas, by running them on stand-in values.

    problems.py   which function gets which arguments, and what its value means
    recorder.py   one function to one checked formula, by these steps:
    twins.py      a private copy of the function and all that it reaches, so that no module is patched
    unknown.py    the stand-in for a number; arrays.py has that for an array
    functions.py  the table from the names of NumPy, SciPy and `math` to ours
    paths.py      one run for each way through its branches; merging.py takes simple ones in a single run
    state.py      a second pass, in which whatever the first one changed is unknown too
    samples.py    the formula against the function itself

The stand-ins never give up a number, so nothing can depend on one unseen. What they cannot follow is refused.
"""
