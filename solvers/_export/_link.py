"""Compile an FMU's source for several systems, with the compiler that the ziglang package brings."""

import platform
import re
import struct
import subprocess
import sys
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

from ...core import FlexcraftError
from ._emit import template

PLATFORMS = ("linux", "windows", "macos")
_ARM = platform.machine().lower() in ("aarch64", "arm64")
_OPTIMIZED = 1_000_000  # characters of source, above which optimizing would take minutes


def require_linker() -> None:
    if find_spec("ziglang") is None:
        raise FlexcraftError(
            'Linking an FMU needs the extra "export": pip install "flexcraft[export]". '
            "With platforms=[], the FMU holds only its source."
        )


def binaries(sources: Mapping[str, str], name: str, version: int, system: str) -> dict[str, bytes]:
    """Return one system's libraries by their paths in the FMU. `name`.c includes the other sources."""
    with TemporaryDirectory() as folder:
        work = Path(folder)
        for file, text in sources.items():
            (work / file).parent.mkdir(exist_ok=True)
            (work / file).write_text(text, encoding="ascii")
        effort = "-O1" if sum(map(len, sources.values())) < _OPTIMIZED else "-O0"

        def build(target: str, *options: str) -> bytes:
            flags = [
                "-std=c99",
                effort,
                "-ffp-contract=off",
                "-fno-sanitize=undefined",
                "-fvisibility=hidden",
            ]
            _zig(
                work, "cc", "-target", target, *flags, "-shared", "-s", "-o", "library", f"{name}.c", *options
            )
            return (work / "library").read_bytes()

        if system == "linux":
            chip = "aarch64" if _ARM else "x86_64"
            found = {"linux64" if version == 2 else f"{chip}-linux": build(f"{chip}-linux-gnu.2.17", "-lm")}
        elif system == "windows":
            found = {
                "win64" if version == 2 else "x86_64-windows": build(
                    "x86_64-windows-gnu", *_bare_windows(work)
                )
            }
        else:
            found = {f"{chip}-darwin": build(f"{chip}-macos") for chip in ("x86_64", "aarch64")}
            found = {"darwin64": _universal(list(found.values()))} if version == 2 else found
    ending = {"linux": "so", "windows": "dll", "macos": "dylib"}[system]
    return {f"binaries/{place}/{name}.{ending}": data for place, data in found.items()}


def _zig(folder: Path, *arguments: str) -> None:
    done = subprocess.run(
        [sys.executable, "-P", "-m", "ziglang", *arguments], cwd=folder, capture_output=True
    )
    if done.returncode:
        raise FlexcraftError(f"The FMU could not be linked:\n{done.stderr.decode(errors='replace')[-2000:]}")


def _bare_windows(folder: Path) -> list[str]:
    """Return options that link straight to Windows' own C library. Building MinGW's would take minutes."""
    (folder / "bare").mkdir()
    (folder / "bare" / "bare.h").write_text(template("bare.h"), encoding="ascii")
    for header in ("math", "stdio", "stdlib", "string"):
        (folder / "bare" / f"{header}.h").write_text('#include "bare.h"\n', encoding="ascii")
    imported = re.findall(r"(\w+)\(", template("bare.h").partition("/* Imported */")[2].partition("\n\n")[0])
    for library, names in {"ucrtbase": imported, "ntdll": ["__chkstk"]}.items():
        (folder / f"{library}.def").write_text("\n".join([f"LIBRARY {library}.dll", "EXPORTS", *names, ""]))
        _zig(folder, "dlltool", "-m", "i386:x86-64", "-d", f"{library}.def", "-l", f"{library}.lib")
    return ["-nostdlib", "-fno-stack-protector", "-fno-builtin", "-Ibare", "ucrtbase.lib", "ntdll.lib"]


def _universal(libraries: list[bytes]) -> bytes:
    """Return one macOS library that holds those of several processors, each on a page of its own."""
    head, body, page = struct.pack(">2I", 0xCAFEBABE, len(libraries)), b"", 1 << 14
    for library in libraries:
        body += bytes(-len(body) % page)
        head += struct.pack(">5I", *struct.unpack_from("<2I", library, 4), page + len(body), len(library), 14)
        body += library
    return head.ljust(page, b"\0") + body
