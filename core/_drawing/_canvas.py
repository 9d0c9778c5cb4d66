"""What all pictures share: literal text, axes and files."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import ParameterError


def printable(name: str) -> str:
    """Return a name on one line, without the control characters that XML forbids."""
    return re.sub(r"[\x00-\x1f\x7f]", " ", str(name))


def plot_text(name: str) -> str:
    """Return a user's name so that matplotlib neither reads it as mathematics nor hides it."""
    name = printable(name)
    return ("\u200b" if name.startswith("_") else "") + name.replace("$", r"\$")


def checked_axes(axes: Any, *, spatial: bool = False, size: tuple[float, float] = (6.4, 4.2)) -> Any:
    """Return the caller's axes, checked, or those of a new figure of `size` inches. `spatial` means 3-D."""
    from matplotlib.axes import Axes

    if axes is None:
        import matplotlib.pyplot as plt

        return plt.figure(figsize=size, layout="constrained").add_subplot(
            projection="3d" if spatial else None
        )
    if not isinstance(axes, Axes):
        raise ParameterError(f"axes must be one matplotlib Axes, not {type(axes).__name__}.")
    if spatial != (axes.name == "3d"):
        mend = 'figure.add_subplot(projection="3d")' if spatial else "figure.add_subplot()"
        raise ParameterError(f"This picture needs {2 + spatial}-D axes. Make them with {mend}.")
    return axes


def frame_axes(axes: Any, points: np.ndarray) -> None:
    """Fit 3-D axes round some points, with one scale in all directions."""
    from matplotlib.ticker import MaxNLocator

    low, high = points.min(axis=0), points.max(axis=0)
    largest = (high - low).max() or 1.0
    sides = 1.05 * np.maximum(high - low, 0.35 * largest)
    for name, middle, side in zip("xyz", (low + high) / 2, sides, strict=True):
        axes.set(**{f"{name}lim": (middle - side / 2, middle + side / 2), f"{name}label": name})
        axis = getattr(axes, f"{name}axis")
        axis.set_major_locator(MaxNLocator(max(2, round(4 * side / largest))))
        axis.set_pane_color((0.97, 0.97, 0.98))
    axes.tick_params(labelsize="small", colors="0.4")
    axes.set_box_aspect(sides, zoom=0.9)


def picture_file(file: Any, *suffixes: str) -> Path:
    """Return the path of a picture that is yet to be made, so that a bad one is refused at once."""
    if not isinstance(file, str | os.PathLike) or Path(file).suffix.lower() not in suffixes:
        raise ParameterError(f"file must be a name that ends in {' or '.join(suffixes)}, not {file!r}.")
    path = Path(file).expanduser()
    if not path.parent.is_dir():
        raise ParameterError(f"Cannot write {path}: there is no folder {path.parent}. Make it first.")
    return path
