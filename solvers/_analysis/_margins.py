"""Stability margins, found without polynomials, which lose lightly damped modes and fast sampling."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass
from typing import Any, ClassVar

import numpy as np

from ...core import DesignError, Diagram, ParameterError
from ...core._checks import checked_keywords
from ...core._errors import warn
from .._compiler._model import Model
from .._compiler._names import as_names
from ._analysis import Analysis
from ._crossings import Curve
from ._doubts import margin_doubt
from ._edges import Edges, edges_of, equivalent_curve, sampled_delay
from ._loop import Loop
from ._measured import measured_edges
from ._nichols import gain_text, plot_nichols
from ._point import At
from ._rewired import Request
from ._subsystem import model_of
from ._system import system_of


@dataclass(frozen=True, repr=False)
class Margins:
    """How far a stable loop is from instability. Made by `margins`; print it to read it.

    Frequencies are in rad/s, and NaN where there is no limit.

    Attributes
    ----------
    gain, gain_frequency : float
        The factor above 1 that makes the loop unstable, or inf, and the frequency at which it then rings.
    lower_gain, lower_gain_frequency : float
        The same below 1, or 0.
    phase_degrees, phase_frequency : float
        The least lag or lead that does so, or inf, and the frequency of that crossover.
    delay : float
        The least added delay that does so, or inf. For a discrete system, or where it is over 40 ticks
        long, it is an estimate from the phase.
    notes : tuple of str
        What else a reader must know, such as that a mode is undamped.
    """

    gain: float
    gain_frequency: float
    lower_gain: float
    lower_gain_frequency: float
    phase_degrees: float
    phase_frequency: float
    delay: float
    # Not fields: margins compare, and turn into tuples, as their numbers alone.
    notes: ClassVar[tuple[str, ...]] = ()
    _curve: ClassVar[Curve | Loop | None] = None

    @checked_keywords
    def plot(self, *, axes: Any = None) -> Any:
        """Draw the Nichols plot, gain against phase, with the margins marked.

        Parameters
        ----------
        axes : matplotlib axes, optional

        Returns
        -------
        The axes.
        """
        return plot_nichols(self.response(), Edges(*astuple(self)), axes)

    def response(self) -> Curve:
        """Return frequencies in rad/s that resolve every mode and crossing, and the loop's values at them."""
        curve = equivalent_curve(self._curve) if isinstance(self._curve, Loop) else self._curve
        if curve is None:
            raise DesignError(
                "With several clocks, or both sampled and continuous paths, this wire has margins but no one "
                "response. Take the margins at the output of the slowest sampled block for that."
            )
        return curve

    def __repr__(self) -> str:
        rows = {
            "gain": (gain_text(self.gain), self.gain_frequency),
            "lower gain": (gain_text(self.lower_gain), self.lower_gain_frequency),
            "phase": (f"{self.phase_degrees:.1f}°", self.phase_frequency),
        }
        texts = {
            name: "no limit" if np.isnan(w) else f"{text} at {w:.4g} rad/s"
            for name, (text, w) in rows.items()
        }
        texts["delay"] = "no limit" if np.isinf(self.delay) else f"{self.delay:.4g}"
        return "\n".join([*(f"{name:<11} {text}" for name, text in texts.items()), *self.notes])


@checked_keywords
def margins(
    loop: Any,
    wire: str | None = None,
    *,
    open: str | Sequence[str] = (),
    at: At = None,
    t: float | None = None,
    parameters: Mapping[str, Any] | None = None,
    check: bool = True,
) -> Margins:
    """Return the gain, phase and delay margins at a wire, or of a loop L whose closed loop is 1 + L = 0.

    Every crossover counts, however narrow its resonance. At a wire, delays and any number of clocks are
    exact, and the whole model must be stable. Undamped and rigid modes count as stable.

    Parameters
    ----------
    loop : Diagram, Model or python-control system
        A system is continuous or discrete, or FrequencyResponseData, with one input and one output.
    wire : str, optional
        In a diagram or model, a scalar wire or one element, as for `loop_transfer`.
    open, at, t, parameters, check : optional
        With a wire, as for `linearize`.

    Returns
    -------
    Margins

    Raises
    ------
    DesignError
        If the closed loop is unstable.

    Examples
    --------
    >>> import control
    >>> margins(control.tf(4, [1, 3, 3, 1]))
    gain        × 2 (+6.0 dB) at 1.732 rad/s
    lower gain  no limit
    phase       27.1° at 1.233 rad/s
    delay       0.3843
    """
    if hasattr(loop, "omega") and hasattr(loop, "ninputs"):
        _refuse_options(wire, open, at, t, parameters)
        require_scalar(max(loop.ninputs, loop.noutputs), "The loop")
        return _made(*measured_edges(loop))
    broken = loop_of(loop, wire, open, at, t, parameters, check)
    require_scalar(broken.width, wire or "The loop")
    found = margins_of(broken)
    if check and wire is None and (doubt := margin_doubt(loop, Edges(*astuple(found)))):
        warn(doubt)
    return found


def margins_of(loop: Loop) -> Margins:
    loop.require_stable()
    edges, curve = edges_of(loop)
    delay, notes = sampled_delay(loop, edges.delay), loop.notes()
    if loop.slopes and loop.slopes.ticks and 0 < delay == edges.delay < np.inf:
        notes += ("The delay is many ticks long, and is estimated from the phase.",)
    return _made(edges._replace(delay=delay), curve or loop, notes)


def _made(edges: Edges, curve: Curve | Loop, notes: tuple[str, ...]) -> Margins:
    made = Margins(*edges)
    vars(made).update(notes=notes, _curve=curve)
    return made


def require_scalar(width: int, name: str) -> None:
    if width != 1:
        raise ParameterError(
            f'{name} has {width} channels. Break one element of the wire at a time, as in "wheels.u[2]", '
            "or use disk_margins for all at once."
        )


def loop_analysis(wire: Any, open: Any, check: bool) -> Analysis:
    if not isinstance(wire, str):
        raise ParameterError(f'wire must be one name such as "wheels.u[2]", not {wire!r}.')
    return Analysis(Request(open=as_names("open", open), loop=wire), check=check)


def loop_of(
    given: Any,
    wire: Any,
    open: Any,
    at: At,
    t: float | None,
    parameters: Mapping[str, Any] | None,
    check: bool,
) -> Loop:
    """Return the loop at a wire of a diagram or model, or that of a python-control system."""
    if isinstance(given, Diagram | Model):
        loop = Loop.of(loop_analysis(wire, open, check).exact(model_of(given), at, t, parameters)[0])
        if check and loop.whole and not loop.whole.split()[0].matrix.any():
            warn(f"No feedback passes through {wire}, so its margins have no limit. Name a wire in the loop.")
        return loop
    system = system_of("loop", given)
    _refuse_options(wire, open, at, t, parameters)
    if system.inputs != system.outputs:
        raise ParameterError(
            f"The loop has {system.inputs} inputs and {system.outputs} outputs, so it cannot be closed. "
            'Break a whole wire or one element, as in "wheels.u[2]".'
        )
    if np.abs(1 + np.linalg.eigvals(system.matrices[3])).min() < 1e-12:
        raise DesignError("The loop's direct gain is -1, so the closed loop has no solution.")
    return Loop(system)


def _refuse_options(wire: Any, open: Any, *others: Any) -> None:
    if wire is not None or len(open) or any(option is not None for option in others):
        raise ParameterError("That loop is linear already. A wire and an operating point go with a diagram.")
