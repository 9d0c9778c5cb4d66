"""Drive several runs of one model side by side, in the lanes of the processor's vectors."""

from collections.abc import Iterator
from time import perf_counter
from typing import TypeVar

from .._compiler._program import Program
from .._native._codes import CASES, LANES, STAGES, Status
from .._native._library import library
from .._native._workspace import address_of, aligned
from ._drive import Driver

_Tag = TypeVar("_Tag")
_OPERATIONS_IN_A_BURST = 2e7


def drive_together(
    program: Program, waiting: Iterator[tuple[_Tag, Driver]]
) -> Iterator[tuple[_Tag, Driver, Status]]:
    """Yield each run as it ends. Its lane then takes the next that waits."""
    if (first := next(waiting, None)) is None:
        return
    n, code, advance = program.equations.n, program.in_lanes(), library().advance_together
    size = CASES * -(-n // LANES) * LANES
    pack = aligned(3 * LANES + (2 + STAGES) * size + CASES * len(program.listing.memory))
    arguments = (
        address_of(pack),
        code.address("rhs"),
        size,
        1 + int(_OPERATIONS_IN_A_BURST / program.listing.operations / 16),
    )
    lanes: list[tuple[_Tag, Driver] | None] = [first] + [None] * (CASES - 1)
    while True:
        lanes = [lane or next(waiting, None) for lane in lanes]
        if not any(lanes):
            return
        pack[: 2 * CASES] = [lane[1].session.address if lane else 0 for lane in lanes] + [0] * CASES
        before = perf_counter()
        advance(*arguments)
        program.seconds_run += perf_counter() - before
        statuses = pack[CASES : 2 * CASES].tolist()
        for number, (lane, status) in enumerate(zip(lanes, statuses, strict=True)):
            if lane and (status or not any(statuses)) and (status := lane[1].serve(Status(int(status)))):
                lanes[number] = None
                yield *lane, status
