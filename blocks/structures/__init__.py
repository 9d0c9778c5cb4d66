"""Flexible structures: finite-element frames, imported matrices, their modes and reductions."""

from ._files import read_matrices, read_structure
from ._frame import Frame
from ._generators import free_free_beam_modes, ring_modes_in_plane, ring_modes_out_of_plane
from ._mesh import MassProperties
from ._modal_structure import ModalStructure
from ._modes import Modes
from ._reduced import ReducedBody, Station
from ._structure import Structure

__all__ = [
    "Frame",
    "MassProperties",
    "ModalStructure",
    "Modes",
    "ReducedBody",
    "Station",
    "Structure",
    "free_free_beam_modes",
    "read_matrices",
    "read_structure",
    "ring_modes_in_plane",
    "ring_modes_out_of_plane",
]
