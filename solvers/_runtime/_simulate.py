"""Run a diagram in time."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...core import Array, Diagram, ParameterError
from ...core._checks import as_scalar, checked_keywords
from ...core._errors import warn
from .._compiler._case import Case
from .._compiler._compiled import check_first_loops
from .._compiler._elaborate import Refusals
from .._compiler._elements import whole_states
from .._compiler._model import Model, compiled
from .._compiler._slots import MOVING_KINDS, ORIGIN, SlotKind
from .._compiler._tangents._wide_model import widen
from .._results._run import Run, sensitivities_of, trajectory_of
from .._results._trajectory import Ending, Trajectory
from ._options import DEFAULT_ATOL, Options, output_times
from ._task import Task


@checked_keywords
def simulate(
    system: Diagram | Model,
    t: Array,
    *,
    parameters: Mapping[str, Any] | None = None,
    initial: Mapping[str, Array] | Run | None = None,
    start: float | None = None,
    method: str = "auto",
    rtol: float = 1e-8,
    atol: float = DEFAULT_ATOL,
    step: float | None = None,
    max_step: float | None = None,
    max_steps: float = 1e8,
    max_events: float = 1e6,
    max_bytes: float | None = None,
    progress: bool = True,
    sensitivities: Sequence[str | tuple[str, ...]] | None = None,
    resolve: bool = False,
) -> Run:
    """Integrate a diagram, restarting at every jump, tick and event.

    Parameters
    ----------
    system : Diagram or Model
        To run a diagram many times, `flatten` it first.
    t : float or array_like
        The output times, or an end time. An end time gives 1,001 even times, plus both sides of
        each jump. At a jump, a requested time gets the value just after it.
    parameters : dict, optional
        Values by path, such as ``{"law.damping": 300}``, for this run only.
    initial : dict or Run, optional
        States by path, such as ``{"hub.rate": [0, 0, 1]}``; or a run to continue from its end.
    start : float, optional
        The time of the initial state. By default 0, or the first output time if that is negative.
    method : {"auto", "DOP853", "BS3", "RK4", "exponential", "Radau", "BDF", "LSODA"}
        "auto" starts with DOP853, and changes to "exponential" or Radau where that proves cheaper.
        BS3 suits rough problems at loose tolerances. RK4 has a fixed `step`. "exponential" steps over
        fast linear modes. The last three are for stiff problems; BDF and LSODA are SciPy's.
    rtol, atol : float
        The error allowed in each step is ``atol + rtol * abs(state)``. Unless you give `atol`,
        it is made finer for states that are too small for it.
    step : float, optional
        The step of RK4.
    max_step : float, optional
        The longest step.
    max_steps, max_events : float
        The run stops as soon as its pace shows that it would need more steps, or more switchings
        of one block.
    max_bytes : float, optional
        The most memory for the results. By default half of the machine's.
    progress : bool
        Show a progress bar once the run has lasted two seconds.
    resolve : bool
        With an end time, give as many even output times as the motion needs.
    sensitivities : list of str, optional
        Parameters or initial states, such as ``["law.damping", "hub.rate[2]"]``, for `Run.sensitivity`.
        The names in a tuple change together.

    Returns
    -------
    Run

    Raises
    ------
    SimulationError
        If the run diverges or cannot go on. Its ``run`` holds the results so far.
    KeyboardInterrupt
        On Ctrl-C. It too has the `run`.

    Warns
    -----
    ValidityWarning
        If a block left its range of validity.

    Examples
    --------
    >>> from flexcraft.blocks import Ode
    >>> from flexcraft.core import Diagram
    >>> decay = Diagram()
    >>> _ = decay.add("x", Ode(lambda t, x, u: -x, initial=1.0))
    >>> simulate(decay, [0, 1])["x"].round(6)
    array([1.      , 0.367879])
    """
    options = Options(method, rtol, atol, step, max_step, max_steps, max_events, max_bytes, progress, resolve)
    return task_of(system, t, options, parameters, initial, start, sensitivities).run()


def task_of(
    system: Diagram | Model,
    t: Array,
    options: Options,
    parameters: Mapping[str, Any] | None = None,
    initial: Mapping[str, Array] | Run | None = None,
    start: float | None = None,
    sensitivities: Sequence[str | tuple[str, ...]] | None = None,
) -> Task:
    """Check `simulate`'s arguments against the model, and return what is to be run."""
    if isinstance(initial, Run):
        if start is not None:
            raise ParameterError("A continued run starts where the earlier one ended. Leave start out.")
        start = trajectory_of(initial).end().time
    span = output_times(t, None if start is None else as_scalar("start", start), options)
    start = span.start
    base = compiled(system, start)
    model, case = base.with_parameters(parameters)
    if not isinstance(initial, Run | Mapping | None):
        raise ParameterError(
            f'initial must be a Run or a dict such as {{"hub.rate": [0, 0, 1]}}, not {initial!r}.'
        )
    earlier, states = (trajectory_of(initial), {}) if isinstance(initial, Run) else (None, initial or {})
    if any(str(name).endswith("]") for name in states):
        states = whole_states(case, states)
    case.set_states(states)
    request = None
    if sensitivities is not None:
        so_far = sensitivities_of(initial) if isinstance(initial, Run) else None
        tolerances = options.atol, options.rtol
        request, case = widen(
            model, case, sensitivities, states, tolerances, so_far.request if so_far else None
        )
        # The slopes of events' times are read from the rows on their two sides.
        span = span._replace(sides=span.sides or model.equations.event_count > 0)
        model, earlier = request.wide, so_far.wide if so_far else None
    ending = carry_on(case, earlier, parameters) if earlier else None
    if not earlier:
        case.begin(start)
    if parameters or initial is not None:
        check_first_loops(case, start)

    def distrusting(wrong: Refusals) -> Task:
        base.distrust(wrong)
        return task_of(
            Model(base), t, options, parameters, initial, None if earlier else start, sensitivities
        )

    return Task(model, case, options, span, ending, parameters or {}, distrusting, request)


def carry_on(case: Case, earlier: Trajectory, parameters: Mapping[str, Any] | None) -> Ending:
    """Fill a case with the states and memory at the end of a run."""
    ending, old, new = earlier.end(), earlier.model.equations, case.equations
    sizes = [
        {key: place.stop - place.start for key, place in equations.places.items() if key.kind in MOVING_KINDS}
        for equations in (old, new)
    ]
    if sizes[0] != sizes[1]:
        _, path, name = min(set(sizes[0].items()) ^ set(sizes[1].items()))[0]
        raise ParameterError(
            f"The earlier run does not fit this model: they differ at {path}.{name}. "
            "To take over some states only, pass them in a dict."
        )
    if dropped := earlier.parameters.keys() - (parameters or {}).keys():
        warn(
            f"The earlier run changed {', '.join(sorted(dropped))}; this one does not. "
            "Pass parameters= again to keep them."
        )
    guesses = [
        [place for key, place in equations.places.items() if key.kind == SlotKind.GUESS]
        for equations in (old, new)
    ]
    for source, target in zip(*guesses, strict=False):
        case.numbers[target] = np.resize(ending.numbers[source], target.stop - target.start)
    for key in [
        *sizes[0],
        ORIGIN,
        *[key for key in new.at_start if key.kind == SlotKind.HISTORY and key in old.places],
    ]:
        case.numbers[new.places[key]] = ending.numbers[old.places[key]]
    return ending
