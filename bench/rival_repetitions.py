"""Whole repetitions of a lossy Bell state, as a user would write them in NumPy.

Each function works `chunk` at a time, and returns the means of p2 and p3.
"""

from __future__ import annotations

import math
from typing import Any, TypeAlias

import numpy as np
from scipy.signal import lfilter

Reals: TypeAlias = Any  # an array of single or double precision, or one number


def class_zero(order: int, tau: Reals) -> Reals:
    """The probability of class 0, for Alice's and Bob's transmissions."""
    a, b = tau[0] / 2, tau[1] / 2
    vacuum = 1 - a - b
    if order == 2:
        return (1 + (a + b) * (a + b) + vacuum * vacuum) / 2
    return (1 + 2 * (a * a * a + b * b * b + vacuum * (vacuum * vacuum + 3 * a * b))) / 3


def optimal_bound(p2: Reals) -> Reals:
    """The general formula is worked out only where it is needed."""
    bound = 1.5 * p2 - 0.5
    low = np.flatnonzero(p2 < 0.5)
    if len(low):
        purity = np.maximum(p2[low], 1e-15)
        full = np.floor(1 / purity)
        root = np.sqrt(np.maximum(full * (purity * (full + 1) - 1), 0))
        large, small = (full + root) / (full * (full + 1)), (1 - root) / (full + 1)
        bound[low] = full * large * large * large + small * small * small
    return bound


def binomial_repetitions(
    tau: float, sigma: float, runs: int, repetitions: int, chunk: int
) -> Reals:
    """Two binomial draws, the witnesses and their sums. `sigma` is the drift of both sides."""
    rng = np.random.default_rng(1)
    sums = np.zeros((5, 3))
    taus = np.full(2, tau)
    for _ in range(repetitions // chunk):
        if sigma > 0:
            taus = np.clip(tau + sigma * rng.standard_normal((2, chunk)), 0, 1)
        p2 = rng.binomial(runs, class_zero(2, taus), chunk) * (2 / runs) - 1
        p3 = rng.binomial(runs, np.minimum(class_zero(3, taus), 1), chunk) * (1.5 / runs) - 0.5
        square = p2 * p2
        quadratic = p3 - square + (1 - square) / (runs - 1)
        estimates = (p2, p3, p3 - 1.5 * p2 + 0.5, quadratic, p3 - optimal_bound(p2))
        for row, values in zip(sums, estimates, strict=True):
            row += values.sum(), values @ values, np.count_nonzero(values < 0)
    return sums[:2, 0] / repetitions


def correlated_runs(tau: float, sigma: float, correlation: float, runs: int, chunk: int) -> Reals:
    """One repetition with one circuit after the other, in single precision throughout."""
    rng = np.random.default_rng(1)
    memory = math.exp(-1 / correlation)
    gain = np.array([sigma * math.sqrt(1 - memory * memory)], np.float32)
    feedback = np.array([1, -memory], np.float32)
    state = (memory * sigma * rng.standard_normal((2, 1))).astype(np.float32)
    moments = []
    for order in (2, 3):
        zeros = 0
        for _ in range(runs // chunk):
            steps = rng.standard_normal((2, chunk), dtype=np.float32)
            wander, state = lfilter(gain, feedback, steps, zi=state)
            probability = class_zero(order, np.clip(wander + tau, 0, 1))
            zeros += int(np.count_nonzero(rng.random(chunk, dtype=np.float32) < probability))
        moments.append((order * zeros / runs - 1) / (order - 1))
    return np.array(moments)
