"""E9 and E10: the four-panel station as a regulator, and in hard docking."""

from functools import partial

import numpy as np

from ....solvers import Model, Run, flatten
from ..._ih_wang import _data as data
from ..._ih_wang._craft import four_panel_station, two_panel_station
from ..._ih_wang._structure import FOUR_PANEL_COORDINATES, four_panel
from .._report import Checks
from . import _figures as figures
from ._listing import HISTORY, listed_signals
from ._measures import INDEPENDENT, peak, residual, sampled


def run(checks: Checks) -> None:
    _regulator(checks)
    model = flatten(four_panel_station())
    docking = sampled(model, 300)
    _state_at_ten_seconds(checks, model)
    _history(checks, docking)
    _docking_claims(checks, docking)
    _damping_of_the_bare_modes(checks, model, docking)
    checks.figure("four-panel-hard-docking", partial(figures.four_panel_docking, docking))
    checks.lost(
        "Plotted time histories",
        "Figs. 24 onward",
        reason="The curves are not available as numbers. The text's peaks and claims are compared.",
    )


def _regulator(checks: Checks) -> None:
    model, where = flatten(four_panel_station(scenario="regulator")), "Sec. 7.4.3"
    run = sampled(model, 75)
    u, left, modes = peak(run["control"][1:]), residual(run["outputs.y"]), run["station.q"]
    checks.differs(
        "E9 peak bus pitch torque, ft lb",
        where,
        400,
        u[5],
        expected=416.5,
        atol=0.05,
        reason="It is 4 % above the paper's round figure.",
    )
    checks.printed("E9 peak tip torque, ft lb", where, "3.5e2", u[[0, 1, 9, 10]].max(), plot=True)
    lagging = set(np.argsort(left)[-3:] + 1) == {4, 7, 9}
    checks.claim(
        "E9 each output's residual at 75 s, %", where, "y4, y7 and y9 lag", left.round(2), holds=lagging
    )
    sizes, left = peak(modes), residual(modes)
    checks.claim("E9 each mode's peak", where, "mode 2 dominates", sizes.round(3), holds=sizes.argmax() == 1)
    quantity = "E9 each mode's residual at 75 s, %"
    checks.claim(quantity, where, "mode 5 decays slowest", left.round(2), holds=left.argmax() == 4)
    checks.figure("four-panel-regulator", partial(figures.four_panel_regulator, run))


def _state_at_ten_seconds(checks: Checks, model: Model) -> None:
    units, run = data.unit_sizes(FOUR_PANEL_COORDINATES), sampled(model, 10)
    positions, rates = data.FOUR_PANEL_TRANSIENT / units
    checks.near(
        "E10 position at 10 s, ft and deg",
        "Eq. 7.37",
        positions,
        run["station.position"][-1] / units,
        atol=0.005,
        reason="The tips' heights miss by 0.2 %; the paper's frequencies differ from ours by up to 0.03 %.",
    )
    ours = run["station.velocity"][-1] / units
    checks.printed(
        "E10 velocity at 10 s, ft/s and deg/s", "Eq. 7.37", rates, ours, digit=0.001, data_digits=3
    )


def _samples(run: Run) -> dict[tuple[str, int], float]:
    signals = listed_signals(run)
    return {
        (name, t): np.interp(t, run.t, signals[name]) for name, printed in HISTORY.items() for t in printed
    }


def _history(checks: Checks, docking: Run) -> None:
    ours = _samples(docking)
    checks.near(
        f"E10 {len(ours)} samples from 50 to 300 s of the tips, outputs, inputs, shuttle and dock",
        "App. E",
        [HISTORY[name][t] for name, t in ours],
        list(ours.values()),
        rtol=[0.05 if t < 300 else 0.08 for _, t in ours],
        reason="They are printed to six digits, but hang on the phase of the modes after many cycles, "
        "and the paper's frequencies differ from ours by up to 0.03 %.",
    )


def _docking_claims(checks: Checks, docking: Run) -> None:
    where, u, left = "Sec. 7.4.4", peak(docking["control"]), residual(docking["outputs.y"]).max()
    expected = [138.4, 138.6, 12.33, 3.689, 34.55, 153.3, 3.569, 14.26, 4.858, 138.6, 138.4]
    checks.independent("E10 peak inputs, ft lb and lb", INDEPENDENT, expected, u, rtol=2e-3)
    checks.claim("E10 largest output residual at 300 s, %", where, "converges: below 3", left, holds=left < 3)
    ratio = peak(sampled(two_panel_station(), 150)["control"]).max() / u.max()
    checks.claim("E3 over E10 largest input", where, "far less effort: above 20", ratio, holds=ratio > 20)
    sizes = peak(docking["station.q"])
    checks.differs(
        "E10 peak of mode 5, over that of mode 2",
        where,
        "mode 5 rings",
        sizes[4] / sizes[1],
        expected=0,
        atol=1e-9,
        reason="By symmetry, docking cannot excite this mode.",
    )


def _damping_of_the_bare_modes(checks: Checks, model: Model, docking: Run) -> None:
    """Show that the listing needs the damping on the augmented modes, which the paper's text leaves open."""
    modes, bare = model.parameters["station.modes"], four_panel().assemble().modes()
    to_bare = bare.projection @ modes.shapes
    damping = to_bare.T @ np.diag(2 * data.PLANT_DAMPING * bare.frequencies) @ to_bare
    changes = {"station.modes": modes.replace(damping=damping), "station.damping_ratio": 0}
    nominal, other = _samples(docking), _samples(sampled(model, 300, parameters=changes))
    moved = 100 * max(abs(other[key] / nominal[key] - 1) for key in nominal if key[0] == "shuttle pitch, deg")
    quantity = "E10 change of shuttle pitch if the bare modes are damped, and not the augmented ones, %"
    checks.independent(quantity, INDEPENDENT, 14, moved, atol=0.5)
