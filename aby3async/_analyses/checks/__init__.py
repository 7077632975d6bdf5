"""Checks on secret data, and the floors that keep a result from describing a few patients."""
