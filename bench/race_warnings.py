"""How often honest records raise a warning."""

from __future__ import annotations

import itertools
import warnings
from typing import Any

import numpy as np
import pandas as pd
import ptmoments
from measure import Programs, print_table
from race_protocols import FAMILIES

STATES: dict[str, dict[str, Any]] = {
    **FAMILIES,
    "NOON, N = 4": {"family": "noon", "photons": 4},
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


def drawn(table: pd.DataFrame, runs: int, random: np.random.Generator) -> Any:
    """Short data as runs in their order, and long ones as a histogram."""
    patterns = table.drop(columns="probability")
    counts = random.multinomial(runs, table["probability"] / table["probability"].sum())
    if runs > 20_000:
        return patterns[counts > 0].assign(count=counts[counts > 0]).to_records(index=False)
    rows = random.permutation(np.repeat(np.arange(len(counts)), counts))
    return patterns.iloc[rows].to_records(index=False)


def alarms(study: dict[str, Any], kind: str, random: np.random.Generator) -> int:
    """A refusal counts as a warning."""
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
    raised = 0
    for runs in np.geomspace(10, 1e8, SETS).astype(int):
        data = [drawn(table, runs, random) for table in tables]
        try:
            result = ptmoments.analyze(*data, protocol=protocol, quiet=True, threads=1)
            raised += int(result["warnings"][0] > 0)
        except ptmoments.InputError:
            raised += 1
    return raised


def honest_records(_: Programs) -> None:
    random = np.random.default_rng(1)
    warnings.simplefilter("ignore", ptmoments.ResultWarning)
    rows = []
    for kind in ("Fixed", "With port 1", "Randomised"):
        cases = list(itertools.product(STATES.values(), TRANSMISSIONS))
        raised = sum(alarms({"state": s, "loss": {"tau": tau}}, kind, random) for s, tau in cases)
        rows.append([kind, f"{len(cases) * SETS}", f"{raised}"])
    print_table("Honest data", ["", "Data sets", "With a warning"], rows)
