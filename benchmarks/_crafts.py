"""The spacecraft of the engineer's jobs. They use only what the baseline commit also has."""

import math

import numpy as np
from scipy import special

from flexcraft import blocks
from flexcraft.blocks.structures import ReducedBody, Station
from flexcraft.core import Diagram, quaternion_from_axis_angle

WINGS = {"east": np.array([1.0, 0, 0]), "west": np.array([-1.0, 0, 0])}
LEVEL = [1.0, 0, 0, 0]


def solar_array(modes, highest=300.0, scale=1.0):
    """A 90 kg plate of 12 m by 2.4 m, as an imported model knows it: by its mass and stiffness alone.

    Its shapes take turns to flap, sway and twist. Its frequencies rise geometrically from 0.2 Hz.
    """
    along, across = np.meshgrid((np.arange(200) + 0.5) / 200, [-0.7, 0.7])
    places = np.c_[np.r_[12 * along.ravel(), 12], np.r_[across.ravel(), 0.7], np.zeros(401)]  # the tip last
    masses = np.r_[np.full(400, 90 / 400), 0]
    x, y, none = places[:, 0] / 12, places[:, 1], np.zeros(401)
    patterns = [np.c_[none, none, x], np.c_[none, x, none], np.c_[none, none, y]]
    trial = np.stack(
        [patterns[k % 3] * np.sin((k // 3 + 0.5) * np.pi * x)[:, None] for k in range(modes)], -1
    )
    shapes = trial @ np.linalg.inv(np.linalg.cholesky(np.einsum("p,pai,paj->ij", masses, trial, trial)).T)
    second = places.T * masses @ places
    frequencies = 2 * np.pi * scale * np.geomspace(0.2, highest, modes)
    return ReducedBody(
        mass=90,
        first_moment=masses @ places,
        inertia=np.trace(second) * np.eye(3) - second,
        modal_mass=np.eye(modes),
        modal_stiffness=np.diag(frequencies**2),
        modal_damping=np.diag(2 * 0.005 * frequencies),
        translation=np.tensordot(masses, shapes, 1),
        rotation=np.tensordot(masses, np.cross(places[:, :, None], shapes, axis=1), 1),
        stations={"tip": Station(places[-1], np.vstack([shapes[-1], np.zeros((3, modes))]))},
    )


def winged(hub, wing, driven=False):
    """A hub with a wing on each side. If `driven`, a sprung hinge turns one through 90° in 600 s."""
    craft = Diagram("craft")
    craft.add("hub", hub)
    for name, side in WINGS.items():
        craft.add(name, wing())
        if driven and name == "east":
            craft.add("yoke", blocks.Hinge(axis=side, stiffness=2000, damping=200))
            craft.add("motor", blocks.Ramp(2000 * (np.pi / 2) / 600))
            craft.connect("motor", "yoke.torque")
            craft.attach("yoke", "hub", at=side)
            craft.attach(name, "yoke")
        else:
            craft.attach(name, "hub", at=side, axis=side)
    return craft


def steered(craft, period, lag, stiffness, damping, limit):
    """Turn a craft by 30° on three wheels, under a digital law with noisy sensors."""
    parts = {
        "goal": blocks.Step(
            before=LEVEL, after=quaternion_from_axis_angle([0.6, 0.48, 0.64], np.pi / 6), at=1
        ),
        "stars": blocks.StarTracker(noise=2e-5, period=period),
        "gyro": blocks.RateGyro(noise=2e-6, period=period),
        "law": blocks.QuaternionFeedback(stiffness=stiffness, damping=damping),
        "hold": blocks.ZeroOrderHold(period=period),
        "lag": blocks.Lag(lag, lower=-limit, upper=limit),
        "wheels": blocks.ReactionWheels(),
    }
    for name, block in parts.items():
        craft.add(name, block)
    craft.attach("wheels", "hub")
    paths = "goal law.target, hub.attitude stars law.attitude, hub.rate gyro law.rate"
    for path in [*paths.split(", "), "law.torque hold lag wheels.command"]:
        craft.connect(*path.split())
    return craft


def large(wing, driven=False):
    craft = winged(blocks.RigidHub(1200, [900, 1100, 1000]), wing, driven)
    return steered(craft, 0.1, 0.05, stiffness=[6, 36, 36], damping=[110, 650, 650], limit=1.0)


def with_arrays(modes, highest=300.0, driven=False):
    body = solar_array(modes, highest)
    return large(lambda: blocks.FlexibleBody(body), driven)


def with_stiff_beams():
    return large(lambda: blocks.FlexibleBeam(12, EI=2e4, mass_per_length=3, modes=8, damping_ratio=0.005))


def with_fast_lag(lag):
    def boom():
        return blocks.FlexibleBeam(4, EI=300, mass_per_length=0.5, modes=1, damping_ratio=0.005)

    craft = winged(blocks.RigidHub(150, [40, 45, 50]), boom)
    return steered(craft, 0.01, lag, stiffness=12, damping=32, limit=0.5)


def slew(limit=None):
    """Two long beams under a continuous law, whose torque may pass through the function `limit`."""
    hub = blocks.RigidHub(500, [1000, 1000, 1200])
    craft = winged(hub, lambda: blocks.FlexibleBeam(151, EI=3000, mass_per_length=4e-4, modes=2))
    craft.add("goal", blocks.Step(before=LEVEL, after=[0.5] * 4, at=1))
    craft.add("law", blocks.QuaternionFeedback(stiffness=68.51, damping=154.53))
    for ends in (("goal", "law.target"), ("hub.attitude", "law.attitude"), ("hub.rate", "law.rate")):
        craft.connect(*ends)
    if limit:
        craft.add("limit", blocks.Function(limit))
    craft.connect("law.torque", *["limit"] * bool(limit), "hub.torque")
    return craft


def limit_in_math(torque):
    def one(value):
        soft = 20 * math.tanh(value / 20)
        if value < 0:
            soft *= 0.9
        return min(max(soft, -15), 15)

    return [one(value) for value in torque]


def limit_in_numpy(torque):
    return np.clip(20 * np.tanh(torque / 20) * np.where(torque < 0, 0.9, 1), -15, 15)


def limit_in_scipy(torque):
    """A smooth limit that cannot be compiled."""
    return 20 * special.sici(torque / 20)[0]


def chain(bodies, flexible=False):
    """A tumbling hub that carries a row of bodies, each on a sprung hinge or on the tip of a beam."""
    rng, craft, parent = np.random.default_rng(0), Diagram("chain"), "hub"
    craft.add("hub", blocks.RigidHub(50, [20, 25, 30], rate=[0.01, 0.02, 0.03]))
    for index in range(bodies):
        link, body = f"link{index}", f"body{index}"
        if flexible:
            craft.add(link, blocks.FlexibleBeam(1, EI=100, mass_per_length=1, modes=1))
        else:
            craft.add(link, blocks.Hinge(rng.normal(size=3), stiffness=5, angle=0.1))
        craft.add(body, blocks.RigidBody(2, [1, 1.5, 2], mass_center=[0.5, 0, 0]))
        craft.attach(link, parent, at=[1, 0, 0])
        craft.attach(body, link)
        parent = body
    return craft


def instrumented_chain():
    craft = chain(20)
    craft.add("gauge", blocks.Marker())
    craft.add("accelerometer", blocks.Accelerometer())
    craft.attach("gauge", "body19")
    craft.connect("gauge.specific_force", "accelerometer")
    return craft
