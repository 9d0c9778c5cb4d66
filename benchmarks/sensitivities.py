"""Ten sensitivities of a slew, against central differences of whole runs: CPU time and error."""

import numpy as np
from _measure import duration, heading, ratio, row, timed

from flexcraft import blocks
from flexcraft.core import Diagram
from flexcraft.solvers import Model, flatten, simulate

NAMES = ["law.stiffness", "law.damping", "hub.mass", "hub.inertia[0]", "hub.inertia[1]", "hub.inertia[2]"]
NAMES += ["east.EI", "west.EI", "east.damping_ratio", "west.damping_ratio"]
SIGNAL, TIMES = "hub.rate", np.linspace(0, 200, 1001)


def slew(modes: int, *between: tuple[str, object]) -> Model:
    craft = Diagram("slew")
    craft.add("hub", blocks.RigidHub(mass=500, inertia=[1000, 1000, 1200]))
    for name, axis in {"east": [1, 0, 0], "west": [-1, 0, 0]}.items():
        beam = blocks.FlexibleBeam(
            length=151, EI=3000, mass_per_length=4e-4, modes=modes, damping_ratio=0.005
        )
        craft.add(name, beam)
        craft.attach(f"{name}.root", "hub", at=axis, axis=axis)
    craft.add("command", blocks.Step(before=[1, 0, 0, 0], after=[0.5, 0.5, 0.5, 0.5], at=1.0))
    craft.add("law", blocks.QuaternionFeedback(stiffness=68.51, damping=154.53))
    for name, block in between:
        craft.add(name, block)
    craft.connect("command", "law.target")
    craft.connect("hub.attitude", "law.attitude")
    craft.connect("hub.rate", "law.rate")
    craft.connect("law.torque", *(name for name, _ in between), "hub.torque")
    return flatten(craft)


def value(model: Model, name: str) -> float:
    base, _, index = name.rstrip("]").partition("[")
    return float(model.parameters[base][int(index)] if index else model.parameters[base])


def exact(model: Model) -> np.ndarray:
    run = simulate(model, TIMES, sensitivities=NAMES)
    return np.array([run.sensitivity(SIGNAL, name) for name in NAMES])


def differences(model: Model, share: float, **options: float) -> np.ndarray:
    slopes = []
    for name in NAMES:
        middle = value(model, name)
        high, low = (
            simulate(model, TIMES, parameters={name: middle * (1 + by)}, **options)[SIGNAL]
            for by in (share, -share)
        )
        slopes.append((high - low) / (2 * share * middle))
    return np.array(slopes)


def report(label: str, model: Model) -> None:
    first, _ = timed(lambda: exact(model))
    # Extrapolated from two steps at a tight tolerance, so that it owes nothing to the method under test.
    fine, coarse = (differences(model, share, rtol=1e-13, atol=1e-15) for share in (5e-6, 1e-5))
    truth, sizes = (4 * fine - coarse) / 3, np.array([value(model, name) for name in NAMES])[:, None, None]

    def error(slopes: np.ndarray) -> float:
        return float(np.abs((slopes - truth) * sizes).max() / np.abs(truth * sizes).max())

    best = min(error(differences(model, share)) for share in (1e-3, 1e-4, 1e-5, 1e-6))
    calls = (lambda: exact(model), lambda: differences(model, 1e-4))
    own, theirs = np.min([[timed(call)[0] for call in calls] for _ in range(7)], axis=0)
    cells = duration(own), f"{error(exact(model)):.0e}", duration(theirs), f"{best:.0e}", ratio(theirs / own)
    row(label, duration(first), *cells)


if __name__ == "__main__":
    heading("Slew", "First call", "Sensitivities", "Error", "Differences", "Error", "Times faster")
    report("Two modes a beam", slew(2))
    report("Four modes a beam", slew(4))
    limit, computer = ("limit", blocks.Saturation(-20, 20)), ("computer", blocks.ZeroOrderHold(0.1))
    report("Two modes, sampled and saturated", slew(2, limit, computer))
