"""How NumPy's functions are written in the graph's few primitives."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ._graph import ONE, Graph, as_nodes
from ._operations import Lookup, constant_product, product, solve
from ._symbols import Untraceable, graph_of, labelled, lifted, nodes_of, truth, values_of


def _array(value: Any) -> Any:
    return labelled(lifted(np.asarray(value)), np.float64)


def _copy(graph: Graph, a: Any) -> Any:
    return values_of(graph, nodes_of(graph, a))


def _where(graph: Graph, condition: Any, *choices: Any) -> Any:
    if len(choices) != 2:
        raise Untraceable("np.where is asked for indices; np.where(condition, a, b) traces")
    return values_of(graph, graph.each("where", *[nodes_of(graph, value) for value in (condition, *choices)]))


def _not(graph: Graph, a: Any) -> Any:
    return values_of(graph, graph.each("subtract", ONE, truth(graph, a)))


def _and(graph: Graph, a: Any, b: Any) -> Any:
    return values_of(graph, graph.each("multiply", truth(graph, a), truth(graph, b)))


def _or(graph: Graph, a: Any, b: Any) -> Any:
    return _not(graph, _and(graph, _not(graph, a), _not(graph, b)))


def _xor(graph: Graph, a: Any, b: Any) -> Any:
    return _not(graph, _not(graph, a) == _not(graph, b))


def _matmul(graph: Graph, a: Any, b: Any) -> Any:
    a, b = np.asarray(a), np.asarray(b)
    if not a.ndim or not b.ndim or a.shape[-1] != b.shape[-2 if b.ndim > 1 else 0]:
        raise ValueError(f"a matrix product of shapes {a.shape} and {b.shape} does not fit")
    if b.ndim > 2:
        first, second = (np.asarray(_copy(graph, each)) for each in (a, b))
        return lifted(np.matmul(first, second))
    inner = a.shape[-1]
    left = a.reshape(int(np.prod(a.shape[:-1])), inner)
    right = b if b.ndim == 2 else b[:, None]
    if not graph_of(left):
        nodes = constant_product(graph, left.astype(float), nodes_of(graph, right))
    elif not graph_of(right):
        nodes = constant_product(graph, right.T.astype(float), nodes_of(graph, left.T)).T
    else:
        nodes = product(graph, nodes_of(graph, left), nodes_of(graph, right))
    return values_of(graph, nodes.reshape(a.shape[:-1] + b.shape[1:]))


def _dot(graph: Graph, a: Any, b: Any) -> Any:
    if np.ndim(b) > 2:
        return np.tensordot(a, b, (-1, -2))
    return _matmul(graph, a, b) if np.ndim(a) and np.ndim(b) else np.multiply(a, b)


def _clip(
    graph: Graph, a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None
) -> Any:
    lower, upper = a_min if min is None else min, a_max if max is None else max
    a = _copy(graph, a) if lower is None else np.maximum(_array(a), _array(lower))
    return a if upper is None else np.minimum(_array(a), _array(upper))


def _select(graph: Graph, condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = _where(graph, condition, choice, default)
    return default


def _rows(graph: Graph, x: Any, edges: np.ndarray, table: np.ndarray) -> list[Any]:
    """Return the table's columns, at the row of each element of x."""
    operation, nodes = Lookup(edges, table), nodes_of(graph, x)
    found = [item for node in nodes.ravel().tolist() for item in graph.call(operation, [node])]
    rows = as_nodes(found, (*nodes.shape, operation.size))
    return [values_of(graph, rows[..., column]) for column in range(operation.size)]


def _plain_table(graph: Graph, *tables: Any) -> list[np.ndarray]:
    if graph_of(tables):
        nodes = tuple(node for table in tables for node in nodes_of(graph, table).ravel().tolist())
        raise Untraceable("a table's entries depend on signals; np.interp traces with fixed tables", nodes)
    return [np.asarray(table).astype(float) for table in tables]


def _interp(
    graph: Graph, x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None, period: Any = None
) -> Any:
    if period is not None:
        raise Untraceable("np.interp is given a period; np.interp(x % period, ...) traces")
    xp, fp, ends = _plain_table(
        graph, xp, fp, [fp[0] if left is None else left, fp[-1] if right is None else right]
    )
    widths = np.diff(xp)
    if xp.shape != fp.shape or np.any(widths < 0):
        raise ValueError("np.interp needs increasing points, and one value for each")
    slopes = np.divide(np.diff(fp), widths, out=np.zeros_like(widths), where=widths > 0)
    edges = np.append(xp[:-1], np.nextafter(xp[-1], np.inf) if ends[1] != fp[-1] else xp[-1])
    table = np.column_stack([np.r_[xp[0], xp], np.r_[ends[0], fp[:-1], ends[1]], np.r_[0, slopes, 0]])
    corner, value, slope = _rows(graph, x, edges, table)
    return value + slope * (_copy(graph, x) - corner)


def _searchsorted(graph: Graph, a: Any, v: Any, side: str = "left") -> Any:
    (edges,) = _plain_table(graph, a)
    edges = np.nextafter(edges, np.inf) if side == "left" else edges
    return _rows(graph, v, edges, np.arange(len(edges) + 1.0)[:, None])[0]


def _norm(graph: Graph, x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    x = _array(x)
    if ord not in (None, "fro") and x.ndim > 1 and not isinstance(axis, int):
        raise Untraceable("this matrix norm does not trace; the Frobenius norm does")
    options = {"axis": axis, "keepdims": keepdims}
    if ord in (None, "fro", 2):
        return np.sqrt(np.sum(x * x, **options))
    if ord in (np.inf, -np.inf):
        return (np.max if ord > 0 else np.min)(np.abs(x), **options)
    return np.sum(x != 0, **options) if ord == 0 else np.sum(np.abs(x) ** ord, **options) ** (1 / ord)


def _solve(graph: Graph, a: Any, b: Any) -> Any:
    a, b = nodes_of(graph, a), nodes_of(graph, b)
    if a.ndim != 2 or b.ndim not in (1, 2) or a.shape != (len(b), len(b)):
        raise Untraceable(
            f"np.linalg.solve is given shapes {a.shape} and {b.shape}; one square system traces"
        )
    return values_of(graph, solve(graph, a, b.reshape(len(b), -1)).reshape(b.shape))


def _det(graph: Graph, a: Any) -> Any:
    a = _array(a)
    if a.ndim != 2 or a.shape[0] != a.shape[1] or len(a) > 6:
        raise Untraceable("np.linalg.det traces for one square matrix of up to six rows")
    if len(a) == 1:
        return a[0, 0]
    return sum((-1) ** j * a[0, j] * _det(graph, np.delete(a[1:], j, axis=1)) for j in range(len(a)))


def _mean(graph: Graph, a: Any, axis: Any = None, keepdims: bool = False) -> Any:
    total = _reduction(np.add)(graph, a, axis, keepdims=keepdims)
    return total / (np.size(a) // np.size(total))


def _reduction(
    ufunc: np.ufunc, prepare: Callable[[Graph, Any], Any] = lambda graph, a: a
) -> Callable[..., Any]:
    def rule(graph: Graph, a: Any, axis: Any = None, **options: Any) -> Any:
        return ufunc.reduce(_array(prepare(graph, a)), axis=axis, **options)

    return rule


def _truths(graph: Graph, a: Any) -> Any:
    return values_of(graph, truth(graph, a))


def _trunc(graph: Graph, a: Any) -> Any:
    return _where(graph, a < 0, -np.floor(-a), np.floor(a))


def _nan_to_num(
    graph: Graph, x: Any, copy: bool = True, nan: Any = 0.0, posinf: Any = None, neginf: Any = None
) -> Any:
    if not copy:
        raise Untraceable("np.nan_to_num is asked to work in place; it traces with copy=True")
    x, largest = _copy(graph, x), np.finfo(float).max
    ends = [nan, largest if posinf is None else posinf, -largest if neginf is None else neginf]
    return _select(graph, [x != x, x == np.inf, x == -np.inf], ends, x)


def _variance(graph: Graph, a: Any, axis: Any = None, ddof: float = 0, keepdims: bool = False) -> Any:
    total = _reduction(np.add)(graph, (_array(a) - _mean(graph, a, axis, True)) ** 2, axis, keepdims=keepdims)
    return total / (np.size(a) // np.size(total) - ddof)


def _isclose(graph: Graph, a: Any, b: Any, rtol: Any = 1e-5, atol: Any = 1e-8) -> Any:
    a, b = _array(a), _array(b)
    return (np.abs(a - b) <= atol + rtol * np.abs(b)) & np.isfinite(b) | (a == b)


def _round(graph: Graph, a: Any, decimals: int = 0) -> Any:
    scale = 10.0 ** abs(decimals)
    return np.rint(_array(a) * scale) / scale if decimals >= 0 else np.rint(_array(a) / scale) * scale


def _sinc(graph: Graph, x: Any) -> Any:
    x = _copy(graph, x)
    return _where(graph, x == 0, 1.0, np.sin(np.pi * x) / (np.pi * x))


UFUNC_RULES: dict[str, Callable[..., Any]] = {}
UFUNC_RULES.update(
    positive=_copy,
    conjugate=_copy,
    fabs=lambda graph, a: np.absolute(a),
    square=lambda graph, a: a * a,
    reciprocal=lambda graph, a: 1 / a,
    float_power=lambda graph, a, b: np.power(a, b),
    exp2=lambda graph, a: np.power(2.0, a),
    hypot=lambda graph, a, b: np.sqrt(a * a + b * b),
    logaddexp=lambda graph, a, b: np.maximum(a, b) + np.log1p(np.exp(np.minimum(b, a) - np.maximum(a, b))),
    deg2rad=lambda graph, a: a * (np.pi / 180),
    radians=lambda graph, a: a * (np.pi / 180),
    rad2deg=lambda graph, a: a * (180 / np.pi),
    degrees=lambda graph, a: a * (180 / np.pi),
    greater=lambda graph, a, b: np.less(b, a),
    greater_equal=lambda graph, a, b: np.less_equal(b, a),
    not_equal=lambda graph, a, b: 1 - np.equal(a, b),
    isnan=lambda graph, a: 1 - np.equal(a, a),
    isinf=lambda graph, a: np.equal(np.abs(a), np.inf),
    isfinite=lambda graph, a: 1.0 * np.equal(a, a) - np.equal(np.abs(a), np.inf),
    fmax=lambda graph, a, b: _where(graph, a != a, b, _where(graph, b != b, a, np.maximum(a, b))),
    fmin=lambda graph, a, b: _where(graph, a != a, b, _where(graph, b != b, a, np.minimum(a, b))),
    sign=lambda graph, a: _where(graph, a == a, 1.0 * (a > 0) - (a < 0), a),
    copysign=lambda graph, a, b: _where(graph, b < 0, -np.abs(a), np.abs(a)),
    heaviside=lambda graph, a, at_zero: _where(graph, a == 0, at_zero, a > 0),
    ceil=lambda graph, a: -np.floor(-a),
    trunc=_trunc,
    floor_divide=lambda graph, a, b: np.floor(a / b),
    remainder=lambda graph, a, b: a - b * np.floor(a / b),
    fmod=lambda graph, a, b: a - b * _trunc(graph, a / b),
    logical_not=_not,
    invert=_not,
    logical_and=_and,
    bitwise_and=_and,
    logical_or=_or,
    bitwise_or=_or,
    logical_xor=_xor,
    bitwise_xor=_xor,
    matmul=_matmul,
    vecdot=lambda graph, a, b: np.sum(a * b, axis=-1),
)

FUNCTION_RULES: dict[Callable[..., Any], Callable[..., Any]] = {
    np.where: _where,
    np.dot: _dot,
    np.clip: _clip,
    np.select: _select,
    np.interp: _interp,
    np.searchsorted: _searchsorted,
    np.mean: _mean,
    np.max: _reduction(np.maximum),
    np.amax: _reduction(np.maximum),
    np.min: _reduction(np.minimum),
    np.amin: _reduction(np.minimum),
    np.any: _reduction(np.logical_or, _truths),
    np.all: _reduction(np.logical_and, _truths),
    np.sinc: _sinc,
    np.nan_to_num: _nan_to_num,
    np.round: _round,
    np.around: _round,
    np.fix: lambda graph, a: _trunc(graph, _copy(graph, a)),
    np.var: _variance,
    np.std: lambda graph, *args, **options: np.sqrt(_variance(graph, *args, **options)),
    np.isclose: _isclose,
    np.allclose: lambda graph, *args, **options: np.all(_isclose(graph, *args, **options)),
    np.linalg.vector_norm: lambda graph, x, ord=2, axis=None, keepdims=False: _norm(
        graph, np.ravel(x) if axis is None and not keepdims else x, ord, axis, keepdims
    ),
    np.linalg.norm: _norm,
    np.linalg.solve: _solve,
    np.linalg.inv: lambda graph, a: _solve(graph, a, np.eye(len(a))),
    np.linalg.det: _det,
}
