"""The parts of Ih and Wang's (1985) experiments that a user may replace, in slug, ft, lb, s and rad."""

import numpy as np

from ...core import Array, Block, ParameterError, as_real, require_nonnegative, require_positive
from .._records import record, settle


@record
class Shuttle:
    """The shuttle that docks with Ih and Wang's (1985) stations, in slug, ft and s. Defaults are as printed.

    The two-panel station has no roll.

    Parameters
    ----------
    mass : float, optional
        By default 7810 for the two-panel station, and 7820 for the four-panel one.
    pitch_inertia, roll_inertia : float
    velocity, pitch_rate, roll_rate : float
        At contact. The default rates are 0.2°/s, in rad/s.
    """

    mass: float | None = None
    pitch_inertia: float = 7.54e6
    roll_inertia: float = 1.0e6
    velocity: float = 0.05
    pitch_rate: float = float(np.radians(0.2))
    roll_rate: float = float(np.radians(0.2))

    def __post_init__(self) -> None:
        settle(self, "mass", "pitch_inertia", "roll_inertia", require=require_positive)
        settle(self, "velocity", "pitch_rate", "roll_rate")


@record
class Payload:
    """A hinged payload of Ih and Wang's (1985) four-panel station, in slug and ft. Defaults are as printed.

    Parameters
    ----------
    mass : float
    pitch_inertia, roll_inertia : float
        About its own mass centre.
    to_hinge, beyond_hinge : float
        The arms from the core's centre to the hinge, and from there to the payload's mass centre.
    """

    mass: float = 994.72
    pitch_inertia: float = 5.637e4
    roll_inertia: float = 2.437e4
    to_hinge: float = 7.0
    beyond_hinge: float = 11.0

    def __post_init__(self) -> None:
        settle(self, "mass", "pitch_inertia", "roll_inertia", require=require_nonnegative)
        settle(self, "to_hinge", "beyond_hinge")


@record
class ReferenceModel:
    """The model that Ih and Wang's (1985) stations are made to follow. Defaults are each station's own.

    It has the shapes of the station's lowest modes.

    Parameters
    ----------
    frequencies : array_like, optional
        In rad/s, one for each mode that it is to have. The paper's models have four modes and nine.
    damping_ratio : float or array_like
    command : float, array_like or Block
        Its input, at each sensor's place: a constant, or a source with an element for each.
    start : float or (2, modes) array_like, optional
        The share of the station's own initial state with which it starts, or its modal amplitudes and
        their rates. The paper's shares are 0.9 for two panels and 0.8 for four.
    """

    frequencies: Array = None
    damping_ratio: Array = 0.707
    command: Array | Block = 0.0
    start: Array = None

    def __post_init__(self) -> None:
        for name, ranks in {
            "frequencies": [1],
            "damping_ratio": [0, 1],
            "command": [0, 1],
            "start": [0, 2],
        }.items():
            value, label = getattr(self, name), f"ReferenceModel.{name}"
            if value is getattr(ReferenceModel, name) or (name == "command" and isinstance(value, Block)):
                continue
            numbers = as_real(label, value)
            if numbers.ndim not in ranks or not numbers.size:
                raise ParameterError(f"{label} cannot have shape {numbers.shape}. See help(ReferenceModel).")
            if name in ("frequencies", "damping_ratio"):
                require_nonnegative(label, numbers)
            object.__setattr__(self, name, _frozen(numbers))


def _frozen(numbers: np.ndarray) -> Array:
    return tuple(map(_frozen, numbers)) if numbers.ndim else float(numbers)
