"""A multiplicative Kalman filter for attitude and gyro bias."""

from dataclasses import KW_ONLY

import numpy as np

from ...core import (
    Array,
    Block,
    Clock,
    Input,
    Output,
    ParameterError,
    Port,
    Signals,
    State,
    as_real,
    as_vector,
    mirror_lower,
    quaternion_conjugate,
    quaternion_product,
    quaternion_rate,
    require_nonnegative,
    require_positive,
    rotation_matrix,
    structural,
)
from .._turns import turn_between, turn_by


class AttitudeFilter(Block):
    """Estimates attitude and gyro bias from a gyro and a star tracker: a multiplicative Kalman filter.

    Inputs ``gyro``, for three rates in body axes at any sampling rate, and ``tracker``, for a quaternion.
    The state ``attitude`` follows the gyro at all times, and the output ``rate`` is the gyro less the state
    ``bias``: wire these two to a control law. The filter starts from the tracker's first attitude.

    At each tick it weighs the tracker against its prediction. That gives the outputs ``corrected``, the best
    estimate for that tick, and ``deviation``, the standard deviations of its three angles and then of the
    three biases. The correction, kept in world axes in the state ``steer``, is fed into ``attitude`` evenly
    over the period that follows the next tick, so that ``attitude`` never jumps.

    Parameters
    ----------
    period : float
        That of the tracker.
    noise : array_like
        Of the tracker's samples, in radians: one value, or one for each body axis.
    angle_walk, rate_walk : array_like
        Of the gyro, as for `RateGyro`.
    bias : array_like
        The first estimate.
    bias_deviation : array_like, optional
        Of that first estimate. With it the filter carries the state ``covariance``, and learns a large
        bias quickly. Without it the gains are those at which it settles on a body at rest, and it
        linearizes as a plain linear filter.
    offset : float
        The ticks are at offset + k period.

    Examples
    --------
    >>> AttitudeFilter(1.0, noise=2e-5, angle_walk=1e-6, rate_walk=1e-8)
    AttitudeFilter(period=1.0, noise=2e-05, angle_walk=1e-06, rate_walk=1e-08)
    """

    period: float = structural()
    noise: Array
    angle_walk: Array
    rate_walk: Array
    _: KW_ONLY
    bias: Array = (0.0, 0.0, 0.0)
    bias_deviation: Array | None = None
    offset: float = structural(default=0.0)
    gyro = Input(3, unit="rad/s")
    tracker = Input(quaternion=True)
    attitude = State([1, 0, 0, 0], quaternion=True)
    steer = State(np.zeros(3), unit="rad/s", discrete=True)
    rate = Output(3, unit="rad/s", continuous=True)
    corrected = Output(4)
    deviation = Output(6)

    def check(self) -> None:
        as_vector("bias", self.bias, 3)
        for name in ("noise", "angle_walk", "rate_walk", "bias_deviation"):
            if (value := getattr(self, name)) is not None:
                if as_real(name, value).shape not in ((), (3,)):
                    raise ParameterError(f"{name} has shape {np.shape(value)}. Give one number, or 3.")
                require_nonnegative(name, value)
        require_positive("noise", self.noise)
        if self.bias_deviation is None and np.any(self.angle_walk + self.rate_walk == 0):
            raise ParameterError("with no walk the gains settle at zero. Give one, or a bias_deviation.")

    def ports(self) -> dict[str, Port]:
        ports = {
            "clock": Clock(self.period, self.offset),
            "bias": State(self.bias, unit="rad/s", discrete=True),
        }
        if self.bias_deviation is None:
            return ports
        # The first attitude is a sample that it will read again, and that must not count twice.
        deviations = np.concatenate([np.ones(3) * 1e3 * self.noise, np.ones(3) * self.bias_deviation])
        return ports | {"covariance": State(np.diag(deviations**2), discrete=True)}

    def initial_state(self, t: float, x: Signals, u: Signals) -> Array:
        return {"attitude": u.tracker / np.linalg.norm(u.tracker)}

    def derivative(self, t: float, x: Signals, u: Signals) -> Array:
        rate = u.gyro - x.bias + x.steer @ rotation_matrix(x.attitude)
        return {"attitude": quaternion_rate(x.attitude, rate)}

    def output(self, t: float, x: Signals, u: Signals) -> Array:
        predicted, correction, covariance = self._weigh(x, u)
        return {
            "rate": u.gyro - x.bias,
            "corrected": quaternion_product(predicted, turn_by(correction[:3])),
            "deviation": np.sqrt(np.diag(covariance) + 1e-200),
        }

    def update(self, t: float, x: Signals, u: Signals) -> Array:
        predicted, correction, covariance = self._weigh(x, u)
        # Errors that are still in space turn against the body; those of the bias build up on the way.
        turn = (u.gyro - x.bias) * self.period
        half = rotation_matrix(quaternion_conjugate(turn_by(turn / 2)))
        steer = rotation_matrix(predicted) @ (correction[:3] / self.period - correction[3:] @ half)
        changes = {"steer": steer, "bias": x.bias + correction[3:]}
        if self.bias_deviation is not None:
            passing = np.block([[half @ half, -self.period * half], [np.zeros((3, 3)), np.eye(3)]])
            changes["covariance"] = mirror_lower(passing @ covariance @ passing.T + self._walks())
        return changes

    def _weigh(self, x: Signals, u: Signals) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the predicted attitude, the correction to it and the bias, and the new covariance."""
        predicted = quaternion_product(turn_by(x.steer * self.period), x.attitude)
        variance = self.noise**2 * np.ones(3)
        if self.bias_deviation is None:
            before = self._settled()
            gain = before[:, :3] / (np.diag(before)[:3] + variance)
        else:
            before = x.covariance
            gain = np.linalg.solve(before[:3, :3] + np.diag(variance), before[:3]).T
        return predicted, gain @ turn_between(predicted, u.tracker), before - gain @ before[:3]

    def _walks(self) -> np.ndarray:
        """Return the covariance that the gyro's walks add in one period."""
        angle, rate, period = self.angle_walk**2 * self.period, self.rate_walk**2 * self.period, self.period
        return _by_axis(angle + rate * period**2 / 3, -rate * period / 2, rate)

    def _settled(self) -> np.ndarray:
        """Return the steady covariance before an update, by Farrenkopf's closed form (1978)."""
        period, variance = self.period, self.noise**2
        angle, rate = self.angle_walk * period**0.5 / self.noise, self.rate_walk * period**1.5 / self.noise
        gamma = np.sqrt(1 + angle**2 / 4 + rate**2 / 48)
        root = np.sqrt(2 * gamma * rate + angle**2 + rate**2 / 3)
        zeta = gamma + rate / 4 + root / 2
        bias = rate * (root + rate / 2) / period**2
        return _by_axis(variance * (zeta**2 - 1), -variance * rate * zeta / period, variance * bias)


def _by_axis(angle: Array, both: Array, bias: Array) -> np.ndarray:
    """Return a covariance of angles and biases that has no terms between the axes."""
    angle, both, bias = (np.diag(each * np.ones(3)) for each in (angle, both, bias))
    return np.block([[angle, both], [both, bias]])
