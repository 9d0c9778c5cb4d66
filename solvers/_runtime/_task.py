"""One call of `simulate`, from its checked arguments to its results.

A pass may show that it should have been made otherwise: with finer tolerances for tiny states, more
output times, or sliding on a switch. It is then made again, so a sound model pays nothing for these.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import SimulationError
from ...core._errors import warn
from .._compiler._case import Case
from .._compiler._compiled import CompiledModel
from .._compiler._elaborate import Refusals
from .._compiler._sliding import sliding_on
from .._compiler._tangents._wide_model import Request
from .._native._codes import Status
from .._results._run import Run
from .._results._sensitivities import Sensitivities
from .._results._shocks import refuse_skipped_shocks, shocks_of, without_impulses
from .._results._trajectory import Ending, Trajectory
from .._results._validity import breaches_of_run, described, report
from ._aliasing import aliasing, resolving_count
from ._drive import Driver
from ._failures import explain
from ._options import Options, Span
from ._scale import finer_tolerances
from ._second_look import SecondLook
from ._session import Session

_CHATTER = (Status.SLIDING, Status.ACCUMULATING, Status.CHATTERING)
_MOST_PASSES = 100
_STEPS_OVER_UNSEEN_SWITCHES = 4000  # DOP853 then samples at least every 1/10,000 of the run


@dataclass
class Task:
    """`case` has begun, or holds the end of the run that `ending` describes."""

    model: CompiledModel
    case: Case
    options: Options
    span: Span
    ending: Ending | None
    parameters: Mapping[str, Any]
    distrusting: Callable[[Refusals], "Task"]  # the same task, with some methods run as Python
    request: Request | None = None  # for sensitivities, whose wider model is then `model`
    atols: np.ndarray | None = None

    def __post_init__(self) -> None:
        self._look = SecondLook(self.model, self.case)

    def begin(self) -> Driver:
        session = Session(self.model.program, self.case, self.options, self.span, self.ending, self.atols)
        if session.w.max_step == np.inf and self.model.hides_switches:
            session.w.max_step = (session.w.end - session.w.start) / _STEPS_OVER_UNSEEN_SWITCHES or np.inf
        return Driver(session)

    def run(self) -> Run:
        driver = self.begin()
        return self.conclude(driver, driver.run())

    def conclude(self, driver: Driver, status: Status) -> Run:
        """Return the results of a pass that has ended, or of the further passes that it calls for."""
        for _ in range(_MOST_PASSES):
            trajectory = self._trajectory(driver, status)
            if not self._revise(driver.session, status, trajectory):
                break
            driver = self.begin()
            status = driver.run()
        else:
            trajectory = self._trajectory(driver, status)
        if status != Status.INTERRUPTED and (wrong := self._look.untrue_traces(trajectory)):
            return self.distrusting(wrong).run()
        session, rows, slopes = driver.session, trajectory.rows, None
        if self.request:
            slopes = Sensitivities(self.request, trajectory, None if self.span.even else self.span.times)
            trajectory = slopes.plain()
        run = Run(trajectory, slopes)
        if status == Status.INTERRUPTED:
            interrupt = KeyboardInterrupt(
                f"Stopped at t = {session.w.t:.6g}. The run so far is this exception's `run`; "
                "at a prompt or in "
                "a notebook, sys.last_value.run."
            )
            vars(interrupt)["run"] = run
            raise interrupt
        shocks = shocks_of(self.case, trajectory) if trajectory.events else []
        if self.options.step is not None:
            refuse_skipped_shocks(run, shocks, self.options.max_step)
        breaches = breaches_of_run(without_impulses(trajectory, shocks))
        if status != Status.DONE:
            message, cause = explain(session, status)
            message += f" Before that, {described(breaches)}" if breaches else ""
            raise SimulationError(
                f"{message} The run so far is in this error's `run`.", run, session.w.t
            ) from cause
        report(breaches)
        if self.span.even and not self.options.resolve and (doubt := aliasing(session, rows)):
            warn(doubt)
        return run

    def _revise(self, session: Session, status: Status, trajectory: Trajectory) -> bool:
        """Change what the pass has shown to need changing. Return whether anything did."""
        if status in _CHATTER and not self.request and (model := sliding_on(self.model, session.w.culprit)):
            self.model, self.case = model, model.case_like(self.case)
            return True
        if status != Status.DONE:
            return False
        if (atols := finer_tolerances(session, trajectory, self.atols is not None)) is not None:
            self.atols = atols
            return True
        if self.span.even and self.options.resolve and (count := resolving_count(session, trajectory.rows)):
            self.options.check_memory(
                f"The {count:.3g} times that resolve the motion", 8.0 * count * session.width
            )
            self.span = self.span._replace(times=np.linspace(self.span.start, self.span.times[-1], count))
            return True
        return False

    def _trajectory(self, driver: Driver, status: Status) -> Trajectory:
        session = driver.session
        rows, (events, stopped_by) = session.rows(), session.events()
        return Trajectory(
            name=self.model.name,
            t=rows[:, 0].copy(),
            events=events,
            parameters=dict(self.parameters),
            method=session.method,
            notes=tuple(driver.chooser.notes),
            steps=session.w.steps,
            evaluations=session.w.evaluations,
            stopped_by=stopped_by,
            model=self.model,
            rows=rows,
            ending=session.ending(),
            complete=status == Status.DONE,
        )
