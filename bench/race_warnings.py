"""How often honest records raise a warning."""

from __future__ import annotations

import itertools
import warnings
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
import ptmoments
from measure import Programs, print_table
from numpy.lib.recfunctions import drop_fields
from numpy.typing import NDArray
from race_protocols import FAMILIES

STATES: dict[str, dict[str, Any]] = {
    **FAMILIES,
    "NOON, N = 4": {"family": "noon", "photons": 4},
    "Two squeezed beams": {"family": "gaussian", "covariance": np.diag([0.6, 1 / 0.6] * 2)},
    "A product of single photons": {"family": "fock", "terms": [[1, 1, 1]]},
    "A thermal state": {"family": "gaussian", "nu": [1.3, 1.3]},
    "A mixture": {
        "family": "mixture",
        "components": [
            {"family": "noon", "photons": 1, "weight": 0.99},
            {"family": "noon", "photons": 3, "weight": 0.01},
        ],
    },
}
TRANSMISSIONS = (1, 0.92, 0.5, 0.05)
SETS = 200  # for each state, transmission and kind of data
SPLITS = ("One table", "Several files", "Intervals in one file")


def drawn(
    table: pd.DataFrame, runs: int, split: str, random: np.random.Generator
) -> list[NDArray[Any]]:
    """Short data as runs in their order, and long ones as histograms.

    Split data have 2 to 30 parts, whose lengths are equal, grow, or vary at random.
    """
    patterns = table.drop(columns="probability").assign(count=0).to_records(index=False)
    shares = table["probability"].to_numpy() / table["probability"].sum()
    parts = 1 if split == SPLITS[0] else int(2 * 15 ** random.random())
    lengths = [np.ones(parts), np.arange(1, parts + 1), random.uniform(0.1, 1, parts)]
    tables = []
    for length in lengths[random.integers(3)]:
        patterns["count"] = counts = random.multinomial(int(runs * length), shares)
        if runs > 20_000 or split == SPLITS[2]:
            tables.append(patterns[counts > 0])
        else:
            rows = random.permutation(np.repeat(np.arange(len(counts)), counts))
            tables.append(drop_fields(patterns, "count")[rows])
    return [np.concatenate(tables)] if split == SPLITS[2] else tables


def alarms(study: dict[str, Any], kind: str, random: np.random.Generator) -> Counter[str]:
    """How many data sets of each split got a warning or a refusal."""
    protocol = "randomized" if kind == "Randomised" else "fixed"
    settings = {"measure": {"protocol": protocol, "tolerance": 1e-9}}
    orders = [3] if protocol == "randomized" else [2, 3]
    tables = [
        ptmoments.distribution(
            {**study, **settings}, n, all_ports=kind == "With port 1", quiet=True
        )
        for n in orders
    ]
    tables = [table[table["probability"] > 1e-13] for table in tables]
    raised: Counter[str] = Counter()
    for split, runs in itertools.product(SPLITS, np.geomspace(10, 1e8, SETS).astype(int)):
        data = [part for table in tables for part in drawn(table, runs, split, random)]
        try:
            result = ptmoments.analyze(*data, protocol=protocol, quiet=True, threads=1)
            raised[split] += int(result["warnings"][0] > 0)
        except ptmoments.InputError:
            raised[split] += 1
    return raised


def honest_records(_: Programs) -> None:
    random = np.random.default_rng(1)
    warnings.simplefilter("ignore", ptmoments.ResultWarning)
    rows = []
    for kind in ("Fixed", "With port 1", "Randomised"):
        cases = list(itertools.product(STATES.values(), TRANSMISSIONS))
        raised: Counter[str] = Counter()
        for state, tau in cases:
            raised += alarms({"state": state, "loss": {"tau": tau}}, kind, random)
        rows.append([kind, f"{len(cases) * SETS}", *(f"{raised[split]}" for split in SPLITS)])
    print_table("Honest data with a warning", ["", "Data sets of each kind", *SPLITS], rows)
