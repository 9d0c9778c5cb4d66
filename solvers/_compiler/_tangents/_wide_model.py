"""A model that carries its own sensitivities, and the case that seeds them."""

import pickle
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from threading import Lock
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ....core import ParameterError
from ....core._pickling import dumps
from ..._expressions._switches import AT_ZERO, Switch, switches
from .._case import Case
from .._compiled import CompiledModel
from .._slots import Slot, SlotKind
from ._dials import with_dials
from ._directions import Direction, Name, Number, direction, tied_numbers
from ._instants import TOLERANCES, add_instants
from ._widening import TURNS, Widening, slope_slot

_KEPT = 4  # wide models for each plain one
_wide_models: WeakKeyDictionary[CompiledModel, dict[Hashable, "WideModel"]] = WeakKeyDictionary()
_lock = Lock()


class WideModel(CompiledModel):
    """A model whose further states are the slopes of another's. `places` are those of the other's numbers."""

    def __init__(self, case: Case, directions: list[Direction], seeded: frozenset[tuple[Slot, int]]) -> None:
        base, dials = with_dials(case, [each for each in directions if each.stencil])
        self.widening = Widening(base, len(directions), seeded, dials)
        self.causes = add_instants(self.widening)
        self.equations = self.widening.finish()
        self.case = Case(self.equations)
        self.places = np.r_[*(self.equations.places[slot] for slot in case.equations.places)]
        self._reset_caches()

    def _reset_caches(self) -> None:
        super()._reset_caches()
        self._edges: dict[tuple[int, ...], list[Switch]] = {}

    def slopes(self, nodes: list[int]) -> np.ndarray:
        """Return the slope of each node in each direction."""
        with self._lock:
            return self.widening.lanes.spread(self.widening.slopes(nodes))

    def edges(self, roots: list[int]) -> list[Switch]:
        """Return the kinks and comparisons behind some nodes."""
        with self._lock:
            if (key := tuple(roots)) not in self._edges:
                graph = self.equations.graph
                self._edges[key] = [s for s in switches(graph, graph.ancestors(roots)) if s.edges is AT_ZERO]
            return self._edges[key]

    def __getstate__(self) -> bytes:
        return dumps((self.widening, self.causes, self.equations, self.case, self.places))

    def __setstate__(self, state: bytes) -> None:
        self.widening, self.causes, self.equations, self.case, self.places = pickle.loads(state)
        self._reset_caches()


@dataclass
class Request:
    """The sensitivities of one run. Each name has some `lanes`, in its shape, and each lane a scale."""

    plain: CompiledModel
    wide: WideModel
    lanes: dict[Name, np.ndarray]
    scales: np.ndarray


def widen(
    model: CompiledModel,
    case: Case,
    names: Name | Iterable[Name],
    initial: Mapping[str, Any],
    tolerances: tuple[float, float],
    earlier: Request | None = None,
) -> tuple[Request, Case]:
    """Return a request and its wide case, from a case whose states are set and which has not yet begun.

    `earlier` is the request of a run that this one continues.
    """
    if not isinstance(names, Iterable) or isinstance(names, Mapping | set):
        raise ParameterError(f'sensitivities must be a list of names such as ["law.damping"], not {names!r}.')
    lanes: dict[Name, np.ndarray] = {}
    elements: list[list[Number]] = []
    for name in [names] if isinstance(names, str) else names:
        shape, tied = tied_numbers(case, name, initial)
        if name not in lanes:
            lanes[name] = len(elements) + np.arange(len(tied)).reshape(shape)
            elements += tied
    if not elements:
        raise ParameterError(
            'sensitivities names no number. Give some, as in ["law.damping"], or leave it out.'
        )
    if earlier and (list(earlier.lanes) != list(lanes) or len(earlier.scales) != len(elements)):
        raise ParameterError(
            f"The earlier run has the sensitivities {list(earlier.lanes)}. Ask for the same."
        )
    directions = [
        direction(model, case, tied, initial, earlier.scales[lane] if earlier else None)
        for lane, tied in enumerate(elements)
    ]
    wide = _wide_model(model, case, directions)
    seeded = wide.case.copy()
    seeded.blocks, seeded.interfaces, seeded.numbers[wide.places] = case.blocks, case.interfaces, case.numbers
    seeded.put(TOLERANCES, tolerances)
    scales = np.array([each.scale for each in directions])
    seeded.put(TURNS, np.diag(scales)[[bool(each.stencil) for each in directions]])
    for lane, each in enumerate(directions):
        for slot, seeds in each.seeds.items():
            seeded.numbers[wide.equations.places[slope_slot(slot)]][lane :: len(scales)] = each.scale * seeds
    return Request(model, wide, lanes, scales), seeded


def _wide_model(model: CompiledModel, case: Case, directions: list[Direction]) -> WideModel:
    """Return the wide model. It is kept, and serves for all values of the numbers that a run may change."""
    seeded = frozenset(
        (slot, k)
        for each in directions
        for slot, seeds in each.seeds.items()
        if slot.kind in (SlotKind.PARAMETER, SlotKind.DELAY)
        for k in np.flatnonzero(seeds).tolist()
    )
    built_in = tuple(each.label for each in directions if each.stencil)
    # Differences of traces hold for the values at which they were taken.
    key = (len(directions), seeded, built_in, case.numbers.tobytes() if built_in else None)
    with _lock:
        kept = _wide_models.setdefault(model, {})
        kept[key] = wide = kept.pop(key, None) or WideModel(case, directions, seeded)
        if len(kept) > _KEPT:
            del kept[next(iter(kept))]
    return wide
