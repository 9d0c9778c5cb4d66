"""Run a grid or a random sample of cases on one model."""

import inspect
import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

import numpy as np

from ...core import Array, Diagram, FlexcraftError, ParameterError, ValidityWarning
from ...core._checks import as_integer, as_scalar, checked_keywords
from ...core._errors import KeywordError, UnknownNameError, suggest_names, warn
from .._analysis._point import OperatingPoint
from .._compiler._compiled import CompiledModel
from .._compiler._elements import whole_parameters
from .._compiler._model import Model, compiled
from .._compiler._names import as_names, elements_of, shape_of, split_index
from .._results._angles import unit_of
from .._results._run import Run
from .._results._validity import Breach, described
from .._runtime._options import Options, output_times
from .._runtime._simulate import simulate
from ._cases import Cases, Values
from ._dispatch import Dispatcher, cores, worker_count
from ._job import Job, Outcome
from ._result import Gatherer, Sweep

_DEFAULTS = {
    name: parameter.default
    for name, parameter in inspect.signature(simulate).parameters.items()
    if name not in ("system", "t", "parameters", "initial", "progress")
}


@checked_keywords
def sweep(
    system: Diagram | Model,
    t: Array,
    *,
    parameters: Values | None = None,
    initial: Values | OperatingPoint | None = None,
    samples: int | None = None,
    seed: int = 0,
    outputs: str | Sequence[str] | None = None,
    measure: Callable[[Run], Any] | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool = True,
    **options: Any,
) -> Sweep:
    """Simulate many cases of one model, on all cores.

    A case that fails is set aside and loses no other. Ctrl-C returns the cases that have finished.
    The results do not depend on the workers.

    Parameters
    ----------
    system : Diagram or Model
    t : float or array_like
        The output times, or an end time. Signals are kept at 1,001 even times up to an end time.
    parameters, initial : dict, optional
        By path, one of these:

        - a list of values, which becomes an axis of the grid. A single vector is ``[[0, 0, 1]]``;
        - a ``scipy.stats`` distribution, or a function of a NumPy generator, drawn once for each sample;
        - one number, for all cases.

        A tuple of paths varies them together, and takes a tuple or one number for each case. A path may pick
        an element, as in ``"hub.rate[2]"``. `initial` may also be a result of `trim`, for all cases.
    samples : int, optional
        How many random cases to draw. They form the last axis, and are the same at each point of a grid.
    seed : int
    outputs : list of str, optional
        The ports or states to keep. By default all states, or none if there is a measure.
    measure : callable, optional
        A function of a `Run` that returns what to keep of it: a number, an array or a dict of them.
    workers : int, optional
        The number of threads, by default one for each core. With an executor, how many tasks it runs at once.
    executor : concurrent.futures.Executor, optional
        Such as a process pool, or a Dask client's ``get_executor()``. Each worker compiles the model once.
    progress : bool
        Show a progress bar once the sweep has lasted a second.
    **options
        For `simulate`, such as ``rtol`` or ``method``.

    Returns
    -------
    Sweep

    Warns
    -----
    FlexcraftWarning
        If cases failed, or the sweep was interrupted.
    ValidityWarning
        If a block left its range of validity in some cases.

    Examples
    --------
    >>> from flexcraft.blocks import Lag, Step
    >>> from flexcraft.core import Diagram
    >>> servo = Diagram()
    >>> _ = servo.add("command", Step()), servo.add("lag", Lag(1.0)), servo.connect("command", "lag")
    >>> cases = {"lag.time_constant": [0.5, 1]}
    >>> result = sweep(servo, 1, parameters=cases, measure=lambda run: run["lag"][-1])
    >>> result.measured.round(4)
    array([0.8647, 0.6321])
    """
    from tqdm import tqdm

    checked, start, grid = _checked_options(t, options)
    if measure is not None and not callable(measure):
        raise ParameterError(f"measure must be a function of a run, not {measure!r}. Signals go in outputs=.")
    if hasattr(executor, "get_executor"):  # a Dask client, whose own futures are of another kind
        executor = executor.get_executor()  # type: ignore[union-attr]
    if executor is not None and not hasattr(executor, "submit"):
        raise ParameterError(f"executor must be a concurrent.futures executor, not {executor!r}.")
    if workers is None:
        workers = cores() if executor is None else worker_count(executor)
    workers = as_integer("workers", workers, 1)
    if isinstance(initial, OperatingPoint):
        cases = Cases(parameters, None, samples, seed)
        cases.add_constants((initial.parameters, dict(initial)))
    else:
        cases = Cases(parameters, initial, samples, seed)
    model = compiled(system, start)
    names = as_names("outputs", outputs) if outputs is not None else () if measure else tuple(model.states)
    if not names and not measure:
        raise ParameterError("The sweep would keep nothing. Give outputs or a measure.")
    shapes = _checked_shapes(model, cases, names)
    times = None
    if names:
        t = times = grid
        shapes = {name: (len(grid), *shape) for name, shape in shapes.items()}
        size = 8.0 * len(cases) * sum(map(math.prod, shapes.values()))
        checked.check_memory(f"The outputs of {len(cases)} cases, kept in place of a measure,", size)
    gatherer, pool = Gatherer(cases, shapes, measure is not None), executor or ThreadPoolExecutor(workers)
    bar = tqdm(
        desc=model.name,
        total=len(cases),
        unit="case",
        delay=1.0,
        leave=False,
        disable=None if progress else True,
    )

    outside: dict[int, tuple[Breach, ...]] = {}

    def keep(number: int, outcome: Outcome) -> None:
        if outcome.breaches:
            outside[number] = outcome.breaches
        gatherer.keep(number, outcome)
        bar.update()

    try:
        complete = Dispatcher(
            Job(model, t, names, measure, _DEFAULTS | options), cases, pool, workers, keep
        ).run()
    finally:
        bar.close()
        if executor is None:
            pool.shutdown(wait=False, cancel_futures=True)
    units = {name: unit_of(model, name) for name in names}
    result = Sweep(gatherer, times, not complete, units, model.time_unit)
    if result.failures:
        warn(f"{len(result.failures)} of {len(cases)} cases failed; see `failures`. {result.failures[0]}")
    if outside:
        worst = max(sorted(outside), key=lambda number: outside[number][0].excess)
        warn(
            f"{len(outside)} of {len(cases)} cases are likely wrong. "
            f"In the worst, case {list(cases.index(worst))}, {described(outside[worst])}",
            ValidityWarning,
        )
    if not complete:
        warn(f"The sweep was interrupted after {result.succeeded.sum()} of {len(cases)} cases.")
    return result


def _checked_options(t: Array, options: dict[str, Any]) -> tuple[Options, float, np.ndarray]:
    """Refuse at once what would fail in every case, and return the options, start and output times."""
    for name in options.keys() - _DEFAULTS.keys():
        known = [*_DEFAULTS, *list(inspect.signature(sweep).parameters)[:-1]]
        raise KeywordError(f"sweep has no keyword {name!r}. {suggest_names(name, known)}")
    settings = _DEFAULTS | options
    start, _ = settings.pop("start"), settings.pop("sensitivities")
    checked = Options(**settings, progress=False)
    return checked, *output_times(t, None if start is None else as_scalar("start", start), checked)[:2]


def _checked_shapes(
    model: CompiledModel, cases: Cases, outputs: tuple[str, ...]
) -> dict[str, tuple[int, ...]]:
    """Check every name, and return the shapes of the outputs in the first case."""
    parameters, initial = cases[0]
    known = model.parameters
    for name in parameters:
        if (base := split_index(name)[0]) not in known:
            raise UnknownNameError(f"{base} is not a parameter. {suggest_names(base, known)}")
        if isinstance(known[base], np.ndarray | float):
            cases.refuse_ambiguity(name, elements_of(name, np.shape(known[base])).shape)
    with suppress(FlexcraftError):  # that case alone fails, in its turn
        model = model.with_parameters(whole_parameters(model, parameters))[0]
    equations = model.equations
    for name in initial:
        state = equations.signals[equations.find_state(split_index(name)[0])]
        cases.refuse_ambiguity(name, elements_of(name, state.shape).shape)
    return {name: shape_of(equations, name) for name in outputs}
