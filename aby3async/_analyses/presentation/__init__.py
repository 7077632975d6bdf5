"""Opened coefficients as a table and as a plot."""
