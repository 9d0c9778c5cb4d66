"""The `flexcraft` command."""

import argparse
import json
import sys
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from ... import __version__
from ...core import FlexcraftError
from .._studies._reproduce import STUDIES, check_study, reproduce
from ._demo import demo
from ._inspect import add_arguments, inspect


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="flexcraft", description="Dynamics and control of flexible spacecraft."
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command")
    first = commands.add_parser("demo", help="slew a flexible spacecraft, print its poles and save a plot")
    first.add_argument(
        "--out", type=Path, default="slew.png", help="the plot's file or folder (default: %(default)s)"
    )
    papers = commands.add_parser("reproduce", help="rerun the papers and compare the results with them")
    papers.add_argument(
        "studies", nargs="*", metavar="STUDY", help=f"any of {', '.join(STUDIES)} (default: all)"
    )
    papers.add_argument(
        "--out", type=Path, default="figures", help="the figures' folder (default: %(default)s)"
    )
    papers.add_argument("--no-figures", action="store_true", help="draw no figures")
    papers.add_argument("--json", action="store_true", help="print the rows as one JSON list")
    add_arguments(
        commands.add_parser("inspect", help="show what structural files hold, and the body they make")
    )
    return parser


def _reproduce(studies: list[str], folder: Path | None, as_json: bool) -> int:
    for study in studies:
        check_study(study)
    if folder:
        import matplotlib

        matplotlib.use("Agg")
        folder.mkdir(parents=True, exist_ok=True)  # before the work, in case it cannot be made
    rows = []
    for study in dict.fromkeys(studies or STUDIES):
        report = reproduce(study)
        rows += report.rows
        if not as_json:
            print(f"{STUDIES[study][1]}\n\n{report}\n", flush=True)
        if folder:
            print(
                f"Saved {len(report.save_figures(folder))} figures of {study} in {folder}\n", file=sys.stderr
            )
    if as_json:
        print(json.dumps([asdict(row) for row in rows], indent=1))
    return int(any(row.status == "failed" for row in rows))


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status: 1 if a check failed, 2 for bad arguments."""
    parser = _parser()
    options = parser.parse_args(arguments)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # the tables have Greek letters, which some consoles lack
    try:
        if options.command == "reproduce":
            return _reproduce(options.studies, None if options.no_figures else options.out, options.json)
        if options.command == "inspect":
            inspect(options)
        elif options.command == "demo":
            is_file = options.out.suffix.lower() in (".png", ".svg", ".pdf", ".jpg")
            demo(options.out if is_file else options.out / "slew.png")
        else:
            parser.print_help()
    except BrokenPipeError:
        return 0
    except OSError as error:
        parser.exit(2, f"flexcraft: cannot write {error.filename}: {error.strerror}. Choose another --out.\n")
    except FlexcraftError as error:
        parser.exit(2, f"flexcraft: {error}\n")
    except KeyboardInterrupt:
        return 130
    return 0
