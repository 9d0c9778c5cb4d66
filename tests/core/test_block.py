"""Declaring a block."""

from collections.abc import Callable

import numpy as np
import pytest
from diagrams import wired

from flexcraft.core import Array, Block, Clock, FlexcraftError, Input, Output, State
from flexcraft.solvers import flatten, simulate


class Typed(Block):
    gain: float
    count: int = 1
    table: Array = [1, 2]
    on: bool = True
    shape: Callable[[float], float] | None = None
    y = Output()

    def output(self, t, x, u):
        return self.gain * self.table


def test_parameters_are_converted_and_copied():
    table = np.array([3, 4])
    block = Typed(2, 3.0, table)
    table[0] = 0
    assert (type(block.gain), type(block.count), block.table.tolist()) == (float, int, [3.0, 4.0])
    assert repr(block.replace(count=1)) == "Typed(gain=2.0, table=[3.0, 4.0])"


def test_a_block_cannot_change():
    with pytest.raises(FlexcraftError, match="replace.*parameters="):
        Typed(1).gain = 2
    with pytest.raises(ValueError, match="read-only"):
        Typed(1).table[0] = 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "Typed: missing a required argument: 'gain'"),
        ({"gain": 1, "tabel": 1}, "no keyword 'tabel'. Did you mean table"),
        ({"gain": [1, 2]}, "gain must be one number"),
        ({"gain": "3"}, "gain must be a real number"),
        ({"gain": 1j}, "gain must be a real number"),
        ({"gain": None}, "gain must be a real number"),
        ({"gain": 1, "table": [1, np.nan]}, "table contains NaN"),
        ({"gain": 1, "table": [1, [2, 3]]}, "table must be a real number"),
        ({"gain": 1, "count": 1.5}, "count must be a whole number"),
        ({"gain": 1, "on": "no"}, "on must be True or False"),
        ({"gain": 1, "shape": 3}, "shape must be a function"),
    ],
)
def test_bad_parameters(arguments, message):
    with pytest.raises(FlexcraftError, match=message):
        Typed(**arguments)


def test_a_parameter_or_port_may_share_a_method_name():
    class Odd(Block):
        update: float
        reset = Input(default=2.0)
        y = Output()

        def output(self, t, x, u):
            return self.update * u.reset

    assert simulate(wired(odd=Odd(3)), [0])["odd"] == 6
    with pytest.raises(FlexcraftError, match="missing"):
        Odd()


def test_a_subclass_can_change_a_default_without_an_annotation():
    class Longer(Typed):
        table = [5, 6, 7]

    assert simulate(wired(it=Longer(2)), [0])["it"].tolist() == [[10, 12, 14]]


def test_init_is_refused_with_the_mend():
    with pytest.raises(FlexcraftError, match="gain: float"):

        class Handmade(Block):
            def __init__(self, gain): ...


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"x": State()}, "it declares x, so it needs a derivative"),
        ({"y": Output(), "z": Output(), "output": lambda self, t, x, u: 1.0}, "must return a dict"),
        ({"y": Output(), "z": Output(), "output": lambda self, t, x, u: {"y": 1}}, "nothing for z"),
        ({"angle": State(), "derivative": lambda self, t, x, u: {"angel": 1}}, "Did you mean angle"),
        ({"y": Output(), "output": lambda self, t, x, u: None}, "must return a dict"),
        ({"y": Output(), "output": lambda self, t, x, u: 1j * t}, "real numbers"),
        ({"y": Output(), "output": lambda self, t, x: t}, r"\(self, t, x, u\)"),
        ({"y": Output(3), "output": lambda self, t, x, u: [t, t]}, r"shape \(2,\), but it needs \(3,\)"),
        ({"x": State(discrete=True), "update": lambda self, t, x, u: 1}, "no Clock"),
        ({"a": Clock(1), "b": Clock(2)}, "one block for each rate"),
        (
            {"q": State([0, 0, 0, 0], quaternion=True), "derivative": lambda self, t, x, u: x.q},
            "it.q .*quaternion",
        ),
    ],
)
def test_mistakes_in_a_block(members, message):
    with pytest.raises(FlexcraftError, match=message):
        flatten(wired(it=type("Mine", (Block,), members)()))
