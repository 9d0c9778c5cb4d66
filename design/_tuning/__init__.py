"""Adjust the parameters of a diagram until it meets stated goals."""
