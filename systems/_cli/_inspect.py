"""The `flexcraft inspect` command."""

import argparse
import re

from ...blocks.structures import describe_files


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="all the files of one model")
    parser.add_argument(
        "--root", help="what is bolted: grids or node sets, as in 3,11,19, or coordinates, as in 0:24"
    )
    parser.add_argument("--units", help="the files' units, as in 'mm, tonne' or 'inch, lbf, WTMASS'")
    parser.add_argument("--to-units", help="the units to print in (default: SI, if --units is given)")
    parser.add_argument("--modes", type=int, help="how many clamped modes to list")
    parser.add_argument(
        "--matrices", nargs=2, default=(), metavar=("MASS", "STIFFNESS"), help="their names, if unusual"
    )


def inspect(options: argparse.Namespace) -> None:
    root = options.root
    if root is not None:
        span = re.fullmatch(r"(\d*):(\d+)", root)
        root = range(int(span[1] or 0), int(span[2])) if span else root.replace(",", " ").split()
    chosen = {name: getattr(options, name) for name in ("units", "to_units", "modes", "matrices")}
    print(describe_files(options.files, root, **chosen))
