"""Write expressions as LLVM IR on vectors, whose lanes are separate cases.

Each lane goes through the operations of the scalar code, in its order, and so gives its bits.
"""

from collections.abc import Sequence
from typing import Any

from .._native._codes import CASES
from ._codegen import Pack, Writer

_VECTOR = f"<{CASES} x double>"


class CaseWriter(Writer):
    """Every number in `x`, `memory` and `out` is CASES numbers. The time is passed as a part of `x`."""

    number, flag, suffix = _VECTOR, f"<{CASES} x i1>", f"v{CASES}f64"

    def _literal(self, bits: str) -> str:
        return f"<{', '.join([f'double {bits}'] * CASES)}>"

    def _saving(self, pack: Pack, seen: set[Pack], depth: int = 0) -> int:
        return 0  # the vectors are taken

    def _lanes(self, name: str) -> list[str]:
        return [self._line(f"extractelement {_VECTOR} {name}, i32 {lane}") for lane in range(CASES)]

    def _gathered(self, names: Sequence[str]) -> str:
        vector = "poison"
        for lane, name in enumerate(names):
            vector = self._line(f"insertelement {_VECTOR} {vector}, double {name}, i32 {lane}")
        return vector

    def _library_call(self, callee: str, names: list[str]) -> str:
        each_lane = zip(*map(self._lanes, names), strict=True)
        return self._gathered([self._called(callee, "double", list(lane)) for lane in each_lane])

    def _call(self, node: int, args: Sequence[int], operation: Any) -> str:
        number = len(self.buffers)
        given, found, results = (f"%{name}{number}" for name in ("given", "found", "results"))
        self.buffers.append(f"{given} = alloca [{len(args) + 1} x double], align 64")
        self.buffers.append(f"{found} = alloca [{operation.size + operation.scratch + 1} x double], align 64")
        self.buffers.append(f"{results} = alloca [{operation.size + 1} x {_VECTOR}], align 64")
        for arg in args:
            self._compute(arg)

        def place(base: str, index: int) -> str:
            return self._line(f"getelementptr double, ptr {base}, i64 {index}")

        for lane, values in enumerate(zip(*[self._lanes(self._name(arg)) for arg in args], strict=True)):
            for index, value in enumerate(values):
                self.lines.append(f"store double {value}, ptr {place(given, index)}")
            self._run(operation, given, found)
            for index in range(operation.size):
                value = self._line(f"load double, ptr {place(found, index)}")
                self.lines.append(f"store double {value}, ptr {place(results, CASES * index + lane)}")
        return results
