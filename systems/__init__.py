"""Spacecraft from the literature, as diagrams of public blocks."""

from ._gevarter._beam import beamlike_vehicle
from ._gevarter._spinner import rigid_spinner
from ._gevarter._station import toroidal_station
from ._ih_wang._craft import four_panel_station, two_panel_station
from ._report import Report, Row
from ._reproduce import reproduce
from ._singh_vadali._craft import singh_vadali

__all__ = [
    "Report",
    "Row",
    "beamlike_vehicle",
    "four_panel_station",
    "reproduce",
    "rigid_spinner",
    "singh_vadali",
    "toroidal_station",
    "two_panel_station",
]
