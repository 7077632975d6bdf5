"""The secret columns that an analysis reads, and the scales that they are held at."""
