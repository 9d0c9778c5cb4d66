"""Spacecraft from the literature, as diagrams of public blocks."""

from ._ih_wang._craft import four_panel_station, two_panel_station
from ._report import Report, Row
from ._reproduce import reproduce
from ._singh_vadali._craft import singh_vadali

__all__ = [
    "Report",
    "Row",
    "four_panel_station",
    "reproduce",
    "singh_vadali",
    "two_panel_station",
]
