"""Wiring, nesting, and the errors that a slip in either gets."""

import copy
import pickle

import numpy as np
import pytest
from diagrams import chain, wired
from numpy.testing import assert_allclose

from flexcraft.blocks import (
    Constant,
    Gain,
    Integrator,
    Lag,
    QuaternionFeedback,
    RigidBody,
    RigidHub,
    Step,
    Sum,
)
from flexcraft.core import Diagram, FlexcraftError
from flexcraft.solvers import flatten, simulate


def doubler():
    inner = wired("a sum.u1", "b sum.u2", a=Gain(1), b=Gain(1), sum=Sum("++"))
    inner.expose("u", "a.u", "b.u")
    inner.expose("y", "sum.y")
    return inner


def test_one_diagram_nests_twice_and_deeply():
    part = doubler()
    middle = chain(first=part, second=part)
    middle.expose("u", "first.u")
    middle.expose("y", "second.y")
    run = simulate(
        chain(u=Constant([1, 2]), outer=middle, area=Integrator()), [1], parameters={"outer.second.a.k": 4}
    )
    assert_allclose(run["area"], [[10, 20]])
    assert run["outer"].tolist() == [[10, 20]] and run["outer.first.sum.y"].tolist() == [[2, 4]]


def test_the_graph_is_a_read_only_networkx_view():
    diagram = chain(a=Step(), b=Lag(1))
    assert list(diagram.graph.edges(data="target")) == [("a", "b", "b.u")]
    assert diagram.graph.nodes["b"]["block"] is diagram["b"] and "b" in diagram and "c" not in diagram
    with pytest.raises(Exception, match="Frozen"):
        diagram.graph.remove_node("a")


def test_a_failed_connect_wires_nothing():
    diagram = wired(a=Step(), b=Lag(1), c=Lag(1))
    with pytest.raises(FlexcraftError):
        diagram.connect("a", "b", "d")
    diagram.connect("a", "c", "b")
    assert len(diagram.graph.edges) == 2


@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda diagram: pickle.loads(pickle.dumps(diagram))]
)
def test_a_copy_is_separate(duplicate):
    diagram = chain(a=Step(), b=doubler())
    twin = duplicate(diagram)
    twin.add("c", Lag(1))
    twin["b"].add("d", Step())
    assert "c" not in diagram and "b.d" not in diagram


def test_a_block_can_be_replaced_and_a_wire_moved():
    diagram = chain(a=Step(), b=Gain(2), c=Integrator())
    diagram.replace("b", Gain(3))
    assert_allclose(simulate(diagram, [1])["c"], 3)
    diagram.disconnect("c")
    diagram.connect("a", "c")
    assert_allclose(simulate(diagram, [1])["c"], 1)
    with pytest.raises(FlexcraftError, match="b.u is in use, but Step has no such input"):
        diagram.replace("b", Step())
    with pytest.raises(FlexcraftError, match="c.u is not wired"):
        diagram.disconnect("c")
        diagram.disconnect("c")
    diagram.remove("c")
    assert set(simulate(diagram, [1])) == {"a.y", "b.u", "b.y"}


def craft():
    aocs = wired(law=QuaternionFeedback(1, 1))
    return wired(
        "hub.attitude aocs.law.attitude", hub=RigidHub(1, [1, 1, 1]), aocs=aocs, step=Step(), body=Gain(1)
    )


def flattened(*chains, **more):
    diagram = wired(
        "hub.attitude law.attitude", hub=RigidHub(1, [1, 1, 1]), law=QuaternionFeedback(1, 1), **more
    )
    for names in chains:
        diagram.connect(*names.split())
    return simulate(diagram, 2)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (
            lambda: craft().connect("hub.rat", "aocs.law.rate"),
            "hub.rat does not exist.*Did you mean hub.rate",
        ),
        (lambda: craft().connect("hub.rate", "aocs.lwa.rate"), "aocs has no lwa.*aocs.law"),
        (lambda: craft().connect("hub.rate", "aocs.law.rates"), "Did you mean aocs.law.rate"),
        (
            lambda: craft().connect("step", "aocs.law.attitude"),
            "aocs.law.attitude is already wired to hub.attitude",
        ),
        (lambda: craft().connect("hub.torque", "body"), "hub.torque is an input, but an output is needed"),
        (lambda: craft().connect("step", "hub"), "hub has several inputs.*hub.torque"),
        (lambda: craft().connect("body", "step"), "step has no input"),
        (lambda: craft().connect("step"), "two names"),
        (lambda: craft().connect(Step(), "body"), "as text"),
        (lambda: craft().add("hub", Step()), "already has"),
        (lambda: craft().add("a.b", Step()), "without dots"),
        (lambda: craft().add("a", Step), r"Call it: Step\(...\)"),
        (lambda: craft().attach("body", "hub"), "body has no root"),
        (lambda: craft().attach("body", "hub", att=[1, 0, 0]), "no keyword 'att'. Did you mean at"),
        (
            lambda: flattened("hub.attitude law.target"),
            "law.rate is not wired. Unused outputs .*width 3: hub.rate",
        ),
        (
            lambda: flattened("hub.rate law.rate", "hub.rate law.target"),
            "law.target takes width 4, but hub.rate gives width 3",
        ),
        (
            lambda: flattened(
                "hub.rate law.rate", "step law.target", step=Step([0, 0, 0, 0], 1, [1, 0, 0, 0])
            ),
            "law.target is a zero quaternion at t = 1",
        ),
        (
            lambda: flatten(wired("a sum.u1", "b sum.u2", a=Step([1, 2]), b=Step([1, 2, 3]), sum=Sum("++"))),
            r"sum.u1 \(2,\) from a.y; sum.u2 \(3,\) from b.y",
        ),
        (lambda: flatten(chain(a=Step([1, 2]), x=Integrator([0, 0, 0]))), r"Width mismatch: x\.\w+ .*x.u"),
        (lambda: flatten(wired(camera=RigidBody(1, [1, 1, 1]))), "camera.root is not attached"),
        (lambda: flatten(Step()), "Add the block to a Diagram"),
    ],
)
def test_slips_get_clear_errors(mistake, message):
    with pytest.raises(FlexcraftError, match=message):
        mistake()


def test_a_diagram_cannot_hold_itself():
    inner = Diagram("inner")
    outer = wired(inner=inner)
    with pytest.raises(FlexcraftError, match="inside itself"):
        inner.add("outer", outer)


def test_wiring_a_nested_diagram_afterwards_is_checked_too():
    inner = wired(a=Step(), b=Lag(1))
    outer = wired("c inner.b", c=Step(), inner=inner)
    inner.connect("a", "b")
    with pytest.raises(FlexcraftError, match="inner.b.u is already wired"):
        flatten(outer)


def test_an_empty_diagram_runs():
    assert np.array_equal(simulate(Diagram(), [0, 1]).t, [0, 1])
