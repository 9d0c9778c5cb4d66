"""The study's figures."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ....solvers import Run

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TIME = "time, s"
_ENERGY = "modal energy, ft-lb"


def effort(run: Run) -> np.ndarray:
    """Return the running integral of the summed sizes of the actuators' commands."""
    total = np.abs(run["command"]).sum(axis=1)
    return np.r_[0, np.cumsum(np.diff(run.t) * (total[1:] + total[:-1]) / 2)]


def gravity(
    figure: "Figure",
    turned: np.ndarray,
    bending: Mapping[str, Any],
    rolls: np.ndarray,
    squares: Mapping[float, np.ndarray],
) -> None:
    left, right = figure.subplots(1, 2)
    for number, (name, hertz) in enumerate(bending.items()):
        left.plot(turned, hertz, color=f"C{number}")[0].set_label(name)
    left.set(
        title="Clamped appendage (after Fig. 8.18)",
        xlabel="roll, degrees",
        ylabel="first two frequencies, Hz",
    )
    for number, (height, values) in enumerate(squares.items()):
        right.plot(rolls, values, color=f"C{number}")[0].set_label(f"joint at {height:.4f} ft")
    right.set(
        title="Stable where none is negative (Fig. 8.19)",
        xlabel="roll, degrees",
        ylabel="ω² of the swings, 1/s²",
    )
    left.legend()
    right.legend()


def rigid_roll(figure: "Figure", runs: Mapping[str, Run]) -> None:
    angle, acceleration, force, torque = figure.subplots(2, 2, sharex=True).flat
    for (name, run), style in zip(runs.items(), ("-", "--"), strict=True):
        angle.plot(run.t, np.degrees(run["slew.angle"]), style, label=name)
        acceleration.plot(run.t, run["slew.acceleration"], style)
    run = runs["continuous"]
    force.plot(run.t, run["load.force"], label=list("xyz"))
    torque.plot(run.t, run["load.torque"])
    angle.set(ylabel="roll, degrees")
    acceleration.set(ylabel="acceleration, rad/s²")
    force.set(xlabel=_TIME, ylabel="force command, lb")
    torque.set(xlabel=_TIME, ylabel="moment command, ft-lb")
    angle.legend()
    force.legend()
    figure.suptitle("Rigid 20° roll about the joint (Figs. 8.20, 8.21)")


def frozen(figure: "Figure", times: np.ndarray, printed: np.ndarray, found: np.ndarray) -> None:
    for axes, modes in zip(figure.subplots(1, 2), ([3, 4, 5, 6], [7, 8]), strict=True):
        for mode in modes:
            axes.plot(times, found[:, mode - 1], color=f"C{mode - 3}", label=f"mode {mode}")
            axes.plot(times, printed[:, mode - 1], "o", color=f"C{mode - 3}")
        axes.set(xlabel=_TIME, ylabel="frequency, Hz")
        axes.legend()
    figure.suptitle("Frozen frequencies in the 180° roll at 60 ft-lb; dots are Table 8.8")


def lag_costs(figure: "Figure", speeds: Sequence[float], costs: Mapping[float, np.ndarray]) -> None:
    axes = figure.subplots()
    for number, (R, cost) in enumerate(costs.items()):
        axes.semilogx(speeds, cost[:, 0], "o-", color=f"C{number}", label=f"R = {R}, gains allow for lag")
        axes.semilogx(speeds, cost[:, 1], "+--", color=f"C{number}", label=f"R = {R}, classical gains")
    axes.set(
        title="Natural control after an impulse (after Fig. 8.23)",
        xlabel="actuator's decay rate, 1/s",
        ylabel="cost",
    )
    axes.legend()


def rolls_in_space(figure: "Figure", runs: Mapping[tuple[int, str], Run]) -> None:
    panels = dict(zip((30, 180), figure.subplots(1, 2, sharey=True), strict=True))
    cases = list(dict.fromkeys(case for _, case in runs))
    lines = {}
    for (degrees, case), run in runs.items():
        (lines[case],) = panels[degrees].semilogy(run.t, run["energy"], color=f"C{cases.index(case)}")
    panels[30].set(title="30° roll (Figs. 8.25, 8.28, 8.32)", xlabel=_TIME, ylabel=_ENERGY, ylim=(1e-7, 3))
    panels[180].set(title="180° roll (Fig. 8.34)", xlabel=_TIME)
    figure.legend(
        lines.values(), list(lines), loc="outside lower center", ncols=3, title="actuators, feedback"
    )


def limits_of_linearity(
    figure: "Figure", runs: Mapping[tuple[int, str], Run], nonlinear: Mapping[int, Run], hub: int
) -> None:
    bending, thruster = figure.subplots(2)
    for number, (degrees, run) in enumerate(nonlinear.items()):
        linear = runs[degrees, "plate"]
        bending.plot(run.t, run["position"][:, hub], color=f"C{number}", label=f"{degrees}°, nonlinear")
        bending.plot(linear.t, linear["position"][:, hub], "k:", label="perturbation" if number else None)
    bending.set(title="Actuators on the plate alone, no feedback", ylabel="hub's y deflection, ft")
    for case, label in [("ten, uniform", "unlimited"), ("ten, uniform, limited", "limited")]:
        thruster.plot(runs[30, case].t, runs[30, case]["command"][:, 9], label=label)
    thruster.set(
        title="30° roll with uniform damping (Fig. 8.31)", xlabel=_TIME, ylabel="hub's y command, lb"
    )
    bending.legend()
    thruster.legend()


def laboratory(figure: "Figure", runs: Mapping[str, Run], turn: int) -> None:
    energy, antenna = figure.subplots(1, 2)
    for case, run in runs.items():
        energy.semilogy(run.t, run["energy"], label=case)
        antenna.plot(run.t, np.degrees(run["position"][:, turn]))
    energy.set(xlabel=_TIME, ylabel=_ENERGY)
    antenna.set(xlabel=_TIME, ylabel="antenna's roll against the plate, degrees")
    figure.legend(loc="outside lower center", ncols=3, title="actuators, control")
    figure.suptitle("20° roll in the laboratory (Figs. 8.36 to 8.39); the nineteen raise their gains at 5 s")
