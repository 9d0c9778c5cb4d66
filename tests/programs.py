"""Random NumPy programs, as source text. Each takes a vector u of three floats."""

import math
import re

import numpy as np

# F, B and I stand for earlier vectors of floats, booleans and integers, and f, b and i for their elements.
# V and v may be of any of the three kinds. K is a constant.
EXPRESSIONS = """
V + V | V - F | V * V | F / (2 + V * V) | -F | abs(V) | V ** 2 | V + K | K * V | K - V | v + V | v * v + F
F > V | V <= K | V == V | V != K | (F > K) & B | B ^ B | ~B | B + B | B * B | np.logical_or(V, V)
np.logical_not(V)
1 * B | B + I | I // 2 | I % 3 | I * I | I / 2 | -I | I & I | ~I | np.sign(I) | I > 0 | B.astype(int)
np.reciprocal(I + 9)
F.astype(int) | F.astype(bool) | V.astype(float) | np.array([v, v, v]) | np.array([b, i, K])
np.array([f, b, 2], dtype=int)
np.sin(F) | np.tanh(V * 1.0) | np.sqrt(abs(F)) | np.exp(-F * F) | np.arctan2(F, 2 + F * F) | np.hypot(F, V)
np.sign(F)
np.floor(F) | np.ceil(F) | np.round(F, 1) | np.trunc(F) | F % 0.7 | F // 0.3 | np.fmod(F, 0.7)
np.copysign(K, F + 0.123)
np.maximum(V, V) | np.minimum(V, K) | np.clip(V, -1, K) | np.clip(F, None, None) | np.where(V, V, V)
np.where(B, 1, 0)
np.select([B, F > 0], [V, V], K) | np.heaviside(F, 0.5) | np.interp(F, [-1, 0, 2], [3, -1, 1])
np.searchsorted([-1, 0.3], F)
V.sum() * np.ones(3) | np.cumsum(V) | np.cumprod(V) | V.max() + V | np.mean(V) + F | np.prod(V) * V
V.any() + V | np.all(V) * I
np.std(F) + F | np.ptp(F) * V | np.linalg.norm(F) + V | np.count_nonzero(B) + I | np.argmax(F) + I
np.sort(F) | np.median(F) + F
M @ V | V @ M | np.dot(V, V) + V | (B @ B) + B | np.cross(F, V) | np.outer(V, V)[1]
np.einsum("i,i->i", V, V) | np.kron(V, V)[2:5]
np.linalg.solve(M, F) | np.linalg.solve(M + np.diag(F * F), V) | np.trace(np.outer(V, V)) + V
np.polyval([K, 1, 2], V)
V[::-1] | V.copy() | np.conj(V) | V.conj() | +F | np.real(V) | np.imag(V) | np.asarray(V) | np.array(V)
V.reshape(3) | np.flip(V) | V.T
np.roll(V, 1) | np.concatenate([V[1:], V[:1]]) | np.append(V[1:], v) | np.r_[v, V[:2]]
np.diff(np.r_[V, v]) | np.insert(V[1:], 1, v)
np.zeros(3) | np.zeros(3, int) | np.zeros_like(V) | np.ones_like(V) | np.full(3, v) | np.full_like(V, f)
np.eye(3)[1] | np.tril(np.outer(V, V))[1]
abs(F * 1j + V) | (F * (1 + 2j)).real | abs(np.array([1j, 1, 2]) @ F) + F
np.asarray(np.matrix(M) * np.matrix(F).T).ravel()
np.ma.masked_less(F, 0).filled(K) | F[F > 0].sum() + F | np.isclose(V, V) | np.nan_to_num(V)
F.astype(np.int8) | np.isreal(V) * F
np.array([math.sin(f), math.floor(f), math.hypot(f, v)]) | np.array([max(f, K), min(v, v), max(F)])
np.array([int(f), float(v), round(f)])
np.array([(float(f) > 0) + (float(f) > 1), -bool(v), abs(v)]) | np.array([x if x > K else -1 for x in F])
np.array(V.tolist()) | (V if b else F)
(F if isinstance(f, float) else -F) | (F if V.dtype == float else 2 * F) | (F if b and f > K else V)
np.array(sorted(F)) | sum(V) + I
"""
STATEMENTS = """
V[0] = v | V[1:] = V[:2] | V += V | V *= V | F -= V | F[B] = K | V[1] += v | V[:] = K | V.fill(v)
np.add(V, V, out=F)
if f > K: F = F * 2 | if b: V[2] = K | np.copyto(F, V) | V[[0, 2]] = v, v | np.add.at(F, [0, 0], f)
np.negative(F, out=F, where=B)
"""
EXPRESSIONS, STATEMENTS = (
    [part.strip() for line in text.split("\n") for part in line.split(" | ") if part]
    for text in (EXPRESSIONS, STATEMENTS)
)
M = np.array([[4.0, 1, 0], [1, 5, 2], [0, -1, 6]])
OPENING = ["a0 = u", "a1 = u[::-1] > 0.2", "a2 = 2 * (u > -0.4) - (u > 0.9)"]


def random_program(seed, length=4):
    """Return a function that works on plain numbers, and its source."""
    rng, lines, count = np.random.default_rng(seed), list(OPENING), 3
    while len(lines) < len(OPENING) + length:
        values = {"np": np, "math": math, "M": M, "u": np.array([0.3, -1.1, 1.4])}
        exec("\n".join(lines), values)

        def filled(found, values=values, count=count):
            letter = found[0]
            if letter == "K":
                return str(rng.choice(["0.5", "2", "-1", "1.25", "0"]))
            kinds = {"F": "f", "B": "b", "I": "i", "V": "fbi"}[letter.upper()]
            name = rng.choice([f"a{k}" for k in range(count) if values[f"a{k}"].dtype.kind in kinds] or ["u"])
            return name if letter.isupper() else f"{name}[{rng.integers(3)}]"

        is_statement = rng.random() < 0.25
        text = re.sub(
            r"(?<![\w.\"])[FBIVKfbiv](?![\w\"]|,i)",
            filled,
            str(rng.choice(STATEMENTS if is_statement else EXPRESSIONS)),
        )
        line = text if is_statement else f"a{count} = {text}"
        try:
            exec(line, values)
            assert is_statement or (
                type(values[f"a{count}"]) is np.ndarray and values[f"a{count}"].shape == (3,)
            )
        except Exception:  # NumPy refuses it, as it does B - B
            continue
        lines, count = [*lines, line], count + (not is_statement)
    names = ", ".join(f"a{k}" for k in range(count))
    source = "\n    ".join(["def f(u):", *lines, f"return np.concatenate([{names}]) * 1.0"])
    namespace = {"np": np, "math": math, "M": M, "__name__": "program"}
    exec(source, namespace)
    return namespace["f"], source
