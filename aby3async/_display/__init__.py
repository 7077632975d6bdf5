"""Text, HTML and plots in which a name from a file is only ever text."""
