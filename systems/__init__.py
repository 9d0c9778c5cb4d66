"""Spacecraft from the literature, as diagrams of public blocks."""

from ._gevarter._beam import beamlike_vehicle
from ._gevarter._spinner import rigid_spinner
from ._gevarter._station import toroidal_station
from ._hamer_johnson._beam import hamer_johnson_beam
from ._hamer_johnson._craft import hamer_johnson
from ._ih_wang._craft import four_panel_station, two_panel_station
from ._quinn._craft import scole, scole_laboratory
from ._quinn._structure import scole_appendage
from ._singh_vadali._craft import singh_vadali, singh_vadali_bang_bang
from ._singh_vadali._spacecraft import singh_vadali_spacecraft
from ._studies._report import Report, Row
from ._studies._reproduce import reproduce

__all__ = [
    "Report",
    "Row",
    "beamlike_vehicle",
    "four_panel_station",
    "hamer_johnson",
    "hamer_johnson_beam",
    "reproduce",
    "rigid_spinner",
    "scole",
    "scole_appendage",
    "scole_laboratory",
    "singh_vadali",
    "singh_vadali_bang_bang",
    "singh_vadali_spacecraft",
    "toroidal_station",
    "two_panel_station",
]
