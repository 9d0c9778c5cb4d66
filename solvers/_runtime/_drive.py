"""Call the native driver in short bursts, so that Python can answer Ctrl-C and show progress."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from time import perf_counter
from typing import Any

from .._expressions._callback import trouble
from .._native import _workspace as native
from .._native._library import library
from ._failures import TOO_SLOW
from ._implicit import ImplicitStepper
from ._session import Session

_BURST_SECONDS = 0.05
_QUIET_SECONDS = 2.0
_IMPLICIT_COST = 20  # explicit steps that one implicit step must replace, to be worth keeping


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
        yield
    finally:
        trouble.interrupted = False
        if takes_over:
            signal.signal(signal.SIGINT, signal.default_int_handler)


class Driver:
    """Runs a session to its end or its failure. `notes` tell of any change of method."""

    def __init__(self, session: Session) -> None:
        self.session, self.w = session, session.w
        self.notes: list[str] = []
        self._implicit: ImplicitStepper | None = None
        self._handover: tuple[float, int, float] | None = None
        self._checked = (self.w.start, 0)
        self._bar: Any = None

    def run(self) -> int:
        """Return the final status."""
        try:
            with _deferred_interrupts() if self.session.program.calls_python else nullcontext():
                return self._loop()
        finally:
            if self._bar is not None:
                self._bar.close()

    def _loop(self) -> int:
        session, w, program, advance = self.session, self.w, self.session.program, library().advance
        w.budget = (
            4
            if program.calls_python
            else max(4, 2_000_000 // (program.operations + 10 * w.n + w.n**2 // 8 + 1))
        )
        began = perf_counter()
        while True:
            before = perf_counter()
            status = advance(session.address)
            spent = perf_counter() - before
            program.seconds_run += spent
            if trouble.interrupted:
                raise KeyboardInterrupt
            if status == native.PAUSED:
                w.budget = max(4, int(w.budget * min(4.0, _BURST_SECONDS / (spent + 1e-6))))
                session.load_code()
            elif status == native.NEEDS_ROOM:
                session.make_room()
            elif status == native.STIFF:
                self._hand_over()
            elif status != native.NEEDS_STEP or (status := self._implicit_step()) != native.PAUSED:
                if trouble.interrupted:
                    raise KeyboardInterrupt
                return status
            if self._is_hopeless():
                return TOO_SLOW
            if session.options.progress and before + spent - began > _QUIET_SECONDS:
                self._show_progress()

    def _hand_over(self) -> None:
        w = self.w
        self._handover = (w.t, w.steps, w.t_new - w.t)
        self.session.use_method("Radau")
        self.notes.append(f"The problem is stiff, so Radau took over from DOP853 at t = {w.t_new:.6g}.")

    def _implicit_step(self) -> int:
        w, session = self.w, self.session
        if self._handover:
            since, steps, explicit_step = self._handover
            if w.steps - steps > 2000 and w.t - since < _IMPLICIT_COST * explicit_step * (w.steps - steps):
                self._handover = None
                session.use_method("DOP853")
                session.arrays["dense"][:] = 0.0
                w.trial_time, session.arrays["trial"][:] = w.t, session.arrays["x"]
                library().derivative(session.address)
                session.arrays["k"][: w.stride] = session.arrays["work"]
                self.notes.append(f"Radau was no faster, so DOP853 took over again at t = {w.t:.6g}.")
                return native.PAUSED
        self._implicit = self._implicit or ImplicitStepper(session)
        return self._implicit.step()

    def _is_hopeless(self) -> bool:
        """Return whether the recent pace would take the run past max_steps."""
        w, (since, steps) = self.w, self._checked
        in_python = self.session.program.calls_python or w.method == native.EXTERNAL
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
                desc=name, total=w.end - w.start, initial=w.t - w.start, bar_format=layout, leave=False
            )
        self._bar.update(w.t - w.start - self._bar.n)
