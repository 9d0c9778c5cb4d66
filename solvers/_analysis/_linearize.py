"""Exact linear models, and the loop transfer function at a wire."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...core import Array, Diagram, ParameterError
from ...core._checks import as_real, checked_keywords
from .._compiler._model import Model
from .._compiler._names import as_names
from .._results._run import Run
from ._analysis import Analysis
from ._point import At
from ._rewired import Request
from ._subsystem import model_of


@checked_keywords
def linearize(
    system: Diagram | Model,
    inputs: str | Sequence[str],
    outputs: str | Sequence[str],
    open: str | Sequence[str] = (),
    at: Mapping[str, Array] | Run | None = None,
    *,
    t: Array = None,
    parameters: Mapping[str, Any] | None = None,
    pade: int | None = None,
    frequencies: Array = None,
    check: bool = True,
    minimal: bool = False,
) -> Any:
    """Return the exact linear model between some ports.

    Any name may pick one element, as in ``"hub.torque[2]"``. Among the inputs and outputs, a quaternion
    may be given as small angles about the body axes: one, as in ``"hub.attitude[x]"``, or ``"[xyz]"``.

    Parameters
    ----------
    system : Diagram or Model
        An input that a diagram exposes and leaves unwired rests at zero.
    inputs : list of str
        Input or output ports, at which an input is added to the signal.
    outputs : list of str
        Ports or states.
    open : list of str
        Input ports whose wire is cut. Each keeps its value at the operating point.
    at : dict, OperatingPoint or Run, optional
        States by path that differ from the initial state, a result of `trim`, or a run. The last
        two bring their parameters with them.
    t : float or array_like, optional
        The time, by default 0. With a run, one of its output times, by default the last. Several
        times give a list of models.
    parameters : dict, optional
        Values by path, for this model only.
    pade : int, optional
        Replace each delay by its Padé approximation of this order.
    frequencies : array_like, optional
        Return the response at these frequencies in rad/s, in which delays are exact.
    check : bool
        Warn if the point is not steady, a limit is active, the point is on a kink, or `pade` gives another
        verdict on stability than the exact delays.
    minimal : bool
        Leave out the states that the inputs cannot move or the outputs cannot see, as state feedback and
        observers need. Only couplings as small as rounding error count as none.

    Returns
    -------
    control.StateSpace or control.FrequencyResponseData
        A quaternion state becomes three small angles about the body axes, such as ``hub.attitude[x]``.
        python-control allows no dot in the name of an input or output, so "hub.rate" is "hub_rate"
        there. With sampled blocks in a loop or on the way, the system is discrete, at their common period.

    Raises
    ------
    DesignError
        If a delay matters and neither `pade` nor `frequencies` is given, or a slope is not finite.

    Examples
    --------
    >>> from flexcraft.blocks import Ode
    >>> from flexcraft.core import Diagram
    >>> swing = Diagram()
    >>> _ = swing.add("bob", Ode(lambda t, x, u: [x[1], u - 4 * np.sin(x[0])], initial=[0, 0]))
    >>> linearize(swing, "bob.u", "bob.y[0]", at={"bob": [np.pi, 0]}).A
    array([[0., 1.],
           [4., 0.]])
    """
    request = Request(as_names("inputs", inputs), as_names("outputs", outputs), as_names("open", open))
    return _systems(Analysis(request, pade, frequencies, check, minimal), system, at, t, parameters)


@checked_keywords
def loop_transfer(
    system: Diagram | Model,
    wire: str,
    open: str | Sequence[str] = (),
    at: Mapping[str, Array] | Run | None = None,
    *,
    t: Array = None,
    parameters: Mapping[str, Any] | None = None,
    pade: int | None = None,
    frequencies: Array = None,
    check: bool = True,
    minimal: bool = False,
) -> Any:
    """Return the loop transfer function L at a wire, signed so that the closed loop has 1 + L = 0.

    Parameters
    ----------
    system : Diagram or Model
    wire : str
        An input port, to break the wire into it, or an output port, to break all wires from it. One
        element, such as ``"wheels.u[2]"``, breaks that channel and leaves the others closed.
    open : list of str
        Input ports at which other loops are opened.
    at, t, parameters, pade, frequencies, check, minimal : optional
        As for `linearize`. `check` also warns of an instability that the result cannot show.

    Returns
    -------
    control.StateSpace or control.FrequencyResponseData
        Ready for `margins` if the wire or element is a scalar. States with no path from the
        break or none back to it are left out.

    Raises
    ------
    DesignError
        If the loop is sampled, and the wire is neither held for a whole period nor read just once in it.

    Examples
    --------
    >>> from flexcraft.blocks import Gain, Lag
    >>> from flexcraft.core import Diagram
    >>> loop = Diagram()
    >>> _ = loop.add("plant", Lag(1.0)), loop.add("law", Gain(-3))
    >>> _ = loop.connect("plant", "law", "plant")
    >>> float(loop_transfer(loop, "plant.u").dcgain())
    3.0
    """
    if not isinstance(wire, str):
        raise ParameterError(f'wire must be one name such as "wheels.u", not {wire!r}.')
    request = Request(open=as_names("open", open), loop=wire)
    return _systems(Analysis(request, pade, frequencies, check, minimal), system, at, t, parameters)


def _systems(
    analysis: Analysis, system: Diagram | Model, at: At, t: Array, parameters: Mapping[str, Any] | None
) -> Any:
    model, times = model_of(system), None if t is None else as_real("t", t)
    if times is None or not np.ndim(times):
        return analysis.system(analysis.linear(model, at, t, parameters), model.name)
    return [
        analysis.system(analysis.linear(model, at, time, parameters, f"t = {time:g}"), model.name)
        for time in times.ravel()
    ]
