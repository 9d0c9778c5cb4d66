"""The brief, violent motions that some events start, such as a latch's."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core import SimulationError
from .._compiler._case import Case
from ._run import Run
from ._trajectory import Trajectory

_INSTANT = 1e-8  # of the time so far: a shock that is shorter stands for an impulse


class Shock(NamedTuple):
    time: float
    event: str
    length: float


def shocks_of(case: Case, trajectory: Trajectory) -> list[Shock]:
    return [
        Shock(time, f"{path}.{name}", event.transient)
        for path, interface in case.interfaces.items()
        for name, event in interface.events.items()
        if event.transient
        for time in trajectory.events[f"{path}.{name}"]
    ]


def without_impulses(trajectory: Trajectory, shocks: list[Shock]) -> Trajectory:
    """Return a run without its rows inside impulses, whose accelerations say nothing of its validity."""
    if not (starts := sorted(shock.time for shock in shocks if shock.length < _INSTANT)):
        return trajectory
    t = trajectory.t
    latest = np.append(-np.inf, starts)[np.searchsorted(starts, t, side="right")]
    kept = t - latest > _INSTANT * (1 + np.abs(t))
    return replace(trajectory, t=t[kept], rows=trajectory.rows[kept]) if kept.any() else trajectory


def refuse_skipped_shocks(run: Run, shocks: list[Shock], step: float) -> None:
    """Refuse a run whose fixed step has passed over a shock."""
    if skipped := [shock for shock in shocks if step > shock.length]:
        time, event, length = min(skipped)
        raise SimulationError(
            f"{event} starts a shock of {length:.3g} at t = {time:.6g}, which a fixed step of {step:.3g} "
            "cannot follow. Use a method with error control, or a step no longer than the shock; a joint's "
            "impact_time sets its length. This error's `run` is right up to that time.",
            run,
            time,
        )
