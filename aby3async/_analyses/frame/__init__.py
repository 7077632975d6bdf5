"""From a table and a study to y, X and secret row weights."""
