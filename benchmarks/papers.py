"""The time that all five studies take, as a user runs them."""

import os
import subprocess
import sys
import tempfile
import time

from _measure import duration, heading, row

COMMAND = "import sys; from flexcraft.systems._cli import main; sys.exit(main())"

with tempfile.TemporaryDirectory() as folder:
    start = time.perf_counter()
    subprocess.run(
        [sys.executable, "-c", COMMAND, "reproduce", "--out", folder], capture_output=True, check=True
    )
    waited = time.perf_counter() - start
heading("Command", "CPU time", "Wall time")
row("`flexcraft reproduce`, with figures", duration(sum(os.times()[2:4])), duration(waited))
