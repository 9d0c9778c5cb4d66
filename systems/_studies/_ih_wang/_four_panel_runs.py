"""E9 and E10: the four-panel station as a regulator, and in hard docking."""

from collections.abc import Container
from functools import partial

import numpy as np

from ....solvers import Model, Run, flatten, simulate
from ..._ih_wang import _data as data
from ..._ih_wang._craft import four_panel_station, two_panel_station
from ..._ih_wang._structure import FOUR_PANEL_COORDINATES, four_panel
from .._report import Checks
from . import _figures as figures
from ._listing import HISTORY, listed_signals
from ._measures import INDEPENDENT, Flown, peak, residual, sampled


def run(checks: Checks) -> dict[str, Flown]:
    regulator = _regulator(checks)
    model = flatten(four_panel_station())
    docking = sampled(model, 300)
    _state_at_ten_seconds(checks, model)
    _history(checks, docking)
    _docking_claims(checks, docking)
    _variants(checks, model, docking)
    checks.figure("four-panel-hard-docking", partial(figures.four_panel_docking, docking))
    checks.lost(
        "Plotted time histories",
        "Figs. 24 onward",
        reason="The curves are not available as numbers. The text's peaks and claims are compared.",
    )
    return {"E9": regulator, "E10": Flown(model, docking)}


def _regulator(checks: Checks) -> Flown:
    model, where = flatten(four_panel_station(scenario="regulator")), "Sec. 7.4.3"
    run = sampled(model, 75)
    u, left, modes = peak(run["control"][1:]), residual(run["outputs.y"]), run["station.q"]
    checks.printed("E9 peak bus pitch torque, ft lb", where, 400, u[5], rtol=0.06)
    checks.printed("E9 peak tip torque, ft lb", where, 350, u[[0, 1, 9, 10]].max(), rtol=0.06)
    lagging = set(np.argsort(left)[-3:] + 1) == {4, 7, 9}
    checks.claim(
        "E9 each output's residual at 75 s, %", where, "y4, y7 and y9 lag", left.round(2), holds=lagging
    )
    sizes, left = peak(modes), residual(modes)
    checks.claim("E9 each mode's peak", where, "mode 2 dominates", sizes.round(3), holds=sizes.argmax() == 1)
    quantity = "E9 each mode's residual at 75 s, %"
    checks.claim(quantity, where, "mode 5 decays slowest", left.round(2), holds=left.argmax() == 4)
    checks.figure("four-panel-regulator", partial(figures.four_panel_regulator, run))
    return Flown(model, run)


def _state_at_ten_seconds(checks: Checks, model: Model) -> None:
    units = data.unit_sizes(FOUR_PANEL_COORDINATES)
    # Appendix D steps 1 ms for 5 s, and 4 ms from then on.
    opening = simulate(model, [0, 5], method="RK4", step=0.001)
    stepped = simulate(model, [5, 10], initial=opening, method="RK4", step=0.004)
    for run, method in ((sampled(model, 10), ""), (stepped, ", by the paper's fixed steps")):
        for signal, unit, printed, atol in zip(
            ("position", "velocity"),
            ("ft and deg", "ft/s and deg/s"),
            data.FOUR_PANEL_TRANSIENT,
            (5e-3, 2e-3),
            strict=True,
        ):
            ours = run[f"station.{signal}"][-1] / units
            checks.printed(
                f"E10 {signal} at 10 s{method}, {unit}", "Eq. 7.37", printed / units, ours, atol=atol
            )


def _samples(run: Run) -> dict[tuple[str, int], float]:
    signals = listed_signals(run)
    return {
        (name, t): np.interp(t, run.t, signals[name]) for name, printed in HISTORY.items() for t in printed
    }


def _history(checks: Checks, docking: Run) -> None:
    for (name, t), ours in _samples(docking).items():
        checks.printed(
            f"E10 at {t} s: {name}", "App. E", HISTORY[name][t], ours, rtol=0.05 if t < 300 else 0.08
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


def _variants(checks: Checks, model: Model, docking: Run) -> None:
    """Show how much the listing's samples depend on choices that the paper's text leaves open."""
    nominal = _samples(docking)

    def shift(run: Run, names: Container[str]) -> float:
        return 100 * max(
            abs(value / nominal[key] - 1) for key, value in _samples(run).items() if key[0] in names
        )

    modes, bare = model.parameters["station.modes"], four_panel().assemble().modes()
    to_bare = bare.projection @ modes.shapes
    damping = to_bare.T @ np.diag(2 * data.PLANT_DAMPING * bare.frequencies) @ to_bare
    changes = {"station.modes": modes.replace(damping=damping), "station.damping_ratio": 0}
    moved = shift(sampled(model, 300, parameters=changes), ["shuttle pitch, deg"])
    quantity = "E10 change of shuttle pitch if the bare modes are damped, and not the augmented ones, %"
    checks.independent(quantity, INDEPENDENT, 14, moved, atol=0.5)
    rounded = sampled(four_panel_station(panel_EI=9.48e6, truss_EI=9.48e7), 300)
    of_printed = 100 * max(
        abs((value - nominal[name, t]) / HISTORY[name][t]) for (name, t), value in _samples(rounded).items()
    )
    checks.differs(
        "E10 largest change of a listed sample if EI is rounded as in Fig. 10, % of ours and of the printed",
        INDEPENDENT,
        5,
        [shift(rounded, HISTORY), of_printed],
        expected=[5, 5],
        atol=1,
        reason="The first figure does not round to the reference, which has one digit and does not say what "
        "it is a percentage of. The second does.",
    )
