"""The spinning ring's data and its modes."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...blocks.structures import Modes, ring_modes_out_of_plane
from ...core import Array, ParameterError, as_integer, as_scalar, as_vector, require_positive
from .._records import record, settle


@record
class StationRing:
    """The size of Gevarter's (1965) ring, in any consistent units. Defaults are his, in slug, ft and s.

    Parameters
    ----------
    radius, mass : float
    spin : float
        In rad/s. The default is 3 rpm.
    EI : float, optional
        In bending out of the plane. Without it, `toroidal_station` sets the frequencies.
    GJ : float, optional
        By default that of a round section, EI / (1 + Poisson's ratio).
    """

    radius: float = 85.0
    mass: float = 150e3 / 32.174
    spin: float = np.pi / 10
    EI: float | None = None
    GJ: float | None = None

    def __post_init__(self) -> None:
        settle(self, "radius", "mass", "spin", "EI", "GJ", require=require_positive)
        if self.GJ is not None and self.EI is None:
            raise ParameterError("StationRing.GJ counts only beside EI. Give both.")

    @property
    def inertia(self) -> float:
        """The moment of inertia about a diameter."""
        return self.mass * self.radius**2 / 2


def as_inertia_ratio(value: float) -> float:
    """Return a spin inertia over transverse inertia that a body can have."""
    if not 0 < (ratio := as_scalar("inertia_ratio", value)) <= 2:
        raise ParameterError(f"inertia_ratio must be above 0 and at most 2, as for any body, not {value}.")
    return ratio


def ring_modes(
    ring: StationRing,
    stations: Mapping[str, float],
    *,
    harmonics: Sequence[int],
    stiffness: float | None,
    frequencies: Array,
    poisson_ratio: float,
    inertia_ratio: float,
) -> Modes:
    """Return the two rigid tilts, and then a sine and a cosine mode for each harmonic."""
    waves = [as_integer("Each of harmonics", n, 2) for n in harmonics] if np.iterable(harmonics) else None
    if waves is None or len(set(waves)) < len(waves):
        raise ParameterError(f"harmonics must list different numbers, such as [3, 5], not {harmonics!r}.")
    if not -1 < as_scalar("poisson_ratio", poisson_ratio) <= 0.5:
        raise ParameterError(f"poisson_ratio must be above -1 and at most 0.5, not {poisson_ratio}.")
    if stiffness is not None and (ring.EI is not None or frequencies is not None):
        raise ParameterError("stiffness would set the frequencies a second time. Leave it out.")
    require_positive("stiffness", relative := as_scalar("stiffness", 1 if stiffness is None else stiffness))
    EI = ring.EI or relative * ring.mass / (2 * np.pi) * ring.radius**3 * ring.spin**2
    modes = ring_modes_out_of_plane(
        radius=ring.radius,
        mass=ring.mass,
        EI=EI,
        GJ=ring.GJ or EI / (1 + poisson_ratio),
        spin=ring.spin,
        harmonics=[1, *waves],
        stations=stations,
    )
    if frequencies is None and stiffness is None and ring.EI is None:
        frequencies = 2.0 * np.square(waves)
    flexible = modes.frequencies[2:]
    if frequencies is not None:
        require_positive("frequencies", frequencies := as_vector("frequencies", frequencies, len(waves)))
        flexible = ring.spin * np.repeat(frequencies, 2)
    # Eq. (9.2). Spin about the least axis has a negative stiffness, which is a negative frequency here.
    excess = as_inertia_ratio(inertia_ratio) - 1
    rigid = ring.spin * np.sign(excess) * np.sqrt(abs(excess))
    coupling = np.zeros((len(modes), len(modes)))
    coupling[0, 1] = ring.spin * (1 - excess)
    return modes.replace(frequencies=np.r_[rigid, rigid, flexible], gyroscopic=coupling - coupling.T)


def tilted(modes: Modes, ring: StationRing, tilt: np.ndarray) -> tuple[Modes, np.ndarray, np.ndarray]:
    """Return the modes with a projection, and the positions and rates of steady spin about a tilted axis."""
    rigid = modes.shapes[:, :2] * np.sqrt(ring.inertia) * [1, -1]
    projection = np.zeros_like(modes.shapes.T)
    projection[:2] = np.linalg.pinv(modes.shapes[:, :2])
    return modes.replace(projection=projection), rigid @ tilt, ring.spin * rigid @ [tilt[1], -tilt[0]]
