"""Time margins and worst_margins, and hold the search against dense grids.

python benchmarks/margins.py [grid [PROBLEMS [FIRST]]]
"""

import sys
import time
from itertools import product

import control
import numpy as np
from _measure import duration, heading, ratio, row, timed

from flexcraft import blocks, design
from flexcraft.core import Diagram
from flexcraft.solvers import flatten, margins, worst_margins


def cost() -> None:
    """Against the eigenvalues plus one plain solution at each of 2,000 frequencies."""
    margins(control.tf(4, [1, 3, 3, 1]))
    for size in (108, 270, 1500):
        count = size // 2 - 2
        gains = [1, *np.linspace(0.002, 0.01, count) * min(1, 50 / count)]
        plant = design.ModalForm([0, *np.geomspace(1, 300, count)], 0.005, gains, np.ones(count + 1)).system()
        loop = plant * control.ss(control.tf([0.5, 0.1], [1 / 30, 1]) * control.tf(1, [1 / 200, 1]))
        start = time.process_time()
        np.linalg.eigvals(loop.A)
        plain, tried = time.process_time() - start, 2000 if size < 200 else 20
        start = time.process_time()
        for s in 1j * np.geomspace(0.01, 1000, tried):
            loop.C @ np.linalg.solve(s * np.eye(loop.nstates) - loop.A, loop.B)
        plain += (time.process_time() - start) * 2000 / tried
        taken, _ = timed(lambda loop=loop: margins(loop))
        row(f"`margins`, {loop.nstates:,} states", duration(taken), ratio(taken / plain))


def search() -> None:
    """Ten ranges on a hub with a wing of 44 modes."""
    rng, count = np.random.default_rng(0), 44
    frequencies = np.geomspace(2, 200, count)
    participation = rng.normal(size=(count, 6)) * [0.3, 0.3, 0.3, 3, 3, 3] / frequencies[:, None] ** 0.5
    craft = Diagram("craft")
    craft.add("hub", blocks.RigidHub(500, [1000, 1100, 1200]))
    craft.add(
        "wing", blocks.ModalAppendage(40, [2, 0, 0], [200, 300, 400], frequencies, participation, 0.005)
    )
    craft.attach("wing.root", "hub", at=[1, 0, 0])
    craft.add("command", blocks.Constant([1, 0, 0, 0]))
    craft.add("law", blocks.QuaternionFeedback(stiffness=600, damping=1000))
    craft.add("link", blocks.Delay(0.02))
    craft.add("wheels", blocks.Lag(0.05))
    craft.connect("command", "law.target")
    craft.connect("hub.attitude", "law.attitude")
    craft.connect("hub.rate", "law.rate")
    craft.connect("law.torque", "link", "wheels", "hub.torque")
    ranges = {f"wing.frequencies[{k}]": frequencies[k] * np.array([0.85, 1.15]) for k in range(7)}
    ranges |= {"link.delay": (0, 0.04), "wheels.time_constant": (0.03, 0.07), "hub.inertia[2]": (1100, 1300)}
    taken, _ = timed(lambda: worst_margins(craft, "wheels.u[2]", ranges))
    row("`worst_margins`, 10 ranges on a wing of 44 modes, with delays", duration(taken), "")


def _problem(seed: int) -> tuple[Diagram, dict[str, tuple[float, float]]]:
    """A PD law with a roll-off round a rigid mode and up to three light ones, of either sign."""
    rng = np.random.default_rng(seed)
    count, roll_off = int(rng.integers(1, 4)), rng.uniform(3, 15)
    loop = Diagram("loop")
    loop.add(
        "law",
        blocks.TransferFunction([-0.5 * roll_off**2, -0.1 * roll_off**2], [1, 1.4 * roll_off, roll_off**2]),
    )
    loop.add("rigid", blocks.TransferFunction([1], [1, 0, 0]))
    loop.add("sum", blocks.Sum("+" * (count + 1)))
    loop.connect("sum", "law", "rigid", "sum.u1")
    frequencies = np.exp(rng.uniform(np.log(1), np.log(20), count))
    for k, frequency in enumerate(frequencies):
        damping = 10 ** rng.uniform(-3, -2)
        gain = rng.choice([-1, 1]) * rng.uniform(0.5, 4) * damping / frequency
        loop.add(f"mode{k}", blocks.SecondOrderLag(frequency, damping))
        loop.add(f"gain{k}", blocks.Gain(gain))
        loop.connect("law", f"mode{k}")
        loop.connect(f"mode{k}.y", f"gain{k}", f"sum.u{k + 2}")
    ranges = {"mode0.frequency": (frequencies[0] / 2, frequencies[0] * 2)}
    if seed % 5 == 4:
        ranges["gain0.k"] = tuple(sorted(loop["gain0"].k * np.array([0.6, 1.2])))
    if seed % 10 == 9 and count > 1:
        del ranges["gain0.k"]
        ranges["mode1.frequency"] = (frequencies[1] * 0.7, frequencies[1] * 1.4)
    return loop, ranges


def _by_polynomials(loop: Diagram, values: dict[str, float]) -> list[float] | None:
    """Return the gain, phase and delay margins from the real roots of polynomials, or None if unstable."""
    above, below = np.ones(1), np.array([1.0, 0, 0])
    for k in range(len(loop["sum"].signs) - 1):
        w, gain = (
            values.get(f"mode{k}.frequency", loop[f"mode{k}"].frequency),
            values.get(f"gain{k}.k", loop[f"gain{k}"].k),
        )
        mode = [1, 2 * loop[f"mode{k}"].damping_ratio * w, w * w]
        above, below = np.polyadd(np.convolve(above, mode), gain * w * w * below), np.convolve(below, mode)
    above, below = np.convolve(above, -loop["law"].numerator), np.convolve(below, loop["law"].denominator)
    if np.roots(np.polyadd(above, below)).real.max() > 0:
        return None
    N, D = (p * 1j ** np.arange(len(p))[::-1] for p in (above, below))

    def at_roots(polynomial: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        roots = np.roots(polynomial)
        w = roots[(roots.imag == 0) & (roots.real > 1e-6)].real
        return w, np.polyval(N, w) / np.polyval(D, w)

    real = at_roots(np.convolve(N, D.conj()).imag)[1].real
    w, unit = at_roots(np.polysub(np.convolve(N, N.conj()), np.convolve(D, D.conj())).real)
    lags = np.angle(-unit)
    gain = np.min(-1 / real[(real > -1) & (real < 0)], initial=np.inf)
    return [gain, np.degrees(np.abs(lags).min()), np.min(lags % (2 * np.pi) / w)]


def grid(problems: int = 200, first: int = 0) -> None:
    """Against 2,001 points on one range, or 61 by 61 on two."""
    hopeful = unstable = 0
    for seed in range(first, first + problems):
        loop, ranges = _problem(seed)
        worst = worst_margins(flatten(loop), "law.u", ranges)
        if not worst.stable:
            unstable += 1
            assert _by_polynomials(loop, worst.parameters["gain"]) is None, seed
            continue
        lines = [np.linspace(*ends, 2001 if len(ranges) == 1 else 61) for ends in ranges.values()]
        found = [_by_polynomials(loop, dict(zip(ranges, x, strict=True))) for x in product(*lines)]
        least = np.zeros(3) if None in found else np.min(found, axis=0)
        ours = np.array([worst.gain, worst.phase_degrees, worst.delay])
        if (ours > least * (1 + 1e-5)).any():
            hopeful += 1
            print(f"problem {seed}, {len(ranges)} ranges: {ours} against the grid's {least}", flush=True)
    print(f"{problems} problems, {unstable} with an unstable case: more hopeful than the grid in {hopeful}")


if __name__ == "__main__":
    if sys.argv[1:2] == ["grid"]:
        grid(*map(int, sys.argv[2:]))
    else:
        heading("Job", "CPU time", "Share of a plain sweep")
        cost()
        search()
