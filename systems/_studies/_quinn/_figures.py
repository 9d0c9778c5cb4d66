"""The study's figures."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ....blocks.structures import Modes
from ....solvers import Run
from ..._quinn._appendage import CORNERS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TIME = "time, s"
_ENERGY = "modal energy, ft-lb"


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


def bending_and_saturation(figure: "Figure", runs: Mapping[tuple[int, str], Run], hub: int) -> None:
    bending, thruster = figure.subplots(2)
    for degrees in (30, 180):
        bending.plot(
            runs[degrees, "plate"].t, runs[degrees, "plate"]["position"][:, hub], label=f"{degrees}°"
        )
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


def first_order(
    nonlinear: Run, linear: Run, continuous: Run, discrete: Mapping[float, Run], hub: int, figure: "Figure"
) -> None:
    hanging, stepped = figure.subplots(2)
    for label, run, style in (("nonlinear", nonlinear, "-"), ("first order", linear, "k:")):
        hanging.plot(run.t, run["position"][:, hub], style, label=label)
    for step, run in discrete.items():
        stepped.plot(run.t, run["position"][:, hub], label=f"steps of {step} s")
    stepped.plot(continuous.t, continuous["position"][:, hub], "k:", label="continuous")
    hanging.set_title("First-order equations under gravity: 20° roll, 19 actuators, natural control")
    stepped.set(title="In discrete time (Sec. 6.4): 30° roll in space, uniform damping", xlabel=_TIME)
    for axes in (hanging, stepped):
        axes.set_ylabel("hub's y deflection, ft")
        axes.legend()


def mode_shapes(nodes: Mapping[str, np.ndarray], sag: Modes, modes: Modes, figure: "Figure") -> None:
    """Draw the hanging spacecraft in an oblique view, with the plate as a cross of 2 ft arms."""
    mast, cable = ([name for name in nodes if name.startswith(part)] for part in ("mast_", "cable_"))
    members = [["root", *mast, "tip"], [*CORNERS, "tip"], ["ceiling", *cable, "joint"]]
    members += [["hub", corner] for corner in CORNERS]
    arms = 2 * np.array([[1, 0, 0], [-1, 0, 0], [0, 0, 0], [0, 1, 0], [0, -1, 0]])
    view = np.array([[-0.6, -0.35], [1, 0], [0, 1]])
    at_rest = [np.array([nodes[name] for name in member]) for member in members] + [arms]

    def motion(source: Modes, k: int, node: str, parts: Sequence[str] = ("x", "y", "z")) -> np.ndarray:
        names = [f"{node}.{part}" for part in parts]
        return source.at(names)[:, k] if names[0] in (source.names or ()) else np.zeros(3)

    panels = [
        (sag, 0, "sag"),
        *((modes, k, f"{k + 1}: {abs(hertz):.3f} Hz") for k, hertz in enumerate(modes.hertz)),
    ]
    for axes, (source, k, title) in zip(
        figure.subplots(2, 8, sharex=True, sharey=True).flat, panels, strict=True
    ):
        moves = [np.array([motion(source, k, name) for name in member]) for member in members]
        moves.append(
            motion(source, k, "plate") + np.cross(motion(source, k, "plate", ("rx", "ry", "rz")), arms)
        )
        scale = 2 / np.linalg.norm(np.vstack(moves), axis=1).max()
        for places, move in zip(at_rest, moves, strict=True):
            axes.plot(*(places @ view).T, color="0.8", linewidth=0.8)
            axes.plot(*((places + scale * move) @ view).T, color="C0", linewidth=1)
        axes.set_title(title, fontsize=9)
        axes.set_aspect("equal")
        axes.set_axis_off()
    figure.suptitle("The sag and the modes on the cable (Figs. 8.2 to 8.17), each scaled to 2 ft")
