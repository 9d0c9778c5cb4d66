"""Spacecraft from the literature, as diagrams of public blocks."""

from ._gevarter._beam import beamlike_vehicle
from ._gevarter._ring import StationRing
from ._gevarter._spinner import rigid_spinner
from ._gevarter._station import toroidal_station
from ._hamer_johnson._beam import hamer_johnson_beam
from ._hamer_johnson._craft import hamer_johnson
from ._hamer_johnson._laws import hamer_johnson_law
from ._ih_wang._craft import four_panel_station, two_panel_station
from ._ih_wang._records import Payload, ReferenceModel, Shuttle
from ._quinn._appendage import scole_appendage
from ._quinn._craft import scole, scole_laboratory
from ._quinn._data import ScoleAntenna, ScoleCable, ScoleMast, ScolePlate
from ._singh_vadali._craft import singh_vadali, singh_vadali_bang_bang
from ._singh_vadali._spacecraft import singh_vadali_spacecraft
from ._studies._report import Report, Row
from ._studies._reproduce import reproduce

__all__ = [
    "Report",
    "Row",
    "Payload",
    "ReferenceModel",
    "Shuttle",
    "StationRing",
    "hamer_johnson_law",
    "ScoleAntenna",
    "ScoleCable",
    "ScoleMast",
    "ScolePlate",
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
