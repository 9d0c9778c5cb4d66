"""Spacecraft from the literature, as diagrams of public blocks."""
