"""Find ports by name and role."""

from collections.abc import Mapping
from typing import Literal

from ._block import Block
from ._errors import DiagramError, UnknownNameError, suggest_names
from ._mechanical import Mount, Root
from ._ports import Input, Output, Port, State, Validity

Role = Literal["input", "output", "root", "mount"]
ROLES: dict[Role, tuple[type[Port], ...]] = {
    "input": (Input,),
    "output": (Output, State),
    "root": (Root,),
    "mount": (Mount,),
}


def declared_ports(block: Block) -> dict[str, Port]:
    """Return everything that a block declares, from its class and from its `ports` method."""
    return vars(block)["_ports"]


def signal_ports(block: Block) -> dict[str, Port]:
    """Return a block's ports with each mechanical bundle opened into wires such as ``root.rate``."""
    ports: dict[str, Port] = {}
    for name, port in declared_ports(block).items():
        if isinstance(port, Root | Mount):
            ports |= {f"{name}.{wire}": signal for wire, signal in port.wires().items()}
        else:
            ports[name] = port
    return ports


def role_of(port: Port) -> Role | None:
    """Return the end of a connection that a port can be."""
    return next((role for role, kinds in ROLES.items() if isinstance(port, kinds)), None)


def choose_port(path: str, ports: Mapping[str, Port], name: str | None, role: Role) -> str:
    """Return the name of a block's port in the given role. No name means its only such port."""
    fitting = [key for key, port in ports.items() if role_of(port) == role]
    paths = [f"{path}.{key}" for key in fitting]
    if name in fitting:
        return str(name)
    if name in ports:
        actual = role_of(ports[str(name)]) or "internal declaration"
        raise DiagramError(
            f"{path}.{name} is {_a(actual)}, but {_a(role)} is needed here. "
            "connect goes from outputs to inputs, and attach from a root to a mount. "
            f"{suggest_names('', paths)}"
        )
    if name is not None:
        near = suggest_names(name, fitting, prefix=f"{path}.")
        raise UnknownNameError(f"{path}.{name} does not exist: {path} has no such {role}. {near}")
    fitting = [key for key in fitting if not isinstance(ports[key], Validity)]
    # States and optional inputs stand back when one plain output or one required input remains.
    foremost = [key for key in fitting if _is_foremost(ports[key])]
    for candidates in (fitting, foremost):
        if len(candidates) == 1:
            return candidates[0]
    if not fitting:
        raise DiagramError(f"{path} has no {role}.")
    raise DiagramError(f"{path} has several {role}s, so name one: {', '.join(paths)}.")


def _is_foremost(port: Port) -> bool:
    return isinstance(port, Output) or (isinstance(port, Input) and port.default is None)


def _a(noun: str) -> str:
    return f"{'an' if noun[0] in 'io' else 'a'} {noun}"
