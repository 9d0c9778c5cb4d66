"""The time that all five studies take, as a user runs them."""

import os
import subprocess
import sys
import tempfile

from _measure import duration, heading, row

COMMAND = "import sys; from flexcraft.systems._cli import main; sys.exit(main())"

with tempfile.TemporaryDirectory() as folder:
    subprocess.run(
        [sys.executable, "-c", COMMAND, "reproduce", "--out", folder], capture_output=True, check=True
    )
heading("Command", "CPU time")
row("`flexcraft reproduce`, with figures", duration(sum(os.times()[2:4])))
