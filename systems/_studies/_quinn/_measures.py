"""How the study runs a roll and measures it. The paper gives no formula, so the measures are assumed."""

from typing import Any, NamedTuple

import numpy as np

from ....solvers import Run

SOLVER: dict[str, Any] = {"rtol": 1e-6, "atol": 1e-9, "progress": False}


class Result(NamedTuple):
    """Effort is the integral of the summed sizes of the actuators' commands."""

    peak_energy: float
    final_energy: float
    hub_y: float
    effort: float


def measured(run: Run, hub: int) -> Result:
    energy, effort = run["energy"], np.trapezoid(np.abs(run["command"]).sum(axis=1), run.t)
    return Result(energy.max(), energy[-1], np.abs(run["position"][:, hub]).max(), float(effort))
