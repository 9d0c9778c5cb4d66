"""Find a model's parameters from measured signals."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...core import DesignError, Diagram, ParameterError, as_integer, warn
from ...core._checks import checked_keywords
from .._compiler._elements import whole_states
from .._compiler._model import Model, compiled
from .._compiler._names import listing
from ._box import Box, Ranges
from ._experiments import Data, experiments_of
from ._problem import Candidate, Problem
from ._result import Fit
from ._search import Search, check_options, final_run, trial_run
from ._statistics import coloured_pieces, spread_of

_ROUND = 4  # starts, between looks at whether to go on
_SAME_SCORE = 0.05  # in the logarithm of the likelihood

Settings = Mapping[str, Any] | Sequence[Mapping[str, Any] | None] | None


@checked_keywords
def fit(
    system: Diagram | Model,
    t: Any,
    measured: Any,
    ranges: Ranges,
    *,
    parameters: Settings = None,
    initial: Settings = None,
    noise: Mapping[str, Any] | None = None,
    starts: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: bool = True,
    **options: Any,
) -> Fit:
    """Find the parameters, within ranges, with which a model best matches measured signals.

    The search fits ever longer parts of the record, from several starts, so that it finds lightly damped
    modes from far away. A trial that fails is passed over. Ctrl-C returns the best so far.

    Parameters
    ----------
    system : Diagram or Model
        Its own values are the first start.
    t : array_like, str or None
        The times of the data, which may be uneven. For a DataFrame, the name of a column, or None for its
        index.
    measured : dict or DataFrame, or a list of them
        By signal, such as ``"gyro.y"`` or ``"gyro.y[2]"``, with time first and NaN for gaps. A list holds
        several experiments; `t`, `parameters` and `initial` may then be lists too.
    ranges : dict
        ``(low, high)`` for each parameter or initial state to find, such as ``{"boom.EI": (1e3, 1e4)}``.
        A path may pick an element. The paths in a tuple share one value.
    parameters, initial : dict, optional
        What is known to differ from the model in an experiment, as for `simulate`.
    noise : dict, optional
        The standard deviation of a signal's samples. By default it is estimated for each element.
    starts : int, optional
        The most starts, by default 8 and 4 more for each unknown number. The search ends sooner once two
        agree and leave only white noise.
    seed : int
        For the starts. The result does not depend on the workers.
    workers : int, optional
        The number of threads, by default one for each core.
    progress : bool
        Show a progress bar once the search has lasted a second.
    **options
        For `simulate`, such as ``rtol`` or ``start``.

    Returns
    -------
    Fit

    Warns
    -----
    FlexcraftWarning
        If the data cannot tell parameters apart, a value ends at a limit, the residual is not white noise,
        or the search was interrupted.

    Examples
    --------
    >>> from flexcraft.blocks import Lag, Step
    >>> servo = Diagram()
    >>> _ = servo.add("command", Step()), servo.add("lag", Lag(1.0)), servo.connect("command", "lag")
    >>> t = np.linspace(0, 2, 21)
    >>> found = fit(servo, t, {"lag.y": 1 - np.exp(-t / 0.3)}, {"lag.time_constant": (0.1, 10)})
    >>> round(found.parameters["lag.time_constant"], 6)
    0.3
    """
    check_options(fit, options)
    experiments = experiments_of(t, measured, parameters, initial)
    first, model = experiments[0], compiled(system)
    case = model.with_parameters(first.parameters)[1]
    case.set_states(whole_states(case, first.initial))
    box = Box(case, ranges, "ranges", [name for each in experiments for name in each.initial])
    for name in sorted({name for tied in box.names for name in tied}):
        if len({repr(each.parameters.get(name, each.initial.get(name))) for each in experiments}) > 1:
            raise ParameterError(
                f"{name} is to be fitted, but the experiments set it differently. Leave one out."
            )
    seed = as_integer("seed", seed, 0)
    starts = 8 + 4 * len(box) if starts is None else as_integer("starts", starts, 1)
    # Runs of no length refuse bad names and options at once, and give the signals' shapes.
    for each in experiments:
        begin = min(0.0, each.t[0]) if options.get("start") is None else options["start"]
        sample = trial_run(model, [begin], each.parameters, each.initial, **options)
    data = Data(experiments, sample, noise)
    if len(data.values) <= len(box):
        raise ParameterError(
            f"{len(data.values)} samples cannot fix {len(box)} numbers and the noise. Give more data."
        )
    search = Search(f"Fitting {model.name}", workers, progress)
    problem = Problem(model, box, data, options, search)
    return _report(problem, _best(problem, starts, seed))


def _best(problem: Problem, starts: int, seed: int) -> Candidate:
    box, own = problem.box, problem.box.point(problem.box.own)
    found: list[Candidate] = []
    # For each start that is under way, the point that it has reached.
    reached: list[list[np.ndarray]] = [[own]]
    with problem.search as search:
        problem.limit_steps(own)
        (doubling, closer), others = problem.windows(own), box.scattered(starts - 1, seed)
        for first in [None, *range(0, starts - 1, _ROUND)]:
            tasks = [(own, []), (own, doubling)] if first is None else []
            for k, point in enumerate([] if first is None else others[first : first + _ROUND], first or 0):
                # Every other start keeps the best point but for one number, which may be all that is wrong.
                anew = np.arange(len(box)) == k // 2 % len(box)
                mends = found and k % 2 == 0
                tasks.append((np.where(anew, point, found[0].point), closer) if mends else (point, doubling))
            reached = [[point] for point, _ in tasks]
            jobs = [(*task, place) for task, place in zip(tasks, reached, strict=True)]
            found += filter(None, search.map(lambda job: problem.descend(*job), jobs))
            found.sort(key=lambda candidate: candidate.score)
            reached = []
            if found and _is_settled(problem, found):
                break
    found += filter(
        None, (problem.candidate(point, problem.evaluate(point, problem.ends)) for (point,) in reached)
    )
    if not found:
        why = problem.failure or "The signals are not finite."
        raise DesignError(
            f"The model fails at every start within the ranges. Narrow them. The first failure: {why}"
        )
    return min(found, key=lambda candidate: candidate.score)


def _is_settled(problem: Problem, found: list[Candidate]) -> bool:
    best = found[0]
    exact = (np.sqrt(problem.data.mean_by_channel(best.residuals**2)) <= problem.floor).all()
    confirmed = len(found) > 1 and found[1].score - best.score < _SAME_SCORE
    return bool(exact) or (confirmed and not coloured_pieces(problem.data, best, problem.floor))


def _report(problem: Problem, best: Candidate) -> Fit:
    box, data = problem.box, problem.data
    coloured = coloured_pieces(data, best, problem.floor)
    spread = spread_of(data, best, coloured)
    values, deviations = box.at(best.point), spread.deviations * box.stretch(best.point)
    groups = [tuple(box.labels[k] for k in group) for group in spread.inseparable]
    doubts = ["The search was interrupted, and this is its best so far."] * problem.search.interrupted
    for group in groups:
        doubts.append(
            f"The data cannot tell {' from '.join(group)}. Fix one, or add another signal or experiment."
            if group[1:]
            else f"The data say next to nothing about {group[0]}. Measure a signal that it affects."
        )
    doubts += [f"{sentence} Widen it if the truth may lie beyond." for sentence in box.at_ends(best.point)]
    labels = list(data.channels)
    if coloured:
        doubts.append(
            f"The residual of {listing(labels[data.channel[piece.start]] for piece in coloured)} is not "
            "white noise of the expected size: the model lacks something, or the noise is coloured. The "
            f"deviations allow for colour, by a factor of up to {spread.widening:.2g}, but not for a wrong "
            "model. See plot()."
        )
    if doubts:
        warn(" ".join(doubts))
    by_differences = [f"Slopes were taken by differences: {problem.by_differences}"] * bool(
        problem.by_differences
    )
    runs = [
        final_run(problem.model, each.t, *problem.settings(each, best.point), **problem.options)
        for each in data.experiments
    ]
    rms = np.sqrt(data.mean_by_channel(best.residuals**2))
    return Fit(
        box.by_name(values),
        box.by_name(deviations),
        box.labels,
        spread.correlations,
        groups,
        {labels[k]: float(rms[k]) for k in np.unique(data.channel)},
        runs,
        tuple(doubts + by_differences),
        problem.search.interrupted,
        _table=np.array([values, deviations]),
        _experiments=data.experiments,
    )
