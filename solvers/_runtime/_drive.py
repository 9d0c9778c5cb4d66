"""Call the native driver in short bursts, so that Python can answer Ctrl-C and show progress."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from time import perf_counter
from typing import Any

import numpy as np

from .._expressions._callback import trouble
from .._native._codes import Method, Status
from .._native._library import library
from ._choice import Chooser
from ._scipy_stepper import SciPyStepper
from ._session import Session

_BURST_SECONDS = 0.05
_QUIET_SECONDS = 2.0
_STATUSES = list(Status)
_GOING_ON = (Status.PAUSED, Status.NEEDS_ROOM, Status.NEEDS_JUMPS, Status.NEEDS_REVIEW)


@contextmanager
def _deferred_interrupts() -> Iterator[None]:
    """Turn Ctrl-C into a flag: an exception inside a callback from native code would be lost."""

    def note(number: int, frame: Any) -> None:
        trouble.interrupted = True

    takes_over = threading.current_thread() is threading.main_thread()
    takes_over = takes_over and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    trouble.interrupted = False
    if takes_over:
        signal.signal(signal.SIGINT, note)
    try:
        with np.errstate(all="ignore"):  # the blocks are called at trial points too
            yield
    finally:
        trouble.interrupted = False
        if takes_over:
            signal.signal(signal.SIGINT, signal.default_int_handler)


class Driver:
    """Runs a session to its end or its failure."""

    def __init__(self, session: Session) -> None:
        self.session, self.w, self.chooser = session, session.w, Chooser(session)
        self._stepper: SciPyStepper | None = None
        self._checked = (self.w.start, 0)
        self._bar: Any = None
        listing, n = session.program.listing, self.w.n
        self.w.budget = (
            4 if listing.calls_python else max(4, 2_000_000 // (listing.operations + 10 * n + n**2 // 8 + 1))
        )

    def run(self) -> Status:
        """Return the final status."""
        try:
            with _deferred_interrupts() if self.session.program.listing.calls_python else nullcontext():
                return self._loop()
        except KeyboardInterrupt:
            return Status.INTERRUPTED
        finally:
            if self._bar is not None:
                self._bar.close()

    def _loop(self) -> Status:
        session, w, advance, began = self.session, self.w, library().advance, perf_counter()
        while True:
            before = perf_counter()
            status = _STATUSES[advance(session.address)]
            spent = perf_counter() - before
            session.program.seconds_run += spent
            if status == Status.PAUSED:
                w.budget = max(4, int(w.budget * min(4.0, _BURST_SECONDS / (spent + 1e-6))))
            if (status := self.serve(status)) != Status.PAUSED:
                return status
            if session.options.progress and before + spent - began > _QUIET_SECONDS:
                self._show_progress()

    def serve(self, status: Status) -> Status:
        """Do what the native driver asks for. Return PAUSED if the run is to go on."""
        session = self.session
        if status in (Status.PAUSED, Status.NEEDS_REVIEW):
            session.load_code()
        if status == Status.NEEDS_ROOM:
            session.make_room()
        elif status == Status.NEEDS_JUMPS:
            session.list_jumps()
        elif status == Status.NEEDS_REVIEW:
            self.chooser.review()
        elif status == Status.NEEDS_STEP:
            self._stepper = self._stepper or SciPyStepper(session)
            status = self._stepper.step()
        if trouble.interrupted:
            return Status.INTERRUPTED
        if status not in _GOING_ON:
            return status
        return Status.TOO_SLOW if self._is_hopeless() else Status.PAUSED

    def _is_hopeless(self) -> bool:
        """Return whether the recent pace would take the run past max_steps."""
        w, (since, steps) = self.w, self._checked
        in_python = self.session.program.listing.calls_python or w.method == Method.PYTHON
        taken = w.steps + w.rejected
        if taken - steps < (10_000 if in_python else 200_000):
            return w.steps > self.session.options.max_steps
        self._checked = (w.t, taken)
        return (taken - steps) * (w.end - w.t) > (self.session.options.max_steps - taken) * (w.t - since)

    def _show_progress(self) -> None:
        w = self.w
        if self._bar is None:
            from tqdm import tqdm

            layout = "{desc}: {percentage:3.0f}%|{bar}| t = {n:.4g} of {total:.4g} [{elapsed}<{remaining}]"
            name = self.session.equations.circuit.netlist.diagram.name
            self._bar = tqdm(
                desc=name,
                total=w.end - w.start,
                initial=w.t - w.start,
                bar_format=layout,
                leave=False,
                disable=None,
            )
        self._bar.update(w.t - w.start - self._bar.n)
