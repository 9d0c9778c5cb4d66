"""A model's machine code."""

from threading import Lock

from .._expressions._case_codegen import CaseWriter
from .._expressions._codegen import Function
from .._expressions._compile import compile_functions
from .._native._jit import MachineCode
from ._equations import Equations
from ._layout import Layout
from ._listing import listing_of

# Optimizing takes about this long for each operation, and makes the code about twice as fast.
_SECONDS_TO_OPTIMIZE = 40e-6
_SMALL = 4000
_WORTH_SHARING = 15  # operations for each state, below which moving states into lanes costs what it saves


class Program:
    """Compiles on demand: quickly at first, and optimized once the model has run long enough to repay it."""

    def __init__(self, equations: Equations) -> None:
        self.equations, self.listing = equations, listing_of(equations)
        self.functions, self.layout = self.listing.functions(), Layout(self.listing)
        self.is_small = self.listing.operations <= _SMALL
        self.code: MachineCode | None = None
        self.addresses: dict[str, int] = {}
        self.optimized = False
        self.seconds_run = 0.0
        self._in_lanes: MachineCode | None = None
        self._lock = Lock()

    def compile(self, optimize: bool) -> tuple[MachineCode, dict[str, int]]:
        """Return the code, which the caller must keep while it runs, and its functions' addresses."""
        with self._lock:
            if self.code is None or (optimize and not self.optimized):
                prepare = Function(self.listing.hoisted, None, [], self.equations.memory)
                functions = self.functions | {"prepare": prepare}
                self.code = compile_functions(self.listing.graph, functions, optimize=optimize)
                self.addresses = {name: self.code.address(name) for name in functions}
                self.optimized = optimize
            return self.code, self.addresses

    @property
    def suits_lanes(self) -> bool:
        """Whether runs gain by going side by side, and have taken long enough to repay the code for it."""
        listing, equations = self.listing, self.equations
        plain = (
            not listing.calls_python
            and not equations.lines
            and listing.rhs_operations < 2 * listing.operations
        )
        earned = self.seconds_run > _SECONDS_TO_OPTIMIZE * listing.operations
        return plain and earned and listing.rhs_operations > _WORTH_SHARING * equations.n > 0

    def in_lanes(self) -> MachineCode:
        """Return code whose "rhs" serves several runs at once."""
        with self._lock:
            if self._in_lanes is None:
                inputs = [self.equations.time, *self.equations.x]
                rhs = Function(self.listing.results["rhs"], None, inputs, self.listing.memory)
                self._in_lanes = compile_functions(
                    self.listing.graph, {"rhs": rhs}, optimize=True, kind=CaseWriter
                )
            return self._in_lanes

    @property
    def is_hot(self) -> bool:
        listing = self.listing
        return self.seconds_run > _SECONDS_TO_OPTIMIZE * listing.operations / 2 and not listing.calls_python
