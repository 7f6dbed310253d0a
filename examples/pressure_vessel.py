"""The cheapest tank with hemispherical heads that holds 750 cubic feet at 3,000 psi (Sandgren, 1990).

Lengths are in inches. Steel plate comes in sixteenths of an inch, so the two thicknesses are integers.
"""

import hig_sym

cost = """0.6224*(shell/16)*radius*length + 1.7781*(head/16)*radius^2
    + 3.1661*(shell/16)^2*length + 19.84*(shell/16)^2*radius"""
bounds = {"shell": (1, 99), "head": (1, 99), "radius": (10, 200), "length": (10, 200)}
rules = [
    "shell/16 >= 0.0193*radius",  # the shell bears the pressure
    "head/16 >= 0.00954*radius",  # and so do the heads
    "pi*radius^2*length + (4/3)*pi*radius^3 >= 750*12^3",
]

print(hig_sym.minimize(cost, bounds, subject_to=rules, integers=["shell", "head"]))

# Could any tank be built for 6,000?
print(hig_sym.minimize(cost, bounds, subject_to=[*rules, f"{cost} <= 6000"], integers=["shell", "head"]))
