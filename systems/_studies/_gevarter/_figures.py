"""The paper's figures, drawn again."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ....blocks.structures import free_free_beam_modes
from ....design import ModalForm, placement_map
from .._report import Checks
from ._actuators import unbalanced
from ._loops import DIAGONALS, DISPLACED, NETWORK, PACKAGE, growth, locus, modes, nearest, placed, shapes
from ._one_axis import step_response
from ._printed import FIG_17, TABLE_1, TABLE_2, TABLE_3, TABLE_4, Table
from ._rigid import spin_axis, wobble
from ._sensors import FAMILIES, factors
from ._tables import estimates
from ._two_axes import TORQUE, in_space, pushed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_AXES = {"xlabel": "Re s / Ω", "ylabel": "Im s / Ω"}


def run(checks: Checks) -> None:
    checks.figure("one-mode-loci", _one_mode_loci)
    checks.figure("sensor-families", _families)
    checks.figure("stability-maps", _maps)
    checks.figure("sensor-loci", _sensor_loci)
    checks.figure("estimates", _estimates)
    checks.figure("actuator-loci", _actuator_loci)
    checks.figure("responses", _responses)
    checks.figure("two-axes", _two_axes)
    checks.lost(
        "Plotted loci, the beam of Figs. 2-3, and the sketch of tolerances",
        "Figs. 1-36, Sec. VIII.C.2",
        reason="Our copy of the report lacks its figures. Loci are drawn again, but cannot be compared.",
    )


def _locus(ax: Any, title: str, top: float, table: Table | None = None, **options: Any) -> Any:
    """Draw the roots for rate gains up to `top`, and ring those that a table prints."""
    at, gains = locus(**options), top * np.linspace(0, 1, 200) ** 2
    found = np.array([at(gain) for gain in gains])
    shown, poles = found.imag >= 0, found[0][found[0].imag >= 0]
    colors = np.broadcast_to(gains[:, None], found.shape)[shown]
    dots = ax.scatter(found.real[shown], found.imag[shown], c=colors, s=3)
    ax.plot(poles.real, poles.imag, "kx", markersize=5)
    printed = np.array([line[2][0] for line in table or []])
    ax.plot(printed.real, printed.imag, "ro", fillstyle="none", markersize=5)
    ax.axvline(0, color="black", linewidth=0.6)
    ax.set_title(title, fontsize=9)
    return dots


def _loci(figure: "Figure", title: str, top: float, cases: dict[str, dict[str, Any]]) -> None:
    axes = figure.subplots(2, len(cases) // 2)
    for ax, (name, options) in zip(axes.flat, cases.items(), strict=True):
        dots = _locus(ax, name, top, **options)
    figure.colorbar(dots, ax=axes, label="rate gain", aspect=40)
    figure.suptitle(title)
    figure.supxlabel(_AXES["xlabel"], fontsize=10)
    figure.supylabel(_AXES["ylabel"], fontsize=10)


def _one_mode_loci(figure: "Figure") -> None:
    places = {
        "Figs. 9-10: one package at 0°": (0, 0),
        "Fig. 11: at the forces": (90, 0),
        "Fig. 13: at 140°, 50°": (140, 50),
        "Fig. 15: on the diagonals": (45, -45),
    }
    alone = {"harmonics": [3], "damping_ratio": 0}
    cases = {name: {"sensors": np.radians(place), **alone} for name, place in places.items()}
    _loci(figure, "Mode 3 alone, undamped, for four places of the sensors (× poles)", 8, cases)


def _sensor_loci(figure: "Figure") -> None:
    cases: dict[str, dict[str, Any]] = {
        "Figs. 16-18: diagonals": {"sensors": DIAGONALS, "table": FIG_17},
        "Fig. 21: at the forces": {},
        "Fig. 24: with the network": {**NETWORK, "table": TABLE_3},
        "Fig. 19: diagonals, position gain 1": {"sensors": DIAGONALS, "position_gain": 1, "table": TABLE_1},
        "Fig. 23: position gain 1": {"position_gain": 1, "table": TABLE_2},
        "Fig. 25: 28° off the forces": {"sensors": DISPLACED},
    }
    _loci(figure, "Balanced forces, modes 3, 5, 7 (× poles, ○ printed roots)", 5, cases)


def _actuator_loci(figure: "Figure") -> None:
    cases: dict[str, dict[str, Any]] = {
        "Fig. 26: imbalance −0.1": {"imbalance": [-0.1, -0.1]},
        "Fig. 27: one force per axis": {"imbalance": [1, 1]},
        "Figs. 28-29: one moment package": {**PACKAGE, "table": TABLE_4},
        "The same with physical moments": PACKAGE | {"printed_moments": False},
    }
    _loci(figure, "Other actuators, modes 2, 3, 4 (× poles, ○ printed roots)", 1.5, cases)


def _families(figure: "Figure") -> None:
    at, offsets = placed(harmonics=[3], damping_ratio=0), np.arange(-90, 90.5)
    for ax, (name, family) in zip(figure.subplots(2, 2).flat, FAMILIES.items(), strict=True):
        c, d = np.transpose([factors(at(*family(D))) for D in offsets])
        stable = placement_map(lambda D, family=family: at(*family(D)), (0, 1.4), offsets).stable
        for label, values in {"c": c.real, "real d": d.real, "imaginary d": d.imag}.items():
            ax.plot(offsets, values, label=label)
        band = ax.get_xaxis_transform()
        ax.fill_between(offsets, 0, 1, where=stable, transform=band, alpha=0.15, label="stable at gain 1.4")
        ax.set(title=f"Sensors at {name}", xlabel="D (degrees)")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.suptitle("Figs. 12 and 14: the coupling of an undamped mode 3")


def _maps(figure: "Figure") -> None:
    axes = figure.subplot_mosaic([["ring", "ring", "beam"], ["ring", "ring", "imbalance"]])
    places = np.arange(0, 181, 3.0)
    ring = placement_map(placed(), (0, 1.4), places, places - 90)
    ring.plot("x sensor (degrees)", "y sensor (degrees)", axes=axes["ring"]).set_title(
        "Modes 3, 5, 7 at gain 1.4"
    )
    figure.axes[-1].set_ylabel("largest Re s / Ω; blue is stable")
    amounts = np.linspace(-0.5, 0.5, 41)
    placement_map(unbalanced, (0, 1.4), amounts).plot("imbalance of both pairs", axes=axes["imbalance"])
    axes["imbalance"].set_ylabel("largest Re s / Ω")
    places = np.linspace(0, 1, 200)
    stations = {f"p{k}": place for k, place in enumerate(places)}
    beam = free_free_beam_modes(length=1, EI=1, mass_per_length=1, modes=3, stations=stations)
    deflection, slope = beam.shapes[::2], beam.shapes[1::2]
    for n in (1, 2, 3):
        ua = deflection[0, n + 1] * slope[:, n + 1] / (deflection[0, 1] * slope[:, 1])
        axes["beam"].plot(places, ua, label=f"mode {n}")
    axes["beam"].axhline(0, color="black", linewidth=0.6)
    axes["beam"].set(
        title="Figs. 2-3: beam, force at 0", xlabel="place of the sensor", ylabel="u a; positive is stable"
    )
    axes["beam"].legend(fontsize=8)


def _estimates(figure: "Figure") -> None:
    cases: dict[str, dict[str, Any]] = {
        "Fig. 17: diagonals": {"sensors": DIAGONALS},
        "Fig. 22: at the forces": {},
    }
    for ax, (title, options), top in zip(figure.subplots(1, 2), cases.items(), (2.2, 5), strict=True):
        at, form, gains = locus(**options), modes(**options), np.linspace(0, top, 12)
        small, large = np.swapaxes([estimates(form, (0, k), 3, coupled=bool(options)) for k in gains], 0, 1)
        exact = np.array(
            [[nearest(at(k), root) for root in pair] for k, pair in zip(gains, large, strict=True)]
        )
        for label, found, style in (
            ("eigenvalues", exact, "k.-"),
            ("small gain", small, "C0.--"),
            ("large gain", large, "C1.--"),
        ):
            ax.plot(found.real, found.imag, style)[0].set_label(label)
        ax.set(title=f"{title}, gains 0 to {top}", **_AXES)
        ax.legend()
    figure.suptitle("Estimates of the roots of mode 3")


def _responses(figure: "Figure") -> None:
    axes = figure.subplot_mosaic([["step", "step"], ["time", "plane"]])
    step = step_response(np.linspace(0, 6, 1500))
    axes["step"].plot(step.t, step["ring.position"][:, 0], label="sensor")
    axes["step"].plot(step.t, step["ring.q"][:, 0], label="rigid tilt")
    axes["step"].set(title="Unit step of the target, under rate feedback alone", xlabel="Ω t", ylabel="tilt")
    for passive, label in ((False, "control law"), (True, "passive damper")):
        motion = wobble(passive=passive)
        axes["time"].plot(motion.t, motion["tilt.y"][:, 0], label=label)
        axes["plane"].plot(*spin_axis(motion).T, marker="o", markevery=[-1])
    axes["time"].set(title="Rigid spinner, in body axes", xlabel="Ω t", ylabel="tilt about x (rad)")
    axes["plane"].set(title="Its spin axis in space (● end)", xlabel="about x (rad)", ylabel="about y (rad)")
    axes["step"].legend()
    axes["time"].legend(loc="lower right")


def _two_axes(figure: "Figure") -> None:
    unequal, forced = figure.subplots(1, 2)
    ratios = np.linspace(0, 2, 81)
    for name, places in {
        "at the forces": (90, 0),
        "on the diagonals": (45, -45),
        "in one package": (0, 0),
    }.items():
        form = shapes(sensors=np.radians(places))
        scaled = (
            ModalForm(form.frequencies, form.damping_ratio, form.actuators * [1, h], form.sensors)
            for h in ratios
        )
        unequal.plot(ratios, [growth(each, 1.4) for each in scaled], label=f"sensors {name}")
    unequal.axhline(0, color="black", linewidth=0.6)
    unequal.set(
        title="Unequal gains, with 1.4 on x",
        xlabel="h, the y gain over the x gain",
        ylabel="largest Re s / Ω",
    )
    for name, gains in {
        "no control": (0, 0),
        "rate gain 1.4": (0, 1.4),
        "and position gain 1": (1, 1.4),
    }.items():
        motion = pushed(2, position_gain=gains[0], rate_gain=gains[1])
        forced.plot(motion.t, np.abs(in_space(motion)) / TORQUE, label=name)
    forced.set(title="A torque fixed in space", xlabel="Ω t", ylabel="tilt per unit torque")
    unequal.legend()
    forced.legend()
