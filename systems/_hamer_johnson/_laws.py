"""The eleven gain matrices of Table I, computed by the paper's methods."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ...blocks import StateFeedback
from ...design import ModalForm, complete_by_ratio, decouple, decoupling_channels, reallocate
from ._beam import influence
from ._printed import ORBIT_RATE, SQUARED_FREQUENCIES


class Design(NamedTuple):
    """How a matrix is made. The signs of the `negated` columns are the paper's hand tuning."""

    actuators: str
    modes: int
    frequencies: tuple[float, ...]
    method: str
    reference: str = ""
    negated: tuple[int, ...] = ()
    damping_ratio: float = 1.0


# All printed.
DESIGNS = {
    "F1": Design("B1", 3, (0.1, 0.1, 0.1, 0.1), "second order", damping_ratio=0.5),
    "F2": Design("B2", 3, (0.1, 0.5), "higher order"),
    "F3": Design("B3", 3, (0.1, 0.5), "ratio", "F2"),
    "F4": Design("B5", 3, (0.1, 0.5), "ratio", "F2", negated=(2, 6, 7)),
    "F5": Design("B5", 3, (0.1, 0.5), "alternate", "F2", negated=(2, 6, 7)),
    "F6": Design("B2", 4, (0.1, 0.5), "higher order"),
    "F7": Design("B2", 4, (0.3, 0.5), "higher order"),
    "F8": Design("B2", 5, (0.1, 0.5), "higher order"),
    "F9": Design("B6", 5, (0.1, 0.5, 0.5), "second order"),
    "F10": Design("B7", 5, (0.1, 0.5, 0.1), "higher order"),
    "F11": Design("B6", 5, (0.1, 0.5, 0.1), "ratio", "F10", negated=(10,)),
}
# For the ratio method: the decoupled coordinate in whose channel each other one lies, in the reference.
_CHANNELS = {"F2": {2: 0, 3: 1}, "F10": {3: 1, 4: 2, 5: 1}}


@cache
def table_law(name: str) -> StateFeedback:
    design = DESIGNS[name]
    plant = design_model(design.actuators, design.modes)
    if design.method == "higher order":
        law = higher_order(plant, design.frequencies, design.damping_ratio)
    elif design.method == "alternate":
        original = design_model(DESIGNS[design.reference].actuators, design.modes)
        law = reallocate(table_law(design.reference), original, plant)
    else:
        law = decouple(plant, design.frequencies, design.damping_ratio, higher_order=False)
    if design.method == "ratio":
        sources, size = _CHANNELS[design.reference], design.modes + 1
        rates = {size + state: size + source for state, source in sources.items()}
        law = complete_by_ratio(law, table_law(design.reference), sources | rates)
    return scaled(law, list(design.negated), -1)


def design_model(actuators: str, modes: int) -> Any:
    """Return the linear beam, with one output for each actuator: the first coordinates."""
    B = influence(actuators, modes)
    frequencies = np.sqrt([3 * ORBIT_RATE**2, *SQUARED_FREQUENCIES[:modes]])
    return ModalForm(frequencies, 0, B, np.eye(B.shape[1], len(B))).system()


def higher_order(plant: Any, frequencies: Any, damping_ratios: Any = 1.0) -> StateFeedback:
    """Return the law of Tables III and V.

    For a channel of order n with zeros z(s), the paper asks for p(s) = (s² + 2ζωs + ω²)^(n/2). Its recipe
    leaves the open-loop terms in, and so arrives at p(s) − sⁿ + s² z(s).
    """
    polynomials = []
    for channel, omega, zeta in zip(
        decoupling_channels(plant), *np.broadcast_arrays(frequencies, damping_ratios), strict=True
    ):
        stated = (np.poly1d([1, 2 * zeta * omega, omega**2]) ** (channel.order // 2)).coef
        polynomials.append(np.polyadd(stated[1:], np.poly([*channel.zeros, 0, 0]).real))
    return decouple(plant, polynomials=polynomials)


def scaled(law: StateFeedback, columns: list[int], factor: float) -> StateFeedback:
    """Return a law with some columns of its feedback matrix multiplied."""
    feedback = law.feedback.copy()
    feedback[:, columns] *= factor
    return law.replace(feedback=feedback)
