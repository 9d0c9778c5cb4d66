"""Run the same calls on an earlier commit, in a process of its own."""

import io
import os
import pickle
import subprocess
import sys
import tarfile
import tempfile
from contextlib import contextmanager
from pathlib import Path

COMMIT = "e16f616"


@contextmanager
def baseline():
    """Give a function `ask(call, *arguments)`, which returns what the call gives under the earlier commit."""
    root = Path(__file__).parents[1]
    layers = ("core", "blocks", "solvers", "design", "systems")
    archive = subprocess.check_output(["git", "archive", "--prefix=flexcraft/", COMMIT, *layers], cwd=root)
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        Path(folder, "flexcraft", "__init__.py").touch()  # or an installed flexcraft would come first
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        environment = os.environ | {"PYTHONPATH": folder}
        with subprocess.Popen([sys.executable, __file__], env=environment, **pipes) as process:

            def ask(call, *arguments):
                pickle.dump((call, arguments), process.stdin)
                process.stdin.flush()
                return pickle.load(process.stdout)

            yield ask


def serve():
    import flexcraft

    if not Path(flexcraft.__file__).is_relative_to(os.environ["PYTHONPATH"]):
        sys.exit(f"The baseline was not imported: flexcraft is {flexcraft.__file__}.")
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    while sys.stdin.buffer.peek(1):
        call, arguments = pickle.load(sys.stdin.buffer)
        pickle.dump(call(*arguments), answers)
        answers.flush()


if __name__ == "__main__":
    serve()
