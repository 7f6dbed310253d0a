"""Every global minimizer, whether there are four or a whole circle of them."""

import hig_sym

square = {"x": (-5, 5), "y": (-5, 5)}
print(hig_sym.minimize("(x^2 + y - 11)^2 + (x + y^2 - 7)^2", square, all_optimizers=True), end="\n\n")
print(hig_sym.minimize("(x^2 + y^2 - 1)^2", square, all_optimizers=True))
