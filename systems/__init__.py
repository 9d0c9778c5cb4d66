"""Spacecraft from the literature, as diagrams of public blocks."""

from ._singh_vadali import singh_vadali

__all__ = [
    "singh_vadali",
]
