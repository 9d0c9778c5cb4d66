"""The native library: the integrator and its routines, compiled once and kept on disk.

It is written for numba, but stored as a plain object file. So a later process loads it in
milliseconds, without importing numba.
"""

import ctypes
import hashlib
import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from threading import Lock

import llvmlite
import platformdirs

from ...core import FlexcraftError
from ...core._writing import whole_file
from ._jit import MachineCode, processor

_lock = Lock()
_loaded: list["Library"] = []


class Library:
    """Entry points of the native library. Calls release the GIL."""

    def __init__(self, binary: bytes) -> None:
        self._code = MachineCode(binary=binary)
        pointer, integer = ctypes.c_void_p, ctypes.c_int64
        self.advance = ctypes.CFUNCTYPE(integer, pointer)(self.address("advance"))
        self.derivative = ctypes.CFUNCTYPE(None, pointer)(self.address("derivative"))
        self.jacobian = ctypes.CFUNCTYPE(None, pointer, integer, pointer, pointer)(self.address("jacobian"))
        self.repeat = ctypes.CFUNCTYPE(None, integer, *[pointer] * 3, *[integer] * 3)(self.address("repeat"))

    def address(self, name: str) -> int:
        return self._code.address(f"flexcraft_{name}")


def library() -> Library:
    """Return the library, compiling it if no process has done so yet."""
    with _lock:
        if not _loaded:
            _loaded.append(Library(_binary()))
        return _loaded[0]


def _cache_file() -> Path:
    here = Path(__file__).parent
    digest = hashlib.sha256(repr((llvmlite.__version__, sys.platform, processor())).encode())
    for source in [here / "_workspace.py", *sorted((here / "source").glob("*.py"))]:
        digest.update(source.read_bytes())
    folder = os.environ.get("FLEXCRAFT_CACHE") or platformdirs.user_cache_dir("flexcraft")
    return Path(folder) / f"integrator-{digest.hexdigest()[:24]}.bin"


def _build() -> bytes:
    """Compile in a process of its own, so that the user's numba settings and ours stay apart."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    # The linked library is optimized as a whole, so numba need not do it for each function.
    environment |= {"NUMBA_OPT": "0", "PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-m", f"{__package__}.source._build"]
    for way in ("quick", "plain"):
        result = subprocess.run([*command, way], env=environment, capture_output=True, check=False)
        if not result.returncode:
            return result.stdout
    cause = result.stderr.decode(errors="replace")[-2000:]
    raise FlexcraftError(f"The integrator could not be compiled. Check that numba works here.\n{cause}")


def _binary() -> bytes:
    path = _cache_file()
    with suppress(OSError):
        stored = path.read_bytes()
        if stored[:32] == hashlib.sha256(stored[32:]).digest():
            return stored[32:]
    print(
        "flexcraft: compiling the integrator for this machine, once (about 15 s)", file=sys.stderr, flush=True
    )
    binary = _build()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with whole_file(path) as file:  # other processes may be doing the same
            file.write(hashlib.sha256(binary).digest() + binary)
    except OSError as error:
        print(
            f"flexcraft: cannot keep it ({error}). Set FLEXCRAFT_CACHE to a writable folder.", file=sys.stderr
        )
    return binary
