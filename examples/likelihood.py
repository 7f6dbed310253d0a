"""Proven maximum likelihoods: one with its profile intervals, and a mixture."""

import numpy as np

import hig_sym

hours = np.random.default_rng(0).gamma(2.5, 40, 200)
density = "(shape - 1)*log(t) - t/scale - lgamma(shape) - shape*log(scale)"
lifetime = hig_sym.mle(density, {"t": hours}, {"shape": (0, 50), "scale": (0, 1000)})
print(lifetime)
print(lifetime.confidence(0.95), end="\n\n")

# On how many days of 1910 to 1912 The Times had k death notices of women over 80 (Hasselblad, 1969).
notices = {"k": range(10), "days": [162, 267, 271, 185, 111, 61, 27, 8, 3, 1]}
mixture = "days*(log(w*a^k*exp(-a) + (1 - w)*b^k*exp(-b)) - lgamma(k + 1))"
print(hig_sym.mle(mixture, notices, {"w": (0, 1), "a": (0, 10), "b": (0, 10)}))
