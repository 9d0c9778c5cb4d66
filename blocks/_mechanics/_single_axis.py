"""What a hinge and a sliding joint share: one coordinate with a spring, friction, stops and a latch.

A joint is either free or held. Held, its acceleration is prescribed, as a driven hinge's is, so any number
can be held at once. An impact is a very short hold at a constant deceleration. The tree's own equations
then carry the impulse to every other body, and conserve momentum whatever those bodies are.
"""

from collections.abc import Mapping
from dataclasses import KW_ONLY
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ...core import (
    Array,
    Block,
    Event,
    MountOffset,
    ParameterError,
    Port,
    Signals,
    State,
    as_scalar,
    require_nonnegative,
    structural,
)
from .._parameters import require_limits
from ._elimination import condensed
from ._friction import AT_REST, MOVING, excess, friction_ports, way_of
from ._readouts import reaction_outputs
from ._springs import check_coefficients

_BRIEFEST = 1e-9  # impact, as a share of the time so far: time itself has 16 digits
_GIVE = 1e-10  # of a stop, under an impact that is too slow to matter
_LEFT_OVER = 1e-11  # a rate that locating an event leaves, and that is not worth braking


class SingleAxis(Block):
    """A joint with one free coordinate. `_names` holds those of its place, rate, rest place and load."""

    _: KW_ONLY
    stiffness: float = 0.0
    damping: float = 0.0
    friction: float = 0.0
    lower: float | None = None
    upper: float | None = None
    latch: float | None = None
    impact_time: float = structural(default=0.0)
    _names: ClassVar[tuple[str, str, str, str]]
    _no_inertia: ClassVar[str]

    def check(self) -> None:
        super().check()
        place, _, rest, _ = self._names
        check_coefficients(self, "stiffness", "damping", "friction")
        require_nonnegative("impact_time", as_scalar("impact_time", self.impact_time))
        as_scalar(rest, getattr(self, rest))
        require_limits(self.lower, self.upper)
        lower, upper = self._stops()
        if lower == upper:
            raise ParameterError(f"lower and upper leave no room. For a locked joint, give latch={lower}.")
        for name in (place, "latch"):
            if (value := getattr(self, name)) is not None and not lower <= as_scalar(name, value) <= upper:
                raise ParameterError(
                    f"{name} ({value}) is beyond the stops. Keep it from {lower} to {upper}."
                )

    def ports(self) -> Mapping[str, Port]:
        ports: dict[str, Port] = {}
        if self.lower is not None or self.upper is not None:
            ports |= {"at_stop": State(discrete=True), "stopped": self._impact()}
        if self.latch is not None:
            ports |= {"side": State(discrete=True), "latched": self._impact()}
        if ports:
            ports = {"braking": State(discrete=True), "braked": Event(1, at_start=True)} | ports
        # Of two events that set one state, the later declared wins.
        return {**super().ports(), **(friction_ports(()) if ports or self.friction else {}), **ports}

    def output(self, t: float, x: Signals, u: Signals) -> Any:
        outputs = self._solve(x, u)[0]
        if hasattr(x, "sliding"):
            (place, rate), (lower, upper) = self._state(x), self._stops()
            passed = np.maximum(x.side * (self.latch - place), 0.0) if hasattr(x, "side") else 0.0
            beyond = place - np.clip(place, lower, upper)
            outputs["cuts_path"] = np.where((x.sliding == 0) & (getattr(x, "side", 1.0) != 0), 1.0, 0.0)
            outputs["misfit"] = np.abs(beyond) + passed + np.abs(rate - self._rate(x))
        return outputs

    def derivative(self, t: float, x: Signals, u: Signals) -> Any:
        return {self._names[0]: self._rate(x), self._names[1]: self._solve(x, u)[0]["acceleration"]}

    def initial_state(self, t: float, x: Signals, u: Signals) -> Any:
        if not hasattr(x, "sliding"):
            return {}
        (place, rate), (lower, upper) = self._state(x), self._stops()
        way, modes, sticks = way_of(rate), {}, self.friction > 0
        if hasattr(x, "at_stop"):
            modes["at_stop"] = np.where(way == 0, 1.0 * (place == upper) - 1.0 * (place == lower), 0.0)
            sticks = sticks | (modes["at_stop"] != 0)
        if hasattr(x, "side"):
            modes["side"] = np.where(place == self.latch, -way, np.sign(place - self.latch))
            sticks = sticks | (modes["side"] == 0)
        return modes | {"sliding": np.where((way != 0) | sticks, way, 1.0)}

    def crossing(self, t: float, x: Signals, u: Signals) -> Any:
        if not hasattr(x, "sliding"):
            return {}
        (place, rate), (lower, upper) = self._state(x), self._stops()
        free, braking, at_stop = x.sliding != 0, getattr(x, "braking", 0.0), getattr(x, "at_stop", 0.0)
        locked, surplus = getattr(x, "side", 1.0) == 0, self._solve(x, u)[1]
        # A run may be started with states that its modes do not fit.
        misfit = np.maximum(np.abs(rate), np.abs(self._resting_place(x) - place)) - MOVING
        slip = excess(np.where(at_stop == 0, np.abs(surplus), -at_stop * surplus), self.friction)
        values = {
            "halted": np.where(free & (self.friction > 0), -x.sliding * rate - AT_REST, -1.0),
            "released": np.where(free | locked | (braking != 0), -1.0, np.maximum(slip, misfit)),
        }
        # Braking starts early, so as to end at the stop.
        reach = place + rate * np.maximum(self.impact_time, _briefest(t)) / 2
        if hasattr(x, "braking"):
            jolted = np.where(locked, np.abs(rate) - _LEFT_OVER, -1.0)
            values["braked"] = np.where(braking != 0, np.sign(braking) * rate, jolted)
        if hasattr(x, "at_stop"):
            beyond = np.maximum(np.maximum(reach - upper, lower - reach), -1e6)
            values["stopped"] = np.where(free, beyond - AT_REST * (1 + np.abs(place)), -1.0)
        if hasattr(x, "side"):
            values["latched"] = np.where(locked, -1.0, x.side * (self.latch - reach))
        return values

    def reset(self, t: float, x: Signals, u: Signals) -> Any:
        if not hasattr(x, "sliding"):
            return {}
        (place, rate), (lower, upper), rate_name = self._state(x), self._stops(), self._names[1]
        outputs, surplus = self._solve(x, u)
        pushed = np.where(np.abs(rate) > MOVING / 2, rate, surplus)
        way = np.where(pushed < 0, -1.0, 1.0)
        resets: dict[str, dict[str, Any]] = {
            "halted": {"sliding": 0.0, rate_name: np.where(np.abs(rate) > _LEFT_OVER, rate, 0.0)},
            "released": {"sliding": way, rate_name: np.where(way * rate > 0, rate, 0.0)},
        }
        if hasattr(x, "braking"):
            resets["braked"] = self._brake(x, self._resting_place(x), _briefest(t))
        if hasattr(x, "at_stop"):
            reach = place + rate * self.impact_time / 2
            high = upper - reach < reach - lower
            resets["released"]["at_stop"] = 0.0
            stop = np.where(high, upper, lower)
            resets["stopped"] = self._brake(x, stop, self._duration(t, x, stop, outputs["acceleration"]))
            resets["stopped"]["at_stop"] = np.where(high, 1.0, -1.0)
        if hasattr(x, "side"):
            duration = self._duration(t, x, self.latch, outputs["acceleration"])
            resets["latched"] = self._brake(x, self.latch, duration) | {"side": 0.0}
        return resets

    if TYPE_CHECKING:  # from the joint's other base class

        def _offset(self, place: float, rate: float, root: Signals, /) -> MountOffset: ...

    def _impact(self) -> Event:
        return Event(1, at_start=True, transient=max(self.impact_time, _BRIEFEST))

    def _stops(self) -> tuple[float, float]:
        return -np.inf if self.lower is None else self.lower, np.inf if self.upper is None else self.upper

    def _state(self, x: Signals) -> tuple[Any, Any]:
        return getattr(x, self._names[0]), getattr(x, self._names[1])

    def _rate(self, x: Signals) -> Any:
        rate = self._state(x)[1]
        if not hasattr(x, "sliding"):
            return rate
        return np.where((x.sliding != 0) | (getattr(x, "braking", 0.0) != 0), rate, 0.0)

    def _resting_place(self, x: Signals) -> Any:
        """Return the stop or latch that holds the joint, or else where it is."""
        place, (lower, upper) = self._state(x)[0], self._stops()
        if hasattr(x, "at_stop"):
            place = np.where(x.at_stop == 0, place, np.where(x.at_stop > 0, upper, lower))
        return np.where(x.side == 0, self.latch, place) if hasattr(x, "side") else place

    def _duration(self, t: float, x: Signals, end: Any, acceleration: Any) -> Any:
        """Return how long an impact at a place takes, given the joint's acceleration just before it."""
        place, rate = self._state(x)
        speed = np.abs(rate) + _LEFT_OVER
        needed = np.minimum(2 * (end - place) * np.sign(rate) / speed, self.impact_time)
        # A crawl is braked gently. Else two joints that come to rest on stops knock each other off for ever.
        gentle = speed / np.maximum(speed**2 / (2 * _GIVE * (1 + np.abs(place))), np.abs(acceleration) / 100)
        return np.maximum(np.maximum(needed, gentle), _briefest(t))

    def _brake(self, x: Signals, end: Any, duration: Any) -> dict[str, Any]:
        """Return the states that bring the joint to rest at a place."""
        place, rate = self._state(x)
        moving = np.abs(rate) > _LEFT_OVER
        return {
            "sliding": 0.0,
            "braking": np.where(moving, -rate / duration, 0.0),
            self._names[0]: np.where(moving, place, end),
            self._names[1]: np.where(moving, rate, 0.0),
        }

    def _solve(self, x: Signals, u: Signals) -> tuple[dict[str, Any], Any]:
        """Return the outputs, and the load on the coordinate that is left over to accelerate it."""
        place, rate = self._state(x)[0], self._rate(x)
        strain = place - getattr(self, self._names[2])
        force = getattr(u, self._names[3]) - self.stiffness * strain - self.damping * rate
        if hasattr(x, "sliding"):
            force = force - self.friction * x.sliding
        offset = self._offset(place, rate, u.root)
        whole = with_forces(offset.load(u.mount), [force], self.stiffness * strain**2 / 2)
        turns = self._names[3] == "torque"
        load, accelerations = condensed(whole, u.root.acceleration, self._no_inertia, angles=turns)
        surplus = whole["inertia"][6, 6] * accelerations[0]
        if hasattr(x, "sliding"):
            held, braking = x.sliding == 0, getattr(x, "braking", 0.0)
            driven = prescribed(whole, braking)
            load |= {wire: np.where(held, driven[wire], load[wire]) for wire in ("inertia", "bias")}
            accelerations = np.where(held, braking, accelerations)
        outputs = joint_outputs(offset, load, accelerations)
        return outputs | {"acceleration": accelerations[0]}, surplus


def _briefest(t: float) -> float:
    return _BRIEFEST * np.sqrt(1 + t * t)


def with_forces(load: dict[str, Any], forces: Array, energy: Any) -> dict[str, Any]:
    """Return a joint's load with forces on its coordinates, and the energy of their springs."""
    return load | {"bias": load["bias"] - np.array([*[0.0] * 6, *forces]), "energy": load["energy"] + energy}


def prescribed(load: dict[str, Any], acceleration: Any) -> dict[str, Any]:
    """Return the root's load wires, for a joint whose one coordinate has a given acceleration."""
    inertia = load["inertia"][:6]
    return load | {"inertia": inertia[:, :6], "bias": load["bias"][:6] + inertia[:, 6] * acceleration}


def joint_outputs(offset: MountOffset, load: dict[str, Any], accelerations: Array) -> dict[str, Any]:
    wires = {"root": load, "mount": offset.motion(accelerations)}
    return wires | reaction_outputs(load, offset.root.acceleration)
