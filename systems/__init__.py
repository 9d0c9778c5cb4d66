"""Spacecraft from the literature, as diagrams of public blocks."""

from ._report import Report, Row
from ._reproduce import reproduce
from ._singh_vadali._craft import singh_vadali

__all__ = [
    "Report",
    "Row",
    "reproduce",
    "singh_vadali",
]
