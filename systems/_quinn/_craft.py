"""SCOLE rolling in space and in the laboratory."""

from collections.abc import Sequence

import numpy as np

from ...blocks import BallJoint, FixedBase, Hinge, RigidBody, RigidHub
from ...blocks.structures import Frame
from ...core import Array, Diagram, ParameterError, as_integer, as_vector, checked_keywords
from ._control import Settings, chosen, controlled
from ._matrices import DOWN, matrices
from ._nonlinear import rig_plate
from ._perturbation import perturbation
from ._structure import CABLE_LENGTH, JOINT


@checked_keywords
def scole(
    *,
    angle: float = np.pi / 6,
    torque: float = 20.0,
    actuators: str | Sequence[str] = "ten",
    feedback: str | None = "uniform",
    sensors: str | Sequence[str] | None = None,
    effort_weight: float = 0.01,
    controlled_modes: int = 9,
    time_constant: float = 0.1,
    limits: Array = None,
    appendage: Frame | None = None,
    modes: int = 15,
    equations: str = "nonlinear",
) -> Diagram:
    """Return Quinn's (1985) SCOLE in space, rolling about its mass centre in minimum time.

    A plate stands for the Shuttle, and carries a mast and an antenna. Units are slug, ft, lb and s.

    Parameters
    ----------
    angle, torque : float
        The roll in radians, and the largest roll moment of its command.
    actuators : {"plate", "ten", "twelve", "nineteen", "all"} or list of str
        One of the paper's layouts, or coordinates of the appendage such as ``["tip.y", "hub.rx"]``. The
        plate always has three forces and three moments. The roll's load is spread in proportion to mass.
    feedback : "uniform", "natural" or None
        Decentralized uniform damping, or natural control with a projected force and filter.
    sensors : optional
        For natural control, given as `actuators` are. By default they are at the actuators.
    effort_weight : float
        R. Uniform damping takes the decay rate 1/√(2R), which is assumed.
    controlled_modes : int
        For natural control, the rigid ones included.
    time_constant : float
        The lag of every actuator.
    limits : (3,) array_like, optional
        The largest command of the plate's forces, of its moments, and of each other actuator.
    appendage : Frame, optional
        By default, ``scole_appendage()``.
    modes : int
        How many are simulated, the six rigid ones included.
    equations : {"nonlinear", "perturbation"}
        What the subsystem ``spacecraft`` holds: a ``plate`` with a flexible ``appendage``, or the paper's
        linear, time-varying equations for the departure from the rigid roll, on the modes of ``structure``.

    Returns
    -------
    Diagram
        ``position`` is the departure from the rigid roll ``slew``: the plate's three translations and
        three rotations, then six for each node against the plate, in the appendage's order without its
        root. ``rate`` and ``acceleration`` are its derivatives, and ``energy`` its modal energy.
        ``command`` has the plate's force and moment at the mass centre, then the other actuators.

    Examples
    --------
    >>> from flexcraft.solvers import simulate
    >>> run = simulate(scole(actuators=["tip.y", "hub.y"]), 5)
    >>> run["spacecraft.plate.attitude"][-1].round(2) + 0
    array([0.97, 0.26, 0.  , 0.  ])
    """
    if equations not in ("nonlinear", "perturbation"):
        raise ParameterError(f'equations must be "nonlinear" or "perturbation", not {equations!r}.')
    craft = matrices(appendage)
    at_rest = craft.free_modes(as_integer("modes", modes, 7))
    settings = Settings(
        angle, torque, time_constant, sensors, feedback, effort_weight, controlled_modes, limits
    )
    driven = chosen(craft, "actuators", actuators)
    if equations == "perturbation":
        return controlled("scole", craft, at_rest, settings, perturbation(craft, at_rest, driven))
    diagram, plate = Diagram("spacecraft"), craft.plate
    diagram.add("plate", RigidHub(plate.mass, plate.inertia, mass_center=plate.center - craft.pivot))
    plant = rig_plate(diagram, craft, driven, elastic_modes=len(at_rest) - 6, gravity=np.zeros(3))
    return controlled("scole", craft, at_rest, settings, plant)


@checked_keywords
def scole_laboratory(
    *,
    angle: float = np.pi / 9,
    torque: float = 5.0,
    actuators: str | Sequence[str] = "all",
    feedback: str | None = "natural",
    sensors: str | Sequence[str] | None = None,
    shape_control: bool = True,
    effort_weight: Array = 0.01,
    weight_times: Array = None,
    controlled_modes: int = 9,
    time_constant: float = 0.1,
    limits: Array = None,
    appendage: Frame | None = None,
    modes: int = 12,
    joint: Array = JOINT,
    joint_damping: float = 0.0,
) -> Diagram:
    """Return Quinn's (1985) SCOLE hung from a cable, rolling about its ball joint from a sagged rest.

    The equations are fully nonlinear. The cable has no mass and does not stretch. Options and signals
    are those of `scole`, with the plate's motion and loads taken at the joint.

    Parameters
    ----------
    angle, torque, actuators, feedback, sensors, controlled_modes, time_constant, limits, appendage
        As for `scole`.
    shape_control : bool
        Each actuator opposes the weight at its place, in open loop, and the plate the rest of its moment.
    effort_weight : float or array_like
        R, or its value from each of `weight_times` on.
    weight_times : array_like, optional
        Rising from 0.
    modes : int
        How many are simulated, with five for the swing of the cable and the plate.
    joint : (3,) array_like
        From the plate's own mass centre. It is a mere 0.14 inch above that of the whole spacecraft.
        The printed place balances the paper's sag, and this one nearly; move it if you change `appendage`.
    joint_damping : float
        Viscous friction in the joint.

    Returns
    -------
    Diagram

    Examples
    --------
    >>> hung = scole_laboratory(actuators="nineteen", effort_weight=[0.01, 0.001], weight_times=[0, 5])
    >>> hung["control.schedule"]
    Table(times=[0.0, 5.0], values=<2x3x9 array>, hold=True)
    """
    if not isinstance(shape_control, bool):
        raise ParameterError(f"shape_control must be True or False, not {shape_control!r}.")
    craft, diagram = matrices(appendage, tuple(as_vector("joint", joint, 3))), Diagram("spacecraft")
    at_rest, plate = craft.hanging_modes(as_integer("modes", modes, 6)), craft.plate
    diagram.add("ceiling", FixedBase(position=[0, 0, CABLE_LENGTH], gravity=DOWN))
    diagram.add("swing_x", Hinge(axis=[1, 0, 0]))
    diagram.add("swing_y", Hinge(axis=[0, 1, 0]))
    diagram.add("joint", BallJoint(damping=joint_damping))
    diagram.add("plate", RigidBody(plate.mass, plate.inertia, mass_center=plate.center - craft.pivot))
    diagram.attach("swing_x", "ceiling")
    diagram.attach("swing_y", "swing_x")
    diagram.attach("joint", "swing_y", at=[0, 0, -CABLE_LENGTH])
    diagram.attach("plate", "joint")
    driven = chosen(craft, "actuators", actuators)
    plant = rig_plate(diagram, craft, driven, elastic_modes=len(at_rest) - 5, gravity=DOWN)
    shared = angle, torque, time_constant, sensors, feedback, effort_weight, controlled_modes, limits
    settings = Settings(*shared, weight_times, shape_control)
    return controlled("scole_laboratory", craft, at_rest, settings, plant)
