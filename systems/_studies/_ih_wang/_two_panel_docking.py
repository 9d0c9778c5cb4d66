"""E3 to E8: the shuttle docks with the two-panel station."""

from functools import partial

import numpy as np

from ....solvers import Model, Run, flatten, simulate
from ..._ih_wang import _data as data
from ..._ih_wang._craft import two_panel_station
from .._report import Checks
from . import _figures as figures
from ._measures import INDEPENDENT, last_seconds, last_times, peak, sampled
from ._two_panel_regulator import check_convergence


def run(checks: Checks) -> None:
    model = flatten(two_panel_station())
    hard = sampled(model, 150)  # assumed length
    _hard(checks, model, hard)
    _without_inner_loop(checks)
    _soft(checks, hard)
    _saturated(checks, hard)
    _switched(checks, hard)


def _bus_degrees(run: Run) -> np.ndarray:
    return np.degrees(run["bus_position.y"][:, 1])


def _hard(checks: Checks, model: Model, hard: Run) -> None:
    where, u = "Sec. 7.3.4.1", peak(hard["control"])
    checks.printed(
        "E3 peak inputs, ft lb and lb", "Secs. 7.3.4.1, 7.3.4.4", "2.3e2 1.2e2 7.5e3 2.3e2", u, plot=True
    )
    checks.differs(
        "E3 peak docking torque, ft lb",
        where,
        63158,
        peak(hard["dock.a_force"])[1],
        expected=1.86e7 * np.radians(0.2),
        rtol=1e-6,
        reason="The printed damper and shuttle give 2.8 % more at contact.",
    )
    check_convergence(checks, "E3", where, sampled(model, 100))
    # The output grid misses these. Between even these samples, the tip torques reach 519 ft lb.
    spikes = peak(simulate(model, np.linspace(0, 0.1, 6))["control"])[[0, 1, 3]]
    quantity = "E3 spikes of u1, u2 and u4 before 0.1 s, read every 0.02 s (inferred)"
    checks.independent(quantity, INDEPENDENT, [505, 178, 505], spikes, atol=1)
    checks.figure("two-panel-hard-docking", partial(figures.hard_docking, hard))


def _without_inner_loop(checks: Checks) -> None:
    free = sampled(two_panel_station(inner_loop=None), 300)
    angle = _bus_degrees(free)
    checks.differs(
        "E3 with no inner loop: peak bus angle, and its peak after 250 s, deg",
        "Sec. 6.3",
        "unstable",
        [peak(angle), peak(last_seconds(angle, 50))],
        expected=[0.269, 0],
        atol=[5e-4, 1e-6],
        reason="It converges, as E1 does with no inner loop.",
    )


def _soft(checks: Checks, hard: Run) -> None:
    model = flatten(two_panel_station(scenario="soft_docking"))
    soft, where = sampled(model, 400), "Sec. 7.3.4.2"
    torque = soft["dock.a_force"][:, 1]
    checks.printed("E4 peak bus torque, ft lb", where, "3.0e2", peak(soft["control"])[2], plot=True)
    checks.printed(
        "E4 peak height of a tip above the bus, ft", where, "0.41", peak(figures.deflection(soft)), plot=True
    )
    reason = (
        f"The paper's peak is near the value at contact, {torque[0]:.0f}. The torque goes on rising for 25 s."
    )
    checks.differs(
        "E4 peak docking torque, ft lb", where, 190, peak(torque), expected=225.3, rtol=1e-3, reason=reason
    )
    ratio = peak(hard["dock.a_force"])[1] / peak(torque)
    checks.differs(
        "E3 over E4 peak docking torque",
        where,
        332,
        ratio,
        expected=64926 / 225.3,
        rtol=1e-3,
        reason="The printed ratio has the same cause.",
    )
    swings = [np.degrees(peak(soft["shuttle.position"])[1]), peak(_bus_degrees(soft))]
    claimed = "the bus hardly turns: ratio above 50"
    checks.claim(
        "E4 peak shuttle and bus angles, deg", where, claimed, swings, holds=swings[0] > 50 * swings[1]
    )
    outputs = soft["outputs.y"]
    settled = last_times(soft, np.abs(outputs) > 0.05 * peak(outputs))
    quantity = "E4 last time above 5 % of its peak, for each output, s"
    checks.claim(quantity, where, "y2 settles first", settled, holds=settled.argmin() == 1)

    low_gain = [
        sampled(two_panel_station(scenario="soft_docking", inner_loop=None, low_gain=data.HERTZ * hertz), 400)
        for hertz in (0.001, 0.003, 0.005)
    ]
    bent = [peak(figures.deflection(each)) for each in low_gain]
    quantity = "E5 peak height of a tip above the bus under bus control of 0.001, 0.003 and 0.005 Hz, ft"
    checks.independent(quantity, INDEPENDENT, [56.6, 14.6, 6.41], bent, rtol=5e-3)
    reason = "The controller is not printed. Its form is assumed, and its bandwidth of 0.005 Hz is fitted."
    checks.differs(
        "E5 peak height of a tip above the bus, ft",
        where,
        6.6,
        bent[2],
        expected=6.41,
        rtol=5e-3,
        reason=reason,
    )
    checks.figure("two-panel-soft-docking", partial(figures.soft_docking, soft, low_gain[2]))


def _saturated(checks: Checks, hard: Run) -> None:
    where, limits = "Sec. 7.3.4.3", np.array([50.0, 12.0, 1000.0, 50.0])  # Eq. 7.30
    model, halved = (flatten(two_panel_station(limits=share * limits)) for share in (1, 0.5))
    full, half = sampled(model, 150), sampled(halved, 600)
    angles = [peak(_bus_degrees(each)) for each in (hard, full, half)]
    quantity = "E3, E6, E7 peak bus angle, deg"
    checks.claim(
        quantity, where, "tighter limits degrade the response", angles, holds=np.all(np.diff(angles) > 0)
    )
    checks.independent(f"{quantity}: values", INDEPENDENT, [0.2664, 0.8773, 1.3323], angles, rtol=1e-3)
    left = peak(last_seconds(_bus_degrees(half)))
    checks.claim(
        "E7 bus angle in 590-600 s, deg", where, "still converges: below 0.001", left, holds=left < 1e-3
    )

    limited = last_times(full, np.abs(full["control"]) >= limits)
    quantity = "E6 last time at its limit, for each input, s"
    claimed = "u1 and u4 are still limited at 150 s"
    checks.claim(quantity, where, claimed, limited, holds=list(limited > 149) == [True, False, False, True])
    checks.independent(
        "E6 last times of u2 and u3 at their limits, s", INDEPENDENT, [55.2, 90.6], limited[1:3], atol=0.3
    )
    (force, torque), limited_loads = (peak(each["dock.a_force"]) for each in (hard, full))
    ratio = limited_loads[1] / torque
    checks.claim("E6 over E3 peak docking torque", where, "unchanged", ratio, holds=abs(ratio - 1) < 1e-3)
    checks.differs(
        "E6 peak docking force, lb",
        where,
        f"unchanged from {force:.1f}",
        limited_loads[0],
        expected=2313 * 0.05,
        rtol=1e-6,
        reason="With limits the peak is the damper's force at contact. Without them the bus is held so "
        "firmly that the force rises 7 % more.",
    )
    limited = last_times(half, np.abs(half["control"]) >= limits / 2)
    checks.differs(
        "E7 last times of u2 and u3 at their limits, s",
        where,
        "only u2 leaves its limit",
        limited[1:3],
        expected=[215, 299],
        atol=1,
        reason="u2 is the first, but u3 follows. The paper does not say how long its run is.",
    )
    checks.figure("two-panel-saturation", partial(figures.saturation, hard, full, half))


def _switched(checks: Checks, hard: Run) -> None:
    where, model = "Sec. 7.3.4.4", flatten(two_panel_station(switched_model=True))
    switched = sampled(model, 150)
    u = peak(switched["control"])
    ratios = u / peak(hard["control"])
    claimed = "u2 and u3 fall; u1 and u4 rise"
    rises = list(ratios > 1) == [True, False, False, True]
    checks.claim("E8 peak inputs, over those of E3", where, claimed, ratios, holds=rises)
    checks.differs(
        "E8 peak inputs, ft lb and lb",
        where,
        [800, 75, 2880, 800],
        u,
        expected=[836.6, 64.5, 4238, 845.7],
        rtol=2e-3,
        reason="The paper's model has errors of up to 20 %, which it does not print. Ours has none.",
    )
    A, B, C = (model.parameters[f"model.{matrix}"] for matrix in "ABC")
    torques = []
    for frequency in (0.8, 1, 1.2):
        for shape in (0.8, 1, 1.2):
            faster = np.vstack([A[:4], A[4:] * np.repeat([frequency**2, frequency], 4)])
            wrong = {"model.A": faster, "model.B": shape * B, "model.C": shape * C}
            torques.append(peak(sampled(model, 30, parameters=wrong)["control"])[2])
    quantity = "E8 range of the peak bus torque, with frequencies and shapes off by 20 %, ft lb"
    checks.independent(quantity, INDEPENDENT, [3130, 5300], [min(torques), max(torques)], rtol=0.01)
    checks.figure("two-panel-model-switching", partial(figures.model_switching, hard, switched))
