"""The way down from one start: first to a stable design, then to one that meets the limits, then the best."""

from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...solvers._fitting._box import Box
from ...solvers._fitting._search import Search
from ._judge import TERMS, Judge, Reading, Setting

SPARE = 0.03  # by which limits are beaten, if there is nothing to make small
_FAILED = 20.0  # the trouble of a trial that raised


class Check(NamedTuple):
    """A goal in one case."""

    judge: Judge
    case: Setting


@dataclass
class Design:
    """A point, with a reading for each check."""

    point: np.ndarray
    checks: list[Check]
    readings: list[Reading]

    @property
    def trouble(self) -> float:
        return max(reading.trouble for reading in self.readings)

    def _largest(self, objective: bool, of: str) -> float:
        pairs = zip(self.checks, self.readings, strict=True)
        found = [
            getattr(reading, of).max() for (judge, _), reading in pairs if judge.is_objective == objective
        ]
        return float(max(found, default=-np.inf))

    def miss(self, objective: bool = False) -> float:
        """Return the worst miss of the limits, or of the objective."""
        return self._largest(objective, "misses")

    def term(self, objective: bool = False) -> float:
        return self._largest(objective, "terms")

    def rank(self) -> tuple[float, ...]:
        """Return what sorts designs, the best first."""
        return self.trouble, max(self.miss(), 0.0), self.miss(True), self.miss()


class _Enough(Exception):
    pass


class Descent:
    """Searches for some checks. `best` is the best design that any thread has seen.

    With an objective, the limits are aimed at with `clearance` to spare.
    """

    def __init__(self, box: Box, checks: list[Check], search: Search, clearance: float) -> None:
        self.box, self.checks, self.search, self.clearance = box, list(checks), search, clearance
        self.objective = np.repeat([check.judge.is_objective for check in checks], TERMS)
        self.best: Design | None = None

    def design(self, point: np.ndarray, exact: bool = False) -> Design:
        self.search.count_trial()
        point = point.clip(0, 1)
        readings = [attempt(judge, case.at(self.box, point), exact) for judge, case in self.checks]
        design = Design(point, self.checks, readings)
        if self.best is None or design.rank() < self.best.rank():
            self.best = design
        return design

    def descend(self, start: Design) -> Design:
        """Return the best design on the way down from a start."""
        found = [start, self._steadied(start) if start.trouble else start]
        for exact in (False, True)[: 1 + any(check.judge.guided for check in self.checks)]:
            now = min(found, key=Design.rank)
            if now.trouble or (exact and now.miss() <= 0 and not self.objective.any()):
                break
            now = self.design(now.point, exact) if exact else now
            for aiming in (False, True)[: 1 + self.objective.any()]:
                for _ in range(4):  # a fresh start often gets past a kink
                    if now.term() > 0 if aiming else now.term() <= -SPARE:
                        break
                    before, now = now, self._minimax(now, aiming, exact, found)
                    if now.term(aiming) > before.term(aiming) - (1e-6 if aiming else 1e-2):
                        break
        return min(found, key=Design.rank)

    def _steadied(self, start: Design) -> Design:
        from scipy.optimize import minimize

        found = [start]

        def trouble(point: np.ndarray) -> float:
            found.append(self.design(point))
            if not found[-1].trouble:
                raise _Enough
            return found[-1].trouble

        simplex = np.vstack([start.point, start.point + np.diag(np.where(start.point < 0.5, 0.2, -0.2))])
        options = {"initial_simplex": simplex, "maxfev": 30 * len(self.box), "xatol": 1e-3}
        with suppress(_Enough):
            minimize(
                trouble, start.point, method="Nelder-Mead", bounds=[(0, 1)] * len(self.box), options=options
            )
        return min(found, key=Design.rank)

    def _minimax(self, start: Design, aiming: bool, exact: bool, found: list[Design]) -> Design:
        """Lower the largest term of the limits or, if `aiming`, that of the objective within the limits.

        The unknowns are the point, in units of `reach`, and a level that the terms must stay below.
        """
        from scipy.optimize import minimize

        lowered = self.objective == aiming
        rows = lowered | aiming
        spare = np.where(lowered, 0.0, self.clearance)
        best = latest = start
        first = self._slopes(start, exact)
        # SLSQP's first step is as long as the slope is steep. This keeps it to a tenth of the ranges.
        steepest = np.linalg.norm(first[np.argmax(np.where(lowered, self._terms(start), -np.inf))])
        reach = float(np.sqrt(0.1 / max(float(steepest), 1e-6)))
        gains = [start.term(aiming)]

        def at(x: np.ndarray) -> Design:
            nonlocal best, latest
            point = (start.point + reach * x[:-1]).clip(0, 1)
            if not np.array_equal(point, latest.point):
                latest = self.design(point, exact)
                found[0] = min(found[0], latest, key=Design.rank)
                allowed = not latest.trouble and not (aiming and latest.term() > 0)
                best = latest if allowed and latest.term(aiming) < best.term(aiming) else best
                if not aiming and best.term() <= -SPARE:
                    raise _Enough
            return latest

        def room(x: np.ndarray) -> np.ndarray:
            design = at(x)
            terms = np.maximum(self._terms(start), 0) + 10 if design.trouble else self._terms(design)
            return (lowered * x[-1] - terms - spare)[rows]

        def slopes(x: np.ndarray) -> np.ndarray:
            design = at(x)
            gains.append(design.term(aiming))
            if design.trouble or (len(gains) > 8 and np.ptp(gains[-6:]) < (1e-9 if aiming else 2e-3)):
                raise _Enough
            along = first if design is start else self._slopes(design, exact)
            return np.column_stack([-reach * along, lowered])[rows]

        level = np.eye(len(self.box) + 1)[-1]
        with suppress(_Enough):
            minimize(
                lambda x: x[-1],
                level * start.term(aiming),
                jac=lambda x: level.copy(),
                method="SLSQP",
                bounds=[*((-z / reach, (1 - z) / reach) for z in start.point), (None, None)],
                constraints={"type": "ineq", "fun": room, "jac": slopes},
                options={"maxiter": 60 if aiming else 30, "ftol": 1e-11 if aiming else 1e-5},
            )
        return best

    def _terms(self, design: Design) -> np.ndarray:
        return np.concatenate([reading.terms for reading in design.readings])

    def _slopes(self, design: Design, exact: bool) -> np.ndarray:
        parts = []
        for (judge, case), reading in zip(self.checks, design.readings, strict=True):
            self.search.count_trial()
            try:
                parts.append(judge.slopes(case, self.box, design.point, reading, exact))
            except Exception:  # a neighbour failed
                parts.append(np.zeros((TERMS, len(self.box))))
        # Over a cliff, a difference is no slope.
        slopes = np.nan_to_num(np.vstack(parts))
        return np.where(np.abs(slopes) < 1e5, slopes, 0.0)


def attempt(judge: Judge, setting: Setting, exact: bool = False) -> Reading:
    """Return a reading, whatever goes wrong in it."""
    try:
        return judge.read(setting, exact)
    except Exception as error:
        return judge.failed(f"{type(error).__name__}: {error}", _FAILED)
