"""Steady states beside very stiff or very light parts, and those that are not unique."""

import pytest
from loops import held_hub, ring

from flexcraft import blocks as b
from flexcraft.core import Diagram, FlexcraftWarning
from flexcraft.solvers import flatten, trim


def pushed(EI, mass_per_length):
    craft = held_hub(1, 10)
    craft.add(
        "boom", b.FlexibleBeam(length=1, EI=EI, mass_per_length=mass_per_length, modes=2, damping_ratio=0.01)
    )
    craft.attach("boom.root", "hub")
    craft.disconnect("hub.torque")
    craft.add("push", b.Constant([0, 0, 1e-4]))
    craft.add("sum", b.Sum("++"))
    craft.connect("law.torque", "sum.u1")
    craft.connect("push", "sum.u2")
    craft.connect("sum", "hub.torque")
    return flatten(craft)


@pytest.mark.parametrize(("EI", "mass_per_length"), [(1e9, 1), (1, 1e-6), (1e7, 1e-4)])
def test_the_offset_is_torque_over_stiffness_whatever_the_boom(EI, mass_per_length):
    craft = pushed(EI, mass_per_length)
    for torque in (1e-9, 0.3):
        point = trim(craft, parameters={"push.value": [0, 0, torque]})
        assert point["hub.attitude"][3] == pytest.approx(torque, rel=1e-8, abs=0)
        assert point.undetermined == ["hub.position"] and "leave hub.position open" in repr(point)


def test_two_integrators_that_share_a_load():
    shared = b.StateSpace([[0, 0], [0, 0]], [[1], [2]], [[1, 1]])
    loop = ring(plant=b.Ode(lambda t, x, u: u - x + 3, 0.0), sign=b.Gain(-1.0), law=shared)
    with pytest.warns(FlexcraftWarning, match="not unique: other values of law.x"):
        assert trim(loop)["law.y"] == pytest.approx(-3)


def test_a_zero_slope_alone_leaves_nothing_open():
    rig = Diagram()
    rig.add("speed", b.Ode(lambda t, x, u: -x * abs(x), 1.0))
    point = trim(rig)
    assert abs(point["speed"]) < 1e-9 and point.undetermined == []
