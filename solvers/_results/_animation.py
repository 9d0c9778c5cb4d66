"""A run's bodies in motion, in three dimensions."""

import base64
import io
from collections.abc import Callable
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.animation import FuncAnimation
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection
from PIL import Image

from ...core import ParameterError, Root
from ...core._checks import as_integer, as_scalar, require_positive
from ...core._drawing._canvas import checked_axes, frame_axes, picture_file, plot_text
from ...core._mechanical import Attachment
from ...core._naming import declared_ports
from ...core._writing import whole_file
from ._bodies import Track, tracks_of
from ._trajectory import Trajectory

_SMALLEST_SOLID = 0.035  # of the scene's size
_AXES_LENGTH = 0.16
_LIGHT = np.array([0.3, -0.5, 0.81])
_HUB, _SOLID, _LINE = (0.95, 0.68, 0.25), (0.45, 0.62, 0.85), "#2a5d9f"
_MESH = 60  # an outline with more lines has thin ones
_DPI = 80


class _Film(FuncAnimation):
    """A matplotlib animation that shows itself in a notebook as a GIF."""

    def __init__(self, figure: Any, show: Callable[[int], Any], count: int, fps: float) -> None:
        super().__init__(figure, show, frames=count, interval=1000 / fps)
        self._figure, self._show, self._count, self._fps = figure, show, count, fps
        self._content: bytes | None = None

    def _gif(self) -> bytes:
        if self._content is None:
            self._figure.canvas.mpl_disconnect(self._first_draw_id)  # type: ignore[attr-defined]
            images = []
            for number in range(self._count):
                self._show(number)
                with plt.rc_context({"savefig.bbox": "standard"}):  # all frames need one size
                    self._figure.savefig(still := io.BytesIO(), format="tiff", dpi=_DPI, facecolor="white")
                images.append(Image.open(still).convert("RGB"))
                self._figure.set_layout_engine("none")
            # With one palette, only what moves is stored again.
            samples = np.concatenate([np.asarray(image) for image in images[:: 1 + self._count // 4]])
            palette = Image.fromarray(samples).quantize(128, Image.Quantize.FASTOCTREE)
            first, *rest = (image.quantize(palette=palette, dither=Image.Dither.NONE) for image in images)
            film = io.BytesIO()
            first.save(film, "GIF", save_all=True, append_images=rest, duration=1000 / self._fps, loop=0)
            self._content = film.getvalue()
        return self._content

    def _repr_html_(self) -> str:
        plt.close(self._figure)  # or a notebook would show a still beside the film
        return f'<img alt="animation" src="data:image/gif;base64,{base64.b64encode(self._gif()).decode()}">'

    def __del__(self) -> None:
        """Say nothing: the base class warns of any animation that it did not play itself."""

    def __repr__(self) -> str:
        return f"<Animation of {self._count} frames>"


def animate(
    run: Trajectory, file: Any, frames: Any, fps: Any, magnify: Any, follow: bool, axes: Any
) -> FuncAnimation:
    path = None if file is None else picture_file(file, ".gif")
    fps, magnify = as_scalar("fps", fps), as_scalar("magnify", magnify)
    require_positive("fps", fps)
    if fps > 50:
        raise ParameterError(f"A GIF plays at most 50 frames a second, not {fps:g}. Lower fps, or frames.")
    if not len(run.t):
        raise ParameterError("The run has no samples to animate.")
    times = np.linspace(run.t[0], run.t[-1], min(as_integer("frames", frames, 1), len(run.t)))
    rows = np.rint(np.interp(times, run.t, np.arange(len(run.t)))).astype(int)
    tracks = tracks_of(run, rows, magnify)
    tops = [track for track in tracks if _is_top(track)] or tracks
    shift = tops[0].origins[:, None] * bool(follow)
    points = [track.points - shift for track in tracks]
    if not all(np.isfinite(each).all() for each in points):
        raise ParameterError(
            "The bodies' places are not all finite. Animate a run that ends before it fails."
        )
    size = np.ptp(np.concatenate(points, axis=1), axis=1).max() or 1.0
    points = [_visible(track, each, size) for track, each in zip(tracks, points, strict=True)]
    origins = tops[0].origins[:, None] - shift
    length = max(
        _AXES_LENGTH * size, 1.6 * np.abs(tops[0].outline.points).max() * bool(tops[0].outline.faces)
    )
    tips = origins + length * tops[0].axes.swapaxes(1, 2)

    own_figure, axes = axes is None, checked_axes(axes, spatial=True, size=(6, 5.4))
    frame_axes(axes, np.concatenate([*points, tips], axis=1).reshape(-1, 3))
    place = _artists(axes, tracks, points)
    arrows = [axes.plot([], [], [], color=color, linewidth=1.2, zorder=4)[0] for color in ("C3", "C2", "C0")]
    letters = [
        axes.text(0, 0, 0, name, color=arrow.get_color(), size="small", zorder=9)
        for name, arrow in zip("xyz", arrows, strict=True)
    ]
    note = f"   deflections × {magnify:g}" * (magnify != 1)
    decimals = max(0, 2 - int(np.floor(np.log10(np.ptp(run.t) or 1))))

    def show(number: int) -> None:
        place(number)
        for arrow, letter, tip in zip(arrows, letters, tips[number], strict=True):
            arrow.set_data_3d(*np.transpose([origins[number, 0], tip]))
            letter.set_position_3d(tip)
        axes.set_title(f"{plot_text(run.name)}   t = {run.t[rows[number]]:.{decimals}f}{note}", loc="left")

    show(0)
    film = _Film(axes.figure, show, len(rows), fps)
    if path is not None:
        if own_figure:
            plt.close(axes.figure)
        with whole_file(path) as target:
            target.write(film._gif())
    return film


def _is_top(track: Track) -> bool:
    return not any(isinstance(port, Root) for port in declared_ports(track.block).values())


def _visible(track: Track, points: np.ndarray, size: float) -> np.ndarray:
    """Enlarge a rigid solid that would be too small to see."""
    extent = np.ptp(track.outline.points, axis=0).max()
    if track.outline.lines or track.outline.shapes is not None or not 0 < extent < _SMALLEST_SOLID * size:
        return points
    middle = points.mean(axis=1, keepdims=True)
    return middle + (points - middle) * _SMALLEST_SOLID * size / extent


def _artists(axes: Any, tracks: list[Track], points: list[np.ndarray]) -> Callable[[int], None]:
    """Add the faces, lines and dots of all outlines, and return the function that places them for a frame."""
    pairs = list(zip(tracks, points, strict=True))
    faces = [(each[:, face], _HUB if _is_top(t) else _SOLID) for t, each in pairs for face in t.outline.faces]
    lines = [
        (each[:, line], isinstance(t.block, Attachment), len(t.outline.lines) > _MESH)
        for t, each in pairs
        for line in t.outline.lines
    ]
    lone = np.concatenate([each[:, track.outline._lone_points()] for track, each in pairs], axis=1)
    # All faces are in one collection, since matplotlib sorts by depth only within one.
    solids = Poly3DCollection([face[0] for face, _ in faces], edgecolors="0.25", linewidths=0.5, alpha=0.85)
    rods = Line3DCollection(
        [line[0] for line, *_ in lines],
        colors=["0.5" if strut else _LINE for _, strut, _ in lines],
        linewidths=[1.0 if strut else 0.7 if mesh else 2.2 for _, strut, mesh in lines] or 1.0,
        capstyle="round",
    )
    for collection, members in ((solids, faces), (rods, lines)):
        if members:
            axes.add_collection(collection, autolim=False)
    (dots,) = axes.plot([], [], [], "o", color="#c0452c", markersize=5, zorder=4)

    def place(number: int) -> None:
        solids.set_verts([face[number] for face, _ in faces])
        solids.set_facecolor([_lit(face[number], color) for face, color in faces])
        rods.set_segments([line[number] for line, *_ in lines])
        dots.set_data_3d(*lone[number].T)

    return place


def _lit(corners: np.ndarray, color: tuple[float, ...]) -> np.ndarray:
    normal = np.cross(corners[1] - corners[0], corners[2] - corners[0])
    return np.multiply(color, 0.65 + 0.35 * abs(normal @ _LIGHT) / (np.linalg.norm(normal) or 1.0))
