"""Run the benchmarks, each in its own process, and put their tables in the manual. Arguments pick some."""

import os
import platform
import re
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

HERE = Path(__file__).parent
PAGE = HERE.parent / "docs" / "performance.md"
SCRIPTS = ("jobs", "precision", "python_blocks", "peers", "sampled", "engines", "costs", "modes", "chain")
SCRIPTS += ("sweep", "sensitivities", "margins", "frame", "papers")
PACKAGES = ("numpy", "scipy", "llvmlite", "casadi", "control", "pathsim", "bdsim", "heyoka", "mujoco", "bsk")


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
    failed = []
    for name in sys.argv[1:] or SCRIPTS:
        environment = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "PYTHONUTF8": "1"}
        command = [sys.executable, HERE / f"{name}.py"]
        result = subprocess.run(
            command, env=environment, stdout=subprocess.PIPE, encoding="utf-8", check=False
        )
        text = result.stdout.strip("\n")
        print(text, end="\n\n", flush=True)
        if result.returncode:
            failed.append(name)
        else:
            write(name, text)
    if failed:
        sys.exit(f"These failed, and keep their earlier tables: {', '.join(failed)}")


if __name__ == "__main__":
    main()
