"""Standardising columns on shares, and taking a model back to the data's own units."""
