"""Flexible structures: finite-element frames, imported matrices, their modes and reductions."""

from ._files._bodies import read_body
from ._files._describe import describe_files
from ._files._results import read_modes
from ._files._structures import read_matrices, read_structure
from ._frame import Frame
from ._generators import free_free_beam_modes, ring_modes_in_plane, ring_modes_out_of_plane
from ._joining import constrain_body, join_bodies, place_body
from ._mesh import MassProperties
from ._modes import Modes
from ._reduced import ReducedBody, Station
from ._structure import Structure

__all__ = [
    "Frame",
    "MassProperties",
    "Modes",
    "ReducedBody",
    "Station",
    "Structure",
    "constrain_body",
    "describe_files",
    "free_free_beam_modes",
    "join_bodies",
    "place_body",
    "read_body",
    "read_matrices",
    "read_modes",
    "read_structure",
    "ring_modes_in_plane",
    "ring_modes_out_of_plane",
]
