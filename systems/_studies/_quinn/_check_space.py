"""The controlled rolls in space. The paper has only plots, so its claims are checked as rankings."""

from typing import Any, NamedTuple

import numpy as np

from ....solvers import Model, Run, flatten, simulate
from ..._quinn._craft import scole
from ..._quinn._matrices import Matrices
from .._report import Checks
from . import _figures as figures
from ._check_rolls import roll

_CASES: dict[str, dict[str, Any]] = {
    "plate": {"actuators": "plate", "feedback": None},
    "all, natural": {"actuators": "all", "feedback": "natural"},
    "ten, natural": {"feedback": "natural"},
    "ten, uniform, limited": {"limits": [2, 20, 0.15]},
    "twelve, uniform": {"actuators": "twelve"},
}
_ROLLS = {30: (20, 5.0), 180: (60, 6.0)}  # by degrees: the printed moment, and the assumed length of the run


class Result(NamedTuple):
    """Assumed measures. Effort is the integral of the summed sizes of the actuators' commands."""

    peak_energy: float
    final_energy: float
    hub_y: float
    effort: float


_INDEPENDENT = {
    (30, "plate"): Result(0.377, 0.272, 0.394, 62.8),
    (30, "ten"): Result(0.134, 0.0970, 0.235, 56.5),
    (30, "all"): Result(2.0e-4, 6.8e-6, 0.0044, 47.3),
    (30, "all, natural"): Result(1.6e-4, 3.0e-7, 0.0018, 47.2),
    (30, "ten, natural, all sensed"): Result(0.0176, 8.2e-5, 0.085, 54.5),
    (30, "ten, natural"): Result(0.0415, 1.9e-4, 0.129, 57.6),
    (30, "ten, uniform"): Result(0.0100, 1.8e-5, 0.064, 54.1),
    (30, "ten, uniform, limited"): Result(0.0397, 2.1e-5, 0.124, 57.4),
    (180, "plate"): Result(1.35, 0.066, 0.738, 284),
    (180, "all"): Result(0.0666, 1.4e-3, 0.077, 215),
    (180, "all, natural"): Result(0.0545, 4.3e-5, 0.033, 214),
    (180, "ten, uniform"): Result(0.142, 3.6e-5, 0.174, 243),
    (180, "twelve, uniform"): Result(0.111, 1.9e-5, 0.139, 237),
}
_MEASURES = "peak and final energy, hub y"


def run(checks: Checks, craft: Matrices) -> None:
    hub, slews = (
        craft.names.index("hub.y"),
        {degrees: roll(craft, degrees, _ROLLS[degrees][0]) for degrees in _ROLLS},
    )

    def fly(model: Model, degrees: int, changes: dict[str, Any] | None = None) -> Run:
        parameters = {"slew.times": slews[degrees].times, "slew.commands": slews[degrees].commands}
        return simulate(
            model, _ROLLS[degrees][1], parameters=parameters | (changes or {}), rtol=1e-6, atol=1e-9
        )

    def measured(run: Run) -> Result:
        energy = run["energy"]
        return Result(
            energy.max(), energy[-1], np.abs(run["position"][:, hub]).max(), figures.effort(run)[-1]
        )

    models = _models()
    runs = {(degrees, case): fly(models[case][0], degrees, models[case][1]) for degrees, case in _INDEPENDENT}
    results = {key: measured(run) for key, run in runs.items()}
    for (degrees, case), expected in _INDEPENDENT.items():
        rtol = 0.03 if (degrees, case) in [(30, "plate"), (30, "ten")] else 0.15
        name = f"{degrees}° roll, {case}: {_MEASURES}, effort"
        checks.independent(name, "Sec. 8.6", expected, results[degrees, case], rtol=rtol)

    open_loop = flatten(scole(**_CASES["plate"]))
    nonlinear = {degrees: fly(open_loop, degrees) for degrees in _ROLLS}
    name = "{}° roll, plate, nonlinear: " + _MEASURES
    gentle, hard = (measured(run)[:3] for run in nonlinear.values())
    checks.independent(name.format(30), "Eq. 2.18", [0.376, 0.272, 0.394], gentle, rtol=0.03)
    checks.differs(
        name.format(180),
        "Eq. 2.18",
        [1.25, 0.042, 0.711],
        hard,
        reason="The reference is an independent calculation that does not list its second-order terms, and "
        "the cause of the gap is not known. A second one, with centrifugal stiffening alone, is near ours.",
        expected=[1.409, 0.0625, 0.755],
        rtol=[0.03, 2 / 3, 0.03],  # the final energy hangs on a ringing mode's phase: a factor of three
    )

    slow, fast = (
        {case: result for (d, case), result in results.items() if d == degrees} for degrees in _ROLLS
    )
    _claims(checks, slow, fast)
    _details(checks, runs, slow, fast)
    checks.figure("rolls-in-space", lambda figure: figures.rolls_in_space(figure, runs))
    checks.figure(
        "nonlinear-and-saturated", lambda figure: figures.limits_of_linearity(figure, runs, nonlinear, hub)
    )


def _models() -> dict[str, tuple[Model, dict[str, Any]]]:
    """Return each case as a model and its parameters. Cases that differ only in numbers share a model."""
    models: dict[str, tuple[Model, dict[str, Any]]] = {
        case: (flatten(scole(equations="perturbation", **options)), {}) for case, options in _CASES.items()
    }
    for case in ("ten", "all"):
        model = models[f"{case}, natural"][0]
        models[case] = model, {"control.law.actuation": 0 * model.parameters["control.law.actuation"]}
    law: Any = scole(equations="perturbation", feedback="natural", sensors="all")["control.law"]
    models["ten, natural, all sensed"] = models["ten, natural"][0], {"control.law.filter": law.filter}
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
        rtol=0.15,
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
    checks.differs(
        "30° roll: effort of uniform damping over natural control",
        "Fig. 8.28",
        "above 1",
        slow["ten, uniform"].effort / slow["ten, natural, all sensed"].effort,
        reason=assumed,
        expected=54.1 / 54.5,
        atol=0.005,
    )
    checks.lost(
        "time histories", "Figs. 8.23 to 8.39", reason="The plots are lost, so rankings stand in for them."
    )
