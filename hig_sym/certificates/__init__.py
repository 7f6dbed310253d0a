"""The second pass, which knows the answer and looks for a proof of it among the checker's rules.

Nothing here is trusted: a certificate is checked before it is written.

    statement, text              the problem as text
    points                       a feasible point, for the upper bound
    search, parts                a tree of steps, for the lower bound
    tactics, branching           which steps to take on one region
    squares, long_formulas       the same, for two kinds of formula
    derivatives, relaxation      suggest the numbers in those steps
    documents                    a job's answer to a file
"""
