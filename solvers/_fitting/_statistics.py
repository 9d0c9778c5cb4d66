"""How well the data fix the parameters, and whether the residuals look like noise."""

from dataclasses import dataclass

import networkx as nx
import numpy as np

from ._experiments import Data
from ._problem import Candidate

_CHANCE = 1e-4  # that white noise fails one test
_SINGULAR = 1e-5  # a combination that shows this much less than its parts is lost in the slopes' own error
_ALIKE = 0.9995  # a correlation
_FEWEST = 16  # samples, to judge


@dataclass
class Spread:
    """Deviations along the cube's axes. `inseparable` lists the groups of axes that the data cannot fix."""

    deviations: np.ndarray
    correlations: np.ndarray
    inseparable: list[list[int]]
    widening: float  # the most that colour in the residuals has added to a deviation, as a factor


def coloured_pieces(data: Data, best: Candidate, floor: np.ndarray) -> list[slice]:
    """Return the pieces whose residuals are not white noise of the expected size, nor the solver's error."""
    from scipy import stats

    found = []
    for piece in data.pieces:
        residuals, count = best.residuals[piece], piece.stop - piece.start
        if count < _FEWEST or np.sqrt(np.mean(residuals**2)) <= floor[data.channel[piece.start]]:
            continue
        scaled = residuals / best.noise[piece]
        total = scaled @ scaled
        # A mode that is left over shows as a peak, and a slow error as likeness between neighbours.
        peak = (np.abs(np.fft.rfft(scaled, 2 * count)) ** 2).max() / total
        lags = min(10, count // 5)
        likeness = sum((scaled[k:] @ scaled[:-k] / total) ** 2 for k in range(1, lags + 1)) * count
        too_large = not np.isnan(data.stated[piece.start]) and total > stats.chi2.isf(_CHANCE, count)
        if peak > 2 + np.log(count / _CHANCE) or likeness > stats.chi2.isf(_CHANCE / 10, lags) or too_large:
            found.append(piece)
    return found


def spread_of(data: Data, best: Candidate, coloured: list[slice]) -> Spread:
    slopes, count = best.slopes / best.noise[:, None], len(best.point)
    sizes = np.linalg.norm(slopes, axis=0)
    idle = sizes <= 1e-10 * sizes.max()
    slopes = slopes / np.where(idle, np.inf, sizes)
    _, strengths, combinations = np.linalg.svd(slopes, full_matrices=False)
    fixed = strengths > _SINGULAR
    inverse = combinations[fixed].T / strengths[fixed] ** 2 @ combinations[fixed]
    lost = combinations[~fixed].T @ combinations[~fixed]
    # An estimated level of noise is too low by what the parameters have absorbed of it.
    absorbed = data.mean_by_channel(np.einsum("ij,jk,ik->i", slopes, inverse, slopes))[data.channel]
    slopes = slopes / np.sqrt(np.where(np.isnan(data.stated), 1 - absorbed, 1.0).clip(1e-12))[:, None]
    white = slopes.T @ slopes
    actual = white.copy()
    for piece in coloured:
        part = slopes[piece]
        actual += _under_colour(part, (best.residuals / best.noise)[piece]) - part.T @ part
    covariance, if_white = inverse @ actual @ inverse, np.diag(inverse @ white @ inverse)

    free = np.diag(lost) > 1e-6
    variances = np.where(free, 1.0, np.diag(covariance))
    correlations = covariance / np.sqrt(np.outer(variances, variances))
    along = lost / np.sqrt(np.outer(*[np.where(free, np.diag(lost), np.inf)] * 2))
    correlations = np.where(free[:, None] | free, along, correlations).clip(-1, 1)
    np.fill_diagonal(correlations, 1.0)
    deviations = np.where(free, np.inf, np.sqrt(variances) / np.where(idle, 1.0, sizes))
    # A close correlation does no harm while both are known well.
    vague = deviations > 0.05
    links = (np.abs(along) > 1e-3) | ((np.abs(correlations) > _ALIKE) & (vague[:, None] | vague))
    groups = [
        sorted(group)
        for group in nx.connected_components(nx.from_numpy_array(links & ~np.eye(count, dtype=bool)))
    ]
    inseparable = [group for group in groups if len(group) > 1 or deviations[group[0]] > 1]
    widening = np.sqrt((variances[~free] / if_white[~free]).max(initial=1.0))
    return Spread(deviations, correlations, inseparable, float(widening))


def _under_colour(slopes: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    """Return the covariance of slopes.T @ noise, with the spectrum of an autoregression on the residuals."""
    from scipy.linalg import solve_toeplitz

    count, order = len(residuals), min(8, len(residuals) // 8)
    products = np.array([residuals[k:] @ residuals[: count - k] for k in range(order + 1)]) / count
    weights = solve_toeplitz(products[:-1] + 1e-9 * products[0] * np.eye(order)[0], products[1:])
    spectrum = (
        abs(products[0] - weights @ products[1:]) / np.abs(np.fft.fft(np.r_[1, -weights], 2 * count)) ** 2
    )
    waves = np.fft.fft(slopes, 2 * count, axis=0)
    return np.asarray(((waves.conj().T * spectrum) @ waves).real / (2 * count))
