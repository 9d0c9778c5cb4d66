"""The paper's figures, for the assumed target, and two that explain its misprints."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ....design import residual_vibration
from ..._singh_vadali._craft import FILTERS, filters
from .._report import Checks
from ._printed import PRINTED_POLES
from ._slews import Slew, Slews

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TITLES = {
    "1": "1: feedback",
    "2": "2: feedback, both filters",
    "3": "3: bang-bang",
    "4": "4: filtered afterwards",
    "5": "5: filter in the design",
    "6": "6: with the end game",
}
_QUANTITIES = {
    "attitude": ("quaternion", ["β0", "β1", "β2", "β3"]),
    "tips": ("tip deflection (m)", ["y1", "y2", "y3"]),
    "torque": ("torque (N m)", ["x", "y", "z"]),
}


def add_figures(checks: Checks, poles: dict[int, np.ndarray], slews: Slews) -> None:
    checks.figure("poles", partial(_poles, poles))
    checks.figure("filters", _filters)
    for name, runs, title in (
        ("feedback", "12", "Figs. 4-6"),
        ("bang-bang", "34", "Figs. 7-9, a and b"),
        ("filter-in-design", "56", "Figs. 7-9, c and d"),
    ):
        checks.figure(name, partial(_histories, {run: slews["starfish"][run] for run in runs}, title))
    checks.figure("independent-beams", partial(_models, slews))


def _poles(poles: dict[int, np.ndarray], figure: "Figure") -> None:
    panel, printed = figure.subplots(), np.array([pole for pole, _ in PRINTED_POLES.values()])
    panel.plot(printed.real, printed.imag, "ko", fillstyle="none", markersize=11, label="printed")
    for EI, style, label in ((3000, "x", "EI = 3000, fitted"), (1500, "+", "EI = 1500, printed")):
        panel.plot(poles[EI].real, poles[EI].imag, style, markersize=8, label=label)
    panel.set(title="Closed-loop poles", xlabel="real part (1/s)", ylabel="imaginary part (rad/s)")
    panel.legend()
    panel.grid(alpha=0.3)


def _filters(figure: "Figure") -> None:
    for panel, (name, (pole, _, _)) in zip(figure.subplots(2), FILTERS.items(), strict=True):
        frequency = abs(pole) * np.linspace(0.5, 1.5, 400)
        for kind in ("printed", "corrected"):
            left = residual_vibration(filters(kind, name), frequency, -pole.real / abs(pole))
            panel.semilogy(frequency, 100 * left, label=f"{kind} gains")
        panel.axvline(abs(pole), color="k", linestyle=":", label="design pole")
        panel.set(
            title=f"The {name} filter",
            xlabel="frequency (rad/s)",
            ylabel="vibration left (%)",
            ylim=(1e-4, 200),
        )
        panel.legend()
        panel.grid(alpha=0.3)


def _histories(slews: dict[str, Slew], title: str, figure: "Figure") -> None:
    panels = figure.subplots(3, 2, sharex=True, sharey="row")
    for row, (quantity, (label, names)) in zip(panels, _QUANTITIES.items(), strict=True):
        for panel, slew in zip(row, slews.values(), strict=True):
            panel.plot(slew.t, getattr(slew, quantity), linewidth=1)
            panel.grid(alpha=0.3)
        row[0].set(ylabel=label)
        row[1].legend(names, loc="upper right", ncols=len(names), fontsize="small")
    for column, name in zip(panels.T, slews, strict=True):
        column[0].set(title=f"Run {_TITLES[name]}")
        column[-1].set(xlabel="time (s)")
    figure.suptitle(f"{title}: the starfish model, with the target assumed")


def _models(slews: Slews, figure: "Figure") -> None:
    for panel, name in zip(figure.subplots(2), "15", strict=True):
        for model in ("starfish", "four beams"):
            panel.plot(slews[model][name].t, slews[model][name].tips[:, 0], label=model)
        panel.set(title=f"Run {_TITLES[name]}", xlabel="time (s)", ylabel="tip deflection y1 (m)")
        panel.legend()
        panel.grid(alpha=0.3)
    figure.suptitle("Independent beams ring in a mode that the starfish constraint removes")
