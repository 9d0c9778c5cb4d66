"""The paper's time histories and sweeps."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ..._hamer_johnson._laws import design_model, hamer_johnson_law
from .._report import Checks
from ._runs import Bench, Response, Responses
from ._tables import SWEPT

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# For each figure: its title, its length in s, and the heading of each run.
_HISTORIES = {
    "decoupled": (
        "Decoupled control",
        250,
        {"2": "four actuators", "8ab": "two, at the ends", "8cd": "with errors in B"},
    ),
    "removed-actuators": (
        "Actuators removed and gains retuned",
        400,
        {"4bc": "three left", "6bc": "two left", "7bc": "one left"},
    ),
    "moved-actuators": (
        "An actuator off its end",
        500,
        {"12bc": "slightly", "13ab": "ratio method", "13cd": "alternate method"},
    ),
    "more-modes": (
        "Larger models",
        150,
        {"14cd": "four modes", "15ab": "five modes", "16bc": "three actuators"},
    ),
}
_LONGER = {"15ab": 1200}
_SWEEPS = {"F1": "3 modes, 4 actuators", "F2": "3 modes, 2 actuators", "F6": "4 modes", "F8": "5 modes"}


def add_figures(
    checks: Checks,
    responses: Responses,
    table: dict[tuple[float, float], list[Response]],
    forces: dict[str, np.ndarray],
) -> None:
    for name, layout in _HISTORIES.items():
        checks.figure(name, partial(_histories, responses, *layout))
    checks.figure("sweeps", partial(_sweeps, table, forces))


def _histories(responses: Responses, title: str, end: float, runs: dict[str, str], figure: "Figure") -> None:
    panels = figure.subplots(4, len(runs), sharex="col")
    for column, (name, heading) in zip(panels.T, runs.items(), strict=True):
        column[0].set_title(f"Fig. {name}: {heading}", fontsize="medium")
        column[-1].set(xlabel="time (s)")
        for (motion, force), response in zip(column.reshape(2, 2), responses[name].values(), strict=True):
            shown = response.t <= _LONGER.get(name, end)
            motion.plot(response.t[shown], response.position[shown], linewidth=0.9)
            force.plot(response.t[shown], response.force[shown], linewidth=0.9)
    for panel, command, quantity in zip(
        panels[:, 0], np.repeat(["pitch", "zero"], 2), ["rad, m", "forces (N)"] * 2, strict=True
    ):
        panel.set(ylabel=f"{command} command\n{quantity}")
    for panel in panels.flat:
        panel.grid(alpha=0.3)
    motions, forces = (max((panel.lines for panel in row), key=len) for row in panels[:2])
    names = ["θ", *(f"A{k}" for k in range(1, len(motions)))]
    figure.legend(motions, names, loc="outside lower left", ncols=len(names))
    figure.legend(
        forces, [f"f{k + 1}" for k in range(len(forces))], loc="outside lower right", ncols=len(forces)
    )
    figure.suptitle(title)


def _sweeps(
    table: dict[tuple[float, float], list[Response]], forces: dict[str, np.ndarray], figure: "Figure"
) -> None:
    panels = figure.subplot_mosaic([["force", "mode"], ["force", "zero"]])
    for name, label in _SWEEPS.items():
        panels["force"].loglog(SWEPT, forces[name], "--" if name == "F8" else "-", label=label)
    panels["force"].set(
        title="Figs. 3, 10: pitch command", xlabel="pitch frequency (rad/s)", ylabel="force (N)"
    )
    plant, bench = design_model("B2", 3), Bench()
    for zeta in (0.1, 0.5, 1):
        laws = (hamer_johnson_law(plant, [omega, 0.5], [zeta, 1]) for omega in SWEPT)
        panels["mode"].loglog(SWEPT, [bench.pitch(law, "B2").peak[2] for law in laws], label=f"ζ = {zeta}")
    panels["mode"].set(
        title="Fig. 9: the second mode", xlabel="pitch frequency (rad/s)", ylabel="peak A2 (m)"
    )
    for omega in (0.1, 0.5):
        response = table[omega, 1][2]
        shown = response.t <= 30
        panels["zero"].plot(response.t[shown], response.force[shown, 0], label=f"pitch at {omega} rad/s")
    panels["zero"].set(title="Fig. 11: zero command", xlabel="time (s)", ylabel="f1 (N)")
    for panel in panels.values():
        panel.legend()
        panel.grid(alpha=0.3)
