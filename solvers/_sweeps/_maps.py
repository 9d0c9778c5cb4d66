"""A sweep's measure over its parameters: a curve, a coloured grid or a cloud of samples."""

from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap, Normalize, TwoSlopeNorm
from matplotlib.ticker import LogLocator, NullFormatter

from ...core import ParameterError
from ...core._checks import as_scalar
from ...core._drawing._canvas import checked_axes, plot_text
from ...core._errors import suggest_names
from ...core._units import shown_in
from ._table import CaseTable


def plot_map(
    sweep: CaseTable, name: str | None, over: Any, boundary: Any, axes: Any, unit: str | None
) -> Any:
    name, values = _measure(sweep, name)
    ((factor, symbol),) = shown_in(unit, [name], [""])
    name, values = f"{name} ({symbol})" if symbol else name, values * factor
    boundary = None if boundary is None else as_scalar("boundary", boundary)
    varied = _varied(sweep) if over is None else _chosen(sweep, over)
    axes = checked_axes(axes)
    along = [
        _coordinate(axis, *each) for axis, each in zip((axes.xaxis, axes.yaxis), varied.items(), strict=False)
    ]
    on_grid = over is None and "sample" not in sweep.axes
    if len(along) == 1:
        order = np.argsort(along[0].ravel())
        axes.plot(along[0].ravel()[order], values.ravel()[order], ".-" if on_grid else ".")
        if boundary is not None:
            axes.axhline(boundary, color="black", linewidth=0.8)
        axes.set_ylabel(plot_text(name))
        axes.grid(alpha=0.3)
        return axes

    two_valued = boundary is None and np.isin(values.compressed(), (0, 1)).all()
    colors: dict[str, Any] = {}
    if two_valued:
        colors = {"cmap": ListedColormap(["#e9a28b", "#8fbcdb"]), "norm": Normalize(-0.5, 1.5)}
    elif boundary is not None:
        slight = 1e-3 * np.abs(values - boundary).max() or 1.0
        ends = min(values.min(), boundary - slight), max(values.max(), boundary + slight)
        colors = {"cmap": "RdBu_r", "norm": TwoSlopeNorm(boundary, *ends)}
    if on_grid:
        x, y, values = along[0].squeeze()[:, 0], along[1].squeeze()[0], values.squeeze()
        x, y, values = np.sort(x), np.sort(y), values[np.ix_(np.argsort(x), np.argsort(y))].T
        drawn = axes.pcolormesh(_edges(axes.xaxis, x), _edges(axes.yaxis, y), values, **colors)
        if boundary is not None and values.min() < boundary < values.max():
            axes.contour(x, y, values, levels=[boundary], colors="black", linewidths=1, linestyles="-")
        axes.set_facecolor("0.8")  # shows where a case failed
    else:
        drawn = axes.scatter(
            *(each.ravel() for each in along),
            c=values.ravel(),
            s=18,
            edgecolors="0.4",
            linewidths=0.3,
            **colors,
        )
        axes.plot(*(each[np.ma.getmaskarray(values)] for each in along), "x", color="0.5")
    bar = axes.figure.colorbar(drawn, ax=axes, label=plot_text(name))
    if two_valued:
        bar.set_ticks([0, 1], labels=["no", "yes"])
    return axes


def _measure(sweep: CaseTable, name: str | None) -> tuple[str, np.ma.MaskedArray]:
    if sweep.measured is None:
        raise ParameterError(
            "The sweep has no measure to draw. Give it measure=, or draw its signals by plot."
        )
    measures = sweep.measured if isinstance(sweep.measured, dict) else {name or "measure": sweep.measured}
    if name is None and len(measures) == 1:
        (name,) = measures
    if name not in measures:
        raise ParameterError(f"Name one of the sweep's measures. {suggest_names(name, map(str, measures))}")
    values = measures[name]
    if values.shape != sweep.shape or values.dtype.kind not in "biuf":
        raise ParameterError(f"{name} must be one real number, or True or False, in each case to be drawn.")
    values = np.ma.masked_invalid(values.astype(float))
    if not values.count():
        raise ParameterError(f"No case has a finite {name}, so there is nothing to draw. See the failures.")
    return str(name), values


def _varied(sweep: CaseTable) -> dict[str, np.ndarray]:
    """Return the one or two things that vary, with their values in each case. Of a pair, the first stands."""
    gridded = [label for label, length in sweep.axes.items() if length > 1 and label != "sample"]
    names = [next(name for name in sweep.cases if f"{label}, ".startswith(f"{name}, ")) for label in gridded]
    if "sample" in sweep.axes:
        last = len(sweep.shape) - 1
        names += [name for name, v in sweep.cases.items() if np.any(v != v.take([0], axis=last))]
    if len(names) not in (1, 2):
        raise ParameterError(
            f"A map needs one or two things that vary, but this sweep has {len(names)}. "
            + (f"Choose with over=, from {', '.join(names)}." if names else "Give a list of values.")
        )
    varied = {name: sweep.cases[name] for name in names}
    for name, values in varied.items():
        if values.shape != sweep.shape:
            varied[name] = np.array([str(values[index]) for index in np.ndindex(sweep.shape)]).reshape(
                sweep.shape
            )
    return varied


def _chosen(sweep: CaseTable, over: Any) -> dict[str, np.ndarray]:
    numbers = {
        f"{name}{list(index) or ''}": values[(..., *index)]
        for name, values in sweep.cases.items()
        for index in np.ndindex(values.shape[len(sweep.shape) :])
    }
    names = list(over) if isinstance(over, list | tuple) else [over]
    for name in names:
        if not isinstance(name, str) or name not in numbers:
            raise ParameterError(
                f"over: {name} is not one number that varies. {suggest_names(name, numbers)}"
            )
    if len(names) not in (1, 2) or len(set(names)) < len(names):
        raise ParameterError(f"over takes one name, or two different ones, not {over!r}.")
    return {name: numbers[name] for name in names}


def _edges(axis: Any, centers: np.ndarray) -> np.ndarray:
    """Return the edges of cells, halfway between their centres as the axis shows them."""
    shown = np.pad(axis.get_transform().transform(centers.astype(float)), 1, "reflect", reflect_type="odd")
    return axis.get_transform().inverted().transform((shown[1:] + shown[:-1]) / 2)


def _coordinate(axis: Any, name: str, values: np.ndarray) -> np.ndarray:
    """Label an axis and return the cases' places along it. Values that are no numbers are evenly spaced."""
    axis.set_label_text(plot_text(name))
    if values.dtype.kind in "iuf" and np.isfinite(values).all():
        distinct = np.unique(values)
        if len(distinct) > 2 and distinct[0] > 0 and distinct[-1] >= 10 * distinct[0]:
            ratios = distinct[1:] / distinct[:-1]
            if np.allclose(ratios, ratios[0]):
                axis.axes.set(**{f"{axis.axis_name}scale": "log"})
                axis.set_major_locator(
                    LogLocator(subs=(1, 2, 5) if distinct[-1] < 200 * distinct[0] else (1,))
                )
                axis.set_major_formatter("{x:g}")
                axis.set_minor_formatter(NullFormatter())
        return values
    texts = [str(value) for value in values.flat]
    places = {text: place for place, text in enumerate(dict.fromkeys(texts))}
    axis.set_ticks(range(len(places)), labels=[plot_text(text[:30]) for text in places])
    return np.reshape([places[text] for text in texts], values.shape)
