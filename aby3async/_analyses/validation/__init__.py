"""Folds, and how well held-out scores predict."""
