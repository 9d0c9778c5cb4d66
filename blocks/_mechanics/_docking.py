"""A spring and damper that joins two bodies, or two sets of coordinates."""

from collections.abc import Mapping
from dataclasses import KW_ONLY
from typing import Any, Self

import numpy as np

from ...core import (
    Array,
    Block,
    Event,
    Input,
    Output,
    ParameterError,
    Port,
    Root,
    Signals,
    State,
    as_real,
    checked_keywords,
    cross,
    quaternion_conjugate,
    quaternion_product,
    require_nonnegative,
    require_positive,
    rotation_matrix,
)
from ._inertia import rigid_load
from ._springs import check_coefficients, twist_spring


class DockingSpring(Block):
    """A massless spring and damper from a to b. It also closes a loop in a tree.

    ``force = stiffness (b - a) + damping (b' - a')`` acts on a, and the opposite on b.

    Parameters
    ----------
    stiffness, damping : float or array_like
        Between bodies: one value or three along a's axes, which leave rotation free, or six, whose
        last three resist rotation. Between coordinates: one value, or one for each coordinate.
    between : "bodies" or "coordinates"
    capture : bool
        Stay slack until contact, then hold for good. Contact is when the first element of
        ``separation`` passes through zero: between bodies, when b crosses a's y-z plane.
    capture_radius : float
        Contact is missed if b is further than this to the side. Only between bodies.

    Notes
    -----
    Between bodies: roots ``a`` and ``b``, each attached to a body; the spring is relaxed when the two
    frames coincide. Outputs, in a's axes: ``separation``, and the ``force`` and ``torque`` on a. Its
    energy counts in a's tree. Turned by θ about one axis, it resists with stiffness × sin θ.

    Between coordinates: inputs ``a_position``, ``a_velocity``, ``b_position``, ``b_velocity``.
    Outputs: ``separation``, ``a_force``, ``b_force``.

    With `capture`: the state ``captured``, 0 or 1, and the event ``contact``.

    Examples
    --------
    >>> DockingSpring.sized(masses=[300, 600], frequency=0.5, damping_ratio=0.7)
    DockingSpring(stiffness=50.0, damping=140.0)
    """

    stiffness: Array
    damping: Array = 0.0
    _: KW_ONLY
    between: str = "bodies"
    capture: bool = False
    capture_radius: float = np.inf

    @classmethod
    @checked_keywords
    def sized(cls, masses: Array, frequency: Array, damping_ratio: Array, **options: Any) -> Self:
        """Return the spring that gives two free masses a frequency, in rad/s, and a damping ratio.

        Parameters
        ----------
        masses : pair of floats, or pair of arrays
            The mass or inertia of a and of b on each axis. One of a pair may be infinite.
        frequency, damping_ratio : float or array_like
        **options
            As for the block.
        """
        masses = as_real("masses", masses, infinite=True)
        frequency, ratio = as_real("frequency", frequency), as_real("damping_ratio", damping_ratio)
        require_positive("masses", masses)
        require_positive("frequency", frequency)
        require_nonnegative("damping_ratio", ratio)
        if masses.shape[:1] != (2,) or np.isinf(masses).all(axis=0).any():
            raise ParameterError("masses must be a pair, for a and for b, of which one at least is finite.")
        if len({masses.shape[1:], frequency.shape, ratio.shape} - {()}) > 1:
            raise ParameterError("Give each mass, frequency and damping_ratio once, or once per axis.")
        reduced = 1 / np.sum(1 / masses, axis=0) * np.ones_like(ratio)
        return cls(reduced * frequency**2, 2 * ratio * frequency * reduced, **options)

    def check(self) -> None:
        if self.between not in ("bodies", "coordinates"):
            raise ParameterError(f'between must be "bodies" or "coordinates", not {self.between!r}.')
        check_coefficients(self, "stiffness", "damping")
        require_positive("capture_radius", self.capture_radius)
        shapes = {np.shape(self.stiffness), np.shape(self.damping)} - {()}
        if self._bodies and not shapes <= {(3,), (6,)}:
            raise ParameterError("between bodies, stiffness and damping must each have 1, 3 or 6 values.")
        if not self._bodies and (len(shapes) > 1 or any(len(shape) > 1 for shape in shapes)):
            raise ParameterError("stiffness and damping must each be one number, or one for each coordinate.")
        if np.isfinite(self.capture_radius) and not (self.capture and self._bodies):
            raise ParameterError("capture_radius needs capture=True, between bodies.")

    @property
    def _bodies(self) -> bool:
        return self.between == "bodies"

    def ports(self) -> Mapping[str, Port]:
        ports: dict[str, Port] = {"separation": Output()}
        if self._bodies:
            ports |= {"a": Root(), "b": Root(), "force": Output(3, unit="N"), "torque": Output(3, unit="N m")}
        else:
            shape = np.shape(self.stiffness) or np.shape(self.damping) or None
            ports |= {f"{end}_{name}": Input(shape) for end in "ab" for name in ("position", "velocity")}
            ports |= {"a_force": Output(), "b_force": Output()}
        if self.capture:
            ports |= {"captured": State(0.0, discrete=True), "contact": Event()}
        return ports

    def doubt_about(self, worlds: Mapping[str, Block]) -> str | None:
        """Return a warning if the trees of a and b are in different orbits, or in different gravity."""
        if not self._bodies:
            return None
        tops = worlds["a"], worlds["b"]
        rates = [getattr(top, "orbit_rate", None) or 0.0 for top in tops]
        if rates[0] != rates[1]:
            return (
                f"it joins trees whose orbit_rate is {rates[0]:g} and {rates[1]:g}, so their rates are "
                f"wrong by up to {abs(rates[0] - rates[1]):.2g}. Give both hubs the same orbit_rate."
            )
        # The ground needs no gravity of its own, and two trees that both stand on it need not agree.
        free = [not getattr(top, "pinned", True) for top in tops]
        pulls = [getattr(top, "gravity", None) for top in tops]
        if not any(free) or any(pull is None and not loose for pull, loose in zip(pulls, free, strict=True)):
            return None
        a, b = (np.zeros(3) if pull is None else pull for pull in pulls)
        if np.allclose(a, b, rtol=1e-9, atol=0):
            return None
        return (
            f"it joins trees whose gravity is {a.tolist()} and {b.tolist()}, so it carries a weight that "
            "is not there, or misses one. Give both the same gravity."
        )

    def output(self, t: float, x: Signals, u: Signals) -> Any:
        engaged, separation = x.captured if self.capture else 1.0, self._separation(u)
        if self._bodies:
            return {"separation": separation} | self._pull_bodies(engaged, separation, u.a, u.b)
        force = engaged * (self.stiffness * separation + self.damping * (u.b_velocity - u.a_velocity))
        return {"separation": separation, "a_force": force, "b_force": -force}

    def initial_state(self, t: float, x: Signals, u: Signals) -> Any:
        if not self.capture:
            return {}
        touching = np.abs(np.ravel(self._separation(u))[0]) <= 1e-12
        return {"captured": np.where(touching, self._caught(x, u), x.captured)}

    def crossing(self, t: float, x: Signals, u: Signals) -> Any:
        if not self.capture:
            return {}
        return {"contact": np.where(x.captured > 0, 1.0, np.ravel(self._separation(u))[0])}

    def reset(self, t: float, x: Signals, u: Signals) -> Any:
        return {"contact": {"captured": self._caught(x, u)}} if self.capture else {}

    def _caught(self, x: Signals, u: Signals) -> Any:
        if not self._bodies:
            return 1.0
        aside = self._separation(u)[1:]
        return np.where(aside @ aside <= self.capture_radius**2, 1.0, x.captured)

    def _separation(self, u: Signals) -> Any:
        if self._bodies:
            return (u.b.position - u.a.position) @ rotation_matrix(u.a.attitude)
        if len({np.shape(signal) for signal in (u.a_position, u.a_velocity, u.b_position, u.b_velocity)}) > 1:
            raise ParameterError("The positions and velocities of a and b must all have the same width.")
        return u.b_position - u.a_position

    def _pull_bodies(self, engaged: Any, separation: np.ndarray, a: Signals, b: Signals) -> dict[str, Any]:
        stiffness, damping = (engaged * _six(value) for value in (self.stiffness, self.damping))
        turn = quaternion_product(quaternion_conjugate(a.attitude), b.attitude)
        axes = rotation_matrix(turn)
        spring = stiffness[:3] * separation
        force = spring + damping[:3] * (axes @ b.velocity - a.velocity - cross(a.rate, separation))
        restoring, energy = twist_spring(stiffness[3:], turn)
        couple = damping[3:] * (axes @ b.rate - a.rate) - axes @ restoring
        # Both forces act at b, so that the pair has no net moment.
        torque = couple + cross(separation, force)
        massless = rigid_load(np.zeros((6, 6)), a)
        on_a = {"bias": -np.concatenate([force, torque]), "energy": energy + spring @ separation / 2}
        on_b = {"bias": np.concatenate([force @ axes, couple @ axes])}
        return {"a": massless | on_a, "b": massless | on_b, "force": force, "torque": torque}


def _six(coefficient: Array) -> np.ndarray:
    if np.shape(coefficient) == (6,):
        return coefficient
    return np.concatenate([coefficient * np.ones(3), np.zeros(3)])
