"""The arrays of one run, and the workspace that points to them."""

import ctypes
import math

import numpy as np

from ...core import ParameterError
from .._compiler._case import Case, nudge
from .._compiler._program import Program
from .._native import _codes as codes
from .._native._codes import Method
from .._native._library import library
from .._native._workspace import address_of
from .._results._trajectory import Ending
from ._jumps import jump_times
from ._modal import ModalBasis
from ._options import METHODS, Options, Span

_FUNCTION = ctypes.CFUNCTYPE(None, ctypes.c_double, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_void_p)
_EXTRA_ROWS = 20_000  # for the two sides of jumps and events in the default grid
_TICKS_SHOWN = 5000
_NEVER = np.array([math.inf])
_SPOTS = np.sort((np.arange(1, codes.SPOTS + 1) * (5**0.5 - 1) / 2 + 2**-0.5) % 1)  # in step with no grid
_NOTHING = np.empty(0)


class Session:
    """One run in progress. `atols` replaces the options' tolerance, state by state."""

    def __init__(
        self,
        program: Program,
        case: Case,
        options: Options,
        span: Span,
        ending: Ending | None,
        atols: np.ndarray | None = None,
    ) -> None:
        self.program, self.case, self.options, self.equations = program, case, options, case.equations
        w, self.arrays = program.layout.allocate()
        self.w, self.address, self.span = w, ctypes.addressof(w), span
        w.t = w.start = w.history_end = span.start
        w.end, w.max_step, w.max_events = span.times[-1], options.max_step, options.max_events
        self.longest_step: float = w.max_step
        self._set_tolerances(atols)
        self._windows, self.fastest_source = jump_times(case, w.start, w.end)
        self.arrays["jumps"] = _NOTHING
        self.list_jumps()
        self._set_numbers()
        ticks = self._set_clocks(continuing=ending is not None)
        self._set_delays(ending)
        if ending is not None and w.guards and ending.guards.shape == program.listing.guard_table.shape:
            windows = [codes.LOW, codes.HIGH, codes.REBOUNDED]
            self.arrays["guard_table"].reshape(ending.guards.shape)[:, windows] = ending.guards[:, windows]
        self._set_output(ticks)
        self.use_method("DOP853" if options.method == "auto" else options.method)

    def _set_tolerances(self, atols: np.ndarray | None) -> None:
        w, options = self.w, self.options
        w.rtol, w.atol = options.rtol, options.atol
        self.arrays["atols"][:] = options.atol
        if atols is not None:
            self.arrays["atols"][: w.n] = atols
        w.tiny = 1e5 * options.atol if options.follows_scale else 0.0

    def _set_output(self, ticks: float) -> None:
        w, (_, times, even, sides) = self.w, self.span
        spots = w.start + (w.end - w.start) * _SPOTS if even else _NOTHING
        self._point_to("times", np.concatenate([times, _NEVER, spots, _NEVER]))
        w.spot_times = w.times + 8 * (len(times) + 1)
        if even:
            self.arrays["spot_times"] = spots
            self._point_to("spots", np.empty((codes.SPOTS, w.stride)))
        if sides:
            w.show_ticks = ticks <= _TICKS_SHOWN
            unforeseen = _EXTRA_ROWS if w.guards + w.channels or w.listed_to < math.inf else 0
            w.spare_rows = int(min(2 * w.jump_count + 2 * ticks * w.show_ticks + unforeseen, _EXTRA_ROWS)) + 8
        self.width = 2 + w.n + w.held + w.taps
        rows = len(times) + w.spare_rows + 2
        if (size := 8.0 * rows * self.width) > self.options.max_bytes:
            self.options.check_memory(f"{len(times):.3g} samples of {self.width} numbers", size)
        self._point_to("rows", np.empty(rows * self.width))

    def list_jumps(self) -> None:
        """Add the next window of jump times to those that are not passed yet."""
        w, (times, last) = self.w, next(self._windows)
        self._point_to("jumps", np.concatenate([self.arrays["jumps"][w.next_jump :], times]))
        w.next_jump, w.jump_count = 0, len(self.arrays["jumps"])
        w.listed_to = math.inf if last else times[-1]

    def use_method(self, method: str, basis: ModalBasis | None = None) -> None:
        """Change the stepper. The exponential one needs its basis before it takes a step."""
        w = self.w
        self.method, w.method = method, METHODS[method] if w.n else Method.DOP853
        w.h = w.max_step if method == "RK4" else 0.0
        w.restarted, w.jacobian_age = 1, -1
        w.tabled_h = w.opening_h = w.fastest = 0.0
        if w.method == Method.RADAU:
            self.options.check_memory(f"Radau's matrices for {w.n} states", 48.0 * w.n**2)
            self._point_to("tables", np.zeros(6 * w.n**2 + 5 * w.n))
        elif w.method == Method.EXPONENTIAL and basis is not None:
            self._point_to("tables", basis.tables())
            w.modes, w.fastest = len(basis.poles), basis.poles.imag.max()
        elif w.steps:  # the explicit methods fill only the terms that they have
            self.arrays["dense"][:] = 0.0

    def jacobian(self, t: float | None = None, x: np.ndarray | None = None) -> np.ndarray:
        """Return the Jacobian, by default at the start of the step."""
        w, state = self.w, np.array(self.arrays["x"] if x is None else x)
        matrix = np.empty((w.n, w.n))
        library().jacobian(self.address, w.t if t is None else t, address_of(state), address_of(matrix))
        return matrix

    def _point_to(self, name: str, array: np.ndarray) -> None:
        self.arrays[name] = array
        setattr(self.w, name, address_of(array))

    def _set_numbers(self) -> None:
        w, arrays, numbers, program = self.w, self.arrays, self.case.numbers, self.program
        arrays["x"][: w.n], arrays["memory"][: len(numbers) - w.n] = numbers[: w.n], numbers[w.n :]
        if w.guards:
            arrays["guard_table"][:], arrays["edges"][:] = (
                program.listing.guard_table.ravel(),
                program.listing.edges,
            )
            guards = arrays["guard_table"].reshape(w.guards, -1)
            guards[:, codes.MARK], guards[:, codes.BAND] = w.start, w.atol * guards[:, codes.SMOOTH]
        prepare = _FUNCTION(self.load_code()["prepare"])
        prepare(0.0, None, w.memory, w.memory + 8 * (len(numbers) - w.n))

    def load_code(self) -> dict[str, int]:
        """Point the workspace to the best code that the model has earned."""
        self.code, addresses = self.program.compile(self.program.is_hot)
        for name in self.program.functions:
            setattr(self.w, name, addresses[name])
        return addresses

    def _set_clocks(self, continuing: bool) -> float:
        """Fill the clock table and return the number of ticks to come."""
        w, total = self.w, 0.0
        if not w.clocks:
            return total
        # The earlier run took the tick at its end.
        first = w.start + nudge(w.start) / 2 * (1 if continuing else -1)
        for index, path in enumerate(self.equations.clocked):
            clock = self.case.interfaces[path].clock
            assert clock is not None
            number = max(0, math.floor((first - clock.offset) / clock.period) - 1)
            while clock.offset + number * clock.period < first:
                number += 1
            self.arrays["clock_table"].reshape(-1, codes.CLOCK_WIDTH)[index] = (
                clock.period,
                clock.offset,
                number,
            )
            ticks = max(0.0, (w.end - clock.offset) / clock.period - number + 1)
            if ticks > self.options.max_steps:
                raise ParameterError(
                    f"{path} would tick {ticks:.3g} times, "
                    f"and the limit is {self.options.max_steps:.3g} steps. "
                    "Lengthen its period, shorten the run, or raise max_steps."
                )
            total += ticks
            self.longest_step = min(self.longest_step, clock.period)
        return total

    def _set_delays(self, ending: Ending | None) -> None:
        w, equations = self.w, self.equations
        if not w.taps:
            return
        rows, channel = [], 0
        for line in equations.lines:
            delays, width = (
                self.case.interfaces[line.port[0]].delayed[line.port[1]].by.ravel(),
                line.taps[0].size,
            )
            rows += [(delay, channel + k, 0) for delay in delays[delays > 0] for k in range(width)]
            channel += width
        self.arrays["tap_table"][:] = np.ravel(rows)
        lags = np.unique([row[0] for row in rows])
        self.arrays["lags"][: len(lags)] = lags
        w.lag_count, w.shortest_lag, w.longest_lag = len(lags), lags[0], lags[-1]
        # Each pass through a delay smooths a jump by one derivative. With many delays the passes multiply.
        w.most_passes = max(
            depth for depth in range(1, 7) if depth == 1 or math.comb(len(lags) + depth, depth) < 300
        )
        pieces, pending = np.empty((0, 2 + codes.POINTS * w.channels)), np.empty(0)
        if ending is not None:
            if w.longest_lag > ending.longest_lag:
                raise ParameterError(
                    "A delay is longer than the history that the earlier run kept. Run it in one go."
                )
            pieces, pending = ending.pieces, ending.pending
        w.pending_count = len(pending) // 2
        self._hold_history(pieces, pending)

    def _history(self) -> tuple[np.ndarray, np.ndarray]:
        w = self.w
        if not w.taps:
            return _NOTHING, _NOTHING
        ring = self.arrays["pieces"].reshape(w.piece_room, -1)
        order = (w.first_piece + np.arange(w.piece_count)) % w.piece_room
        return ring[order], self.arrays["pending"][: 2 * w.pending_count]

    def _hold_history(self, pieces: np.ndarray, pending: np.ndarray) -> None:
        w = self.w
        w.piece_room = max(64, 1 << (2 * len(pieces)).bit_length())
        w.pending_room = len(pending) + 4 * w.lag_count + 64
        self.options.check_memory("The history of the delays", 8.0 * w.piece_room * pieces.shape[1])
        self._point_to("pieces", np.resize(pieces, (w.piece_room, pieces.shape[1])).ravel())
        self._point_to("pending", np.resize(pending, 2 * w.pending_room))
        w.first_piece, w.piece_count = 0, len(pieces)

    def make_room(self) -> None:
        """Grow whichever of the history and the event log is full."""
        w = self.w
        if w.log_count + 2 * codes.MOST_CASCADES * w.events > w.log_room:
            w.log_room *= 2
            self._point_to("log", np.resize(self.arrays["log"], 2 * w.log_room))
        else:
            self._hold_history(*self._history())

    def numbers(self, x: str = "x") -> np.ndarray:
        """Return the state vector of that name, followed by the memory."""
        return np.concatenate(
            [self.arrays[x][: self.w.n], self.arrays["memory"][: len(self.equations.memory)]]
        )

    def rows(self) -> np.ndarray:
        rows = self.arrays["rows"].reshape(-1, self.width)
        return (
            rows[: self.w.row_count].copy()
            if self.w.row_count < 0.8 * len(rows)
            else rows[: self.w.row_count]
        )

    def ending(self) -> Ending:
        w = self.w
        guards = self.arrays["guard_table"].reshape(w.guards, codes.GUARD_WIDTH).copy()
        return Ending(w.t, self.numbers(), guards, *self._history(), w.longest_lag)

    def events(self) -> tuple[dict[str, np.ndarray], str | None]:
        """Return the times at which each event fired, and the event that stopped the run."""
        w = self.w
        if not w.events:
            return {}, None
        times, indices = self.arrays["log"][: 2 * w.log_count].reshape(-1, 2).T
        guards = self.equations.guards[: w.events]
        fired = {
            label: np.unique(times[np.isin(indices, [k for k, g in enumerate(guards) if g.label == label])])
            for label in dict.fromkeys(guard.label for guard in guards if not guard.switch)
        }
        stoppers = (guards[int(k)] for k in indices[times == w.t] if w.stopped)
        return fired, next((guard.label for guard in stoppers if guard.event and guard.event.stop), None)
