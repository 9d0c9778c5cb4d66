"""The controlled rolls in space, on the nonlinear diagram.

The paper has only plots, so its claims are checked as rankings. Natural control has the paper's q = 1,
unless a case says q = ω².
"""

from typing import Any

import numpy as np

from ....solvers import Model, Run, flatten, simulate
from ..._quinn._craft import scole
from ..._quinn._matrices import Matrices
from .._digits import last_digit
from .._report import Checks
from . import _figures as figures
from ._measures import SOLVER, Result, measured
from ._rolls import flying, roll

# Each diagram is compiled once, and gives several cases by its parameters.
_DIAGRAMS: dict[str, dict[str, Any]] = {
    "plate": {"actuators": "plate", "feedback": None},
    "all, natural, q = ω²": {"actuators": "all", "feedback": "natural"},
    "ten, natural, q = ω²": {"feedback": "natural"},
    "ten, uniform, limited": {"limits": [2, 20, 0.15]},
    "twelve, uniform": {"actuators": "twelve"},
}
_ROLLS = {30: (20, 5.0), 180: (60, 6.0)}  # by degrees: the printed moment, and the assumed length of the run
# Peak energy, hub y and effort from an independent calculation on the first-order equations.
_FIRST_ORDER = {
    (30, "ten"): (0.134, 0.235, 56.5),
    (30, "all"): (2.0e-4, 0.0044, 47.3),
    (30, "all, natural, q = ω²"): (1.6e-4, 0.0018, 47.2),
    (30, "ten, natural, all sensed, q = ω²"): (0.0176, 0.085, 54.5),
    (30, "ten, natural, q = ω²"): (0.0415, 0.129, 57.6),
    (30, "ten, uniform"): (0.0100, 0.064, 54.1),
    (30, "ten, uniform, limited"): (0.0397, 0.124, 57.4),
    (180, "all"): (0.0666, 0.077, 215),
    (180, "all, natural, q = ω²"): (0.0545, 0.033, 214),
    (180, "ten, uniform"): (0.142, 0.174, 243),
    (180, "twelve, uniform"): (0.111, 0.139, 237),
}
# Peak energy, hub y and final energy from an independent nonlinear calculation.
_NONLINEAR = {30: (0.376, 0.394, 0.272), 180: (1.42, 0.757, 0.054)}
_PAPERS_WEIGHT = [
    (30, "all, natural"),
    (30, "ten, natural, all sensed"),
    (30, "ten, natural"),
    (180, "all, natural"),
]


def run(checks: Checks, craft: Matrices) -> None:
    hub, models = craft.names.index("hub.y"), _models()

    def fly(degrees: int, case: str) -> Run:
        (model, changes), (torque, end) = models[case], _ROLLS[degrees]
        return simulate(model, end, parameters=flying(roll(craft, degrees, torque)) | changes, **SOLVER)

    runs = {key: fly(*key) for key in [(30, "plate"), (180, "plate"), *_FIRST_ORDER, *_PAPERS_WEIGHT]}
    results = {key: measured(run, hub) for key, run in runs.items()}
    for degrees, expected in _NONLINEAR.items():
        peak, final, hub_y, _ = results[degrees, "plate"]
        name = f"{degrees}° roll, plate: peak energy, hub y, final energy"
        checks.independent(
            name, "Eq. 2.18", expected, [peak, hub_y, final], atol=np.maximum(last_digit(expected, 3), 0.001)
        )
    for (degrees, case), expected in _FIRST_ORDER.items():
        peak, _, hub_y, effort = results[degrees, case]
        name = f"{degrees}° roll, {case}: peak energy, hub y, effort"
        checks.independent(
            name, "Sec. 8.6", expected, [peak, hub_y, effort], rtol=0.05
        )  # some have two digits

    slow, fast = ({case: each for (d, case), each in results.items() if d == degrees} for degrees in _ROLLS)
    _claims(checks, slow, fast)
    _details(checks, runs, slow, fast)
    shown = {key: run for key, run in runs.items() if "q = ω²" not in key[1]}
    checks.figure("rolls-in-space", lambda figure: figures.rolls_in_space(figure, shown))
    checks.figure("bending-and-saturation", lambda figure: figures.bending_and_saturation(figure, runs, hub))


def _models() -> dict[str, tuple[Model, dict[str, Any]]]:
    """Return each case as a model and its parameters."""
    models: dict[str, tuple[Model, dict[str, Any]]] = {
        case: (flatten(scole(**options)), {}) for case, options in _DIAGRAMS.items()
    }
    law: Any = scole(feedback="natural", sensors="all", position_weight=1)["control.law"]
    ten, everywhere = (models[f"{case}, natural, q = ω²"][0] for case in ("ten", "all"))
    gains, sensed = {"control.law.gains": law.gains}, {"control.law.filter": law.filter}
    for case, model in (("ten", ten), ("all", everywhere)):
        models[case] = model, {"control.law.actuation": 0 * model.parameters["control.law.actuation"]}
        models[f"{case}, natural"] = model, gains
    models["ten, natural, all sensed, q = ω²"] = ten, sensed
    models["ten, natural, all sensed"] = ten, sensed | gains
    unlimited = {"control.limits.lower": np.full(10, -1e3), "control.limits.upper": np.full(10, 1e3)}
    models["ten, uniform"] = models["ten, uniform, limited"][0], unlimited
    return models


def _claims(checks: Checks, slow: dict[str, Result], fast: dict[str, Result]) -> None:
    def falls(where: str, claimed: str, results: dict[str, Result], measure: str, *cases: str) -> None:
        values = [getattr(results[case], measure) for case in cases]
        name = f"{30 if results is slow else 180}° roll, {measure.replace('_', ' ')}: {'; '.join(cases)}"
        checks.claim(name, where, claimed, values, holds=np.all(np.diff(values) < 0))

    laws = ("ten, natural", "ten, natural, all sensed", "ten, uniform", "all, natural")
    for measure in ("peak_energy", "final_energy"):
        falls("Fig. 8.25", "more actuators leave less", slow, measure, "plate", "ten", "all")
        falls(
            "Fig. 8.28",
            "each law helps; uniform beats projected; distributed is best",
            slow,
            measure,
            "ten",
            *laws,
        )
        falls("Sec. 8.6", "feedback helps distributed actuators", slow, measure, "all", "all, natural")
        falls("Fig. 8.34", "twelve beat ten", fast, measure, "ten, uniform", "twelve, uniform")
    # Not so the final energy: natural control leaves the uncontrolled modes ringing, as the paper says.
    falls("Fig. 8.34", "distributed is best", fast, "peak_energy", "twelve, uniform", "all, natural")
    for measure in ("peak_energy", "effort"):
        falls("Fig. 8.32", "saturation raises it", slow, measure, "ten, uniform, limited", "ten, uniform")
    limited = slow["ten, uniform, limited"]
    left = limited.final_energy / limited.peak_energy
    checks.claim(
        "30° roll, limited: final over peak energy", "Fig. 8.32", "still dies out", left, holds=left < 0.01
    )
    growth = fast["all"].peak_energy / slow["all"].peak_energy
    checks.claim(
        "all actuators: peak energy at 180° over 30°", "Fig. 8.33", "far more", growth, holds=growth > 10
    )


def _details(
    checks: Checks, runs: dict[tuple[int, str], Run], slow: dict[str, Result], fast: dict[str, Result]
) -> None:
    energies = (runs[30, "plate"]["readouts.amplitudes.y"] ** 2).reshape(-1, 2, 15).sum(axis=1).max(axis=0)
    checks.printed("30° roll, plate: the mode most excited", "Sec. 8.6", 8, np.argmax(energies) + 1)
    assumed = "The paper gives neither its decay rate nor its measure of effort; ours are assumed."
    checks.differs(
        "30° roll, uniform: peak y commands at tip and hub, lb",
        "Fig. 8.31",
        "only the hub's passes 0.15",
        np.abs(runs[30, "ten, uniform"]["command"][:, [7, 9]]).max(axis=0),
        reason=assumed,
        expected=[0.33, 0.25],
        atol=0.01,
    )
    checks.differs(
        "180° roll: effort that twelve actuators save, %",
        "Fig. 8.34",
        50,
        100 * (1 - fast["twelve, uniform"].effort / fast["ten, uniform"].effort),
        reason=assumed,
        expected=3,
        atol=1,
    )
    ratio = slow["ten, uniform"].effort / slow["ten, natural, all sensed"].effort
    checks.differs(
        "30° roll: effort of uniform damping over natural control at q = ω²",
        "Fig. 8.28",
        "above 1",
        slow["ten, uniform"].effort / slow["ten, natural, all sensed, q = ω²"].effort,
        reason=f"At q = 1 it is {ratio:.2f}. {assumed}",
        expected=54.1 / 54.5,
        atol=0.005,
    )
    checks.lost(
        "time histories", "Figs. 8.23 to 8.39", reason="The plots are lost, so rankings stand in for them."
    )
