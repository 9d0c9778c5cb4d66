"""`parameters=` gives what a new diagram gives, for every parameter of every block."""

import numpy as np
import pytest
from library import AT, DELAYS, NOT_SMOOTH, PAIR, SMOOTH, SOURCES, elbow, input_names, instances, surrounded
from numpy.testing import assert_allclose

from flexcraft.blocks import Accelerometer, RateGyro, Sensor, StarTracker
from flexcraft.core import Output, ParameterError, State
from flexcraft.core._naming import declared_ports
from flexcraft.solvers import flatten, linearize, simulate

BLOCKS = instances(SMOOTH, DELAYS, SOURCES, NOT_SMOOTH)
T = np.linspace(0, 0.3, 8)
OTHERS = {
    "BallJoint-0": {"stiffness": 2},
    "Discrete-0": {"g": None},
    "FlexibleBeam-0": {"modes": 2, "shapes": "polynomial", "stations": {"mid": 0.4}},
    "FlexibleBody-0": {"body": elbow(damping_ratio=0.3)},
    "Function-0": {"f": np.sin},
    "Integrator-0": {"upper": 2.05},
    "Lag-0": {"rate_limit": 0.1},
    "ModalStructure-0": {"modes": PAIR.truncated(2), "inputs": [1, 0], "initial_position": {0: 1}},
    "Noise-0": {"seed": 4},
    "PID-0": {"kd": 0, "upper": 0.5},
    "Product-0": {"operations": "//*"},
    "ReactionWheels-0": {"max_torque": 0.1},
    "RigidHub-0": {"gravity": [1, 2, 3], "orbit_rate": None},
    "Select-0": {"index": [0, 0, 1]},
    "Sum-0": {"signs": "-+-"},
}


def new_values(block, rng):
    """Yield each switch flipped, and each number moved. Zeros move too, where the block allows it."""
    for name in block._fields:
        old = getattr(block, name)
        if isinstance(old, bool) and name not in ("resettable", "one_sided"):
            yield name, not old
        elif isinstance(old, float | np.ndarray):
            shift = rng.uniform(0.01, 0.03, np.shape(old))
            square = np.ndim(old) == 2 and len(old) == len(old.T)
            symmetric = [old + (shift + shift.T) / 2] if square else []
            for new in (old * (1 + shift) + shift, *symmetric, old * 1.1):
                try:
                    block.replace(**{name: new})
                except ParameterError:
                    continue
                yield name, new
                break


def behaviour(system, block, **options):
    outputs = [
        f"it.{name}" for name, port in declared_ports(block).items() if isinstance(port, Output | State)
    ]
    run = simulate(system, T, method="RK4", step=0.01, **options)
    inputs = [f"it.{name}" for name in input_names(block)]
    linear = linearize(system, inputs, outputs if inputs else [], pade=2, check=False, **options)
    return [*(run[name] for name in outputs), linear.A, linear.B, linear.C, linear.D]


@pytest.mark.parametrize("name", BLOCKS)
@pytest.mark.filterwarnings("ignore::flexcraft.core.ValidityWarning")  # few shapes, large loads
def test_an_override_equals_a_rebuild(name):
    block, rng = BLOCKS[name], np.random.default_rng(0)
    model = flatten(surrounded(block))
    changes = [{key: value} for key, value in [*new_values(block, rng), *OTHERS.get(name, {}).items()]]
    for change in changes:
        new = block.replace(**change)
        found = behaviour(model, new, parameters={f"it.{key}": value for key, value in change.items()})
        for first, second in zip(found, behaviour(flatten(surrounded(new)), new), strict=True):
            assert_allclose(first, second, rtol=1e-11, atol=1e-12, err_msg=str(change))


def test_an_attachment_moves():
    block, at = BLOCKS["Hinge-0"], np.add(AT, [1, -2, 0.3])
    found = behaviour(flatten(surrounded(block)), block, parameters={"it.root.at": at})
    for first, second in zip(found, behaviour(surrounded(block, at), block), strict=True):
        assert_allclose(first, second, rtol=1e-11, atol=1e-12)


@pytest.mark.parametrize("kind", [Accelerometer, RateGyro, Sensor, StarTracker])
def test_new_noise_needs_no_recompiling(kind):
    block = kind(noise=0.1, period=0.1)
    model = flatten(surrounded(block))
    seeded = simulate(model, T, parameters={"it.seed": 5})["it.y"]
    assert not model._compiled.variants
    assert_allclose(seeded, simulate(surrounded(block.replace(seed=5)), T)["it.y"])
    assert not np.allclose(seeded, simulate(model, T)["it.y"])
