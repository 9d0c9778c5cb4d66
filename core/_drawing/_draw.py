"""Draw a diagram on axes, into a file or for a notebook."""

import html
import io
from collections.abc import Iterable, Iterator
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from .._errors import ParameterError, UnknownNameError, suggest_names
from .._level import Level
from .._writing import whole_file
from ._canvas import checked_axes, picture_file
from ._layout import Scene, in_font, scene_of
from ._paint import MARGIN, paint
from ._parts import outer_box

_MOST_BLOCKS, _MOST_WIRES = 150, 400  # that a notebook draws unasked
_LONGEST_SIDE, _LARGEST_AREA = 160.0, 1600.0  # inches and square inches: a bitmap must fit in memory


def draw(diagram: Level, axes: Any, expand: Any, file: Any) -> Any:
    path = None if file is None else picture_file(file, ".svg", ".png", ".pdf")
    axes = None if axes is None else checked_axes(axes)
    scene = scene_of(diagram, outer_box(diagram), _opened(diagram, expand))
    if axes is None:
        import matplotlib.pyplot as plt

        axes = _filled(plt.figure() if path is None else Figure(), scene)
    paint(scene, axes)
    if path is not None:
        with whole_file(path) as target:
            target.write(_rendered(axes.figure, path.suffix[1:].lower()))
    return axes


def notebook_svg(diagram: Level) -> str | None:
    """Return the picture, or None for an empty or huge diagram, whose text is then shown."""
    if not 0 < len(diagram.parts) <= _MOST_BLOCKS or len(diagram.edges) > _MOST_WIRES:
        return None
    scene = scene_of(diagram, outer_box(diagram), ())
    axes = _filled(Figure(), scene)
    paint(scene, axes)
    # matplotlib warns of letters that its font lacks, though the browser has them. So they go in afterwards.
    foreign = {}
    for number, text in enumerate(axes.texts):
        if in_font(name := text.get_text()) != name:
            text.set_text(f"{number:050}")  # longer than any label
            foreign[text.get_text()] = html.escape(name, quote=False)
    svg = _rendered(axes.figure, "svg").decode()
    for stand_in, name in foreign.items():
        svg = svg.replace(stand_in, name)
    return svg[svg.index("<svg") :].replace("<svg", '<svg style="max-width: 100%; height: auto"', 1)


def _subsystems(diagram: Level) -> Iterator[str]:
    for name, part in diagram.parts.items():
        if isinstance(part, Level):
            yield name
            yield from (f"{name}.{path}" for path in _subsystems(part))


def _opened(diagram: Level, expand: Any) -> set[str]:
    """Return the paths of the subsystems to open, with those that hold them."""
    known = list(_subsystems(diagram))
    if isinstance(expand, bool):
        return set(known if expand else ())
    if not isinstance(expand, Iterable):
        raise ParameterError(f"expand must be True, or the names of subsystems, not {expand!r}.")
    paths = [expand] if isinstance(expand, str) else list(expand)
    for path in paths:
        if path not in known:
            raise UnknownNameError(
                f"{path} is not a subsystem of {diagram.name}. {suggest_names(path, known)}"
            )
    return {outer for outer in known for path in paths if f"{path}.".startswith(f"{outer}.")}


def _filled(figure: Any, scene: Scene) -> Any:
    """Size a figure for a scene, and return axes that fill it."""
    width, height = ((side + 2 * MARGIN) / 72 for side in (scene.width, scene.height))
    scale = min(1.0, _LONGEST_SIDE / max(width, height), (_LARGEST_AREA / (width * height)) ** 0.5)
    figure.set_size_inches(scale * width, scale * height)
    figure.set_layout_engine("none")
    return figure.add_axes((0, 0, 1, 1))


def _rendered(figure: Any, kind: str) -> bytes:
    buffer = io.BytesIO()
    # Names stay searchable text, and the same diagram gives the same bytes.
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "flexcraft"}):
        metadata = {"Date": None, "Creator": None} if kind == "svg" else None
        figure.savefig(buffer, format=kind, dpi=150, facecolor="white", metadata=metadata)
    return buffer.getvalue()
