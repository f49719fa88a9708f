"""A map of the noisy Bell state, as a user would write it in NumPy. It computes no p-values."""

from __future__ import annotations

import numpy as np
from rival_repetitions import Reals, optimal_bound

NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(48)
WEIGHTS /= WEIGHTS.sum()


def clipped(value: Reals, sigma: Reals) -> Reals:
    """The quadrature's nodes for each point, along a last axis."""
    return np.clip(value[:, None] + np.multiply.outer(sigma, NODES), 0, 1)


def bell_map(taus: Reals, alphas: Reals, runs: int, repetitions: int, chunk: int) -> Reals:
    """Gives the sums of the moments, of the witnesses, of their squares and of their signs.

    Alpha has 5% of noise for each copy, and each transmission 0.05. `chunk` points go at a time.
    """
    rng = np.random.default_rng(1)
    all_taus, all_alphas = (axis.ravel() for axis in np.meshgrid(taus, alphas, indexing="ij"))
    sums = np.zeros((len(all_taus), 5, 3))
    for first in range(0, len(sums), chunk):
        own = slice(first, first + chunk)
        tau = clipped(all_taus[own], 0.05)
        alpha = clipped(all_alphas[own], 0.05 * all_alphas[own])
        kept, share = tau @ WEIGHTS, alpha**2 @ WEIGHTS
        a, b, vacuum = kept * share, kept * (1 - share), 1 - kept
        coherence = (alpha * np.sqrt(1 - alpha**2) @ WEIGHTS) * (np.sqrt(tau) @ WEIGHTS) ** 2
        second = vacuum**2 + a**2 + b**2 + 2 * coherence**2
        third = vacuum**3 + a**3 + b**3 + 3 * coherence**2 * vacuum

        shape = (len(kept), repetitions)
        p2 = rng.binomial(runs, (1 + second[:, None]) / 2, shape) * (2 / runs) - 1
        p3 = rng.binomial(runs, (1 + 2 * third[:, None]) / 3, shape) * (1.5 / runs) - 0.5
        square = p2 * p2
        quadratic = p3 - square + (1 - square) / (runs - 1)
        optimal = p3 - optimal_bound(p2.ravel()).reshape(shape)
        for i, values in enumerate((p2, p3, p3 - 1.5 * p2 + 0.5, quadratic, optimal)):
            sums[own, i, 0] = values.sum(axis=1)
            sums[own, i, 1] = np.einsum("ij,ij->i", values, values)
            sums[own, i, 2] = np.count_nonzero(values < 0, axis=1)
    return sums
