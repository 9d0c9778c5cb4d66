"""Turn LLVM IR into machine code in this process."""

from functools import cache
from typing import Any

import llvmlite.binding as llvm


@cache
def processor() -> tuple[str, str]:
    """Return this processor's name and features."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return llvm.get_host_cpu_name(), features


def target_machine(level: int) -> Any:
    name, features = processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    relocation = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(
        name, features, opt=level, reloc=relocation, codemodel="jitdefault", jit=True
    )


class MachineCode:
    """Callable code. It is freed with this object, which also keeps alive what the code points to."""

    def __init__(
        self, ir: str = "", *, level: int = 0, binary: bytes | None = None, keep: Any = None
    ) -> None:
        self._keep = keep
        machine = target_machine(level)
        self._context = llvm.create_context()  # its own, since the global one never lets go of constants
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(ir, self._context), machine)
        if binary is not None:
            self._engine.add_object_file(llvm.ObjectFileRef.from_data(binary))
        self._engine.finalize_object()

    def address(self, name: str) -> int:
        return int(self._engine.get_function_address(name))

    def __del__(self) -> None:
        if engine := getattr(self, "_engine", None):
            engine.close()  # before its context
