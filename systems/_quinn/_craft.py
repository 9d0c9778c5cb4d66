"""SCOLE rolling in space and in the laboratory."""

from collections.abc import Sequence

import numpy as np

from ...blocks import RigidBody, RigidHub
from ...blocks.structures import Frame
from ...core import Array, Diagram, ParameterError, as_integer, as_scalar, as_vector, checked_keywords
from .._records import as_record, check_flag
from ._cable import add_suspension
from ._control import Settings, chosen, controlled
from ._data import DOWN, GRAVITY, JOINT, ScoleCable, ScolePlate
from ._matrices import matrices
from ._nonlinear import rig_plate
from ._perturbation import perturbation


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
    plate: ScolePlate | None = None,
    position_weight: Array = None,
    time_step: float | None = None,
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
    plate : ScolePlate, optional
    position_weight : float or array_like, optional
        q of natural control, for all modes or for each. The paper's runs have 1. The default is that of its
        Sec. 7.4: ω², and 1 for a rigid mode.
    time_step : float, optional
        For the perturbation equations, the paper's discrete-time simulation: their coefficients and loads
        are held over each step.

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
    _check_equations(equations, time_step)
    craft = matrices(appendage, plate)
    at_rest = craft.free_modes(as_integer("modes", modes, 7))
    driven = chosen(craft, "actuators", actuators)
    if equations == "perturbation":
        plant = perturbation(craft, at_rest, driven, time_step)
    else:
        diagram, rigid = Diagram("spacecraft"), craft.plate
        diagram.add("plate", RigidHub(rigid.mass, rigid.inertia, mass_center=rigid.center - craft.pivot))
        plant = rig_plate(diagram, craft, driven, elastic_modes=len(at_rest) - 6, gravity=np.zeros(3))
    shared = angle, torque, time_constant, sensors, feedback, effort_weight, controlled_modes, limits
    return controlled("scole", craft, at_rest, Settings(*shared, position_weight), plant)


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
    equations: str = "nonlinear",
    plate: ScolePlate | None = None,
    cable: ScoleCable | None = None,
    position_weight: Array = None,
    time_step: float | None = None,
) -> Diagram:
    """Return Quinn's (1985) SCOLE hung from a cable, rolling about its ball joint from a sagged rest.

    Options and signals are those of `scole`, with the plate's motion and loads taken at the joint.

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
        The printed place balances the paper's sag, and this one nearly; move it with the mass centre.
    joint_damping : float
        Viscous friction in the joint.
    equations, plate, position_weight, time_step
        As for `scole`. The perturbation equations have no joint friction, and a straight, massless cable.
    cable : ScoleCable, optional
        By default it has the printed length, and is straight and massless. The control is designed for that.

    Returns
    -------
    Diagram

    Examples
    --------
    >>> hung = scole_laboratory(actuators="nineteen", effort_weight=[0.01, 0.001], weight_times=[0, 5])
    >>> hung["control.schedule"]
    Table(times=[0.0, 5.0], values=<2x3x9 array>, hold=True)
    """
    _check_equations(equations, time_step)
    check_flag("shape_control", shape_control)
    cable = ScoleCable(mass_per_length=0, modes=0) if cable is None else as_record("cable", cable, ScoleCable)
    craft = matrices(appendage, plate, tuple(as_vector("joint", joint, 3)))
    at_rest = craft.hanging_modes(as_integer("modes", modes, 6), cable.length)
    driven = chosen(craft, "actuators", actuators)
    if equations == "perturbation":
        if cable.mass_per_length or as_scalar("joint_damping", joint_damping):
            raise ParameterError(
                'joint_damping and a cable with mass need equations="nonlinear". '
                "To change its length alone, give ScoleCable(length=..., mass_per_length=0, modes=0)."
            )
        plant = perturbation(craft, at_rest, driven, time_step, cable.length)
    else:
        diagram, rigid = Diagram("spacecraft"), craft.plate
        add_suspension(diagram, cable, craft.mass[0, 0] * GRAVITY, joint_damping)
        diagram.add("plate", RigidBody(rigid.mass, rigid.inertia, mass_center=rigid.center - craft.pivot))
        diagram.attach("plate", "joint")
        plant = rig_plate(diagram, craft, driven, elastic_modes=len(at_rest) - 5, gravity=DOWN)
    shared = angle, torque, time_constant, sensors, feedback, effort_weight, controlled_modes, limits
    settings = Settings(*shared, position_weight, weight_times, shape_control)
    return controlled("scole_laboratory", craft, at_rest, settings, plant)


def _check_equations(equations: str, time_step: float | None) -> None:
    if equations not in ("nonlinear", "perturbation"):
        raise ParameterError(f'equations must be "nonlinear" or "perturbation", not {equations!r}.')
    if time_step is not None and equations != "perturbation":
        raise ParameterError('time_step is for equations="perturbation". Leave it out.')
