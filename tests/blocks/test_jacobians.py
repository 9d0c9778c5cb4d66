"""Every smooth block's linear model, against a complex step through its own methods, with no tracing."""

from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest
from library import DELAYS, NOT_SMOOTH, SMOOTH, SOURCES, input_names, instances, surrounded
from numpy.testing import assert_allclose

from flexcraft import blocks
from flexcraft.core import Clock, Input, Mount, Output, Root, quaternion_conjugate, quaternion_product
from flexcraft.core._naming import declared_ports, signal_ports
from flexcraft.core._netlist import netlist_of
from flexcraft.solvers import flatten, linearize

STEP = 1e-30
FIRST_GUESS = {"attitude": [1.0, 0, 0, 0], "inertia": np.eye(6)}


def test_every_block_is_in_exactly_one_table():
    assert sorted([*SMOOTH, *DELAYS, *SOURCES, *NOT_SMOOTH]) == sorted(blocks.__all__)
    for name, made in (SMOOTH | DELAYS | SOURCES | NOT_SMOOTH).items():
        assert name == "from_control" or {type(block).__name__ for block in made} == {name}
    assert not any(map(input_names, instances(SOURCES).values()))


def by_name(result, names):
    return result if isinstance(result, dict) else {names[0]: result}


def evaluate(netlist, given):
    """Return all signals and the states' rates or next values, by calling the blocks until nothing changes.

    `given` holds the states, and the inputs of the block under test, by (block, port).
    """
    signals = dict(given)

    def arguments(path, block):
        x, u = SimpleNamespace(), SimpleNamespace()
        for name, port in declared_ports(block).items():
            if isinstance(port, Root | Mount):
                setattr(u, name, SimpleNamespace())
        for name, port in signal_ports(block).items():
            bundle, _, wire = name.rpartition(".")
            if (path, name) in given:
                setattr(u if isinstance(port, Input) else x, name, given[path, name])
            elif isinstance(port, Input):
                zero = np.zeros(port.shape)
                sources = netlist.sources.get((path, name), [])
                value = sum((signals.get(key, FIRST_GUESS.get(wire, 0)) for key in sources), zero)
                setattr(getattr(u, bundle) if bundle else u, wire, value)
        return 0.0, x, u

    for _ in range(20):
        before = dict(signals)
        for path, block in netlist.blocks.items():
            names = [name for name, port in declared_ports(block).items() if isinstance(port, Output)]
            for name, value in by_name(block.output(*arguments(path, block)), names).items():
                wires = {f"{name}.{k}": v for k, v in value.items()} if type(value) is dict else {name: value}
                signals |= {(path, wire): np.asarray(value)[()] for wire, value in wires.items()}
        if all(np.array_equal(value, before.get(key)) for key, value in signals.items()):
            break
    else:
        pytest.fail("The signals did not settle.")
    rates = {}
    for path, block in netlist.blocks.items():
        ports = declared_ports(block)
        states = [name for at, name in given if at == path and not isinstance(ports[name], Input)]
        method = block.update if any(isinstance(p, Clock) for p in ports.values()) else block.derivative
        rates |= {(path, k): v for k, v in by_name(method(*arguments(path, block)), states).items()}
    return signals, rates


def small_turn(reference, attitude):
    return 2 * quaternion_product(quaternion_conjugate(reference), attitude)[1:]


def complex_arctan2(y, x):
    return 2 * np.arctan(y / (np.sqrt(x * x + y * y) + x))


@pytest.mark.parametrize("name", instances(SMOOTH))
def test_linear_model_far_from_rest(name):
    block, rng = instances(SMOOTH)[name], np.random.default_rng(1)
    diagram = surrounded(block)
    model, netlist = flatten(diagram), netlist_of(diagram)
    states = {tuple(path.split(".")): 0.3 * rng.normal(size=shape) for path, shape in model.states.items()}
    turning = [key for key in states if declared_ports(netlist.blocks[key[0]])[key[1]].quaternion]
    states |= {key: states[key] / np.linalg.norm(states[key]) for key in turning}
    inputs = {("it", port): netlist.blocks[f"{port}_in"].value for port in input_names(block)}
    outputs = [("it", port) for port, kind in declared_ports(block).items() if isinstance(kind, Output)]

    point, columns = states | inputs, []
    nominal = evaluate(netlist, point)[1]
    for key, value in point.items():
        directions = np.eye(np.size(value)).reshape(-1, *np.shape(value))
        if key in turning:
            directions = [quaternion_product(value, axis) / 2 for axis in np.eye(4)[1:]]
        for direction in directions:
            moved = point | {key: value + 1j * STEP * direction}
            with mock.patch("numpy.arctan2", complex_arctan2):
                signals, rates = evaluate(netlist, moved)
            for turn in turning:  # the rate of the small angles from an attitude that itself moves
                rates[turn] = small_turn(point[turn], rates[turn]) + small_turn(nominal[turn], moved[turn])
            rows = [*(rates[state] for state in states), *(signals[output] for output in outputs)]
            columns.append(np.concatenate([np.ravel(row) for row in rows]).imag / STEP)

    at = {".".join(key): value for key, value in states.items()}
    linear = linearize(model, *(list(map(".".join, keys)) for keys in (inputs, outputs)), at=at, check=False)
    assert np.any(columns)
    found = np.block([[linear.A, linear.B], [linear.C, linear.D]])
    assert_allclose(found, np.transpose(columns), rtol=1e-10, atol=1e-12)


@pytest.mark.parametrize(("name", "direct", "late"), [("Delay", 0, 1), ("Shaper", 0.6, 0.4)])
def test_delays_have_their_exact_phase(name, direct, late):
    w = np.array([0.3, 2, 70])
    found = linearize(surrounded(*DELAYS[name]), "it.u[0]", "it.y[0]", frequencies=w, check=False)
    assert_allclose(found.eval(w), direct + late * np.exp(-0.1j * w), rtol=1e-10)
