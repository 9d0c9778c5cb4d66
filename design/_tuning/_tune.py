"""Adjust parameters until a diagram meets its goals, in every case."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...core import DesignError, Diagram, ParameterError, as_integer, warn
from ...core._checks import checked_keywords
from ...solvers import Model
from ...solvers._analysis._subsystem import model_of
from ...solvers._compiler._compiled import CompiledModel
from ...solvers._compiler._names import listing
from ...solvers._fitting._box import Box, Ranges
from ...solvers._fitting._search import Search
from ._descent import Check, Descent, Design
from ._goals import CostGoal, Goal, LimitGoal, MarginGoal, NoiseGoal, PeakGainGoal, SettlingGoal
from ._judge import Judge, Reading, Setting
from ._linear_judges import MarginJudge, NoiseJudge, PeakGainJudge
from ._result import GoalReport, Tuning
from ._run_judges import CostJudge, LimitJudge, SettlingJudge
from ._worst_cases import worst_cases

_JUDGES: dict[type, Any] = {
    MarginGoal: MarginJudge,
    PeakGainGoal: PeakGainJudge,
    NoiseGoal: NoiseJudge,
    SettlingGoal: SettlingJudge,
    LimitGoal: LimitJudge,
    CostGoal: CostJudge,
}
_MOST_ROUNDS = 10
_SCREENED = 8  # points, for each start
_AS_GOOD = 1e-4  # the share by which a new case may be worse for the objective, and not be added

Found = list[tuple[Check, Reading]]


@checked_keywords
def tune(
    system: Diagram | Model,
    ranges: Ranges,
    goals: Goal | Sequence[Goal],
    *,
    cases: Sequence[Mapping[str, Any]] | None = None,
    uncertain: Ranges | None = None,
    starts: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: bool = True,
) -> Tuning:
    """Adjust parameters within ranges until a diagram meets its goals.

    One goal may have no limit; it is then made as small as the others allow. If the limits cannot all be met,
    the result is the design whose worst miss, as a ratio, is least. A trial that fails is passed over.
    Ctrl-C returns the best so far.

    Parameters
    ----------
    system : Diagram or Model
        Its own values are the first start. It is not changed.
    ranges : dict
        ``(low, high)`` for each parameter to adjust, such as ``{"law.damping": (10, 500)}``. A path may pick
        an element. The paths in a tuple share one value.
    goals : list
        Of `MarginGoal`, `PeakGainGoal`, `NoiseGoal`, `SettlingGoal`, `LimitGoal` and `CostGoal`.
    cases : list of dict, optional
        Sets of parameters, such as those of a full and an empty tank. Each goal must hold in each.
    uncertain : dict, optional
        Ranges over which each goal must hold. Their worst cases are searched for and added until none fails.
    starts : int, optional
        The most starts, by default 4 and 2 more for each number to adjust.
    seed : int
        For the starts. The result does not depend on the workers.
    workers : int, optional
        The number of threads, by default one for each core.
    progress : bool
        Show a progress bar once the search has lasted a second.

    Returns
    -------
    Tuning

    Warns
    -----
    FlexcraftWarning
        If a goal is not met, or the search was interrupted.

    Examples
    --------
    >>> from flexcraft.blocks import Gain, TransferFunction
    >>> loop = Diagram()
    >>> _ = loop.add("plant", TransferFunction([-1], [1, 3, 3, 1])), loop.add("law", Gain(1))
    >>> _ = loop.connect("plant", "law", "plant")
    >>> goals = [MarginGoal("plant.u", 4, None), PeakGainGoal("plant.u", "plant.y", band=(0, 0.01))]
    >>> round(tune(loop, {"law.k": (0.1, 10)}, goals).parameters["law.k"], 3)
    2.0
    """
    model = model_of(system)
    judges, box = _judges(model, goals), Box(model.case, ranges, "ranges")
    spread = None if uncertain is None else Box(model.case, uncertain, "uncertain")
    cases = [{}] if cases is None else cases
    if not isinstance(cases, list | tuple) or not cases or not all(isinstance(c, Mapping) for c in cases):
        raise ParameterError(f'cases must be a list of dicts such as [{{"hub.mass": 500}}], not {cases!r}.')
    checks = [
        Check(j, Setting(j.own.parameters | dict(case), j.own.initial)) for j in judges for case in cases
    ]
    others = [name for case in cases for name in case] + [
        n for tied in (spread.names if spread else ()) for n in tied
    ]
    for name in sorted({name for tied in box.names for name in tied}.intersection(others)):
        raise ParameterError(
            f"{name} is to be tuned, but a case or an uncertain range sets it too. Leave one out."
        )
    starts = 4 + 2 * len(box) if starts is None else as_integer("starts", starts, 1)
    search = Search(f"Tuning {model.name}", workers, progress)
    return _Tuner(box, spread, checks, search, starts, as_integer("seed", seed, 0)).run()


def _judges(model: CompiledModel, goals: Goal | Sequence[Goal]) -> list[Judge]:
    listed = list(goals) if isinstance(goals, list | tuple) else [goals]
    if not listed or not all(type(goal) in _JUDGES for goal in listed):
        kinds = ", ".join(kind.__name__ for kind in _JUDGES)
        raise ParameterError(f"goals must be a list of {kinds}; not {goals!r}.")
    judges = [_JUDGES[type(goal)](model, goal) for goal in listed]
    if len(open_ended := [judge.rows[0].label for judge in judges if judge.is_objective]) > 1:
        raise ParameterError(
            f"Only one goal can be made least, but these have no limit: {listing(open_ended)}. "
            "Give the others below=, or weigh them in one CostGoal."
        )
    return judges


def _first_reading(check: Check, box: Box) -> Reading:
    """Return a reading of the model as it is. Mistakes in a goal are raised."""
    try:
        return check.judge.read(check.case.at(box, None))
    except DesignError as error:
        return check.judge.failed(str(error), 1.0)


class _Tuner:
    def __init__(
        self, box: Box, uncertain: Box | None, checks: list[Check], search: Search, starts: int, seed: int
    ) -> None:
        self.box, self.uncertain, self.given, self.search = box, uncertain, checks, search
        self.starts, self.seed = starts, seed
        self.before: Found = [(check, _first_reading(check, box)) for check in checks]
        # The limits are cleared by a little, so that the cases between those in hand can meet them too.
        self.descent = Descent(box, checks, search, 5e-3 if uncertain else 1e-7)

    def run(self) -> Tuning:
        design: Design | None = None
        after: Found = []
        settled = True
        with self.search:
            checks = self._first_checks()
            for _ in range(_MOST_ROUNDS):
                self.descent = Descent(self.box, checks, self.search, self.descent.clearance)
                design, after = self._solve(design), []
                worst = self._worst(design.point)
                after = [*zip(design.checks, design.readings, strict=True), *worst]
                failing = [check for check, reading in worst if self._is_news(design, check, reading)]
                if settled := not failing:
                    break
                checks = checks + failing
        if not after:
            design = self.descent.best or design or self.descent.design(self.box.point(self.box.own))
            after = list(zip(design.checks, design.readings, strict=True))
        assert design
        return self._report(design, after, settled)

    def _worst(self, point: np.ndarray | None) -> Found:
        if (uncertain := self.uncertain) is None:
            return []
        found = self.search.map(
            lambda check: worst_cases(check, self.box, point, uncertain, self.search), self.given
        )
        return [pair for pairs in found for pair in pairs]

    def _first_checks(self) -> list[Check]:
        if (uncertain := self.uncertain) is None:
            return self.given
        self.before = self._worst(None)
        points = [np.full(len(uncertain), z) for z in (0.0, 0.5, 1.0)]
        return [Check(judge, case.at(uncertain, point)) for judge, case in self.given for point in points]

    def _is_news(self, design: Design, check: Check, reading: Reading) -> bool:
        """Return whether a case is worse than those for which a design was made."""
        if design.trouble or reading.trouble:
            return not design.trouble
        if check.judge.is_objective:
            return design.miss() <= 0 and reading.misses.max() > design.miss(True) + _AS_GOOD
        # Limits that are out of reach need not be chased to the last digit.
        return reading.misses.max() > (0.0 if design.miss() <= 0 else design.miss() + 0.1)

    def _solve(self, earlier: Design | None) -> Design:
        """Return the best design for the checks in hand. One that nearly served is tried first."""
        descent, search = self.descent, self.search
        found = [descent.descend(descent.design(earlier.point if earlier else self.box.point(self.box.own)))]
        if self._is_done(found, trusted=earlier is not None) or self.starts == 1:
            return found[0]
        screened = search.map(descent.design, list(self.box.scattered(_SCREENED * self.starts, self.seed)))
        screened.sort(key=lambda design: (design.trouble, max(design.term(), 0.0), design.term(True)))
        for first in range(0, self.starts - 1, 2):
            found += search.map(descent.descend, screened[first : min(first + 2, self.starts - 1)])
            found.sort(key=Design.rank)
            if self._is_done(found, trusted=False):
                break
        return found[0]

    def _is_done(self, found: list[Design], trusted: bool) -> bool:
        """Return whether the best design meets the limits, and any objective has reached it three times."""
        best = found[0]
        if best.trouble or best.miss() > 0:
            return False
        alike = [each for each in found if each.miss() <= 0 and each.miss(True) <= best.miss(True) + _AS_GOOD]
        return trusted or len(alike) >= 3 or not self.descent.objective.any()

    def _report(self, design: Design, after: Found, settled: bool) -> Tuning:
        faults = [reading.fault for _, reading in after if reading.fault not in ("", "unstable")]
        if faults and not self.search.interrupted and all(r.fault for _, r in self.before + after):
            raise DesignError(f"Every trial within the ranges fails. At the best: {faults[0]}")
        goals, wanted, words = [], [], []
        for judge in dict.fromkeys(check.judge for check in self.given):
            for k, row in enumerate(judge.rows):
                (_, old), (check, new) = (
                    max(
                        (pair for pair in found if pair[0].judge is judge), key=lambda pair: pair[1].misses[k]
                    )
                    for found in (self.before, after)
                )
                met = not new.fault and (new.misses[k] <= 0 or row.limit is None and new.values[k] < np.inf)
                case = {
                    name: value
                    for settings, own in zip(check.case, judge.own, strict=True)
                    for name, value in settings.items()
                    if name not in own or value is not own[name]
                }
                goals.append(
                    GoalReport(
                        row.label, row.limit, float(old.values[k]), float(new.values[k]), bool(met), case
                    )
                )
                wanted.append(
                    "least" if row.limit is None else f"{'≥' if row.at_least else '≤'} {row.limit:.5g}"
                )
                words.append((_word(old), _word(new)))
            if not new.fault and not self.search.interrupted:
                judge.read(check.case.at(self.box, design.point), final=True)
        doubts = []
        if self.search.interrupted:
            unchecked = " The uncertain ranges have not been searched for it." * (self.uncertain is not None)
            doubts.append(f"The search was interrupted, and this is its best so far.{unchecked}")
        if missed := [goal.label for goal in goals if not goal.met]:
            why = "No design was found within the ranges that meets all the goals."
            why = why if settled else f"New cases still failed after {_MOST_ROUNDS} rounds."
            doubts += [why] * (not self.search.interrupted) + [f"Not met: {listing(missed, 8)}.", *faults[:1]]
            doubts += ["Relax a goal, widen the ranges, or tune more parameters."] * (
                not self.search.interrupted
            )
        if doubts:
            warn(" ".join(doubts))
        notes = [" ".join(doubts)] * bool(doubts) + self.box.at_ends(design.point)
        notes += ["The worst cases were searched for, not proved."] * (self.uncertain is not None)
        met = not missed and not (self.search.interrupted and self.uncertain is not None)
        values = self.box.by_name(self.box.at(design.point))
        return Tuning(values, met, goals, tuple(notes), self.search.interrupted, wanted, words)


def _word(reading: Reading) -> str:
    return reading.fault if reading.fault in ("", "unstable") else "fails"
