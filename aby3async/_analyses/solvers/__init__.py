"""Minimising a convex loss on shares. Nothing here knows which model it fits."""
