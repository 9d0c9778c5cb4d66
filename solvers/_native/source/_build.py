"""Link the numba functions into one object file that needs only the C math library, and write it."""

from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
from numba import types

from .._jit import target_machine


def _skip_numbas_machine_code() -> None:
    """Save a quarter of the time: only numba's IR is wanted. This reaches into numba, so it may fail."""
    from numba.core.codegen import JITCodeLibrary, JITCPUCodegen

    def pointer_never_called(library: Any, name: str) -> int:
        library._ensure_finalized()
        return 1

    setattr(JITCodeLibrary, "_finalize_specific", lambda library: None)  # noqa: B010
    setattr(JITCodeLibrary, "get_pointer_to_function", pointer_never_called)  # noqa: B010
    setattr(JITCPUCodegen, "set_env", lambda *arguments: None)  # noqa: B010


def _entries() -> list[Any]:
    """Return the functions that are called from outside. Importing them compiles them."""
    from ._driver import advance, derivative
    from ._jacobian import jacobian
    from ._routines import linear_solve, lookup, matrix_product, newton, normal, play, repeat
    from ._stepping import accept
    from ._together import advance_together

    driving = [advance, advance_together, derivative, jacobian, accept]
    return [*driving, repeat, play, matrix_product, linear_solve, lookup, normal, newton]


def _c_entry(name: str, compiled: Any) -> str:
    """Return IR for a C function around a numba one, whose first two arguments take result and errors."""
    kinds = [
        {types.int64: "i64", types.float64: "double"}.get(kind, "ptr") for kind in compiled.signature.args
    ]
    arguments = ", ".join(f"{kind} %a{index}" for index, kind in enumerate(kinds))
    inner = f'@"{compiled.fndesc.llvm_func_name}"'
    return f"""
        declare i32 {inner}(ptr, ptr, {", ".join(kinds)})
        define i64 @flexcraft_{name}({arguments}) {{
            %result = alloca i64
            %error = alloca ptr
            call i32 {inner}(ptr %result, ptr %error, {arguments})
            %value = load i64, ptr %result
            ret i64 %value
        }}"""


def build() -> bytes:
    """Return the library's object code."""
    machine = target_machine(3)
    results = {entry.__name__: entry.overloads[entry.signatures[0]] for entry in _entries()}
    module = llvm.parse_assembly("".join(_c_entry(name, compiled) for name, compiled in results.items()))
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    for compiled in results.values():
        module.link_in(llvm.parse_assembly(compiled.library.get_llvm_str()))
    for value in [*module.functions, *module.global_variables]:
        if not value.is_declaration and not value.name.startswith(("flexcraft_", "llvm.")):
            value.linkage = "internal"
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    tuning.slp_vectorization, tuning.loop_vectorization, tuning.loop_unrolling = False, True, False
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)
    # An unresolved name would crash the process that loads the file, so it is refused here.
    needed = [value.name for value in [*module.functions, *module.global_variables] if value.is_declaration]
    if foreign := [name for name in needed if name.lower().lstrip("_.").startswith(("numba", "nrt", "py"))]:
        raise RuntimeError(f"This version of numba makes the integrator depend on its runtime: {foreign}")
    return bytes(machine.emit_object(module))


def write(target: str, way: str) -> None:
    if way == "quick":
        _skip_numbas_machine_code()
    Path(target).write_bytes(build())
