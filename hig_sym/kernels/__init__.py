"""From a graph to machine code.

    Graph -> Tape -> Program, run by the tape machine (at once) or by a generated kernel (faster)

Both engines call the same operations on the same workspace, so they agree bit for bit.
"""
