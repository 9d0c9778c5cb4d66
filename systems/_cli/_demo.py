"""A first look: the poles of Singh and Vadali's spacecraft, and its slew with and without shaping."""

from pathlib import Path

import numpy as np

from ...core import angle_between
from ...solvers import linearize, simulate
from .._singh_vadali._craft import singh_vadali
from .._studies._singh_vadali._printed import PRINTED_POLES


def demo(picture: Path) -> None:
    """Print the closed-loop poles beside the paper's, and save a plot of the slew."""
    from matplotlib.figure import Figure

    on_target = singh_vadali(target=[1, 0, 0, 0])
    poles = list(linearize(on_target, inputs="hub.torque", outputs="hub.rate").poles())
    print("A hub with four flexible beams under quaternion feedback (Singh and Vadali, 1993).")
    print("Closed-loop poles, with EI fitted at twice the printed value:\n")
    print(f"{'mode':<14}{'paper':<22}flexcraft")
    for mode, (printed, count) in PRINTED_POLES.items():
        for _ in range(count):
            ours = poles.pop(int(np.argmin(np.abs(np.subtract(poles, printed)))))
            print(
                f"{mode:<14}{printed.real:.4f} +/- {printed.imag:.4f}j   {ours.real:.4f} +/- {ours.imag:.4f}j"
            )

    figure = Figure(figsize=(8, 6.5), layout="constrained")
    error, torque, tip = figure.subplots(3, sharex=True)
    print()
    for label, shaper in {"plain step": None, "shaped": "printed"}.items():
        run = simulate(singh_vadali(shaper=shaper), 200)
        effort, bend = (np.linalg.norm(run[name], axis=1) for name in ("hub.torque", "east.tip_deflection"))
        error.plot(run.t, np.degrees(angle_between(run["hub.attitude"], run["command"][-1])), label=label)
        torque.plot(run.t, effort)
        tip.plot(run.t, bend)
        print(f"{label + ':':<12}peak torque {effort.max():.1f} N m, peak tip deflection {bend.max():.1f} m")
    error.set(title="A 120° slew of a hub with four 151 m beams", ylabel="attitude error (deg)")
    torque.set(ylabel="torque (N m)")
    tip.set(ylabel="tip deflection (m)", xlabel="time (s)")
    error.legend()
    for panel in figure.axes:
        panel.grid(alpha=0.3)
    picture.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(picture, dpi=110)
    print(f"\nSaved the plot as {picture}")
