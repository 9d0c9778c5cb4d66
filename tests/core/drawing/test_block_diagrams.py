import inspect
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import numpy as np
import pytest
from drawings import Drawing, connections_of, overlaps, random_diagram
from PIL import Image

from flexcraft import blocks, systems
from flexcraft.core import Diagram, FlexcraftError

BUILDERS = [
    function
    for function in map(vars(systems).get, systems.__all__)
    if inspect.isfunction(function) and inspect.signature(function).return_annotation is Diagram
]


def servo():
    loop = Diagram("servo")
    loop.add("sensor", blocks.Lag(0.1))
    loop.add("arm", blocks.SecondOrderLag(2, 0.5))
    loop.add("law", blocks.Gain(3))
    loop.add("error", blocks.Sum("+-"))
    loop.add("command", blocks.Step())
    loop.connect("command", "error.u1", "law", "arm", "sensor", "error.u2")
    return loop


def nested():
    inner, middle, outer = Diagram(), Diagram(), Diagram()
    inner.add("core", blocks.Gain(1))
    inner.add("twin", blocks.Gain(1))
    inner.expose("feed", "core.u", "twin.u")
    middle.add("inner", inner)
    middle.add("boom", blocks.FlexibleBeam(1, 1, 1))
    middle.expose("base", "boom.root")
    outer.add("middle", middle)
    outer.add("hub", blocks.RigidHub(1, [1, 1, 1]))
    outer.attach("middle.base", "hub")
    outer.connect("hub.rate", "middle.inner.feed")
    outer.connect("middle.inner.core", "hub.torque")
    return outer


@pytest.mark.parametrize("seed", range(16))
def test_random_diagrams_are_clean_and_true(seed):
    diagram = random_diagram(np.random.default_rng(seed), 1 + seed, depth=2)
    closed = Drawing(diagram.draw())
    assert closed.faults() == []
    assert closed.connections() == connections_of(diagram)
    assert Drawing(diagram.draw(expand=True)).faults() == []


def test_a_hundred_blocks():
    diagram = random_diagram(np.random.default_rng(0), 100, reach=8)
    drawing = Drawing(diagram.draw())
    assert drawing.faults() == []
    assert drawing.connections() == connections_of(diagram)


@pytest.mark.parametrize("build", BUILDERS, ids=lambda build: build.__name__)
def test_the_papers_diagrams(build):
    diagram = build()
    drawing = Drawing(diagram.draw())
    assert drawing.faults() == []
    assert drawing.connections() == connections_of(diagram)
    if any(isinstance(block, Diagram) for _, block in diagram.graph.nodes(data="block")):
        assert Drawing(diagram.draw(expand=True)).faults() == []


def test_every_paper_is_among_them():
    assert len({build.__module__.split(".")[2] for build in BUILDERS}) == 5


def test_the_reader_sees_faults():
    axes = servo().draw()
    axes.texts[0].set_position(axes.texts[1].get_position())
    wires = next(collection for collection in axes.collections if collection.get_gid() == "signal")
    wires.set_segments([[(0, 20), (300, 20)], [(5, 20), (9, 20)]])
    assert {"labels that overlap", "a wire through a box", "wires on one line"} <= set(Drawing(axes).faults())


def test_signals_flow_right_and_feedback_returns_below():
    drawing = Drawing(servo().draw())
    boxes = np.array([drawing.box(name) for name in ("command", "error", "law", "arm", "sensor")])
    assert np.all(boxes[1:, 0] > boxes[:-1, 2])
    lowest = drawing.wires[drawing.wires[:, 1] > boxes[:, 3].max()]
    assert lowest[:, 0].min() < boxes[1, 0] and lowest[:, 2].max() > boxes[4, 2]
    assert {"+", "−", "k = 3"} <= set(drawing.texts)


def test_a_fan_out_has_a_dot_and_a_plain_wire_none():
    diagram = Diagram()
    diagram.add("source", blocks.Constant(np.ones(7)))
    for name, marks in (("a", 1), ("b", 3)):
        diagram.add(name, blocks.Gain(1))
        diagram.connect("source", name)
        drawing = Drawing(diagram.draw())
        assert len(drawing.marks) == marks
    assert sum(~overlaps(drawing.marks, drawing.boxes, touching=True).any(axis=1)) == 1


def test_wheels_stand_between_the_law_and_the_hub():
    craft = Diagram()
    craft.add("hub", blocks.RigidHub(1, [1, 1, 1]))
    craft.add("wheels", blocks.ReactionWheels())
    craft.add("law", blocks.Gain(-1))
    craft.attach("wheels", "hub")
    craft.connect("hub.rate", "law", "wheels.command")
    drawing = Drawing(craft.draw())
    assert drawing.box("law")[0] < drawing.box("wheels")[0] < drawing.box("hub")[0]
    assert frozenset(["wheels", "hub"]) in drawing.connections()


@pytest.mark.parametrize(
    ("expand", "shown"),
    [(False, set()), ("middle", {"boom"}), (["middle.inner"], {"boom", "core"}), (True, {"boom", "core"})],
)
def test_subsystems_open(expand, shown):
    drawing = Drawing(nested().draw(expand=expand))
    assert {"boom", "core"} & set(drawing.titles) == shown
    assert drawing.faults() == []
    if "core" in shown:
        assert {("feed", "core"), ("feed", "twin"), ("core.y", "inner.core.y")} <= drawing.connections()


def test_labels_shrink_with_the_axes():
    _, (axes, _) = plt.subplots(1, 2, figsize=(5, 2), dpi=200)
    assert servo().draw(axes=axes) is axes
    assert Drawing(axes).faults() == []
    assert axes.texts[0].get_fontsize() < 5


def test_names_stay_text():
    names = ["<b>&amp;", "$x^{$", "_hidden", r"\frac", "</svg><script>"]
    diagram = Diagram("<&>")
    for name in [*names, "two\nlines\0", "x" * 500, "姿勢"]:
        diagram.add(name, blocks.Gain(1))
    svg = diagram._repr_svg_()
    texts = [node.text for node in ElementTree.fromstring(svg).findall(".//{*}text")]
    assert {*names, "two lines ", "姿勢"} <= set(texts)
    assert max(map(len, texts)) == 40
    assert diagram._repr_svg_() == svg
    assert not plt.get_fignums()


def test_files(tmp_path):
    for name in ("a.svg", "a.PNG"):
        servo().draw(file=tmp_path / name)
    assert "error" in [node.text for node in ElementTree.parse(tmp_path / "a.svg").findall(".//{*}text")]
    with Image.open(tmp_path / "a.PNG") as image:
        assert image.width > 3 * image.height
    (tmp_path / "folder.svg").mkdir()
    with pytest.raises(FlexcraftError, match="Cannot write"):
        servo().draw(file=tmp_path / "folder.svg")
    assert len(list(tmp_path.iterdir())) == 3


def test_a_notebook_shows_empty_and_huge_diagrams_as_text():
    diagram = Diagram()
    assert diagram._repr_svg_() is None
    assert not diagram.draw().texts
    for number in range(2000):
        diagram.add(f"g{number}", blocks.Gain(1))
    assert diagram._repr_svg_() is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"expand": "midle"}, "Did you mean middle"),
        ({"expand": ["hub"]}, "hub is not a subsystem"),
        ({"expand": 2}, "names of subsystems"),
        ({"file": "a.jpeg"}, "ends in .svg"),
        ({"file": "no/such/a.svg"}, "no folder"),
        ({"axes": 3}, "one matplotlib Axes"),
        ({"ax": None}, "no keyword 'ax'"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(FlexcraftError, match=message):
        nested().draw(**options)


def test_periods_and_symbols_are_shown_in_their_boxes():
    inner, top = Diagram(), Diagram(units={"s": "min"})
    inner.add("hold", blocks.ZeroOrderHold(0.25, offset=0.1))
    inner.add("sum", blocks.Integrator())
    inner.add("limit", blocks.Saturation(-1, 1))
    inner.connect("hold", "sum", "limit")
    top.add("inner", inner)
    axes = top.draw(expand=True)
    assert {"every 0.25 min, from 0.1", "1/s"} <= {text.get_text() for text in axes.texts}
    drawn = {each.get_gid(): each.get_paths() for each in axes.collections}
    holders = [[box.contains_path(curve) for box in drawn["block"]] for curve in drawn["symbols"]]
    assert holders == [[True, False, False], [False, False, True]]


@pytest.mark.filterwarnings("error")
def test_a_notebook_shows_letters_that_matplotlib_lacks():
    loop = servo()
    loop.add("姿勢<1>", blocks.Gain(1))
    assert "姿勢<1>" in "".join(ElementTree.fromstring(loop._repr_svg_()).itertext())
