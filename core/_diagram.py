"""Diagrams: named blocks and the connections between them."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from os import PathLike
from typing import Any, TypeVar

import networkx as nx

from ._block import Block
from ._checks import Array, as_unit_vector, as_vector, checked_keywords
from ._errors import DiagramError, ParameterError, UnknownNameError, suggest_names, warn
from ._level import Exposed, Level
from ._mechanical import Attachment
from ._naming import Role, choose_port, declared_ports, role_of
from ._ports import Port
from ._rotations import axes_along, rotation_matrix, stray_roll
from ._saving._writer import save
from ._splice import checked_index, overlap
from ._units import as_symbols

_Part = TypeVar("_Part", bound="Block | Diagram")


class Diagram:
    """Blocks wired into a graph. A diagram can be added to another as a block.

    Parameters
    ----------
    name : str
    units : dict, optional
        Your own symbols for those in the ports' SI labels, as in ``{"m": "ft", "N": "lb", "kg": "slug"}``.
        An empty one drops the labels that use it. Nothing is converted.

    Examples
    --------
    >>> from flexcraft.blocks import Lag, Step
    >>> loop = Diagram("loop")
    >>> _ = loop.add("command", Step())
    >>> _ = loop.add("motor", Lag(time_constant=0.1))
    >>> loop.connect("command", "motor")
    >>> loop
    <Diagram 'loop': command, motor>
    """

    @checked_keywords
    def __init__(self, name: str = "diagram", *, units: Mapping[str, str] | None = None) -> None:
        self.name, self._units = str(name), as_symbols(units)
        self._graph = nx.MultiDiGraph()
        self._exposed: dict[str, list[str]] = {}
        self._feeders: dict[str, str] = {}

    @property
    def graph(self) -> nx.MultiDiGraph:
        """A read-only networkx view.

        A node has its ``block``. An edge has the full ``source`` and ``target`` paths, and a ``kind``:
        "signal", or "mechanical" from parent to child.
        """
        return self._graph.copy(as_view=True)

    @checked_keywords
    def add(self, name: str, block: _Part) -> _Part:
        """Add a block or a diagram under a new name, and return it."""
        _check_name(name)
        if name in self._graph or name in self._exposed:
            raise DiagramError(f"{self.name} already has a block or port named {name}. Choose another name.")
        if not isinstance(block, Block | Diagram):
            mend = f"Call it: {block.__name__}(...)." if isinstance(block, type) else ""
            raise DiagramError(
                f"{name} must be a Block or a Diagram, not {type(block).__name__}. {mend}".strip()
            )
        self._refuse_nesting(name, block)
        self._graph.add_node(name, block=block)
        return block

    @checked_keywords
    def connect(self, *chain: str) -> None:
        """Wire each name to the next.

        A name is ``"block.port"``, or a bare block name for its only input or output. In the middle
        of a chain, a named port is one end and the block's only input or output is the other.

        Either end may be an element, as in ``"hub.rate[2]"``, and a source may be an angle of a quaternion,
        as in ``"hub.attitude[z]"``. The elements of an input that get no wire take its default.
        """
        if len(chain) < 2:
            raise DiagramError('connect needs at least two names, as in connect("law.torque", "hub.torque").')
        wires: dict[str, str] = {}
        for index, (first, second) in enumerate(pairwise(chain)):
            (source,) = self._resolve(first, "output", passing=index > 0)
            for target in self._resolve(second, "input", passing=index + 2 < len(chain)):
                pending = [wires[other] for other in wires if self._overlap(other, target)]
                if earlier := next(iter(pending), None) or self._feeder(target):
                    raise DiagramError(doubly_wired(target, earlier, source))
                wires[target] = source
        for target, source in wires.items():
            self._link(source, target, kind="signal")

    @checked_keywords
    def attach(
        self,
        child: str,
        parent: str,
        at: Array = (0, 0, 0),
        axis: Array = None,
        *,
        up: Array = None,
        attitude: Array = None,
    ) -> None:
        """Fix a child's root to a mount of its parent.

        Parameters
        ----------
        child, parent : str
            ``"block.port"``, or a bare block name for its only root or mount.
        at : array_like
            Where the root sits, in the parent's axes.
        axis : array_like, optional
            The child's x axis (a beam's length), in the parent's axes. The child is turned there by
            the shortest way; for ``[-1, 0, 0]``, about z.
        up : array_like, optional
            Rolls the child about `axis` until its z axis is nearest to this direction.
        attitude : array_like, optional
            The child's orientation in the parent as a quaternion or a SciPy ``Rotation``,
            in place of `axis` and `up`.
        """
        root, mount = self._joint(child, parent)
        try:
            if attitude is None:
                axes = axes_along((1, 0, 0) if axis is None else axis, up)
            elif axis is None and up is None:
                axes = rotation_matrix(as_unit_vector("attitude", attitude, 4))
            else:
                raise ParameterError("give either attitude, or axis and up.")
            attachment = Attachment(as_vector("at", at, 3), axes)
        except ParameterError as error:
            raise ParameterError(f"Attaching {root}: {error}") from None
        if attitude is None and up is None and (roll := math.degrees(stray_roll(axes))) > 1:
            warn(
                f"Attaching {root}: the shortest turn to this axis rolls the child by {roll:.0f}° from how "
                "axis=[-1, 0, 0] would leave it. Say which roll you mean, as with up=[0, 0, 1]."
            )
        self._link(mount, root, kind="mechanical", attachment=attachment)

    @checked_keywords
    def expose(self, name: str, *ports: str) -> None:
        """Give an inner port a name on the diagram itself, for use when it is nested.

        Parameters
        ----------
        name : str
        *ports : str
            One ``"block.port"``, or several inputs that are to share a signal.
        """
        _check_name(name)
        if name in self._exposed or name in self._graph:
            raise DiagramError(f"{self.name} already has a block or port named {name}. Choose another name.")
        if not ports:
            raise DiagramError(f'Say which port {name} stands for, as in expose("{name}", "law.torque").')
        for port in ports:
            whole, index = self._split(port)
            if index:
                raise DiagramError(
                    f"{port} is part of a port, and only whole ports are exposed. Expose {whole} "
                    "and wire its elements from outside, or expose a Gain(1) that is wired to the element."
                )
        role = "input" if len(ports) > 1 else self._role(ports[0])
        self._exposed[name] = [leaf for port in ports for leaf in self._resolve(port, role)]

    def copy(self) -> "Diagram":
        """Return a diagram that can be edited apart from this one, nested diagrams included."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        twin._graph, twin._exposed, twin._feeders = (
            self._graph.copy(),
            dict(self._exposed),
            dict(self._feeders),
        )
        for name, part in self._parts().items():
            if isinstance(part, Diagram):
                twin._graph.nodes[name]["block"] = part.copy()
        return twin

    __copy__ = copy

    def disconnect(self, port: str) -> None:
        """Take the wires off an input, or off an element of one, so that others can be connected."""
        for target in self._resolve(port, "input"):
            edges = self._edges_into(target)
            if not edges:
                raise DiagramError(
                    f"{target} is not wired in {self.name}, so there is nothing to disconnect."
                )
            for *edge, wired in edges:
                if len(wired) < len(target):
                    raise DiagramError(f"{wired} is wired as a whole. Disconnect it, and wire its elements.")
                self._graph.remove_edge(*edge)
                del self._feeders[wired]

    def remove(self, name: str) -> None:
        """Take out a block, with its wires, attachments and exposed ports."""
        edges = self._edges_of(name)
        self._graph.remove_node(name)
        for edge in edges:
            del self._feeders[edge["target"]]
        exposed = {
            port: [leaf for leaf in leaves if not leaf.startswith(f"{name}.")]
            for port, leaves in self._exposed.items()
        }
        self._exposed = {port: leaves for port, leaves in exposed.items() if leaves}

    def replace(self, name: str, block: _Part) -> _Part:
        """Put another block in a block's place, wired through the ports of the same names, and return it."""
        edges, old, trial = self._edges_of(name), self[name], Diagram(self.name)
        trial.add(name, block)
        self._refuse_nesting(name, block)
        exposed = old._exposed if isinstance(old, Diagram) else {}
        outer_names = {
            f"{name}.{leaf}": f"{name}.{port}" for port, leaves in exposed.items() for leaf in leaves
        }

        def moved(path: str, role: Role) -> list[str]:
            whole, index = self._split(path)
            try:
                return (
                    trial._resolve(outer_names.get(whole, whole) + index, role)
                    if path.startswith(f"{name}.")
                    else [path]
                )
            except DiagramError:
                missing = f"{path} is in use, but {type(block).__name__} has no such {role}"
                raise DiagramError(f"{missing}. Remove {name}, add the new block and connect it.") from None

        links: dict[str, dict[str, Any]] = {}
        for edge in edges:
            roles: tuple[Role, Role] = ("output", "input") if edge["kind"] == "signal" else ("mount", "root")
            (source,) = moved(edge["source"], roles[0])
            links |= {
                target: edge | {"source": source, "target": target}
                for target in moved(edge["target"], roles[1])
            }
        self._exposed = {
            port: list(dict.fromkeys(new for leaf in leaves for new in moved(leaf, self._role(leaf))))
            for port, leaves in self._exposed.items()
        }
        self._graph.nodes[name]["block"] = block
        self._graph.remove_edges_from(
            [*self._graph.in_edges(name, keys=True), *self._graph.out_edges(name, keys=True)]
        )
        for edge in edges:
            del self._feeders[edge["target"]]
        for link in links.values():
            self._link(**link)
        return block

    @checked_keywords
    def draw(
        self,
        *,
        expand: bool | str | Sequence[str] = False,
        file: str | PathLike[str] | None = None,
        axes: Any = None,
    ) -> Any:
        """Draw the block diagram. Signals are arrows, and mechanical joints are thick lines.

        Parameters
        ----------
        expand : bool, str or sequence of str
            The paths of the subsystems whose insides are shown, or True for all.
        file : path, optional
            Save the picture as ``.svg``, ``.png`` or ``.pdf``, and open no window for it.
        axes : matplotlib axes, optional
            The picture is scaled to fit them. By default, a new figure of its natural size.

        Returns
        -------
        The axes.
        """
        from ._drawing._draw import draw

        return draw(self._level(), axes, expand, file)

    @checked_keywords
    def save(self, path: str | PathLike[str]) -> None:
        """Write the diagram as JSON, for ``flexcraft.load_diagram``.

        The file holds every parameter and array in full, but only the names of your own classes and
        functions. An older file stays until the new one is whole.

        Parameters
        ----------
        path : path
        """
        self._check_links()
        save(self._level(), path)

    def _repr_svg_(self) -> str | None:
        from ._drawing._draw import notebook_svg

        return notebook_svg(self._level())

    def __getitem__(self, path: str) -> "Block | Diagram":
        """Return the block or diagram at a dotted path."""
        _, part, rest = self._descend(path)
        if rest is not None:
            inner = part._graph if isinstance(part, Diagram) else ()
            raise UnknownNameError(f"{path} is not a block. {suggest_names(rest, inner)}")
        return part

    def __contains__(self, path: str) -> bool:
        try:
            self[path]
        except UnknownNameError:
            return False
        return True

    def __repr__(self) -> str:
        names = list(self._graph)
        return f"<Diagram {self.name!r}: {', '.join(names[:10])}{', ...' if len(names) > 10 else ''}>"

    def _parts(self) -> dict[str, "Block | Diagram"]:
        return dict(self._graph.nodes(data="block"))

    def _level(self) -> Level:
        parts = {
            name: part if isinstance(part, Block) else part._level() for name, part in self._parts().items()
        }
        exposed = {name: Exposed(self._role(name), paths) for name, paths in self._exposed.items()}
        edges = [edge for _, _, edge in self._graph.edges(data=True)]
        return Level(self.name, parts, edges, exposed, self._units)

    def _edges_of(self, name: str) -> list[dict[str, Any]]:
        if name not in self._graph:
            self[name]  # raises with near names, unless the block is nested
            raise DiagramError(
                f'{name} is nested. Edit the diagram that holds it: diagram["{name.rpartition(".")[0]}"].'
            )
        return [edge for first, second, edge in self._graph.edges(data=True) if name in (first, second)]

    def _refuse_nesting(self, name: str, block: "Block | Diagram") -> None:
        if isinstance(block, Diagram) and block._holds(self):
            raise DiagramError(f"{name} would put {self.name} inside itself. Add a separate diagram.")

    def _holds(self, other: "Diagram") -> bool:
        return self is other or any(
            isinstance(part, Diagram) and part._holds(other) for part in self._parts().values()
        )

    def _joint(self, child: str, parent: str) -> tuple[str, str]:
        """Return the full paths of a root that is still free, and of a mount."""
        (root,) = self._resolve(child, "root")
        (mount,) = self._resolve(parent, "mount")
        if earlier := self._feeder(root):
            raise DiagramError(doubly_attached(root, earlier))
        return root, mount

    def _check_links(self) -> None:
        """Refuse links that a nested diagram has spoilt, by being edited after it was wired."""
        for part in self._parts().values():
            if isinstance(part, Diagram):
                part._check_links()
        for target, source in self._feeders.items():
            self._role(source)
            role, first = self._role(target), str(self._feeder(target))
            if first != source:
                raise DiagramError(
                    doubly_attached(target, first) if role == "root" else doubly_wired(target, first, source)
                )

    def _link(self, source: str, target: str, **details: object) -> None:
        self._feeders[target] = source
        self._graph.add_edge(
            source.partition(".")[0], target.partition(".")[0], source=source, target=target, **details
        )

    def _feeder(self, target: str) -> str | None:
        """Return what already drives an input or holds a root, here or in a nested diagram."""
        head, _, rest = target.partition(".")
        part = self._graph.nodes[head]["block"]
        inner = part._feeder(rest) if isinstance(part, Diagram) else None
        if inner:
            return f"{head}.{inner}"
        return next((self._feeders[wired] for *_, wired in self._edges_into(target)), None)

    def _edges_into(self, target: str) -> list[tuple[str, str, int, str]]:
        """Return this level's edges that end on any of a target's elements, each with its own target."""
        edges = self._graph.in_edges(target.partition(".")[0], keys=True, data="target")
        return [edge for edge in edges if self._overlap(edge[3], target)]

    def _overlap(self, first: str, second: str) -> bool:
        if first.partition("[")[0] != second.partition("[")[0]:
            return False
        (port, index), (other, other_index) = self._split(first), self._split(second)
        return port == other and overlap(index, other_index)

    def _split(self, path: str) -> tuple[str, str]:
        """Return a name without its index, and the index. A port's own name may end in brackets."""
        if not isinstance(path, str) or "[" not in path or not path.endswith("]"):
            return path, ""
        owner, _, name = path.rpartition(".")
        if owner in self and name in self._ports_of(self[owner]):
            return path, ""
        return path[: path.rindex("[")], path[path.rindex("[") :]

    def _descend(self, path: str) -> tuple[str, "Block | Diagram", str | None]:
        """Follow a path as far as it names blocks. Return that part, the block, and the rest."""
        if not isinstance(path, str):
            raise DiagramError(f'Name blocks and ports as text, such as "hub.rate", not as {path!r}.')
        names = path.split(".")
        part: Block | Diagram = self
        depth = 0
        while depth < len(names) and isinstance(part, Diagram) and names[depth] not in part._exposed:
            if names[depth] not in part._graph:
                prefix = "".join(f"{name}." for name in names[:depth])
                near = suggest_names(names[depth], [*part._graph, *part._exposed], prefix=prefix)
                raise UnknownNameError(
                    f"{path} does not exist: {prefix[:-1] or self.name} has no {names[depth]}. {near}"
                )
            part = part._graph.nodes[names[depth]]["block"]
            depth += 1
        return ".".join(names[:depth]), part, ".".join(names[depth:]) or None

    def _ports_of(self, part: "Block | Diagram") -> dict[str, Port]:
        if isinstance(part, Block):
            return declared_ports(part)
        ports = {}
        for name, leaves in part._exposed.items():
            _, block, port = part._descend(leaves[0])
            ports[name] = self._ports_of(block)[str(port)]
        return ports

    def _role(self, path: str) -> Role:
        where, part, name = self._descend(self._split(path)[0])
        ports = self._ports_of(part)
        roles = {key: role for key, port in ports.items() if (role := role_of(port))}
        if name in roles:
            return roles[str(name)]
        if name is not None:
            raise UnknownNameError(f"{path} does not exist. {suggest_names(name, roles, prefix=f'{where}.')}")
        if len(set(roles.values())) != 1:
            raise DiagramError(f"Name a port of {where}. {suggest_names('', roles, prefix=f'{where}.')}")
        return next(iter(roles.values()))

    def _resolve(self, path: str, role: Role, *, passing: bool = False) -> list[str]:
        """Return the full paths of the block ports that a name stands for, with its index if it has one."""
        whole, index = self._split(path) if role in ("input", "output") else (path, "")
        where, part, name = self._descend(whole)
        ports = self._ports_of(part)
        if passing and index and name is None:
            raise DiagramError(f"In the middle of a chain, {path} could be either end. Name its port too.")
        if passing and name in ports and role_of(ports[str(name)]) != role:
            name, index = None, ""
        name = choose_port(where or self.name, ports, name, role)
        leaves = part._exposed[name] if isinstance(part, Diagram) else [name]
        paths = [f"{where}.{leaf}" if where else leaf for leaf in leaves]
        return [each + self._checked_index(each, index) for each in paths] if index else paths

    def _checked_index(self, path: str, index: str) -> str:
        _, block, name = self._descend(path)
        assert isinstance(block, Block) and name
        return checked_index(path, index, block, name)


def _check_name(name: object) -> None:
    if not isinstance(name, str) or not name or any(mark in name for mark in ".[]"):
        raise DiagramError(
            f"{name!r} cannot be a name. Give text without dots or square brackets, name first."
        )


def doubly_wired(target: str, first: str, second: str) -> str:
    return (
        f"{target} is already wired to {first}, so it cannot take {second} too. Add the two with a Sum block."
    )


def doubly_attached(root: str, mount: str) -> str:
    return (
        f"{root} is already attached to {mount}. Bodies must form a tree: "
        "close a kinematic loop with a spring, such as DockingSpring."
    )
