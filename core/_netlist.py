"""A snapshot of a diagram with no nesting, and with its attachments and element wires opened into blocks."""

from dataclasses import dataclass, field

import networkx as nx

from ._block import Block
from ._diagram import Diagram, doubly_attached, doubly_wired
from ._errors import DiagramError, warn
from ._mechanical import LOAD, MOTION, Root
from ._naming import declared_ports
from ._splice import Splice, Wire, overlap
from ._units import relabelled

PortKey = tuple[str, str]
"""A block's path and the name of one of its ports."""


@dataclass
class Netlist:
    """Blocks by path, and for each wired input the outputs whose sum it reads.

    Only a mount's load has more than one. `diagram` is a private copy, kept to resolve names.
    """

    diagram: Diagram
    blocks: dict[str, Block] = field(default_factory=dict)
    sources: dict[PortKey, list[PortKey]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        # In a copy with changed blocks, an input may have another shape or default.
        for path, block in self.blocks.items():
            if isinstance(block, Splice):
                self.blocks[path] = self._splice(block.target, block.wires)

    def _splice(self, target: str, wires: tuple[Wire, ...]) -> Splice:
        return Splice.feeding(target, self.blocks[port_key(target)[0]], wires)

    def wire(self, target: str, wires: tuple[Wire, ...]) -> None:
        """Wire an input, through a hidden block if any wire is from or to an element."""
        if not (wires[0].part or wires[0].into):
            self.sources[port_key(target)] = [port_key(wires[0].source)]
            return
        path = f"{target} (by element)"
        self.blocks[path] = self._splice(target, wires)
        self.sources[port_key(target)] = [(path, "y")]
        self.sources |= {(path, f"u{k}"): [port_key(wire.source)] for k, wire in enumerate(wires)}

    def input_name(self, key: PortKey) -> str:
        """Return the name by which a user knows an input. That of a hidden block is where its wire ends."""
        block = self.blocks[key[0]]
        return (
            block.target + block.wires[int(key[1][1:])].into if isinstance(block, Splice) else ".".join(key)
        )

    @property
    def exposed(self) -> dict[str, list[str]]:
        """The full paths of the ports behind each name that the diagram exposes."""
        return self.diagram._exposed


def netlist_of(diagram: Diagram) -> Netlist:
    """Return the netlist of a diagram as it is now."""
    netlist = Netlist(diagram.copy())
    tree = nx.DiGraph()
    _collect(netlist.diagram, "", netlist, tree, feeders := dict[str, list[Wire]]())
    for target, wires in feeders.items():
        if target not in netlist.blocks:  # an attachment has the path of its root
            netlist.wire(target, tuple(wires))
    for path, block in netlist.blocks.items():
        for name, port in declared_ports(block).items():
            if isinstance(port, Root) and (path, f"{name}.rate") not in netlist.sources:
                raise DiagramError(
                    f'{path}.{name} is not attached. Fix it to a body: attach("{path}.{name}", parent).'
                )
    if not nx.is_directed_acyclic_graph(tree):
        bodies = ", ".join(parent for parent, _ in nx.find_cycle(tree))
        raise DiagramError(
            f"{bodies} are attached in a closed kinematic loop. Bodies must form a tree: "
            "close the loop with a spring, such as DockingSpring."
        )
    _warn_of_doubts(netlist, tree)
    return netlist


def _warn_of_doubts(netlist: Netlist, tree: nx.DiGraph) -> None:
    """Let each block that has a ``doubt_about`` method judge the worlds that it is joined to.

    It is given, for each of its roots and wired inputs, the block at the top of the tree that feeds it.
    """
    for path, block in netlist.blocks.items():
        if not hasattr(block, "doubt_about"):
            continue
        worlds = {}
        for name, port in declared_ports(block).items():
            if isinstance(port, Root):
                top = netlist.sources[f"{path}.{name}", "root.rate"][0][0]
            elif (path, name) in netlist.sources:
                top = netlist.sources[path, name][0][0]
            else:
                continue
            while top in tree and tree.in_degree(top):
                top = next(tree.predecessors(top))
            worlds[name] = netlist.blocks[top]
        if doubt := block.doubt_about(worlds):
            warn(f"{path}: {doubt}")


def _collect(
    diagram: Diagram, prefix: str, netlist: Netlist, tree: nx.DiGraph, feeders: dict[str, list[Wire]]
) -> None:
    for name, part in diagram._parts().items():
        if isinstance(part, Diagram):
            _collect(part, f"{prefix}{name}.", netlist, tree, feeders)
        else:
            netlist.blocks[prefix + name] = part
    for _, _, edge in diagram._graph.edges(data=True):
        (source, index), (target, into) = diagram._split(edge["source"]), diagram._split(edge["target"])
        source, target = prefix + source, prefix + target
        # A nested diagram can be edited after it was added and wired.
        for end in (edge["source"], edge["target"]):
            diagram._role(end)
        signal = edge["kind"] == "signal"
        for earlier in feeders.setdefault(target, []):
            if overlap(earlier.into, into):
                first = earlier.source + earlier.part
                raise DiagramError(
                    doubly_wired(target + into, first, source + index)
                    if signal
                    else doubly_attached(target, first)
                )
        owner, name = port_key(source)
        unit = getattr(declared_ports(netlist.blocks[owner])[name], "unit", "")
        feeders[target].append(Wire(source, index, unit, into))
        if signal:
            netlist.sources[port_key(target)] = []  # the order of the wires decides that of the equations
        else:
            netlist.blocks[target] = edge["attachment"]
            tree.add_edge(port_key(source)[0], port_key(target)[0])
            _join(netlist, port_key(source), (target, "root"))
            _join(netlist, (target, "mount"), port_key(target))


def _join(netlist: Netlist, mount: PortKey, root: PortKey) -> None:
    for wires, giver, taker in ((MOTION, mount, root), (LOAD, root, mount)):
        for wire in wires:
            netlist.sources.setdefault((taker[0], f"{taker[1]}.{wire}"), []).append(
                (giver[0], f"{giver[1]}.{wire}")
            )


def port_key(path: str) -> PortKey:
    """Split the full path of a declared port."""
    block, _, port = path.rpartition(".")
    return block, port


def in_own_symbols(unit: str, diagram: Diagram, path: str = "") -> str:
    """Return the label of a port of the block at a path. The innermost diagram's symbol wins."""
    symbols = dict(diagram._units)
    for name in path.split("."):
        part = diagram._graph.nodes[name]["block"] if name in diagram._graph else None
        if part is None or isinstance(part, Block):
            break
        diagram = part
        symbols |= diagram._units
    return relabelled(unit, symbols)
