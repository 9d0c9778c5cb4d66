"""What a worker does with a case, in this process or in another."""

import pickle
import threading
from collections import OrderedDict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np

from ...core import SimulationError
from ...core._pickling import dumps
from .._compiler._compiled import CompiledModel
from .._compiler._elements import whole_parameters, whole_states
from .._compiler._model import Model
from .._results._run import Run
from .._results._validity import Breach, collecting_breaches
from .._runtime._drive import Driver
from .._runtime._options import Options
from .._runtime._simulate import task_of
from .._runtime._task import Task
from .._runtime._together import drive_together
from ._cases import Settings

_JOBS_KEPT = 4
_jobs: OrderedDict[str, "Job"] = OrderedDict()
_loading = threading.Lock()


@dataclass
class Outcome:
    """What is kept of one case: its signals and its measure, or else its error."""

    signals: dict[str, np.ndarray]
    measured: Any = None
    error: Exception | None = None
    settings: Settings | None = None  # what the failed run was given
    breaches: tuple[Breach, ...] = ()


@dataclass
class Job:
    """All that the cases of a sweep have in common."""

    model: CompiledModel
    t: Any
    outputs: tuple[str, ...]
    measure: Callable[[Run], Any] | None
    options: dict[str, Any]

    def run(self, batch: list[Settings], stop: threading.Event) -> dict[int, Outcome]:
        """Run cases until told to stop, side by side where that pays. Return the outcomes by their places."""
        options = {
            name: value for name, value in self.options.items() if name not in ("start", "sensitivities")
        }
        program, finished = self.model.program, dict[int, Outcome]()
        together = len(batch) > 2 and program.suits_lanes and options["method"] in ("auto", "DOP853")

        def waiting() -> Iterator[tuple[tuple[int, Task, Settings], Driver]]:
            for number, settings in enumerate(batch):
                if stop.is_set():
                    return
                try:
                    settings = self._whole(*settings)
                    task = task_of(
                        Model(self.model),
                        self.t,
                        Options(**options, progress=False),
                        settings[0],
                        settings[1] or None,
                        self.options["start"],
                        self.options["sensitivities"],
                    )
                    if together and task.model is self.model:
                        yield (number, task, settings), task.begin()
                    else:
                        finished[number] = self._outcome(task.run, settings)
                except Exception as error:
                    finished[number] = Outcome({}, error=_lightened(error), settings=settings)

        try:
            for (number, task, settings), driver, status in drive_together(program, waiting()):
                finished[number] = self._outcome(partial(task.conclude, driver, status), settings)
        except KeyboardInterrupt:
            stop.set()
        return finished

    def _outcome(self, finish: Callable[[], Run], settings: Settings) -> Outcome:
        try:
            with collecting_breaches() as breaches:
                run = finish()
            signals = {name: self._on_grid(run, name) for name in self.outputs}
            measured = _detached(self.measure(run)) if self.measure else None
            return Outcome(signals, measured, breaches=tuple(breaches))
        except Exception as error:
            return Outcome({}, error=_lightened(error), settings=settings)

    def _whole(self, parameters: dict[str, Any], initial: dict[str, Any]) -> Settings:
        """Return the values as `simulate` takes them, which is not element by element."""
        parameters = whole_parameters(self.model, parameters)
        if any(name.endswith("]") for name in initial):
            initial = whole_states(self.model.with_parameters(parameters)[1], initial)
        return parameters, initial

    def _on_grid(self, run: Run, name: str) -> np.ndarray:
        """Return a signal at the sweep's times. It is NaN after an event that stopped the run."""
        values = run[name]
        if run.stopped_by is None:
            return values
        reached = np.searchsorted(self.t, run.t[-1], side="right")
        return np.concatenate([values[:reached], np.full((len(self.t) - reached, *values.shape[1:]), np.nan)])


def _detached(value: Any) -> Any:
    """Copy slices, such as a signal's last row, which would keep all of the signal in memory."""
    if type(value) is dict:
        return {key: _detached(part) for key, part in value.items()}
    if type(value) in (tuple, list):
        return type(value)(map(_detached, value))
    return value.copy() if isinstance(value, np.ndarray) and value.base is not None else value


def _lightened(error: Exception) -> Exception:
    """Drop an error's hold on its run, so that failures cost no memory either."""
    if isinstance(error, SimulationError):
        return SimulationError(str(error).partition(" The run so far")[0], None, error.time)
    error.__cause__ = error.__context__ = None
    return error.with_traceback(None)


def run_here(job: Job, batch: list[Settings], stop: threading.Event) -> tuple[dict[int, Outcome], float]:
    """Return the outcomes of the cases that ended, and the seconds that they took."""
    began = perf_counter()
    return job.run(batch, stop), perf_counter() - began


def run_elsewhere(token: str, packed: bytes | None, batch: bytes) -> tuple[dict[int, bytes], float] | None:
    """Run cases in a worker that keeps the job. None says that it has not got the job yet."""
    with _loading:
        if token not in _jobs:
            if packed is None:
                return None
            _jobs[token] = pickle.loads(packed)
            if len(_jobs) > _JOBS_KEPT:
                _jobs.popitem(last=False)
        _jobs.move_to_end(token)
        job = _jobs[token]
    outcomes, seconds = run_here(job, pickle.loads(batch), threading.Event())
    return {place: _packed(outcome) for place, outcome in outcomes.items()}, seconds


def _packed(outcome: Outcome) -> bytes:
    try:
        packed = dumps(outcome)
        if outcome.error:
            pickle.loads(packed)  # an exception with arguments of its own may pickle and yet not load
        return packed
    except Exception as trouble:
        text = repr(outcome.error) if outcome.error else f"The measure cannot be sent back: {trouble}"
        return dumps(Outcome({}, error=SimulationError(text)))
