"""The routines behind the graph's operations. Each takes its arguments, its results and its data."""

from __future__ import annotations

import math

import numpy as np

from .._codes import LANES
from ._basics import Pointer, all_finite, call_model, call_routine, copy, native, offset
from ._vectors import add_scaled, load, store, zeros


@native
def matrix_product(x: Pointer, y: Pointer, data: Pointer) -> None:
    """The matrix follows its size, in panels of LANES rows that are stored column by column."""
    rows, columns = int(data[0]), int(data[1])
    grouped = columns - columns % 4
    for i in range(0, rows, LANES):
        panel = offset(data, LANES + i * columns)
        a = b = c = d = zeros()
        for j in range(0, grouped, 4):
            a = add_scaled(a, x[j], load(panel, LANES * j))
            b = add_scaled(b, x[j + 1], load(panel, LANES * (j + 1)))
            c = add_scaled(c, x[j + 2], load(panel, LANES * (j + 2)))
            d = add_scaled(d, x[j + 3], load(panel, LANES * (j + 3)))
        for j in range(grouped, columns):
            a = add_scaled(a, x[j], load(panel, LANES * j))
        store(y, i, add_scaled(add_scaled(a, 1.0, b), 1.0, add_scaled(c, 1.0, d)))


@native
def _eliminate(a: Pointer, b: Pointer, n: int, columns: int) -> None:
    """Overwrite b with the solution of a x = b, or with NaN. a is destroyed."""
    for k in range(n):
        pivot = k
        for i in range(k + 1, n):
            if abs(a[i * n + k]) > abs(a[pivot * n + k]):
                pivot = i
        if pivot != k:
            for j in range(k, n):
                a[k * n + j], a[pivot * n + j] = a[pivot * n + j], a[k * n + j]
            for j in range(columns):
                b[k * columns + j], b[pivot * columns + j] = b[pivot * columns + j], b[k * columns + j]
        a[k * n + k] = 1 / a[k * n + k] if a[k * n + k] != 0 else math.nan
        for i in range(k + 1, n):
            factor = a[i * n + k] * a[k * n + k]
            for j in range(k + 1, n):
                a[i * n + j] -= factor * a[k * n + j]
            for j in range(columns):
                b[i * columns + j] -= factor * b[k * columns + j]
    for k in range(n - 1, -1, -1):
        for j in range(columns):
            total = b[k * columns + j]
            for i in range(k + 1, n):
                total -= a[k * n + i] * b[i * columns + j]
            b[k * columns + j] = total * a[k * n + k]


@native
def linear_solve(args: Pointer, x: Pointer, data: Pointer) -> None:
    n, columns = int(data[0]), int(data[1])
    matrix = offset(x, n * columns)
    copy(args, matrix, n * n)
    copy(offset(args, n * n), x, n * columns)
    _eliminate(matrix, x, n, columns)


@native
def count_at_or_below(edges: Pointer, count: int, value: float) -> int:
    low, high = 0, count
    while low < high:
        middle = (low + high) // 2
        if edges[middle] <= value:
            low = middle + 1
        else:
            high = middle
    return low


@native
def lookup(args: Pointer, row: Pointer, data: Pointer) -> None:
    count, width = int(data[0]), int(data[1])
    index = count_at_or_below(offset(data, 2), count, args[0])
    for j in range(width):
        row[j] = data[2 + count + index * width + j] if args[0] == args[0] else math.nan


@native
def _scramble(value: int) -> int:
    """One output of the SplitMix64 generator."""
    z = np.uint64(value) + np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(z ^ (z >> np.uint64(31)))  # type: ignore[return-value]


@native
def normal(args: Pointer, results: Pointer, data: Pointer) -> None:
    stream = _scramble(_scramble(int(args[0])) ^ int(args[1]))
    for i in range(int(data[0])):
        first = ((_scramble(stream ^ (2 * i)) & (2**52 - 1)) + 0.5) / 2**52
        second = (_scramble(stream ^ (2 * i + 1)) & (2**52 - 1)) / 2**52
        results[i] = math.sqrt(-2 * math.log(first)) * math.cos(2 * math.pi * second)


@native
def _largest(values: Pointer, count: int) -> float:
    largest = 0.0
    for i in range(count):
        largest = max(largest, abs(values[i]))
    return largest if all_finite(values, count) else math.inf


@native
def _descend(function: int, z: Pointer, outer: Pointer, n: int) -> bool:
    """Run damped Newton iterations from z. Return whether z then solves the equations."""
    step, trial, residual = offset(z, n), offset(z, 2 * n), offset(z, 3 * n)
    call_model(function, 0.0, z, outer, residual)
    size = _largest(residual, n)
    for _ in range(100):
        if size == 0 or size == math.inf:
            break
        copy(residual, step, n)
        _eliminate(offset(residual, n), step, n, 1)
        if not all_finite(step, n):
            break
        settled = True
        for i in range(n):
            settled &= abs(step[i]) <= 1e-10 * abs(z[i])
        damping, smaller = 1.0, size
        while damping > 1e-9 and not smaller < size:
            for i in range(n):
                trial[i] = z[i] - damping * step[i]
            if settled and size <= 1e-6 * _largest(z, n):
                copy(trial, z, n)
                return True
            call_model(function, 0.0, trial, outer, residual)
            smaller = _largest(residual, n)
            damping = damping / 2 if size > 1e-13 * _largest(z, n) else 0.0
        if not smaller < size:
            break
        copy(trial, z, n)
        size = smaller
    return size <= 1e-12 * (1 + _largest(z, n))  # rounding error is all that is left


@native
def newton(args: Pointer, z: Pointer, data: Pointer) -> None:
    n = int(data[0])
    for attempt in range(7):
        # Later attempts start 1, -1, 10, -10, ... away, in case the guess is a flat or undefined point.
        shift = 0.0 if attempt == 0 else (1.0 if attempt % 2 else -1.0) * 10.0 ** ((attempt - 1) // 2)
        for i in range(n):
            z[i] = (args[i] if args[i] == args[i] else 0.0) + shift * (1 + 0.1 * i)
        if _descend(int(data[1]), z, offset(args, n), n):
            return
    for i in range(n):
        z[i] = math.nan


@native
def repeat(
    routine: int, data: Pointer, args: Pointer, results: Pointer, given: int, size: int, count: int
) -> None:
    for row in range(count):
        call_routine(routine, offset(args, row * given), offset(results, row * size), data)


@native
def play(tape: Pointer, steps: int, source: Pointer, registers: Pointer, rows: int) -> None:
    """Carry out TAPE_OPERATIONS on registers of so many rows. A step is a code, a target, a and b."""
    for at in range(0, 4 * steps, 4):
        code, out = tape[at], offset(registers, int(tape[at + 1]) * rows)
        a, b = offset(registers, int(tape[at + 2]) * rows), offset(registers, int(tape[at + 3]) * rows)
        if code == 0:
            for i in range(rows):
                out[i] = a[i] + b[i]
        elif code == 1:
            for i in range(rows):
                out[i] = a[i] - b[i]
        elif code == 2:
            for i in range(rows):
                out[i] = a[i] * b[i]
        elif code == 3:
            for i in range(rows):
                out[i] = a[i] / b[i]
        elif code == 4:
            for i in range(rows):
                out[i] = -a[i]
        else:  # a is a column of the source, which starts with each column's place and stride
            column = offset(source, 2 * int(tape[at + 2]))
            first, stride = offset(source, int(column[0])), int(column[1])
            for i in range(rows):
                out[i] = first[i * stride]
