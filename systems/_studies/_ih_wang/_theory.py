"""Chapter VI: perfect model following, positive realness and the sufficient conditions."""

from typing import Any

import numpy as np

from ....design import adaptive_conditions, command_generator_tracker, is_positive_real
from ....solvers import Model, flatten, linearize
from ..._ih_wang._craft import four_panel_station, two_panel_station
from ..._ih_wang._data import PLANT_DAMPING, POSITION_WEIGHT
from .._report import Checks
from ._measures import INDEPENDENT, peak, sampled


def run(checks: Checks) -> None:
    import control

    for name, build in (("Two-panel", two_panel_station), ("Four-panel", four_panel_station)):
        craft: Any = build(scenario="regulator")
        model = flatten(craft)
        # With its loop open the station is linear, so that any point gives the same model.
        whole = linearize(model, ["loads.u1"], ["outputs.y"], open=["loads.u1"], check=False)
        kept = [k for k, label in enumerate(whole.state_labels) if label.startswith("station.")]
        plant = control.ss(whole.A[np.ix_(kept, kept)], whole.B[kept], whole.C[:, kept], whole.D)
        reference = control.ss(*(getattr(craft["model"], matrix) for matrix in "ABCD"))
        error_gain = 1000 * np.linalg.inv(plant.C @ plant.B)
        _tracker(checks, name, model, plant, reference, error_gain)
        _positive_realness(checks, name, plant, error_gain)
        _conditions(checks, name, craft["station"].modes.frequencies)

    passes = [
        adaptive_conditions(omega, 0.2, position_weight=0.2, beta=beta)[0]
        for omega, beta in ((1, 1), (2, 1), (2, 4))
    ]
    quantity = "Sufficient conditions at α = ζ = 0.2: (ω, β) = (1, 1), (2, 1), (2, 4)"
    checks.independent(quantity, INDEPENDENT, [True, False, True], passes)


def _tracker(
    checks: Checks, name: str, model: Model, plant: Any, reference: Any, error_gain: np.ndarray
) -> None:
    S11, S12, S21, S22 = tracker = command_generator_tracker(plant, reference)
    A, B, C = plant.A, plant.B, plant.C
    misfits = (
        (A @ S11 + B @ S21 - S11 @ reference.A, S11 @ reference.A),
        (A @ S12 + B @ S22 - S11 @ reference.B, S11 @ reference.B),
        (C @ S11 - reference.C, reference.C),
        (C @ S12, np.abs(C) @ np.abs(S12)),
    )
    worst = max(np.abs(misfit).max() / np.abs(size).max() for misfit, size in misfits)
    quantity = f"{name} command generator tracker: relative residual"
    checks.claim(quantity, "Eqs. 6.16-6.18", "solvable: below 1e-9", worst, holds=worst < 1e-9)

    # With no adaptation the law is a fixed gain. The station starts on the ideal trajectory.
    q, q_rate = np.split(S11 @ model.parameters["model.initial"], 2)
    fixed = {"law.integral_weights": 0 * model.parameters["law.integral_weights"]}
    start = {"station.q": q, "station.q_rate": q_rate, "law.gain": tracker.gain(error_gain / 1000)}
    following = sampled(model, 20, parameters=fixed, initial=start, rtol=1e-12, atol=1e-14)
    error = np.max(peak(following["law.error"]) / peak(following["model.y"]))
    quantity = f"{name} fixed-gain tracker: largest error over peak output"
    checks.claim(quantity, "Eqs. 6.7-6.27", "perfect following: below 1e-6", error, holds=error < 1e-6)


def _positive_realness(checks: Checks, name: str, plant: Any, error_gain: np.ndarray) -> None:
    zeros = plant.zeros()
    zeros = zeros[np.abs(zeros) < 1e6]  # those at infinity may come back as huge numbers
    found = [np.sum(np.abs(zeros + POSITION_WEIGHT) < 1e-6), np.sum(zeros.real >= 0)]
    checks.independent(f"{name} zeros at -α, and unstable zeros", INDEPENDENT, [plant.ninputs, 0], found)
    verdicts = [is_positive_real(loop, strict=True) for loop in (plant.feedback(error_gain), plant)]
    checks.claim(
        f"{name} plant is strictly positive real: with output feedback 1000 (C B)⁻¹, and without",
        "Eqs. 6.36-6.47, App. B",
        "True, False",
        verdicts,
        holds=verdicts == [True, False],
        printed=False,
    )


def _conditions(checks: Checks, name: str, frequencies: np.ndarray) -> None:
    def passing(beta: float) -> np.ndarray:
        return adaptive_conditions(frequencies, PLANT_DAMPING, position_weight=POSITION_WEIGHT, beta=beta)

    # This β makes the left side of Eq. 6.148 vanish, so it is each mode's best.
    best = frequencies**2 + 2 * POSITION_WEIGHT * PLANT_DAMPING * frequencies
    checks.differs(
        f"{name} modes that meet the sufficient conditions: first set, second set",
        "Eqs. 6.115-6.118, 6.145-6.148",
        [len(frequencies)] * 2,
        [passing(1).sum(), np.any([passing(beta) for beta in best], axis=0).sum()],
        expected=[0, 0],
        reason=f"Both sets need ω > α / 2ζ = 20 rad/s, and the highest mode has {frequencies[-1]:.3g}. "
        "The design is stable because output feedback can make its plant strictly positive real.",
    )
