"""A Frictionless Table Schema: what it says of each column, and its file."""
