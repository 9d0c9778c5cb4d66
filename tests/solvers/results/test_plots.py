import matplotlib.pyplot as plt
import numpy as np
import pytest

from flexcraft import blocks, design
from flexcraft.blocks.structures import Frame, Structure
from flexcraft.core import Block, Diagram, FlexcraftError, FlexcraftWarning, State
from flexcraft.solvers import flatten, load_run, simulate, sweep, track_roots

ODD = "_$\\oops{$<&"  # matplotlib would hide it, or fail to parse it


class Growth(Block):
    a: float = 0.0
    b: float = 1.0
    x = State(1.0, unit="rad")

    def derivative(self, t, x, u):
        return (self.a - self.b) * x.x


@pytest.fixture(scope="module")
def model():
    diagram = Diagram()
    diagram.add(ODD, Growth())
    diagram.add("wide", blocks.Gain(np.arange(30)))
    diagram.add("three", blocks.Gain([1, 2, 3]))
    diagram.add("half", blocks.Crossing(0.5))
    for name in ("wide", "three", "half"):
        diagram.connect(f"{ODD}.x", name)
    return flatten(diagram)


def literal(text):
    return text.replace("\u200b", "").replace(r"\$", "$")


def legend(axes):
    axes.figure.draw_without_rendering()
    return [literal(text.get_text()) for text in axes.get_legend().get_texts()]


def test_overlays_have_units_names_and_one_entry_for_an_event(model):
    axes = simulate(model, 2).plot(f"{ODD}.x", label=ODD)
    assert simulate(model, 2, parameters={f"{ODD}.b": 2}).plot(f"{ODD}.x", axes=axes, label="fast") is axes
    assert literal(axes.get_ylabel()) == f"{ODD}.x (rad)"
    assert legend(axes) == [ODD, "half.crossed", "fast"]
    marks = [line.get_xdata()[0] for line in axes.lines if line.get_gid() == "event"]
    assert marks == pytest.approx([np.log(2), np.log(2) / 2], rel=1e-5)
    assert axes.get_ylim()[1] < 1.1


def test_many_elements_get_distinct_colours_and_a_short_legend(model):
    axes = simulate(model, 0.1).plot("wide.y")
    assert len({line.get_color() for line in axes.lines}) == 30
    assert legend(axes) == ["[0]", "[15]", "[29]"]


def test_signals_on_one_axes_are_told_apart(model):
    axes = simulate(model, 0.1).plot("three.y", "wide.y[4]", axes=plt.axes())
    assert legend(axes) == ["three.y[0]", "three.y[1]", "three.y[2]", "wide.y[4]"]
    assert len({(line.get_color(), line.get_linestyle()) for line in axes.lines}) == 4
    with pytest.raises(FlexcraftError, match="1 signals but 2 axes"):
        simulate(model, 0.1).plot("three.y", axes=plt.subplots(2)[1])


def test_a_loaded_run_plots(model, tmp_path):
    simulate(model, 0.1).save(tmp_path / "a.npz", f"{ODD}.x")
    assert load_run(tmp_path / "a.npz").plot().get_ylabel().endswith("(rad)")


def test_an_envelope_spans_the_cases_that_succeeded(model):
    with pytest.warns(FlexcraftWarning, match="1 of 4"):
        cases = sweep(
            model, [0, 1], parameters={f"{ODD}.b": [1, 2, 3, -1e9]}, outputs=[f"{ODD}.x", "three.y"]
        )
    top, _ = cases.plot()
    band = top.collections[0].get_paths()[0].vertices
    assert np.unique(band[band[:, 0] == 1, 1]) == pytest.approx(np.exp([-3, -1]), rel=1e-4)
    assert top.lines[0].get_ydata()[-1] == pytest.approx(np.exp(-2), rel=1e-4)
    assert "3 of 4 cases" in top.get_title("left") and top.get_ylabel().endswith("(rad)")
    assert cases.plot("three.y[2]").lines[0].get_ydata()[0] == 3
    with pytest.raises(FlexcraftError, match="no measure"):
        cases.plot_map()


def growth(run):
    rate = np.log(run[f"{ODD}.x"][-1])
    return {"rate": rate, "stable": rate < 0, "pair": [rate, rate]}


def test_a_stability_map_has_its_boundary_where_the_gains_are_equal(model):
    cases = sweep(
        model, 1, parameters={f"{ODD}.a": [3, 0, 1.5], f"{ODD}.b": [0.5, 1, 2, 2.5]}, measure=growth
    )
    axes = cases.plot_map("rate", boundary=0)
    axes.figure.draw_without_rendering()
    mesh, contour = axes.collections
    assert np.allclose(mesh.get_array(), np.add.outer([-0.5, -1, -2, -2.5], [0, 1.5, 3]), atol=1e-4)
    assert np.allclose(*contour.get_paths()[0].vertices.T, atol=1e-4)
    assert literal(axes.get_xlabel()) == f"{ODD}.a"
    assert cases.plot_map("stable").collections[0].get_array()[0].tolist() == [1, 0, 0]
    for call, message in [
        (cases.plot_map, "Choose from: rate"),
        (lambda: cases.plot_map("pair"), "one real number"),
        (cases.plot, "kept no signals"),
        (lambda: cases.plot("rate"), "is a measure"),
    ]:
        with pytest.raises(FlexcraftError, match=message):
            call()


def test_maps_of_one_axis_of_vectors_and_of_samples(model):
    line = sweep(model, 1, parameters={f"{ODD}.b": [10, 0.1, 1]}, measure=growth).plot_map("rate")
    assert line.get_xscale() == "log"
    assert np.allclose(line.lines[0].get_xydata(), [[0.1, -0.1], [1, -1], [10, -10]], rtol=1e-3)
    vectors = sweep(model, 1, parameters={"three.k": [[1, 1, 1], [2, 2, 2]]}, measure=growth).plot_map("rate")
    assert len(vectors.get_xticklabels()) == 2
    draws = {f"{ODD}.{name}": lambda rng: rng.random() for name in "ab"}
    cloud = sweep(model, 1, parameters=draws, samples=9, measure=growth).plot_map("rate").collections[0]
    assert np.allclose(cloud.get_array(), np.subtract(*cloud.get_offsets().T), atol=1e-4)


def test_a_root_locus_keeps_its_parameters_name(model):
    figure = track_roots(model, f"{ODD}.a", [0, 2], check=False).plot().figure
    figure.draw_without_rendering()
    assert literal(figure.axes[1].get_ylabel()) == f"{ODD}.a"


def test_sensitivity_of_two_impulses_is_a_cosine():
    axes = design.plot_sensitivity(design.zv_shaper(2.0), label=ODD)
    frequency, vibration = axes.lines[0].get_data()
    assert np.allclose(vibration, np.abs(np.cos(np.pi * frequency / 4))) and frequency[-1] == pytest.approx(4)
    assert design.plot_sensitivity(blocks.Shaper([0, 1], [2, -1]), axes=axes, label="tall") is axes
    assert legend(axes) == [ODD, "tall"] and axes.get_ylim()[1] >= 3
    with pytest.raises(FlexcraftError, match="points of the curve"):
        design.plot_sensitivity(design.zv_shaper(2.0), (0, 5))


def test_a_cantilevers_mode_shape():
    frame = Frame()
    frame.node("root", [0, 0, 0])
    frame.node("tip", [1, 0, 0])
    frame.beam("root", "tip", EA=1e6, EI=[9, 1], GJ=0.25, mass_per_length=1, polar_inertia=0.01, elements=6)
    frame.clamp("root")
    structure = frame.assemble()
    axes = structure.plot_mode(0)
    axes.figure.draw_without_rendering()
    x, y, z = np.concatenate(axes.collections[1]._segments3d).T
    s = 1.875104 * x
    exact = np.cosh(s) - np.cos(s) - 0.734096 * (np.sinh(s) - np.sin(s))
    assert np.allclose(y, 0.15 * exact / 2, atol=1e-5) and np.allclose(z, 0)
    assert axes.get_title() == "mode 0: 0.5596 Hz"
    assert structure.plot_mode(1).get_title().endswith("twist alone")
    with pytest.raises(FlexcraftError, match="no mode 99"):
        structure.plot_mode(99)
    with pytest.raises(FlexcraftError, match="Only a Frame"):
        Structure([1], [[1]]).plot_mode(0)


def test_a_map_picks_among_many_things_that_vary(model):
    varied = {f"{ODD}.a": [0, 1], f"{ODD}.b": lambda rng: rng.random(), "three.k": lambda rng: rng.random(3)}
    cases = sweep(model, 1, parameters=varied, samples=4, measure=growth)
    cloud = cases.plot_map("rate", over=[f"{ODD}.a", f"{ODD}.b"]).collections[0]
    assert np.allclose(cloud.get_array(), np.subtract(*cloud.get_offsets().T), atol=1e-4)
    dots = cases.plot_map("rate", over="three.k[1]").lines[0]
    assert np.array_equal(dots.get_xdata(), np.sort(cases.cases["three.k"][..., 1], axis=None))
    for over, message in [(None, "Choose with over="), ("three.k", r"three.k\[\d\]"), ([], "one name")]:
        with pytest.raises(FlexcraftError, match=message):
            cases.plot_map("rate", over=over)


def test_a_diagram_renames_its_units(tmp_path):
    inner = Diagram("inner", units={"m": "ft", "N": "lb", "kg": "slug"})
    inner.add("hub", blocks.RigidHub(1, [1, 1, 1]))
    outer = Diagram("outer", units={"s": "min", "m": "km"})
    outer.add("inner", inner)
    outer.add("hub", blocks.RigidHub(1, [1, 1, 1]))
    run = simulate(outer, 1)
    ports = ("torque", "total_inertia", "acceleration[0]", "rate")
    assert [run.unit(f"inner.hub.{port}") for port in ports] == ["lb ft", "slug ft²", "ft/min²", "rad/min"]
    run.save(tmp_path / "run.npz")
    for result in (run, load_run(tmp_path / "run.npz"), sweep(outer, 1, initial={"hub.rate[0]": [0, 1]})):
        axes = result.plot("hub.velocity")
        assert (axes.get_xlabel(), axes.get_ylabel()) == ("time (min)", "hub.velocity (km/min)")
    scaled = Diagram("scaled", units={"s": ""})
    scaled.add("hub", blocks.RigidHub(1, [1, 1, 1]))
    axes = simulate(scaled, 1).plot("hub.rate")
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("time", "hub.rate")
    with pytest.raises(FlexcraftError, match="single symbols"):
        Diagram(units={"N m": "ft lb"})
