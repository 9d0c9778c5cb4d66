"""Which way imports run. Those inside functions and for typing count."""

import ast
from functools import cache
from pathlib import Path

import networkx as nx

ROOT = Path(__file__).parent.parent
# A module belongs to the longest folder that holds it, and imports only from that one and those before it.
ORDER = [
    "core",
    "blocks._signals",
    "blocks.structures",
    "blocks._mechanics",
    "blocks._control",
    "blocks",
    "solvers._native",
    "solvers._expressions",
    "solvers._compiler",
    "solvers._results",
    "solvers._runtime",
    "solvers._analysis",
    "solvers._sweeps",
    "solvers._fitting",
    "solvers._export",
    "solvers",
    "design",
    "",
    "systems",
    "systems._studies",
    "systems._cli",
]
SHARED = {"blocks._parameters", "blocks._turns"}  # by the folders beside it
GATHERING = {"systems"}  # re-exports from the folders inside it


@cache
def imports():
    files = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for top in ("core", "blocks", "solvers", "design", "systems")
        for path in (ROOT / top).rglob("*.py")
    } | {"": ROOT / "package" / "__init__.py"}
    graph = nx.DiGraph()
    for module, path in files.items():
        package = path.relative_to(ROOT).parent.parts if module else ()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                base = [*package[: len(package) - node.level + 1], *filter(None, [node.module])]
                for alias in node.names:
                    inner = ".".join([*base, alias.name])
                    graph.add_edge(module, inner if inner in files else ".".join(base))
            elif isinstance(node, ast.Import | ast.ImportFrom):
                assert "flexcraft" not in ast.unparse(node), f"{path}:{node.lineno} is not relative"
    return graph


def rank(module):
    holders = [folder for folder in ORDER if f"{module}.".startswith(f"{folder}.")]
    return ORDER.index(max(holders, key=len))


def test_there_is_no_import_circle():
    assert [sorted(group) for group in nx.strongly_connected_components(imports()) if len(group) > 1] == []


def test_imports_run_one_way_between_folders():
    edges = [(a, b) for a, b in imports().edges if b not in SHARED and a not in GATHERING]
    assert [(a, b) for a, b in edges if rank(b) > rank(a)] == []


def test_the_engine_knows_no_library_block():
    assert [(a, b) for a, b in imports().edges if a.startswith("solvers") and b.startswith("blocks")] == []


def test_blocks_and_systems_use_only_public_paths():
    public = {"", "core", "blocks", "blocks.structures", "solvers", "design"}
    outward = [(a, b) for a, b in imports().edges if a.partition(".")[0] != b.partition(".")[0]]
    assert [(a, b) for a, b in outward if a.startswith(("blocks", "systems")) and b not in public] == []
