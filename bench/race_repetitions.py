"""Repetitions per second, with and without drift, and runs under time-correlated noise."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

from measure import Programs, check, on_cores, print_table, seconds
from race_sampling import millions
from rival_repetitions import binomial_repetitions, correlated_runs

BELL = {"state": {"family": "noon", "photons": 1}, "loss": {"tau": 0.75}}
CAT = {**BELL, "state": {"family": "cat", "alpha": 1, "beta": 1, "parity": "odd"}}
FLAWS = {
    "circuit": {"visibility": 0.98, "splitter_error": 0.01, "phase_error": 0.02},
    "detector": {"efficiency": 0.9, "a2": {"efficiency": 0.85}, "max_count": 4},
}
DRIFT = {"noise": {"loss.tau": {"sigma": 0.05, "per": "repetition"}}}
WANDER = {"noise": {"loss.tau": {"sigma": 0.05, "per": "time", "correlation": 300}}}
CHUNKS = (10_000, 25_000, 100_000)  # NumPy gets the one that is fastest here
# By their names in ptm-bench: a label, the study, and the rival's job.
JOBS: dict[str, tuple[str, dict[str, Any], str]] = {
    "fixed": ("Repetitions, no drift", BELL, "fixed"),
    "drift": ("Both τ drifting", {**BELL, **DRIFT}, "drift"),
    "cat": ("The same for a cat", {**CAT, **DRIFT}, "drift"),
    "flawed_cat": ("The cat behind a flawed apparatus", {**CAT, **FLAWS, **DRIFT}, "drift"),
    "time": ("Runs under time-correlated τ", {**BELL, **WANDER}, "time"),
}


def rival_rate(ptm: Programs, job: str) -> float:
    items = 10_000_000 if job == "time" else 2_000_000
    if job == "time":
        work = partial(correlated_runs, 0.75, 0.05, 300, items // 2)
    else:
        work = partial(binomial_repetitions, 0.75, 0.05 * (job == "drift"), 1000, items)
    exact = ptm.result("exact", ptm.study(JOBS[job][1]))["rows"][0]
    for mean, name in zip(work(CHUNKS[0]), ("p2", "p3"), strict=True):
        spread = 2 if job == "time" else 0.06
        check(f"NumPy's {job} for {name}", mean, exact[name], 5 * spread / math.sqrt(items))
    with on_cores(1):
        return items / min(seconds(partial(work, chunk), 2) for chunk in CHUNKS)


def kernel_share(ptm: Programs, job: str, rate: float) -> float:
    """In a job of about 10 s."""
    runs = 1e6 if job == "time" else 1000
    repetitions = round(10 * rate / (2 * runs if job == "time" else 1))
    study = ptm.study(
        {**JOBS[job][1], "sampling": {"runs": runs, "repetitions": repetitions, "seed": 1}}
    )
    with on_cores(1):
        return float(ptm.result("run", study, "--threads=1")["meta"]["kernel_share"])


def repetitions(ptm: Programs) -> None:
    rows = []
    # Job by job, so that a machine whose speed wanders treats both sides alike.
    for job, (label, _, rival_job) in JOBS.items():
        ours = ptm.bench(f"^repetitions/avx[0-9]*/{job}/")
        rival = rival_rate(ptm, rival_job)
        best = max(timing.rate for timing in ours.values())
        share = kernel_share(ptm, job, best)
        for name, timing in sorted(ours.items()):
            rates = [millions(timing.rate), millions(rival), f"{timing.rate / rival:.1f}"]
            shown = f"{share:.3f}" if timing.rate == best else ""
            rows.append([label, name.split("/")[1], *rates, shown])
    header = ["", "Target", "ptm", "NumPy", "Ratio", "`kernel_share`"]
    print_table("Millions of repetitions a second, on one core", header, rows)

    rows = []
    for name, timing in sorted(ptm.bench("^kernel/avx").items()):
        _, target, kernel, blocks = name.split("/")
        bare = ptm.bench(f"^philox/blocks/{target}/")[f"philox/blocks/{target}"].rate
        needed = float(blocks.removeprefix("blocks="))
        used = f"{timing.rate * needed / bare:.0%}" if needed > 0 else ""
        rows.append([kernel.replace("_", " "), target, millions(timing.rate), f"{needed:g}", used])
    header = ["Kernel", "Target", "Millions a second", "Philox blocks each", "Of Philox alone"]
    print_table("The kernels over repetitions", header, rows)


def false_alarms(ptm: Programs) -> None:
    """States on the boundary of the PPT set, where a false certificate is likeliest."""
    count, level = 1e9, 2.87e-7
    rows = []
    for label, tau in (("0.82", 0.9), ("0.58", 0.7), ("1/2, a kink", 0.5)):
        study = {
            "state": {"family": "noon", "photons": 1, "alpha": 1},
            "loss": {"tau": tau},
            "sampling": {"runs": [100, 1e4, 1e6], "repetitions": count, "seed": 1},
        }
        results = ptm.result("run", ptm.study(study))["rows"]
        for row in results:
            check("the witness", row["optimal_exact"], 0, 1e-12)
            check("the false alarms", row["certified"], 0, level + 5 * math.sqrt(level / count))
        rows.append([label, *(f"{row['certified'] * count:.0f}" for row in results)])
    header = ["p₂", "100 runs", "1e4 runs", "1e6 runs"]
    print_table("False certificates in 1e9 repetitions, where 287 are allowed", header, rows)
