"""The time that all five studies take, as a user runs them."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

LIMIT = 120

with tempfile.TemporaryDirectory() as folder:
    start = time.perf_counter()
    command = [Path(sys.executable).with_name("flexcraft"), "reproduce", "--out", folder]
    tables = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    seconds = time.perf_counter() - start
print(*[line for line in tables.splitlines() if line.endswith(" failed")], sep="\n")
print(f"all five: {seconds:.0f} s (at most {LIMIT})")
