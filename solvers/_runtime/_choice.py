"""Choose the method as a run goes, by what each is seen to cost.

Cost is work that the integrator has counted, weighed by its usual time in nanoseconds. No clock is read,
so the same run always makes the same choices, and gives the same bits.
"""

from dataclasses import dataclass

import numpy as np

from ._modal import ModalBasis, modal_basis
from ._session import Session

_FIRST_REVIEW = 3000  # evaluations
_TRIAL = 500
_WORTHWHILE = 20  # what is left must cost this many trials
_CLEARLY = 1.3
_MOST_STATES = 4000
_MOST_NOTES = 4
# While modes drift, as when a hinge turns, they force one another between the exponential method's nodes.
# Its error estimate does not see that, so it is multiplied.
_DRIFT, _CAUTION = 1e-3, 30.0


@dataclass
class _Mark:
    """The counts at a review."""

    t: float
    evaluations: int = 0
    factorings: int = 0
    steps: int = 0
    cut_short: int = 0


class Chooser:
    """Reviews "auto" and "exponential" runs. `notes` tell of each change of method."""

    def __init__(self, session: Session) -> None:
        self.session, self.w, self.free = session, session.w, session.options.method == "auto"
        self.notes: list[str] = []
        self._mark = _Mark(self.w.start)
        self._total = 0.0
        self._rival: tuple[str, float, float] | None = (
            None  # during a trial: the method before, its pace and step
        )
        self._not_before = {"DOP853": 0.0, "Radau": 0.0, "exponential": 0.0}  # in total cost
        self._explicit_pace = np.inf
        self._basis: ModalBasis | None = None
        self._jacobian: np.ndarray | None = None
        self.w.caution = 1.0
        self._best_pace, self._waste = np.inf, 0.0  # since the modes were found
        reviewed = self.w.n and (session.method == "exponential" or (self.free and self.w.n <= _MOST_STATES))
        self.w.review_at = np.inf if not reviewed else _FIRST_REVIEW if self.free else 0

    def _prices(self, method: str) -> tuple[float, float]:
        """Return the cost of an evaluation, and of a factorization or a table of weights."""
        n, listing = self.w.n, self.session.program.listing
        rhs = 30 + 0.17 * listing.rhs_operations + 10_000 * listing.calls_python
        if method == "exponential":
            return rhs + 30 * n + 0.16 * n * n, 30 * n + 0.1 * n * n
        return (rhs + 20 * n + 2.0 * n * n, 0.7 * n**3) if method == "Radau" else (rhs + 5 * n, 0.0)

    @property
    def _modal_cost(self) -> float:
        return 7e5 + 3.0 * self.w.n**3 + 400 * self.w.n**2 + 2 * self.w.n * self._prices("DOP853")[0]

    def _trial_cost(self, method: str) -> float:
        evaluation, factoring = self._prices(method)
        return _TRIAL * evaluation + 30 * factoring + self._modal_cost * (method != "DOP853")

    def review(self) -> None:
        w, method, last = self.w, self.session.method, self._mark
        evaluation, factoring = self._prices(method)
        spent = (w.evaluations - last.evaluations) * evaluation + (w.factorings - last.factorings) * factoring
        pace = spent / max(w.t - last.t, 1e-300)
        self._total += spent
        hindered = w.cut_short - last.cut_short < 0.9 * (w.steps - last.steps) or w.steps == last.steps
        if method == "exponential" and self._basis is None:
            self._renew_modes()
        elif self._rival:
            self._judge(pace)
        elif not (self.free and self._start_trial(pace, hindered)) and method == "exponential":
            self._keep_modes_fresh(pace, spent, hindered)
        self._mark = _Mark(w.t, w.evaluations, w.factorings, w.steps, w.cut_short)
        gap = max(self._modal_cost / 4, 1.5e6, self._total / 30)
        if self.session.method == "DOP853":  # with no modes to keep fresh, reviews can grow further apart
            gap = max(gap, self._total / 2, 1e7)
        gap /= self._prices(self.session.method)[0]
        w.review_at = w.evaluations + (_TRIAL if self._rival else max(gap, _TRIAL))

    def _start_trial(self, pace: float, hindered: bool) -> bool:
        """Try another method, if that costs little beside what is left. Return whether a trial began."""
        w, method = self.w, self.session.method
        if method == "DOP853":
            self._explicit_pace = pace

        def affordable(other: str) -> bool:
            cost = self._trial_cost(other)
            due = self._total >= max(self._not_before[other], cost / 10)
            return other != method and due and pace * (w.end - w.t) > _WORTHWHILE * cost

        if affordable("DOP853") and (
            pace > self._explicit_pace / 3 or self._total > 30 * self._not_before["DOP853"]
        ):
            return self._try("DOP853", pace)
        if not hindered or not any(
            stiff := [other for other in ("exponential", "Radau") if affordable(other)]
        ):
            return False
        self._basis = self._find_modes()
        fast = self._basis.poles[np.abs(self._basis.poles) * w.h > 0.3]
        damped = -fast.real > np.abs(fast.imag)
        # Radau follows a changing Jacobian cheaply, but must resolve ringing, and every transient.
        suited = {"exponential": len(fast) > 0, "Radau": damped.any()}
        for other in stiff[:: -1 if damped.all() and not w.clocks else 1]:
            if suited[other]:
                return self._try(other, pace)
            self._put_off(other)
        return False

    def _put_off(self, method: str) -> None:
        self._not_before[method] = max(2 * self._total, self._total + 10 * self._trial_cost(method))

    def _try(self, method: str, pace: float) -> bool:
        self._rival = self.session.method, pace, self.w.h
        self._use(method, self.w.h * (0.1 if method == "DOP853" else 5))
        return True

    def _judge(self, pace: float) -> None:
        assert self._rival is not None
        (before, its_pace, its_step), tried, self._rival = self._rival, self.session.method, None
        if pace * (1 if tried == "DOP853" else _CLEARLY) < its_pace:
            why = "is no longer stiff" if tried == "DOP853" else "is stiff"
            self.notes[_MOST_NOTES - 1 :] = [
                f"The problem {why}, so {tried} took over from {before} at t = {self._mark.t:.6g}."
            ]
            self._put_off(before)
            if before != "DOP853":
                return
            self._not_before[before] = self._total + 3 * self._trial_cost(before)
        else:
            self._put_off(tried)
            self._use(before, its_step)

    def _keep_modes_fresh(self, pace: float, spent: float, hindered: bool) -> None:
        """Find the modes anew once stale ones have wasted as much as that costs."""
        self._best_pace = min(self._best_pace, pace)
        self._waste += spent * max(1 - self._best_pace / pace, 0.1 * hindered)
        if self._waste > self._modal_cost and pace * (self.w.end - self.w.t) > 2 * self._modal_cost:
            self._renew_modes()

    def _find_modes(self) -> ModalBasis:
        w = self.w
        self._total += self._modal_cost
        before, self._jacobian = self._jacobian, self.session.jacobian()
        if before is not None:
            drifted = np.abs(self._jacobian - before).max() > _DRIFT * np.abs(before).max()
            w.caution = _CAUTION if drifted else 1.0
        return modal_basis(self._jacobian, min(self.session.longest_step, w.end - w.t))

    def _renew_modes(self) -> None:
        self._basis = self._find_modes()
        self._use("exponential", self.w.h)

    def _use(self, method: str, step: float) -> None:
        self.session.use_method(method, self._basis)
        self.w.h, self._best_pace, self._waste = step, np.inf, 0.0
