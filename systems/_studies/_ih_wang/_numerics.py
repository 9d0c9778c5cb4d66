"""How large and how stiff the experiments are, against an independent calculation."""

from collections.abc import Mapping

import numpy as np

from ....core import SimulationError
from ....solvers import Model, Run, linearize, simulate
from .._report import Checks
from ._measures import INDEPENDENT, Flown, peak, sampled

_LOOSE = {"rtol": 1e-6, "atol": 1e-9}
_STATES = {"E1": 84, "E3": 88, "E4": 88, "E6": 88, "E7": 88, "E9": 488, "E10": 494}
_FASTEST = {"E1": 770, "E3": 520, "E4": 16, "E6": 710, "E7": 1400, "E9": 850, "E10": 71}
# The other runs would add a minute, since these methods step in Python.
_STEPS = {"BDF": {"E1": 925, "E3": 1048, "E4": 1781}, "Radau": {"E1": 651, "E3": 684, "E4": 1024, "E6": 3592}}


def run(checks: Checks, flown: Mapping[str, Flown]) -> None:
    counts = [sum(int(np.prod(shape)) for shape in flown[name].model.states.values()) for name in _STATES]
    checks.independent(f"States of {', '.join(_STATES)}", INDEPENDENT, list(_STATES.values()), counts)
    for name, step in (("E3", 0.02), ("E10", 0.05)):
        quantity = f"{name} diverges under RK4 at {step} s"
        checks.independent(quantity, INDEPENDENT, True, _diverges(flown[name].model, step))
    _fastest_rates(checks, flown)
    _steps(checks, flown)


def _diverges(model: Model, step: float) -> bool:
    try:
        simulate(model, [0, 10], method="RK4", step=step, progress=False)
    except SimulationError:
        return True
    return False


def _fastest_rates(checks: Checks, flown: Mapping[str, Flown]) -> None:
    estimates, rates = {}, {}
    for name, (model, run) in flown.items():
        estimate = _high_gain_rates(model, run)
        linear = linearize(
            model, ["loads.u1"], ["outputs.y"], at=run, t=run.t[estimate.argmax()], check=False
        )
        estimates[name], rates[name] = estimate.max(), peak(linear.poles())

    def row(names: list[str]) -> tuple[str, str, list[int], list[np.ndarray]]:
        quantity = f"Fastest rate of {', '.join(names)}, 1/s"
        return quantity, INDEPENDENT, [_FASTEST[name] for name in names], [rates[name] for name in names]

    checks.independent(*row(["E1", "E3", "E9"]), rtol=0.05)
    higher = ["E4", "E6", "E7", "E10"]
    checks.differs(
        *row(higher),
        expected=[estimates[name] for name in higher],
        rtol=0.05,
        reason="The rate varies quickly, and the reference does not give the times that it sampled. "
        "Ours is the peak over every output time, and matches the law's high-gain limit.",
    )


def _high_gain_rates(model: Model, run: Run) -> np.ndarray:
    """Return the largest eigenvalue of C B ∂u/∂e at each time. An actuator at its limit has no gain."""
    plant = linearize(model, ["loads.u1"], ["outputs.y"], open=["loads.u1"], check=False)
    error, count = run["law.error"], plant.ninputs
    signals = np.hstack([error, run["model.x"], run["command.y"]])
    weighted = signals * model.parameters["law.integral_weights"]
    slope = run["law.gain"][:, :, :count] + 2 * error[:, :, None] * weighted[:, None, :count]
    slope += np.sum(signals * weighted, axis=1)[:, None, None] * np.eye(count)
    slope *= (run["control"] == run["law.control"])[:, :, None]
    return np.abs(np.linalg.eigvals(plant.C @ plant.B @ slope)).max(axis=1)


def _steps(checks: Checks, flown: Mapping[str, Flown]) -> None:
    def again(name: str, method: str) -> Run:
        return sampled(flown[name].model, flown[name].run.t[-1], method=method, **_LOOSE)

    runs = {method: {name: again(name, method) for name in steps} for method, steps in _STEPS.items()}
    for method, steps in _STEPS.items():
        found = [each.steps for each in runs[method].values()]
        quantity = f"Steps of {method} in {', '.join(steps)}"
        checks.independent(quantity, INDEPENDENT, list(steps.values()), found, rtol=0.05)
    inputs = peak(runs["Radau"]["E3"]["control"])
    quantity = "E3 peak inputs under an implicit method"
    checks.independent(quantity, INDEPENDENT, [233.2, 123.0, 7630, 234.4], inputs, rtol=1e-3)

    explicit = {name: again(name, "DOP853") for name in flown}
    gap = max(
        np.max(peak(explicit[name]["outputs.y"] - run["outputs.y"])) / peak(run["outputs.y"]).max()
        for name, (_, run) in flown.items()
    )
    quantity = "Explicit steps at a tolerance of 1e-6: worst error of any run's outputs, over their peak"
    checks.claim(quantity, INDEPENDENT, "they cope: below 1e-3", gap, holds=gap < 1e-3, printed=False)
    ratios = {name: explicit[name].steps / each.steps for name, each in runs["Radau"].items()}
    checks.claim(
        f"Steps of DOP853 over those of Radau in {', '.join(ratios)}",
        INDEPENDENT,
        "implicit steps pay most with limits",
        list(ratios.values()),
        holds=max(ratios, key=ratios.__getitem__) == "E6",
        printed=False,
    )
