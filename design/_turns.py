"""Three-axis turns in minimum time, by optimizing the switch times of bang-bang torques."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import cycle, islice, product
from typing import Any

import numpy as np

from ..blocks import BangBang, RigidHub, Shaper
from ..core import (
    Array,
    Block,
    DesignError,
    Diagram,
    ParameterError,
    as_integer,
    as_unit_vector,
    checked_keywords,
    quaternion_conjugate,
    quaternion_product,
    require_positive,
)
from ._plants import one_each
from ._shapers import require_shaper

_CLOSE = 1e-7
"""The end conditions are met to this fraction of the turn."""
_WILD = 20.0
"""An axis that full torque would take through more radians than this, in the turn's time, is too light."""

_Flight = Callable[[np.ndarray, np.ndarray, float], tuple[np.ndarray, np.ndarray]]
"""From first torques, switch times and duration to the final attitude error and rate."""


@checked_keywords
def minimum_time_turn(
    plant: Any,
    target: Array,
    torque: Array,
    *,
    shaper: Shaper | None = None,
    ports: Sequence[str] = ("hub.torque", "hub.attitude", "hub.rate"),
    switches: int = 2,
    starts: int = 16,
    seed: int = 0,
) -> BangBang:
    """Return the quickest bang-bang torques found that bring a body to rest at a target attitude.

    The method is that of Singh and Vadali (1993). The search is local, so it is repeated from several
    patterns of signs and switch times; more `starts` make it likelier that the best turn is among them.

    Parameters
    ----------
    plant : array_like, RigidHub or Diagram
        The inertia of a rigid body that starts at rest at ``[1, 0, 0, 0]``, or a hub or any diagram with a
        free torque input, from its initial state. Only the attitude and rate are brought to their targets.
    target : array_like
        A quaternion, of either sign.
    torque : float or array_like
        The limit on each body axis.
    shaper : Shaper, optional
        A filter between the command and the plant. The end conditions then hold after its last delay.
        Filtering a finished design instead would make the body miss.
    ports : (str, str, str)
        A diagram's torque input, attitude and body rate.
    switches : int
        The most sign changes per axis. Three take longer to search, and can save a few per cent.
    starts, seed : int

    Returns
    -------
    BangBang
        The command before the shaper. A very light axis may get less than its full torque. Switch times
        that are not needed equal its ``duration``.
    """
    target = as_unit_vector("target", target, 4)
    require_positive("torque", limits := one_each("torque", torque, 3, "axis"))
    switches, starts = as_integer("switches", switches, 2), as_integer("starts", starts, 1)
    rng = np.random.default_rng(as_integer("seed", seed, 0))
    if shaper is not None:
        require_shaper(shaper)
    if isinstance(ports, str) or len(ports) != 3:
        raise ParameterError(f"ports must name the torque input, the attitude and the rate, not {ports!r}.")
    fly = _flight(plant, ports, target, shaper, switches)
    span, size = _scales(fly, limits, switches)
    if not size:
        return BangBang(limits, np.zeros((3, switches)), 0.0)

    def miss(unknowns: np.ndarray, level: np.ndarray) -> np.ndarray:
        turn, rate = fly(level, *_times(unknowns, span))
        return np.concatenate([turn, rate * span / 4]) / size

    found, nearest = [], np.inf
    for signs in islice(cycle(product((1, -1), repeat=3)), starts):
        level = limits * signs
        guesses = [_guess(rng, switches) for _ in range(12)]
        guess = guesses[np.argmin([np.linalg.norm(miss(guess, level)) for guess in guesses])]
        unknowns = _shortest(partial(miss, level=level), guess, [(0.05, 5)] + [(0, 1)] * 3 * switches)
        nearest = min(nearest, error := np.abs(miss(unknowns, level)).max())
        if error < _CLOSE:
            found.append(_tidy(level, *_times(unknowns, span)))
    # An axis that is far lighter than the others spins up wildly under its full torque.
    if not found or np.abs(_accelerations(fly, limits, span, switches)).max() * span**2 / 4 > _WILD:
        found += _throttled(fly, limits, span, size, switches, rng)
    if not found:
        raise DesignError(
            f"The optimizer did not converge from any of {starts} starts: the best still missed the target "
            f"or rest by {nearest:.2g} of the turn. Raise starts or switches, or check that the torque can "
            "hold the plant at the target."
        )
    quickest = min(turn.duration for turn in found)
    # Of equal turns take the first, so that rounding does not choose among mirror images.
    return next(turn for turn in found if turn.duration <= quickest * (1 + 10 * _CLOSE))


def _flight(
    plant: Any, ports: Sequence[str], target: np.ndarray, shaper: Shaper | None, switches: int
) -> _Flight:
    """Compile the plant once, under a command whose times are parameters."""
    from ..solvers import Model, flatten, simulate

    if isinstance(plant, Model):
        raise ParameterError(
            "plant is already flattened. Give its Diagram, so that a command can be wired in."
        )
    if not isinstance(plant, Diagram):
        hub = plant if isinstance(plant, Block) else RigidHub(1.0, plant, pinned=True)
        plant = Diagram()
        plant.add("hub", hub)
    torque, attitude, rate = (f"plant.{port}" for port in ports)
    turn = Diagram("turn")
    turn.add("plant", plant)
    turn.add("command", BangBang(np.ones(3), np.ones((3, switches)), 1.0))
    if shaper is not None:
        turn.add("shaper", shaper.replace(history=None))
    turn.connect("command", *([] if shaper is None else ["shaper"]), torque)
    model, back = flatten(turn), quaternion_conjugate(target)
    tail = 0.0 if shaper is None else shaper.delays[-1]

    def fly(level: np.ndarray, times: np.ndarray, duration: float) -> tuple[np.ndarray, np.ndarray]:
        command = {"command.level": level, "command.switch_times": times, "command.duration": duration}
        run = simulate(model, [0, duration + tail], parameters=command, rtol=1e-11, atol=1e-13)
        if run[attitude].shape[1:] != (4,) or run[rate].shape[1:] != (3,):
            raise ParameterError(f"{ports[1]} must be a quaternion and {ports[2]} a 3-vector.")
        error = quaternion_product(back, run[attitude][-1])
        # Modified Rodrigues parameters keep their slope at 180°, where the quaternion's vector part peaks.
        return np.copysign(4, error[0]) * error[1:] / (1 + abs(error[0])), run[rate][-1]

    return fly


def _scales(fly: _Flight, limits: np.ndarray, switches: int) -> tuple[float, float]:
    """Return a rough duration and angle of the turn, from how a steady torque accelerates each axis."""
    span, tried = 1e-3, []
    for _ in range(30):
        steady = np.full((3, switches), span)
        turn, drift = fly(np.zeros(3), steady, span)
        if np.linalg.norm(turn) < 1e-12 and not drift.any():
            return 0.0, 0.0
        gained = np.array([np.linalg.norm(fly(level, steady, span)[1] - drift) for level in np.diag(limits)])
        if not gained.all():
            span *= 4
            continue
        rough = 2 * np.sqrt(np.linalg.norm(turn * span / gained)) + 2 * np.abs(drift * span / gained).max()
        tried.append((rough, np.linalg.norm(turn) + np.linalg.norm(drift) * rough / 4))
        if rough < 2 * span:
            return tried[-1]
        if span > 30 * min(tried)[0]:  # something holds the body back, so a longer push tells no more
            return min(tried)
        span = min(rough, 4 * span)
    raise DesignError("The torque does not turn the plant about all three axes. Check ports, and the plant.")


def _accelerations(fly: _Flight, limits: np.ndarray, span: float, switches: int) -> np.ndarray:
    """Return as columns what each axis's full torque does to the rate in unit time, from a gentle push."""
    steady, gentle = np.full((3, switches), span), 1e-6
    drift = fly(np.zeros(3), steady, span)[1]
    return np.transpose([fly(gentle * level, steady, span)[1] - drift for level in np.diag(limits)]) / (
        gentle * span
    )


def _throttled(
    fly: _Flight, limits: np.ndarray, span: float, size: float, switches: int, rng: np.random.Generator
) -> list[BangBang]:
    """Return turns whose torque levels are unknowns too, starting from the turn about one fixed axis."""
    from scipy.optimize import least_squares

    accelerations = _accelerations(fly, limits, span, switches)
    error = fly(np.zeros(3), np.zeros((3, switches)), 1e-9 * span)[0]
    length = np.linalg.norm(error)
    pushes = np.linalg.lstsq(accelerations, -error * 4 * np.arctan(length / 4) / (length or 1))[0]
    span = 2 * np.sqrt(np.abs(pushes).max()) or span
    units = 1 / np.maximum(np.linalg.norm(accelerations, axis=0) * span**2 / (4 * size), 1)
    levels = np.clip(4 * pushes / span**2, -1, 1) / units
    low, high = np.r_[0.05, [0] * 3 * switches, -1 / units], np.r_[5, [1] * 3 * switches, 1 / units]

    def command(unknowns: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        return limits * np.clip(units * unknowns[-3:], -1, 1), *_times(unknowns[:-3], span)

    def miss(unknowns: np.ndarray) -> np.ndarray:
        turn, rate = fly(*command(unknowns))
        return np.concatenate([turn, rate * span / 4]) / size

    def on_target(unknowns: np.ndarray) -> np.ndarray:
        if np.abs(miss(unknowns)).max() < _CLOSE:
            return unknowns
        return least_squares(
            miss, np.clip(unknowns, low, high), bounds=(low, high), gtol=1e-14, max_nfev=60
        ).x

    found = []
    for guess in (np.r_[1, ([0.5] + [1] * (switches - 1)) * 3], _guess(rng, switches), _guess(rng, switches)):
        feasible = on_target(np.append(guess, levels))
        for unknowns in (feasible, on_target(_shortest(miss, feasible, list(zip(low, high, strict=True))))):
            if np.abs(miss(unknowns)).max() < _CLOSE:
                found.append(_tidy(*command(unknowns)))
    return found


def _times(unknowns: np.ndarray, span: float) -> tuple[np.ndarray, float]:
    """Return switch times and duration. Each switch is a fraction of the time left, so all stay in order."""
    duration, fractions = span * unknowns[0], np.clip(unknowns[1:], 0, 1).reshape(3, -1)
    return duration * (1 - np.cumprod(1 - fractions, axis=1)), duration


def _guess(rng: np.random.Generator, switches: int) -> np.ndarray:
    """Return random unknowns that spend half the time at each sign, as a turn from rest nearly must."""
    lengths = rng.uniform(size=(3, switches + 1))
    for same_sign in (lengths[:, ::2], lengths[:, 1::2]):
        same_sign /= same_sign.sum(axis=1, keepdims=True)
    left = np.cumsum(lengths[:, ::-1], axis=1)[:, ::-1]
    return np.append(1.0, (lengths / left)[:, :-1])


def _shortest(
    miss: Callable[..., np.ndarray], guess: np.ndarray, bounds: Sequence[tuple[float, float]]
) -> np.ndarray:
    from scipy.optimize import minimize

    return minimize(
        lambda unknowns: (unknowns[0], np.eye(len(guess))[0]),
        guess,
        jac=True,
        method="SLSQP",
        bounds=bounds,
        constraints={"type": "eq", "fun": miss},
        options={"maxiter": 40, "ftol": 1e-9, "eps": 1e-7},
    ).x


def _tidy(level: np.ndarray, times: np.ndarray, duration: float) -> BangBang:
    """Return the command with its intervals of no length taken out."""
    level, rows, instant = level.copy(), np.full_like(times, duration), 1e-9 * duration
    for axis, row in enumerate(times):
        kept: list[float] = []
        for time in row[row < duration - instant]:
            if time < instant:
                level[axis] *= -1
            elif kept and time - kept[-1] < instant:
                kept.pop()
            else:
                kept.append(time)
        rows[axis, : len(kept)] = kept
    return BangBang(level, rows, duration)
