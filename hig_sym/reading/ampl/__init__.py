"""AMPL's files, after David M. Gay's "Writing .nl Files" and "Hooking Your Solver to AMPL".

`records` hides whether a .nl file is text or binary. `header`, `segments` and `operators` read its parts
into a `Problem`. `sol_file` writes the answer.
"""
