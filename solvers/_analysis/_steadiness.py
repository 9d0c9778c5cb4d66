"""Judge whether an operating point is an equilibrium, or moves in a way that changes nothing."""

from collections.abc import Collection

import numpy as np

from ...core import quaternion_product
from .._compiler._equations import element_names
from .._compiler._names import listing
from .._compiler._slots import Slot, SlotKind
from .._expressions._evaluate import evaluate, evaluate_batch
from .._expressions._graph import flat
from ._point import Point, ticking
from ._slopes import body_axes

# A rate counts as zero if errors this small in the states could cause it.
_RELATIVE, _ABSOLUTE, _ROUNDING = 1e-6, 1e-9, 1e-13
_TRIALS = 6


class _Motion:
    """The rates of continuous states and the steps of sampled ones. An attitude has its body rates."""

    def __init__(self, point: Point) -> None:
        self.equations = equations = point.case.equations
        self.known = point.known | ticking(equations, equations.clocked)
        keys = [Slot(SlotKind.STATE, *key) for key in equations.states]
        sampled = [key for key in equations.at_tick if key.kind == SlotKind.NEXT]
        slots = {key: equations.slots.nodes[key] for key in keys + sampled}
        self.labels = [label for key in slots for label in element_names(".".join(key[1:]), slots[key].shape)]
        self.symbols = flat(slots.values())
        self.roots = equations.rhs + flat(equations.at_tick[key] for key in sampled)
        self.x = np.array([self.known[symbol] for symbol in self.symbols])
        faces = equations.circuit.interfaces
        self.attitudes = [
            equations.places[key] for key in keys if faces[key.path].states[key.name].quaternion
        ]

    def rates(self, states: np.ndarray) -> np.ndarray:
        """Return the rates for each row of states."""
        graph, n = self.equations.graph, self.equations.n
        if len(states) == 1:
            rates = evaluate(graph, self.roots, self.known | dict(zip(self.symbols, states[0], strict=True)))[
                None
            ]
        else:
            known = self.known | dict(zip(self.symbols, states.T, strict=True))
            rates = evaluate_batch(graph, self.roots, known, len(states))
        rates[:, n:] -= states[:, n:]
        for place in self.attitudes:
            for q, rate in zip(states[:, place], rates[:, place], strict=True):
                rate[:] = 0.0, *(2 * body_axes(q) @ rate / (q @ q))
        return rates

    def advanced(self, rates: np.ndarray, time: float) -> np.ndarray:
        """Return the states after a time at constant rates."""
        x = self.x + time * rates
        for place in self.attitudes:
            half = rates[place][1:] * time / 2
            angle = np.linalg.norm(half)
            x[place] = quaternion_product(self.x[place], [np.cos(angle), *(np.sinc(angle / np.pi) * half)])
        return x


def unsteadiness(point: Point, shaping: Collection[str]) -> str | None:
    """Return a warning if the states that shape the linear model are neither at rest nor in steady motion."""
    if not shaping:
        return None
    motion = _Motion(point)
    x, matters = motion.x, np.array([label in shaping for label in motion.labels], bool)
    rates = motion.rates(x[None])[0]
    if not (np.abs(rates[matters]) > _ROUNDING).any():
        return None
    errors = np.random.default_rng(0).uniform(-1, 1, (_TRIALS, len(x))) * (_RELATIVE * np.abs(x) + _ABSOLUTE)
    try:
        slack = np.nan_to_num(np.abs(motion.rates(x + errors) - rates)).max(axis=0) + _ROUNDING
    except Exception:  # Python code that is not defined beside the point
        slack = np.full(len(x), _ROUNDING)
    moving = matters & (np.abs(rates) > slack)
    if not moving.any():
        return None
    # A drift or a spin is steady if the rates are the same a good way further on.
    pace = np.max(np.abs(rates[moving]) / np.maximum(np.abs(x[moving]), 1.0))
    try:
        later = motion.rates(np.array([motion.advanced(rates * moving, way / pace) for way in (0.01, 0.7)]))
        if (np.abs(later - rates) <= 4 * slack + _RELATIVE * np.abs(rates))[:, matters].all():
            return None
    except Exception:
        pass
    for place in motion.attitudes:
        motion.labels[place] = [f"{motion.labels[place.start][:-3]}[{axis}]" for axis in "wxyz"]
    named = listing(
        f"{motion.labels[k]} {'changes at' if k < motion.equations.n else 'steps by'} {rates[k]:.3g}"
        for k in sorted(np.flatnonzero(moving), key=lambda k: -abs(rates[k]))
    )
    return (
        f"The operating point is not an equilibrium: {named}. The linear model holds for this instant only. "
        "Find a steady point with trim, or pass check=False."
    )
