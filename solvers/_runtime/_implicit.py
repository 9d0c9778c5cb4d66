"""SciPy's stiff methods, taking steps for the native driver."""

import warnings
from typing import Any

import numpy as np

from .._native import _workspace as native
from .._native._library import library
from ._session import Session

# SciPy's dense output is sampled here, and refitted in the driver's form.
_POSITIONS = (1 - np.cos(np.pi * np.arange(1, native.DENSE_TERMS + 1) / native.DENSE_TERMS)) / 2
_TERMS = np.arange(native.DENSE_TERMS)
_REFIT = np.linalg.inv(
    _POSITIONS[:, None] ** (_TERMS // 2 + 1) * (1 - _POSITIONS[:, None]) ** ((_TERMS + 1) // 2)
)


class ImplicitStepper:
    """Steps towards the workspace's limit, on the compiled equations and their exact Jacobian."""

    def __init__(self, session: Session) -> None:
        self.session, self.w, self.library = session, session.w, library()
        n = self.w.n
        self.x, self.x_new, self.trial, self.work = (
            session.arrays[name][:n] for name in ("x", "x_new", "trial", "work")
        )
        self.dense = session.arrays["dense"].reshape(native.DENSE_TERMS, -1)[:, :n]
        self.tangent = session.program.tangent()
        self.solver: Any = None
        self.origin = self.bound = 0.0
        self.failed: tuple[float, np.ndarray] | None = None

    def _derivative(self, elapsed: float, x: np.ndarray) -> np.ndarray:
        self.w.trial_time, self.trial[:] = self.origin + elapsed, x
        self.library.derivative(self.session.address)
        if not np.isfinite(self.work.sum()) and np.isfinite(x).all():
            self.failed = self.w.trial_time, x.copy()
        return self.work.copy()

    def _jacobian(self, elapsed: float, x: np.ndarray) -> np.ndarray:
        self.w.trial_time = self.origin + elapsed
        state, columns = np.concatenate([x, np.zeros_like(x)]), np.empty((len(x), len(x)))
        self.library.jacobian(self.session.address, self.tangent, state.ctypes.data, columns.ctypes.data)
        return np.nan_to_num(columns.T, nan=0.0, posinf=0.0, neginf=0.0)  # it only steers Newton's iteration

    def _restart(self) -> None:
        from scipy import integrate

        w, options = self.w, self.session.options
        # Time is counted from the restart, so that a fast transient can be followed late in a run.
        self.origin, self.bound, w.restarted, w.aim = w.t, min(w.limit, w.aim), 0, np.inf
        self.solver = getattr(integrate, self.session.method)(
            self._derivative,
            0.0,
            self.x.copy(),
            self.bound - w.t,
            jac=self._jacobian,
            rtol=max(options.rtol, 3e-14),
            atol=options.atol,
            max_step=min(w.max_step, w.shortest_lag),
        )

    def step(self) -> int:
        """Take one step and leave it for the driver to digest. Return a status."""
        w, self.failed = self.w, None
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # a failure is reported below, in the diagram's terms
            try:
                if w.restarted or self.solver.status == "finished":
                    self._restart()
                solver = self.solver
                for _ in range(10_000):  # until the time shows a change
                    solver.step()
                    if solver.status != "running" or self.origin + solver.t > w.t:
                        break
            except ValueError:  # SciPy's linear algebra met NaN
                return self._failure()
            w.t_new = self.bound if solver.status == "finished" else min(self.origin + solver.t, self.bound)
            if solver.status == "failed" or w.t_new <= w.t or not np.isfinite(solver.y).all():
                return self._failure()
            begin = max(w.t - self.origin, solver.t_old)
            samples = solver.dense_output()(begin + _POSITIONS * (solver.t - begin))
            self.dense[:], self.x_new[:] = _REFIT @ (samples.T - self.x), solver.y
        w.steps, w.sketched = w.steps + 1, 0
        w.phase, w.cursor, w.t_used = native.DIGEST, w.t, w.t_new
        return native.PAUSED

    def _failure(self) -> int:
        if self.failed is None:
            return native.STEP_TOO_SMALL
        self.w.trial_time, self.trial[:] = self.failed
        return native.NOT_FINITE
