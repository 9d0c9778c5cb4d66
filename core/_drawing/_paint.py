"""Put a scene on matplotlib axes."""

from typing import Any

from matplotlib.artist import Artist
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.patches import Circle, FancyBboxPatch, Polygon

from ._layout import FONT, FONT_SIZES, Graph, Label, Mark, Rectangle, Scene, Segment

MARGIN = 8.0
_INK, _SIGNAL, _METAL = "#1d2733", "#34465c", "#b8691c"
_LOOKS = {  # fill, edge, width of the edge, radius of the corners
    "block": ("#eaf1fa", "#4a6d99", 0.9, 2),
    "source": ("#ebf6ec", "#4f8a57", 0.9, 2),
    "body": ("#fdf1e0", _METAL, 1.1, 2),
    "junction": ("#ffffff", "#4a6d99", 0.9, 9),
    "subsystem": ("#efecf8", "#66599f", 2.0, 2),
    "opened": ("#faf9fd", "#66599f", 1.0, 4),
    "terminal": ("#f1f2f4", "#7b8591", 0.8, 9),
}


class _Zoom(Artist):
    """Keeps letters and lines in scale with the boxes, whatever the size of the axes."""

    zorder = -1

    def __init__(self, sizes: list[tuple[Any, str, float]]) -> None:
        super().__init__()
        self._sizes = sizes
        self.set_in_layout(False)

    def draw(self, renderer: Any) -> None:
        self.apply()

    def apply(self) -> None:
        axes: Any = self.axes
        scale = axes.transData.get_matrix()[0, 0] * 72 / axes.figure.dpi
        for artist, setter, size in self._sizes:
            getattr(artist, setter)(size * abs(scale))


def paint(scene: Scene, axes: Any) -> None:
    sizes: list[tuple[Any, str, float]] = []
    for kind, (fill, edge, line, radius) in _LOOKS.items():
        patches = [
            FancyBboxPatch((r.x, r.y), r.width, r.height, f"round,pad=0,rounding_size={radius}")
            for r in scene.items
            if isinstance(r, Rectangle) and r.kind == kind
        ]
        order = 1 if kind == "opened" else 3
        boxes = PatchCollection(patches, facecolor=fill, edgecolor=edge, zorder=order, gid=kind)
        sizes.append((axes.add_collection(boxes), "set_linewidth", line))

    for kind, color, line in (("mechanical", _METAL, 2.6), ("signal", _SIGNAL, 0.9)):
        segments = [
            [(s.x, s.y), (s.x + s.dx, s.y + s.dy)]
            for s in scene.items
            if isinstance(s, Segment) and s.mechanical == (kind == "mechanical")
        ]
        wires = LineCollection(segments, colors=color, capstyle="projecting", zorder=2, gid=kind)
        sizes.append((axes.add_collection(wires), "set_linewidth", line))

    curves = [[(g.x + 11 * x, g.y - 5 * y) for x, y in g.curve] for g in scene.items if isinstance(g, Graph)]
    graphs = LineCollection(curves, colors=_INK, joinstyle="round", zorder=4, gid="symbols")
    sizes.append((axes.add_collection(graphs), "set_linewidth", 0.9))

    marks = [_mark(item) for item in scene.items if isinstance(item, Mark)]
    axes.add_collection(PatchCollection(marks, match_original=True, zorder=4, gid="marks"))
    for label in scene.items:
        if isinstance(label, Label):
            text = axes.text(
                *label[:3],
                family=[FONT, "sans-serif"],
                weight="bold" if label.style == "title" else "normal",
                color="#5f6b7a" if label.style == "note" else _INK,
                ha=label.align,
                va="center",
                parse_math=False,
                usetex=False,
                clip_on=True,
                in_layout=False,
                zorder=5,
            )
            sizes.append((text, "set_fontsize", FONT_SIZES[label.style]))
    axes.set(xlim=(-MARGIN, scene.width + MARGIN), ylim=(scene.height + MARGIN, -MARGIN), aspect="equal")
    axes.set_axis_off()
    axes.add_artist(_Zoom(sizes)).apply()


def _mark(mark: Mark) -> Any:
    x, y, kind = mark
    if kind == "arrow":
        return Polygon([(x, y), (x - 6.5, y - 2.6), (x - 6.5, y + 2.6)], facecolor=_SIGNAL, linewidth=0)
    if kind == "joint":
        return Polygon(
            [(x + dx, y + dy) for dx, dy in ((-3, -3), (3, -3), (3, 3), (-3, 3))],
            facecolor=_METAL,
            linewidth=0,
        )
    return Circle(
        (x, y), 2 if kind == "dot" else 3, facecolor=_SIGNAL if kind == "dot" else _METAL, linewidth=0
    )
