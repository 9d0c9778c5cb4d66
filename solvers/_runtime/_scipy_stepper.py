"""SciPy's multistep methods, as steppers that meet the contract in _native/source/_stepping.py."""

from typing import Any

import numpy as np

from .._native._codes import DENSE_TERMS, Status
from .._native._library import library
from ._session import Session

# SciPy's dense output is sampled here, and refitted in the driver's form.
_POSITIONS = (1 - np.cos(np.pi * np.arange(1, DENSE_TERMS + 1) / DENSE_TERMS)) / 2
_TERMS = np.arange(DENSE_TERMS)
_REFIT = np.linalg.inv(
    _POSITIONS[:, None] ** (_TERMS // 2 + 1) * (1 - _POSITIONS[:, None]) ** ((_TERMS + 1) // 2)
)


class SciPyStepper:
    """Steps towards the workspace's limit, on the compiled equations."""

    def __init__(self, session: Session) -> None:
        self.session, self.w, self.library = session, session.w, library()
        n = self.w.n
        self.x, self.x_new, self.trial, self.work, self.atols = (
            session.arrays[name][:n] for name in ("x", "x_new", "trial", "work", "atols")
        )
        self.dense = session.arrays["dense"].reshape(DENSE_TERMS, -1)[:, :n]
        self.solver: Any = None
        self.origin = self.bound = 0.0
        self.failed: tuple[float, np.ndarray] | None = None

    def _derivative(self, elapsed: float, x: np.ndarray) -> np.ndarray:
        self.w.trial_time, self.trial[:] = self.origin + elapsed, x
        self.library.derivative(self.session.address)
        if not np.isfinite(self.work.sum()) and np.isfinite(x).all():
            self.failed = self.w.trial_time, x.copy()
        return self.work.copy()

    def _restart(self) -> None:
        from scipy import integrate

        w = self.w
        # Time is counted from the restart, so that a fast transient can be followed late in a run.
        self.origin, self.bound = w.t, min(w.limit, w.aim)
        self.solver = getattr(integrate, self.session.method)(
            self._derivative,
            0.0,
            self.x.copy(),
            self.bound - w.t,
            jac=lambda elapsed, x: self.session.jacobian(self.origin + elapsed, x),
            rtol=max(w.rtol, 3e-14),
            atol=self.atols,
            max_step=min(w.max_step, w.shortest_lag),
        )

    def step(self) -> Status:
        w, self.failed = self.w, None
        with np.errstate(all="ignore"):
            try:
                if w.restarted or self.solver.status == "finished":
                    self._restart()
                solver = self.solver
                for _ in range(10_000):  # until the time shows a change
                    solver.step()
                    if solver.status != "running" or self.origin + solver.t > w.t:
                        break
            except (ValueError, Warning):  # SciPy met NaN, or complained where warnings are errors
                return self._failure()
            w.t_new = self.bound if solver.status == "finished" else min(self.origin + solver.t, self.bound)
            if solver.status == "failed" or w.t_new <= w.t or not np.isfinite(solver.y).all():
                return self._failure()
            begin = max(w.t - self.origin, solver.t_old)
            samples = solver.dense_output()(begin + _POSITIONS * (solver.t - begin))
            self.dense[:], self.x_new[:] = _REFIT @ (samples.T - self.x), solver.y
        # SciPy keeps its estimate to itself, but it is within the tolerance.
        self.session.arrays["error"][: w.n], w.error_weight, w.t_used = self.atols, 1.0, w.t_new
        self.library.accept(self.session.address)
        return Status.PAUSED

    def _failure(self) -> Status:
        if self.failed is None:
            return Status.STEP_TOO_SMALL
        self.w.trial_time, self.trial[:] = self.failed
        return Status.NOT_FINITE
