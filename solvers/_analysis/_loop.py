"""A model broken at a wire, and what it does when the wire is closed through a factor or a delay."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core import DesignError
from ._delays import exact_spectrum, unsampled
from ._sampling import discretized, exact_break
from ._slopes import Slopes
from ._spectrum import Spectrum, pole_text
from ._system import System


def whole_system(slopes: Slopes, first: int = 0) -> System:
    return discretized(slopes, first) if slopes.ticks else unsampled(slopes)


def spectrum_of(slopes: Slopes) -> Spectrum:
    """Return the poles that decide the stability of slopes without inputs and outputs."""
    return exact_spectrum(whole_system(slopes))


@dataclass
class Loop:
    """`whole` is L with all of the model's states, or None if sampling leaves no time-invariant L."""

    whole: System | None
    slopes: Slopes | None = None  # None for a system that was given as such

    @classmethod
    def of(cls, slopes: Slopes) -> "Loop":
        first = exact_break(slopes) if slopes.ticks else 0
        return cls(None if first is None else whole_system(slopes, first), slopes)

    @property
    def width(self) -> int:
        return (self.whole or self.slopes).inputs  # type: ignore[union-attr]

    @cached_property
    def nominal(self) -> Spectrum:
        """The poles of the whole model with the wire closed."""
        return exact_spectrum(self.whole.closed()) if self.whole else self.scaled(1.0)

    def scaled(self, factors: complex | np.ndarray) -> Spectrum:
        assert self.slopes
        return spectrum_of(self.slopes.closed(factors))

    def require_stable(self) -> None:
        if self.nominal.unstable:
            raise DesignError(
                f"The closed loop is unstable, with a pole at {pole_text(self.nominal.worst)}, so it has "
                "no margins. mode_table shows the states that take part. Find stable gains with track_roots "
                "or stability_boundary." + "".join(f" {note}" for note in self.folding())
            )

    def notes(self) -> tuple[str, ...]:
        """Return what a reader of margins must know besides."""
        ringing = np.abs(self.nominal.poles[self.nominal.lasting & ~self.nominal.rigid].imag)
        notes = [
            f"The closed loop is undamped at {w:.4g} rad/s: that motion never dies away."
            for w in np.sort(ringing)[:1]
        ]
        return *notes, *self.folding()

    def folding(self) -> list[str]:
        """Return a note if a mode's frequency may show as a lower one."""
        if not self.slopes or len(self.slopes.ticks) <= 1:
            return []
        nyquist = np.pi / self.slopes.period
        return [f"Over the clocks' common period, frequencies fold below {nyquist:.4g} rad/s."]
