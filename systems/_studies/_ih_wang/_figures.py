"""The study's figures. Each function fills the figure that comes last in its arguments."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ....blocks.structures import Modes
from ....solvers import Run
from ._listing import HISTORY, listed_signals

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Panels = dict[str, dict[str, tuple[np.ndarray, np.ndarray]]]
INPUTS = ("u1, tip torque (ft lb)", "u2, bus force (lb)", "u3, bus torque (ft lb)")
OUTPUTS = ("y1, tip (rad/s)", "y2, bus heave (ft/s)", "y3, bus angle (rad/s)")


def deflection(run: Run) -> np.ndarray:
    """Return the height of the two-panel station's first tip above its bus."""
    return run["station.position[0]"] - run["station.position[2]"]


def mode_shapes(bare: Modes, augmented: Modes, figure: "Figure") -> None:
    from scipy.interpolate import CubicHermiteSpline
    from scipy.optimize import linear_sum_assignment

    figure.suptitle("Two-panel modes, with and without the inner loop (Eq. 3.27, Fig. 23)")
    # Each augmented mode is drawn with the bare mode that it is most like.
    bare = bare[linear_sum_assignment(np.abs(augmented.projection @ bare.shapes), maximize=True)[1]]
    span = np.linspace(-250, 250, 101)
    for k, axes in enumerate(figure.subplots(3, 2, sharex=True).flat):
        for modes, name, style in ((augmented, "augmented", "-"), (bare, "bare", "--")):
            shape = modes.shapes[:, k] * np.sign(augmented.projection[k] @ modes.shapes[:, k])
            curve = CubicHermiteSpline([-250, 0, 250], shape[::2], shape[1::2])
            axes.plot(span, curve(span), style, label=f"{name}, {modes.hertz[k]:.4g} Hz")
        axes.set(ylabel=f"mode {k + 1}", xlabel="distance from the bus (ft)" if k > 3 else "")
        axes.legend(fontsize="small")


def regulator(quiet: Run, noisy: Run, figure: "Figure") -> None:
    panels = {}
    for k, (output, effort) in enumerate(zip(OUTPUTS, INPUTS, strict=True)):
        panels[output] = {"plant": _of(quiet, f"outputs.y[{k}]"), "model": _of(quiet, f"model.y[{k}]")}
        panels[effort] = {
            name: (run.t[1:], run[f"control[{k}]"][1:]) for name, run in (("noisy", noisy), ("quiet", quiet))
        }
    _draw(figure, "Two-panel regulator; inputs after t = 0 (Figs. 24, 29, 31)", panels)


def hard_docking(run: Run, figure: "Figure") -> None:
    left = {
        "tip heights (ft)": {"Z1": _of(run, "station.position[0]"), "Z3": _of(run, "station.position[4]")},
        "angle (deg)": _shuttle_and_bus(run),
        "gain on own error": {f"u{k + 1}": (run.t[1:], run[f"law.gain[{k}, {k}]"][1:]) for k in range(3)},
    }
    panels: Panels = {}
    for k, (label, curves) in enumerate(left.items()):
        panels |= {label: curves, INPUTS[k]: {"": _of(run, f"control[{k}]")}}
    _draw(figure, "Two-panel hard docking (Figs. 33-39)", panels)[4].set_yscale("log")


def soft_docking(soft: Run, low_gain: Run, figure: "Figure") -> None:
    runs = {"low gain (fitted)": low_gain, "adaptive": soft}
    panels = {
        "angle (deg)": _shuttle_and_bus(soft),
        "docking torque (ft lb)": {"": _of(soft, "dock.a_force[1]")},
        INPUTS[2]: {"": _of(soft, "control[2]")},
        OUTPUTS[2]: {"": _of(soft, "outputs.y[2]")},
        "tip above bus (ft)": {name: (run.t, deflection(run)) for name, run in runs.items()},
        "its acceleration (ft/s²)": {
            name: (run.t, run["station.acceleration[0]"] - run["station.acceleration[2]"])
            for name, run in runs.items()
        },
    }
    _draw(figure, "Two-panel soft docking (Figs. 40-49)", panels)


def saturation(hard: Run, full: Run, half: Run, figure: "Figure") -> None:
    runs, limited = (
        {"limits": full, "half limits": half, "no limits": hard},
        {"limits": full, "half limits": half},
    )
    left = {
        "bus angle (deg)": {name: _degrees(run, "bus_position.y[1]") for name, run in runs.items()},
        "bus height (ft)": {name: _of(run, "bus_position.y[0]") for name, run in runs.items()},
        "tip above bus (ft)": {name: (run.t, deflection(run)) for name, run in runs.items()},
    }
    panels: Panels = {}
    for k, (label, curves) in enumerate(left.items()):
        panels |= {
            label: curves,
            INPUTS[k]: {name: _of(run, f"control[{k}]") for name, run in limited.items()},
        }
    _draw(figure, "Two-panel hard docking with actuator limits (Figs. 50-59)", panels)[0].set_xlim(0, 150)


def model_switching(hard: Run, switched: Run, figure: "Figure") -> None:
    panels = {}
    for k, (output, effort) in enumerate(zip(OUTPUTS, INPUTS, strict=True)):
        panels[output] = {"plant": _of(switched, f"outputs.y[{k}]"), "model": _of(switched, f"model.y[{k}]")}
        panels[effort] = {
            "switched": _of(switched, f"control[{k}]"),
            "model at rest": _of(hard, f"control[{k}]"),
        }
    _draw(figure, "Two-panel hard docking with a switched model (Figs. 60-65)", panels)[0].set_xlim(-1, 60)


def four_panel_regulator(run: Run, figure: "Figure") -> None:
    panels = {}
    for n, place in ((1, "tip pitch"), (6, "bus pitch"), (7, "bus roll")):
        plant, model, effort = (_of(run, f"{name}[{n - 1}]") for name in ("outputs.y", "model.y", "control"))
        panels[f"y{n}, {place} (rad/s)"] = {"plant": plant, "model": model}
        panels[f"u{n} (ft lb)"] = {"": (effort[0][1:], effort[1][1:])}
    _draw(figure, "Four-panel regulator; inputs after t = 0 (Sec. 7.4.3)", panels)


def four_panel_docking(run: Run, figure: "Figure") -> None:
    signals = listed_signals(run)
    names = [
        "shuttle pitch, deg",
        "docking pitch torque, ft lb",
        "y1, rad/s",
        "u6, ft lb",
        "Z5, ft",
        "u11, ft lb",
    ]
    panels = {name: {"": (run.t, signals[name])} for name in names}
    grid = _draw(figure, "Four-panel hard docking, with the samples of Appendix E", panels)
    for axes, name in zip(grid, names, strict=True):
        axes.plot(list(HISTORY[name]), list(HISTORY[name].values()), "ko", markersize=4, label="printed")
    grid[0].legend(fontsize="small")
    grid[1].set_ylim(-7000, 7000)  # the blow at contact is off the scale


def _of(run: Run, signal: str) -> tuple[np.ndarray, np.ndarray]:
    return run.t, run[signal]


def _degrees(run: Run, signal: str) -> tuple[np.ndarray, np.ndarray]:
    return run.t, np.degrees(run[signal])


def _shuttle_and_bus(run: Run) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    return {"shuttle": _degrees(run, "shuttle.position[1]"), "bus": _degrees(run, "bus_position.y[1]")}


def _draw(figure: "Figure", title: str, panels: Panels) -> Any:
    """Draw six panels of curves against time, row by row, and return their axes."""
    figure.suptitle(title)
    grid = figure.subplots(3, 2, sharex=True).ravel()
    for axes, (label, curves) in zip(grid, panels.items(), strict=True):
        for name, curve in curves.items():
            axes.plot(*curve, linewidth=1, label=name)
        axes.set_ylabel(label, fontsize="small")
        if len(curves) > 1:
            axes.legend(fontsize="small", loc="upper right")
    for axes in grid[-2:]:
        axes.set_xlabel("time (s)")
    return grid
