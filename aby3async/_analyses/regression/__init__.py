"""One driver for every exact regression, and all else that the families have in common."""
