"""Flatten, simulate and linearize diagrams."""
