"""E1 and E2: the two-panel station recovers from a large transient, with and without noise."""

from functools import partial

import numpy as np

from ....solvers import Run, flatten
from ..._ih_wang import _data as data
from ..._ih_wang._craft import two_panel_station
from .._report import Checks
from . import _figures as figures
from ._measures import INDEPENDENT, final_error, last_seconds, peak, residual, sampled

_NOISE = (1e-4, 1e-3, 1e-4, 1e-4)  # printed, and assumed to be standard deviations


def run(checks: Checks) -> None:
    model = flatten(two_panel_station(scenario="regulator"))
    quiet, where = sampled(model, 100), "Sec. 7.3.3.1"
    check_convergence(checks, "E1", where, quiet)
    u = peak(quiet["control"][1:])
    checks.differs(
        "E1 peak bus torque and tip torque after t = 0, ft lb",
        f"{where}, Sec. 7.4.3",
        [3000, 1000],
        [u[2], max(u[0], u[3])],
        expected=[3680, 1087],
        atol=0.5,
        reason="The reference model's shapes are not printed, and ours are assumed.",
    )
    checks.differs(
        "E1 inputs at t = 0",
        where,
        "no spike is mentioned",
        quiet["control"][0],
        expected=[-2626, -26440, -1023, -6817],
        rtol=1e-3,
        reason="The reference model's shapes are not printed. The assumed ones start with an output error.",
    )
    outputs = model.parameters["model.C"]
    scaled = [sampled(model, 100, parameters={"model.C": factor * outputs}) for factor in (0.8, 1.2)]
    torques = sorted(peak(each["control"][1:, 2]) for each in scaled)
    quantity = "E1 peak bus torque with the model's shapes off by 20 %, ft lb"
    checks.independent(quantity, INDEPENDENT, [3440, 3960], torques, rtol=0.01)

    _origin(checks)
    checks.differs(
        "E1 with no inner loop: error in 90-100 s, % of peak output",
        "Sec. 6.3",
        "unstable",
        final_error(sampled(two_panel_station(scenario="regulator", inner_loop=None), 100)),
        expected=0,
        atol=5,
        reason="It converges. The paper gives no case, and leaves its argument unfinished. Seen through "
        "α position + rate, a rigid mode is (s + α) / s², which this law can stabilize.",
    )
    checks.figure("two-panel-regulator", partial(figures.regulator, quiet, _noise(checks, quiet)))


def check_convergence(checks: Checks, name: str, where: str, run: Run) -> None:
    """Check the two claims that E1 and E3 share, on a run of 100 s."""
    error, left = final_error(run), residual(run["station.q"])
    quantity = f"{name} error in 90-100 s, % of peak output"
    checks.claim(quantity, where, "converges in 100 s: below 5", error, holds=error < 5)
    quantity = f"{name} each mode's residual at 100 s, %"
    checks.claim(quantity, where, "mode 2 decays slowest", left.round(2), holds=left.argmax() == 1)


def _origin(checks: Checks) -> None:
    drift = sampled(two_panel_station(inner_loop=None, low_gain=0), 10)
    positions, rates = data.TWO_PANEL_TRANSIENT
    gap = np.abs(drift["station.velocity"][-1] / rates - 1).max()
    checks.differs(
        "E1 starting positions, against 10 s of uncontrolled hard docking, ft and rad",
        "Eq. 7.14",
        positions,
        drift["station.position"][-1],
        expected=positions,
        rtol=0.06,
        reason="The run behind this state is not described. The assumed one comes near its positions, "
        f"but misses its rates by up to {100 * gap:.0f} %.",
    )


def _noise(checks: Checks, quiet: Run) -> Run:
    def wasted(run: Run) -> np.ndarray:
        return last_seconds(run["control"], 20).std(axis=0)

    where, build = (
        "Sec. 7.3.3.2",
        partial(two_panel_station, scenario="regulator", noise=_NOISE),
    )
    noisy = sampled(build(), 100)
    error, ratio = final_error(noisy), wasted(noisy)[1] / wasted(quiet)[1]
    checks.claim(
        "E2 error in 90-100 s, % of peak output", where, "stays stable: below 25", error, holds=error < 25
    )
    quantity = "E2 deviation of the bus force in 80-100 s, over that without noise"
    checks.claim(quantity, where, "keeps fluctuating: above 10", ratio, holds=ratio > 10)
    checks.lost(
        "E2 time histories", "Figs. 30, 31", reason="The noise's bandwidth and samples are not given."
    )

    guarded = sampled(build(threshold=3 * wasted(noisy)), 100)
    ratios = wasted(guarded) / wasted(noisy)
    quantity = "E2 with a dead zone of three deviations (assumed): effort in 80-100 s, over that without"
    checks.claim(quantity, where, "a threshold would save effort", ratios.round(3), holds=np.all(ratios < 1))
    return noisy
