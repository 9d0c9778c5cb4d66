"""The native library: the integrator and its routines, compiled once and kept on disk.

It is written for numba, but stored as a plain object file. So a later process loads it in
milliseconds, without importing numba.
"""

import ctypes
import hashlib
import json
import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path
from threading import Lock

import llvmlite
import numpy as np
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
        pointer, integer, real = ctypes.c_void_p, ctypes.c_int64, ctypes.c_double
        self.advance = ctypes.CFUNCTYPE(integer, pointer)(self.address("advance"))
        self.advance_together = ctypes.CFUNCTYPE(None, pointer, *[integer] * 3)(
            self.address("advance_together")
        )
        self.play = ctypes.CFUNCTYPE(None, pointer, integer, pointer, pointer, integer)(self.address("play"))
        self.derivative = ctypes.CFUNCTYPE(None, pointer)(self.address("derivative"))
        self.jacobian = ctypes.CFUNCTYPE(None, pointer, real, pointer, pointer)(self.address("jacobian"))
        self.accept = ctypes.CFUNCTYPE(None, pointer)(self.address("accept"))
        self.repeat = ctypes.CFUNCTYPE(None, integer, *[pointer] * 3, *[integer] * 3)(self.address("repeat"))

    def address(self, name: str) -> int:
        return self._code.address(f"flexcraft_{name}")


def library() -> Library:
    """Return the library, compiling it if no process has done so yet."""
    with _lock:
        if not _loaded:
            _loaded.append(Library(_binary()))
        return _loaded[0]


def try_out(path: str) -> None:
    """Load a new library and solve two equations with it. A bad one may crash, so this runs apart."""
    tried = Library(Path(path).read_bytes())
    sizes, given, found = np.array([2.0, 1.0]), np.array([0.0, 2.0, 4.0, 0.0, 6.0, 4.0]), np.zeros(6)
    tried.repeat(tried.address("linear_solve"), *[a.ctypes.data for a in (sizes, given, found)], 6, 2, 1)
    if found[:2].tolist() != [1.0, 3.0]:
        raise FlexcraftError(f"The new integrator gives {found[:2]} for [1, 3].")


def _cache_file() -> Path:
    here = Path(__file__).parent
    # llvmlite's version stands for numba's, which is tied to it and slow to look up.
    digest = hashlib.sha256(repr((llvmlite.__version__, sys.platform, processor())).encode())
    for source in [
        *(here / f"_{name}.py" for name in ("codes", "workspace", "jit")),
        *sorted(here.glob("source/*.py")),
    ]:
        digest.update(source.read_bytes())
    folder = os.environ.get("FLEXCRAFT_CACHE") or platformdirs.user_cache_dir("flexcraft")
    return Path(folder) / f"integrator-{digest.hexdigest()[:24]}.bin"


def _run_apart(module: str, function: str, *arguments: str) -> subprocess.CompletedProcess[bytes]:
    """Call a function of this package in a new process, so that the user's numba settings stay out."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    environment["NUMBA_OPT"] = "0"  # the linked library is optimized as a whole
    # The user's own folders come last, so that a file of theirs cannot stand in for numba.
    own = {os.getcwd(), os.path.dirname(os.path.abspath(sys.argv[0] if sys.argv else ""))}
    paths = sorted(
        (os.path.abspath(path) for path in sys.path if isinstance(path, str)), key=own.__contains__
    )
    script = "import json, sys; sys.path[:] = json.loads(sys.argv[1]); "
    script += f"from {__package__}.{module} import {function}; {function}(*sys.argv[2:])"
    command = [sys.executable, "-P", "-c", script, json.dumps(paths), *arguments]
    return subprocess.run(
        command, env=environment, capture_output=True, stdin=subprocess.DEVNULL, check=False
    )


def _build() -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        target = Path(folder, "integrator.o")
        for way in ("quick", "plain"):
            result = _run_apart("source._build", "write", str(target), way)
            if not result.returncode:
                result = _run_apart("_library", "try_out", str(target))
            if not result.returncode:
                return target.read_bytes()
    cause = result.stderr.decode(errors="replace")[-2000:]
    raise FlexcraftError(f"The integrator could not be compiled. Check that numba works here.\n{cause}")


def _stored(path: Path) -> bytes | None:
    with suppress(OSError):
        stored = path.read_bytes()
        if stored[:32] == hashlib.sha256(stored[32:]).digest():
            return stored[32:]
    return None


def _binary() -> bytes:
    path = _cache_file()
    if binary := _stored(path):
        return binary
    import filelock

    with ExitStack() as stack:
        with suppress(OSError, NotImplementedError):  # without the lock, processes only repeat the work
            path.parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(filelock.FileLock(path.with_suffix(".lock"), timeout=600))
        if binary := _stored(path):
            return binary
        _tell("compiling the integrator for this machine, once (about 25 s)")
        binary = _build()
        try:
            with whole_file(path) as file:
                file.write(hashlib.sha256(binary).digest() + binary)
        except OSError as error:
            _tell(f"cannot keep it ({error}). Set FLEXCRAFT_CACHE to a writable folder.")
    return binary


def _tell(news: str) -> None:
    print(f"flexcraft: {news}", file=sys.stderr, flush=True)
