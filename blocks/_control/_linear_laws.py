"""Fixed-gain laws on a full state, or on modal coordinates."""

from dataclasses import KW_ONLY

import numpy as np

from ...core import Array, Block, DiagramError, Input, Output, ParameterError, Port, Signals
from .._parameters import as_signal, port_shape, require_finite


class StateFeedback(Block):
    """control = feedback state + feedforward command.

    Inputs ``state`` and ``command`` (default 0); output ``control``. A port of one element is a scalar.
    The sign is inside the matrix: for an LQR gain K, give ``-K``.

    Parameters
    ----------
    feedback : array_like
        F, actuators × states.
    feedforward : array_like
        G, actuators × commands.

    Examples
    --------
    >>> StateFeedback(feedback=[[-4, -2]], feedforward=[[4]])
    StateFeedback(feedback=[[-4.0, -2.0]], feedforward=[[4.0]])
    """

    feedback: Array
    feedforward: Array

    def check(self) -> None:
        require_finite(self, "feedback", "feedforward")
        F, G = np.shape(self.feedback), np.shape(self.feedforward)
        if len(F) != 2 or len(G) != 2 or F[0] != G[0]:
            raise ParameterError(
                f"feedback has shape {F} and feedforward {G}. Give two matrices with a row per actuator."
            )

    def ports(self) -> dict[str, Port]:
        actuators, commands = self.feedforward.shape
        return {
            "state": Input(port_shape(self.feedback.shape[1])),
            "command": Input(port_shape(commands), default=np.zeros(port_shape(commands))),
            "control": Output(port_shape(actuators)),
        }

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        return as_signal(self.feedback @ np.atleast_1d(u.state) + self.feedforward @ np.atleast_1d(u.command))


class ModalFeedback(Block):
    """control = −actuation (g₁ filter position + g₂ filter rate + g₃ filter acceleration).

    Inputs ``position``, ``rate`` and ``acceleration`` (optional if g₃ = 0); outputs ``control`` and
    ``modal_force``. A port of one element is a scalar. Each mode has its own gains. The input
    ``schedule`` (default 1) multiplies them during a run: one number, or an array of their shape.

    Parameters
    ----------
    gains : array_like
        (g₁, g₂, g₃), each one number or one per mode, as `flexcraft.design.natural_control`,
        `pole_allocation` and `uniform_damping` return them.
    actuation : array_like
        Actuators × modes, as from `modal_actuation`. For decentralized control, the diagonal matrix of
        the masses at the actuators.
    filter : array_like, optional
        Modes × sensors, as from `modal_filter`. By default the inputs are used as they are.

    Examples
    --------
    >>> ModalFeedback(gains=[1, 2, 0], actuation=np.diag([3, 4]))
    ModalFeedback(gains=[1.0, 2.0, 0.0], actuation=[[3.0, 0.0], [0.0, 4.0]])
    """

    gains: Array
    actuation: Array
    _: KW_ONLY
    filter: Array | None = None

    def check(self) -> None:
        require_finite(self, "gains", "actuation", "filter")
        if np.ndim(self.actuation) != 2:
            raise ParameterError(f"actuation must be a matrix, not shape {np.shape(self.actuation)}.")
        modes = self.actuation.shape[1]
        if np.shape(self.gains) not in ((3,), (3, modes)):
            raise ParameterError(
                f"gains has shape {np.shape(self.gains)}, but actuation has {modes} modes. "
                f"Give (position, rate, acceleration) gains of shape (3,) or (3, {modes})."
            )
        if self.filter is not None and np.shape(self.filter)[:-1] != (modes,):
            raise ParameterError(f"filter has shape {np.shape(self.filter)}. Give a matrix of {modes} rows.")

    def ports(self) -> dict[str, Port]:
        actuators, modes = self.actuation.shape
        sensors = port_shape(modes if self.filter is None else np.shape(self.filter)[1])
        return {
            "position": Input(sensors),
            "rate": Input(sensors),
            "acceleration": Input(sensors, default=None if np.any(self.gains[2]) else np.zeros(sensors)),
            "schedule": Input(default=1.0),
            "control": Output(port_shape(actuators)),
            "modal_force": Output(port_shape(modes)),
        }

    def output(self, t: float, x: Signals, u: Signals) -> dict[str, Array]:
        motion = [np.atleast_1d(signal) for signal in (u.position, u.rate, u.acceleration)]
        if self.filter is not None:
            motion = [self.filter @ signal for signal in motion]
        if np.shape(u.schedule) not in ((), np.shape(self.gains)):
            raise DiagramError(
                f"schedule has shape {np.shape(u.schedule)}. "
                f"Give one number, or an array of the gains' shape, {np.shape(self.gains)}."
            )
        gains = self.gains * u.schedule
        force = -sum(gain * signal for gain, signal in zip(gains, motion, strict=True))
        return {"control": as_signal(self.actuation @ force), "modal_force": as_signal(force)}
