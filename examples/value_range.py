"""The worst cases of a voltage divider: a supply within 2%, and resistors within 5%."""

import hig_sym

output = hig_sym.enclose("v*r2/(r1 + r2)", {"v": (4.9, 5.1), "r1": (950, 1050), "r2": (1900, 2100)})
print(output)
print("Always below 3.6 V:", output.upper < 3.6)
