import base64
import io
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from PIL import Image

from flexcraft import blocks
from flexcraft.blocks.structures import Frame, constrain_body, join_bodies, place_body
from flexcraft.core import Diagram, FlexcraftError, Outline
from flexcraft.solvers import load_run, simulate
from flexcraft.solvers._results._bodies import tracks_of


def points_of(run, kind, magnify=1.0):
    tracks = tracks_of(run._history, np.arange(len(run.t)), magnify)
    return next(track.points for track in tracks if isinstance(track.block, kind))


def spinning(child, mount, **options):
    craft = Diagram("$_<craft>$")
    craft.add("hub", blocks.RigidHub(12, [13, 10, 5], rate=[0.1, 0.2, 0.3], velocity=[1, 0, 0]))
    craft.add("boom", child)
    craft.attach("boom", "hub", at=[0, 1, 0], axis=[0, 1, 1])
    craft.add("gauge", blocks.Marker())
    craft.attach("gauge", f"boom.{mount}")
    return simulate(craft, np.linspace(0, 3, 7), **options)


def mast():
    frame = Frame()
    for name, position in {"foot": [5, 5, 5], "knee": [7, 5, 5], "end": [7, 6, 5]}.items():
        frame.node(name, position)
    for ends in (("foot", "knee"), ("knee", "end")):
        frame.beam(*ends, EA=1e5, EI=20, GJ=20, mass_per_length=0.2, elements=2)
    return frame.assemble().to_body("foot", modes=3, stations=["end"])


@pytest.fixture(scope="module")
def run():
    return spinning(blocks.FlexibleBeam(4, 20, 0.2, modes=1, initial_deflection=[0.2, -0.1]), "tip")


def test_a_beams_line_ends_at_its_tip(run):
    assert np.allclose(points_of(run, blocks.FlexibleBeam)[:, -1], run["gauge.position"], rtol=0, atol=1e-12)


def test_children_stay_on_a_magnified_beam(run):
    line = points_of(run, blocks.FlexibleBeam, 3)
    assert np.allclose(line[:, -1], points_of(run, blocks.Marker, 3)[:, 0], rtol=0, atol=1e-12)
    straight = points_of(run, blocks.FlexibleBeam, 0)
    assert (line - straight)[0, -1, 0] == pytest.approx(3 * (run["gauge.position"] - straight[:, -1])[0, 0])
    assert np.allclose(straight[0, -1], [0, 1 + 8**0.5, 8**0.5])


def test_a_hub_is_the_box_of_its_inertia(run):
    corners = points_of(run, blocks.RigidHub)
    assert np.allclose(np.ptp(corners[0], axis=0), [1, 2, 3])  # I = m (b² + c²) / 12
    assert np.allclose(corners.mean(axis=1), run["hub.position"])


def test_a_runs_parameters_reach_the_picture():
    craft = Diagram()
    craft.add("hub", blocks.RigidHub(12, [13, 10, 5]))
    light = simulate(craft, [0, 1], parameters={"hub.mass": 3})
    assert np.allclose(np.ptp(points_of(light, blocks.RigidHub)[0], axis=0), [2, 4, 6])


def joined():
    body = join_bodies({"a": mast(), "b": place_body(mast(), at=[0, 1, 0], axis=[0, 0, 1])})
    return constrain_body(body, [1, 0, 0, -1, 0, 0])


@pytest.mark.parametrize(
    ("make", "station"), [(mast, "end"), (joined, "b_end"), (lambda: replace(mast(), outline=None), "end")]
)
def test_a_bodys_outline_passes_through_its_station(make, station):
    body = make()
    child = blocks.FlexibleBody(body, stiffening=False, initial_shape=np.full(body.size, 0.05))
    run = spinning(child, station)
    misses = np.abs(points_of(run, blocks.FlexibleBody) - run["gauge.position"][:, None]).max(axis=(0, 2))
    assert misses.min() < 1e-12


def test_a_gif_and_a_notebook_show_the_same_moving_frames(run, tmp_path):
    film = run.animate(file=tmp_path / "a.gif", frames=3, fps=10)
    content = base64.b64decode(film._repr_html_().split("base64,")[1].split('"')[0])
    assert content == (tmp_path / "a.gif").read_bytes()
    image = Image.open(io.BytesIO(content))
    first = np.array(image.convert("RGB"))
    image.seek(2)
    assert (image.n_frames, image.info["duration"]) == (3, 100)
    assert np.any(np.array(image.convert("RGB"))[60:] != first[60:])  # below the title
    assert not plt.get_fignums()


def test_it_draws_on_given_axes_and_can_follow_the_hub(run):
    limits = []
    for follow in (True, False):
        axes = plt.figure().add_subplot(projection="3d")
        run.animate(axes=axes, follow=follow)
        limits.append(np.mean(axes.get_xlim()))
    assert limits[1] - limits[0] > 1


def drawn_as(outline):
    class Odd(blocks.Marker):
        def outline(self):
            return outline

    craft = Diagram()
    craft.add("base", blocks.FixedBase(position=[0, 0, 5]))
    craft.add("odd", Odd())
    craft.attach("odd", "base", axis=[0, 1, 0])
    return simulate(craft, [0, 1])


def test_a_users_outline():
    run = drawn_as([Outline.box([2, 0, 0], center=[1, 0, 0])])
    assert np.allclose(points_of(run, blocks.Marker)[0, -1], [0, 2, 5])
    assert "base64" in run.animate(frames=1)._repr_html_()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Outline([1, 2, 3]), "rows of x, y, z"),
        (lambda: Outline(np.eye(3), lines=[0, 1]), "lists of 2 or more"),
        (lambda: Outline(np.eye(3), faces=[[0, 1, 3]]), "below 3"),
        (lambda: Outline(np.eye(3), shapes=np.eye(3)), "3 x 3 x m"),
        (lambda: drawn_as([np.eye(3)]).animate(), "odd.outline must return"),
        (lambda: drawn_as([Outline(np.eye(3), port="mont")]).animate(), "Did you mean mount"),
        (lambda: drawn_as([Outline(np.eye(3), shapes=np.ones((3, 3, 1)))]).animate(), "no state q"),
    ],
)
def test_bad_outlines(make, message):
    with pytest.raises(FlexcraftError, match=message):
        make()


def test_bad_calls(run, tmp_path):
    for options in ({"file": "a.mp4"}, {"frames": 0}, {"fps": 0}, {"fps": 200}, {"axes": plt.axes()}):
        with pytest.raises(FlexcraftError, match=next(iter(options))):
            run.animate(**options)
    run.save(tmp_path / "a.npz", "hub.rate")
    with pytest.raises(FlexcraftError, match="no model"):
        load_run(tmp_path / "a.npz").animate()
    plain = Diagram()
    plain.add("step", blocks.Step())
    with pytest.raises(FlexcraftError, match="no bodies"):
        simulate(plain, 1).animate()


def test_a_modal_body_is_a_plate_that_moves_with_its_mode():
    wing = blocks.ModalAppendage(40, [3, 0, 0], [40 / 3, 120, 400 / 3], [2.5], [[0, 0, 4.95, 0, -21.6, 0]])
    craft = Diagram()
    craft.add("base", blocks.FixedBase())
    craft.add("wing", wing)
    craft.attach("wing", "base")
    run = simulate(craft, [0, 0.4 * np.pi], initial={"wing.q": [0.1]})
    corners = points_of(run, blocks.ModalAppendage)
    assert np.allclose(np.ptp(corners[0], axis=0)[:2], [6, 2], atol=0.01)
    assert np.allclose(corners.mean(axis=1)[:, 2], np.array([1, -1]) * 0.1 * 4.95 / 40)


def test_making_a_large_body_leaves_no_bar_in_redirected_output(monkeypatch, capsys):
    monkeypatch.setattr("flexcraft.blocks.structures._body.LARGE", 0)
    mast()
    assert capsys.readouterr() == ("", "")
