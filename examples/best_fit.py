"""The proven best fit to NIST's BoxBOD data. It needs no starting values."""

from pathlib import Path

import hig_sym

data = Path(__file__).parent / "data" / "boxbod.csv"
for loss in ("squares", "absolute", "max"):
    result = hig_sym.fit("demand ~ a*(1 - exp(-b*days))", data, {"a": (0, 1000), "b": (0, 10)}, loss)
    print(result, end="\n\n")
