"""Functions that return gains or blocks."""
