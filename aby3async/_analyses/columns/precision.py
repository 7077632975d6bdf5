"""The fractional bits of the values that all analyses share."""

DATA_BITS = 26
"""Users' values: a resolution of 1.5e-8, and magnitudes up to 1.7e10."""

MAX_SAMPLES = 250_000
"""Beyond this, rounding noise summed over a column could hide its magnitude."""

FEATURE_BITS = 16
"""Standardised values, and class weights."""

WEIGHT_BITS = 22
COEFFICIENT_BITS = 42
"""Coefficients in the data's own units, which span the spreads of all features."""
