"""The paper's design recipe, and the eleven gain matrices of Table I that its methods give."""

import warnings
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ...blocks import StateFeedback
from ...core import (
    Array,
    DesignError,
    Diagram,
    FlexcraftWarning,
    ParameterError,
    checked_keywords,
    require_nonnegative,
    require_positive,
)
from ...design import ModalForm, complete_by_ratio, decouple, decoupling_channels, reallocate
from ...solvers import linearize
from ._beam import influence, one_each
from ._data import ORBIT_RATE, SQUARED_FREQUENCIES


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
        law = hamer_johnson_law(plant, design.frequencies, design.damping_ratio)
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


@checked_keywords
def hamer_johnson_law(beam: Any, frequency: Array, damping_ratio: Array = 1.0) -> StateFeedback:
    """Return the decoupling law that Hamer and Johnson's (1980) Tables III and V give for any beam.

    Each thruster gives one channel, for the pitch angle and then for the lowest modes. A further mode joins
    the channel that alone drives it, as happens with thrusters at the ends; any other is left undamped.

    For a channel of order n with zeros z(s), the paper asks for p(s) = (s² + 2ζωs + ω²)^(n/2). Its recipe
    leaves the open-loop terms in, and so arrives at p(s) − sⁿ + s² z(s). A warning says if that is unstable.
    `flexcraft.design.decouple` gives p(s) itself.

    Parameters
    ----------
    beam : Diagram or control.StateSpace
        A linear `hamer_johnson_beam` without sensors, or any plant from forces to displacements. Outputs
        beyond the number of inputs are left out.
    frequency, damping_ratio : float or array_like
        ω in rad/s and ζ, for all channels or for each.

    Returns
    -------
    StateFeedback

    Examples
    --------
    >>> from flexcraft.systems import hamer_johnson_beam
    >>> hamer_johnson_law(hamer_johnson_beam(), [0.1, 0.5]).feedback[0, :2].round(4)
    array([ -29.0939, -159.6918])
    """
    plant = _linear(beam) if isinstance(beam, Diagram) else beam
    if getattr(plant, "noutputs", 0) > getattr(plant, "ninputs", 0):
        plant = plant[: plant.ninputs, :]
    channels = decoupling_channels(plant)
    counted = f"one for each of the {len(channels)} thrusters"
    frequencies = one_each("frequency", frequency, len(channels), counted)
    ratios = one_each("damping_ratio", damping_ratio, len(channels), counted)
    require_positive("frequency", frequencies)
    require_nonnegative("damping_ratio", ratios)
    polynomials = []
    for number, (channel, omega, zeta) in enumerate(zip(channels, frequencies, ratios, strict=True)):
        if channel.relative_degree != 2 or channel.order % 2:
            raise DesignError(
                f"Output {number} is no displacement of a structure under forces, which the recipe needs. "
                "Use flexcraft.design.decouple."
            )
        stated = (np.poly1d([1, 2 * zeta * omega, omega**2]) ** (channel.order // 2)).coef
        polynomials.append(np.polyadd(stated[1:], np.poly([*channel.zeros, 0, 0]).real))
        if (growth := np.roots(polynomials[-1]).real.max()) > 1e-7 * omega:
            warnings.warn(
                f"The paper's recipe makes channel {number} unstable, with a pole at {growth:.3g} /s. "
                "Use flexcraft.design.decouple, which places the poles that you ask for.",
                FlexcraftWarning,
                stacklevel=3,
            )
    return decouple(plant, polynomials=polynomials)


def _linear(beam: Diagram) -> Any:
    if "modes" not in beam or "sensors" in beam:
        raise ParameterError(
            "beam must be a hamer_johnson_beam with neither sensors nor nonlinear=True, whose states are "
            "those that the law reads. For any other diagram, give the result of linearize."
        )
    return linearize(beam, "force", "position", check=False)


def scaled(law: StateFeedback, columns: list[int], factor: float) -> StateFeedback:
    """Return a law with some columns of its feedback matrix multiplied."""
    feedback = law.feedback.copy()
    feedback[:, columns] *= factor
    return law.replace(feedback=feedback)
