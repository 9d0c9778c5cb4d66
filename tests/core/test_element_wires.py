"""Wires from and to elements of ports."""

import pickle

import numpy as np
import pytest

from flexcraft import blocks, load_diagram
from flexcraft.core import Block, Diagram, DiagramError, Input, Output
from flexcraft.solvers import flatten, linearize, loop_transfer, margins, simulate, to_c

T = np.linspace(0, 2, 5)


def diagram(*wires, **parts):
    made = Diagram("rig")
    for name, block in parts.items():
        made.add(name, block)
    for wire in wires:
        made.connect(*wire.split())
    return made


def damped():
    """Two axes are damped, each by its own law: the rates decay as exp(-t/2) and exp(-t)."""
    return diagram(
        "hub.rate[0] roll hub.torque[0]",
        "hub.rate[2] yaw hub.torque[-1]",
        hub=blocks.RigidHub(mass=1, inertia=[2, 2, 2], rate=[0.1, 0.2, 0.3]),
        roll=blocks.Gain(-1),
        yaw=blocks.Gain(-2),
    )


def last_rate(craft):
    return simulate(craft, T)["hub.rate"][-1]


DECAYED = [0.1 * np.exp(-1), 0.2, 0.3 * np.exp(-2)]


class Biased(Block):
    rest: float = 7.0
    y = Output()

    def ports(self):
        return {"u": Input(3, default=self.rest), "v[0]": Input((), default=0.0)}

    def output(self, t, x, u):
        return u.u + getattr(u, "v[0]")


def test_elements_are_wired_both_ways_and_nothing_hidden_shows():
    run = simulate(pickle.loads(pickle.dumps(damped())), T)
    assert np.allclose(run["hub.rate"][-1], DECAYED)
    assert run["yaw.u"].shape == T.shape and run.unit("yaw.u") == "rad/s"
    assert not run["hub.torque[1]"].any()
    assert all(name.count(".") == 1 for name in run)


def test_loose_elements_follow_a_default_that_a_run_changes():
    rig = diagram("one sink.u[1]", "one sink.v[0]", one=blocks.Constant(1), sink=Biased())
    assert simulate(rig, T)["sink.y"][-1].tolist() == [8, 2, 8]
    assert simulate(rig, T, parameters={"sink.rest": 3})["sink.y"][-1].tolist() == [4, 2, 4]


@pytest.mark.parametrize("seed", range(4))
def test_a_matrix_is_shuffled_by_rows_and_elements(seed):
    rng = np.random.default_rng(seed)
    matrix, order = rng.normal(size=(2, 3)), rng.permutation(3)
    wires = [f"m[1,{j}] sink[0,{k}]" for k, j in enumerate(order)]
    rig = diagram("m[0] sink[1]", *wires, m=blocks.Constant(matrix), sink=blocks.Gain(1))
    assert np.array_equal(simulate(rig, T)["sink"][-1], [matrix[1, order], matrix[0]])


def test_a_loop_through_the_elements_of_one_block():
    rig = diagram("x[1] x[0]", "x[0] k x.u[1]", x=blocks.Integrator([1, 0]), k=blocks.Gain(-1))
    assert np.allclose(simulate(rig, T)["x"], np.c_[np.cos(T), -np.sin(T)], atol=1e-6)


def test_a_sampled_element_reaches_the_next_block_in_the_same_tick():
    rig = diagram(
        "ramp a", "a[1] b", ramp=blocks.Ramp([1, 2]), a=blocks.ZeroOrderHold(0.5), b=blocks.ZeroOrderHold(0.5)
    )
    assert np.allclose(simulate(rig, T + 0.1)["b"], 2 * T)


def test_an_angle_closes_a_loop():
    hub = blocks.RigidHub(mass=1, inertia=[2, 2, 2], rate=[0, 0, 2])
    rig = diagram("hub.attitude[z] k hub.torque[2]", hub=hub, k=blocks.Gain(-8))
    run = simulate(rig, T)
    assert np.allclose(run["k.u"], np.sin(2 * T), atol=1e-6) and run.unit("k.u") == "rad"
    plant = linearize(rig, "hub.torque[2]", "k.u", at={"hub.rate": 0})
    assert plant(1j) == pytest.approx(1 / (8 - 2))


@pytest.mark.parametrize("wire", ["hub.rate[2]", "yaw.u", "yaw.y", "hub.torque[2]"])
def test_a_loop_breaks_at_any_of_its_names(wire):
    rest = {"hub.rate": 0}
    assert loop_transfer(damped(), wire, at=rest)(2j) == pytest.approx(1 / 2j)
    assert margins(damped(), wire, at=rest).phase_degrees == pytest.approx(90)


@pytest.mark.parametrize("opened", ["yaw.u", "hub.torque[2]"])
def test_opening_one_wire_leaves_the_other(opened):
    plant = linearize(damped(), "hub.torque", "hub.rate", open=opened, at={"hub.rate": 0})
    assert np.allclose(plant(1j), np.diag([1 / (2j + 1), 1 / 2j, 1 / 2j]))


def test_edits():
    craft = damped()
    craft.replace("hub", craft["hub"].replace(mass=3))
    craft.replace("roll", blocks.Gain(-2))
    assert np.allclose(last_rate(craft), [0.1 * np.exp(-2), *DECAYED[1:]])
    craft.remove("roll")
    assert np.allclose(last_rate(craft), [0.1, *DECAYED[1:]])
    craft.disconnect("hub.torque[2]")
    craft.connect("yaw", "hub.torque[1]")
    assert np.allclose(last_rate(craft), [0.1, 0.2 - 0.6, 0.3])
    craft = damped()
    craft.disconnect("hub.torque")
    craft.connect("hub.rate", "hub.torque")
    with pytest.raises(DiagramError, match="wired as a whole"):
        craft.disconnect("hub.torque[0]")
    with pytest.raises(DiagramError, match=r"hub.rate\[.\] is in use"):
        craft.replace("hub", blocks.Gain(1))


def test_nesting_saving_and_drawing(tmp_path):
    inner = damped()
    inner.expose("push", "hub.torque")
    inner.expose("spin", "hub.rate")
    top = diagram("craft.spin[1] pitch craft.push[1]", craft=inner, pitch=blocks.Gain(-3))
    top.replace("craft", inner.copy())
    top.save(tmp_path / "top.json")
    top = load_diagram(tmp_path / "top.json")
    assert np.allclose(simulate(top, T)["craft.spin"][-1], [DECAYED[0], 0.2 * np.exp(-3), DECAYED[2]])
    labels = {text.get_text() for text in top.draw(expand=True, file=tmp_path / "top.svg").texts}
    assert {"spin[1]", "push[1]", "rate[0]", "torque[2]"} <= labels
    with pytest.raises(DiagramError, match=r"already wired to craft.roll.y"):
        top.connect("pitch", "craft.push[0]")
    top["craft"].connect("yaw", "hub.torque[1]")
    with pytest.raises(DiagramError, match=r"torque\[1\] is already wired"):
        simulate(top, T)


def test_flight_code_takes_element_wires(tmp_path):
    law = diagram("hold[2] k[0]", "hold[0] k[1]", hold=blocks.ZeroOrderHold(0.5), k=blocks.Gain(-2))
    law.expose("rate", "hold.u")
    law.expose("torque", "k.y")
    run = simulate(diagram("ramp law", ramp=blocks.Ramp([1, 2, 3]), law=law), T)
    assert np.allclose(run["law.torque"], np.outer(T, [-6, -2]))
    to_c(law, tmp_path, run=run)
    assert "torque[2]" in "".join(file.read_text() for file in tmp_path.glob("*.h"))


@pytest.mark.parametrize(
    ("wires", "message"),
    [
        (["hub.rate[3] k"], r"hub.rate\[3\] does not exist: hub.rate has width 3"),
        (["pair[2] k"], r"pair.y\[2\] does not exist: pair.y has width 2"),
        (["one[0] k"], "one.y is a scalar"),
        (["one k", "k hub.torque[3]"], r"hub.torque\[3\] does not exist"),
        (["hub.rate[0:2] k"], "Pick one element by number"),
        (["hub.rate[z] k"], "no quaternion"),
        (["pair[z] k"], "no quaternion"),
        (["one k[x]"], "cannot be wired"),
        (["one k[0]"], "alone does not say which"),
        (["one k[-1]"], "cannot count from its end"),
        (["one k[0] hub.torque"], "could be either end"),
        (["one k[3]", "one k[1]"], r"k.u\[0\], k.u\[2\] are not wired"),
        (["one k", "pair hub.torque[0]"], r"hub.torque\[0\] takes a scalar, but pair.y gives width 2"),
        (["one k", "pair[0] hub.torque"], r"hub.torque takes width 3, but pair.y\[0\] gives a scalar"),
        (["one hub.torque[2]", "one hub.torque[-1]"], "already wired"),
        (["one hub.torque[2]", "hub.rate hub.torque"], "already wired"),
        (["hub.rate hub.torque", "one hub.torque[2]"], "already wired"),
    ],
)
def test_mistakes_are_named(wires, message):
    hub, pair, one = blocks.RigidHub(mass=1, inertia=[2, 2, 2]), blocks.Constant([1, 2]), blocks.Constant(1)
    with pytest.raises(DiagramError, match=message):
        simulate(diagram(*wires, hub=hub, pair=pair, one=one, k=blocks.Gain(1)), T)


def test_only_whole_ports_are_exposed():
    with pytest.raises(DiagramError, match=r"Expose hub\.rate and wire its elements"):
        damped().expose("spin", "hub.rate[2]")


def test_models_and_messages_name_no_hidden_block():
    model = flatten(damped())
    assert "3 blocks" in repr(model) and all(name.count(".") == 1 for name in model.parameters)
    with pytest.raises(DiagramError, match=r"of a wire: roll\.u, yaw\.u\.$"):
        linearize(model, "hub.torque", "hub.rate", open="hub.rate")
