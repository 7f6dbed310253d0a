"""A can that holds 330 ml within all its tolerances, with the least metal in the worst case."""

import hig_sym

metal = "2*pi*(r + dr)*(r + dr + h + dh)"
sizes, errors = {"r": (1, 10), "h": (1, 20)}, {"dr": (-0.05, 0.05), "dh": (-0.2, 0.2)}  # in centimetres
rules = ["pi*(r + dr)^2*(h + dh) >= 330", "2*(r + dr) <= 6.6"]  # It must fit a holder too.

print(hig_sym.minimax(metal, sizes, over=errors, subject_to=rules))
