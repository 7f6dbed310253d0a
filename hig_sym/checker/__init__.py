"""The checker of certificates. It needs only python-flint, and trusts nothing in the file.

Copy this folder anywhere, and run `python -m checker FILE`. To audit it, read in this order:

    intervals, operations        arithmetic, and the table of functions
    graph, parser, problem       what a problem's text means
    enclosures                   the ranges of formulas and of their derivatives on a box
    claims                       what must be shown for each kind of claim
    regions, tree                lower bounds, with the rules "split", "parts" and "done"
    propagation, linear          the rules "narrow" and "combine"
    taylor, models               the rules that use derivatives
    point                        upper bounds and counterexamples
    file, memory, verification   reading, limits, processes and the verdict
"""

from .verification import Verification, verify

__all__ = ["Verification", "verify"]
