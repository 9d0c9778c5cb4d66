"""Run the benchmarks, each in its own process, and put their output in the manual. Arguments pick some."""

import os
import platform
import re
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

HERE = Path(__file__).parent
PAGE = HERE.parent / "docs" / "performance.md"
SCRIPTS = ("peers", "sampled", "costs", "sweep", "chain", "frame", "papers")
PACKAGES = ("numpy", "scipy", "llvmlite", "casadi", "control", "pathsim", "bdsim")


def machine():
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    processor = named[1] if named else platform.processor()
    versions = ", ".join(f"{name} {version(name)}" for name in PACKAGES)
    system = f"{platform.system()}, Python {platform.python_version()}"
    return f"{processor}, {os.cpu_count()} cores, {system}; {versions}."


def write(section, text):
    page = PAGE.read_text(encoding="utf-8")
    pattern = rf"(?s)(<!-- {section} -->\n).*?(<!-- end -->)"
    PAGE.write_text(
        re.sub(pattern, lambda found: f"{found[1]}\n{text}\n\n{found[2]}", page), encoding="utf-8"
    )


def main():
    write("machine", machine())
    missed = []
    for name in sys.argv[1:] or SCRIPTS:
        environment = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "PYTHONUTF8": "1"}
        command = [sys.executable, HERE / f"{name}.py"]
        result = subprocess.run(
            command, env=environment, stdout=subprocess.PIPE, encoding="utf-8", check=False
        )
        text = result.stdout.strip("\n")
        print(text, end="\n\n", flush=True)
        write(name, text if text.startswith("|") else f"```text\n{text}\n```")
        missed += [name] * bool(result.returncode or "**missed**" in text)
    if missed:
        sys.exit(f"Failed, or missed a target: {', '.join(missed)}")


if __name__ == "__main__":
    main()
