"""Plots of results. Each function draws on `ax`, or on a new figure, and returns the axes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._core import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which stay apart with every common colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000")
MARKERS = "os^Dv<>"
WITNESSES = (
    "linear",
    "quadratic",
    "optimal",
    "hankel",
    "descartes",
    "gaussian",
    "simon",
    "duan",
    "mancini",
    "shchukin_vogel",
    "walborn",
    "husimi",
    "majorization",
    "purity",
    "sector",
)


def is_witness(column: str) -> bool:
    """Whether a negative value detects. The estimate of `sector` is negative for any state."""
    others = ("_a", "_b", "_runs", "_p_value", "sector_mean")
    return column.startswith(WITNESSES) and not column.endswith(others)


def main_witness(result: pd.DataFrame) -> str:
    """The randomised protocol has no moments."""
    return "optimal" if any(name.startswith("optimal") for name in result.columns) else "sector"


def runs_label(result: pd.DataFrame) -> str:
    return "runs in all" if main_witness(result) == "sector" else "runs of each circuit"


def palette(count: int) -> list[Any]:
    from matplotlib import colormaps

    if count <= len(COLOURS):
        return list(COLOURS[:count])
    return list(colormaps["viridis"](np.linspace(0, 0.9, count)))


def new_axes(ax: Axes | None) -> Axes:
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained")[1] if ax is None else ax


def varied(result: pd.DataFrame) -> list[str]:
    """The swept parameters that take more than one value."""
    return [name for name in result.columns if "." in name and result[name].nunique() > 1]


def numbers(result: pd.DataFrame, name: str) -> pd.Series[float]:
    if name not in result:
        raise InputError(f"the result has no column `{name}`; it has: {', '.join(result.columns)}")
    try:
        return pd.to_numeric(result[name]).astype(float)
    except ValueError as error:
        raise InputError(f"the column `{name}` holds more than numbers ({error})") from error


def curves(result: pd.DataFrame, keys: list[str]) -> Iterator[tuple[pd.DataFrame, str, Any, str]]:
    """The rows of each combination of `keys`, with a label, a colour and a marker."""
    groups: list[Any] = list(result.groupby(keys, sort=False)) if keys else [((), result)]
    for index, ((values, rows), colour) in enumerate(
        zip(groups, palette(len(groups)), strict=True)
    ):
        shown = [f"{value:.4g}" if isinstance(value, float) else value for value in values]
        label = ", ".join(f"{key} = {value}" for key, value in zip(keys, shown, strict=True))
        yield rows, label, colour, MARKERS[index % len(MARKERS)]


def mark_detection(ax: Axes, column: str) -> None:
    """Shade where a witness is negative."""
    if is_witness(column):
        low, high = ax.get_ylim()
        ax.axhline(0, color="black", linewidth=0.8)
        if low < 0:
            ax.axhspan(low - 1, 0, color="0.93", zorder=0, label="detected")
        ax.set_ylim(low, max(high, 0.04 * (high - low)))


def add_legend(ax: Axes) -> None:
    labels = ax.get_legend_handles_labels()[1]
    if labels:
        ax.legend(fontsize="small", ncols=1 + len(labels) // 9)


def plot_runs(
    result: pd.DataFrame,
    witness: str = "optimal",
    *,
    model: str | None = "model",
    ax: Axes | None = None,
) -> Axes:
    """A witness against the runs: its mean and spread, its exact value, and the model's band.

    `model` is "model" for the real part, "paper", or None for no band. The optimal witness takes
    the linear one's band, which is too wide for it where p2 is below 1/2.
    """
    ax = new_axes(ax)
    band = f"{'linear' if witness == 'optimal' else witness}_sd_{model}"
    for group, label, colour, marker in curves(result, varied(result)):
        rows = group.sort_values("runs")
        runs, exact = numbers(rows, "runs"), numbers(rows, f"{witness}_exact")
        ax.plot(runs, exact, linestyle="--", color=colour, linewidth=1)
        if band in rows:
            width = numbers(rows, band)
            ax.fill_between(runs, exact - width, exact + width, color=colour, alpha=0.2, lw=0)
        mean, spread = numbers(rows, f"{witness}_mean"), numbers(rows, f"{witness}_sd").fillna(0)
        ax.errorbar(runs, mean, spread, fmt=marker, color=colour, ms=4, capsize=2, label=label)
    ax.set(xscale="log", xlabel=runs_label(result), ylabel=witness)
    mark_detection(ax, f"{witness}_mean")
    add_legend(ax)
    return ax


def draw_map(ax: Axes, result: pd.DataFrame, x: str, y: str, column: str) -> None:
    from matplotlib.colors import TwoSlopeNorm
    from matplotlib.patches import Patch

    def grid(values: pd.Series[Any]) -> pd.DataFrame:
        return result.assign(shown=values).pivot_table("shown", y, x, dropna=False)

    values = numbers(result, column)
    table = grid(values)
    signed = is_witness(column)
    scale = TwoSlopeNorm(0, min(values.min(), -1e-9), max(values.max(), 1e-9))
    mesh = ax.pcolormesh(
        table.columns,
        table.index,
        table,
        cmap="RdBu_r" if signed else "viridis",
        norm=scale if signed else None,
        rasterized=True,
    )
    bar = ax.figure.colorbar(mesh, ax=ax, label=column)
    bar.ax.set_yscale("linear")
    verdict = f"{column}_detected"
    detected = result[verdict].eq(True) if verdict in result else values < 0
    numeric = all(pd.api.types.is_numeric_dtype(result[name]) for name in (x, y))
    if (signed or verdict in result) and numeric and detected.any():
        region = grid(detected.astype(float))
        ax.contourf(table.columns, table.index, region, [0.5, 2], colors="none", hatches=["//"])
        if not detected.all():
            ax.contour(table.columns, table.index, region, [0.5], colors="black", linewidths=1)
        ax.legend(handles=[Patch(fc="white", ec="black", hatch="//", label="detected")])
    ax.set(xlabel=x, ylabel=y)


def plot_sweep(
    result: pd.DataFrame,
    column: str = "optimal",
    *,
    x: str | None = None,
    y: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A column over a sweep: curves for one parameter, a map for two, with the detected region.

    Parameters with few values make one curve each, unless `y` asks for a map.
    """
    keys = varied(result)
    if not keys:
        raise InputError("the result has no sweep to plot; add [sweep] to the study")
    for name in (x, y):
        if name is not None and name not in keys:
            raise InputError(f"`{name}` is not swept; use one of: {', '.join(keys)}")
    column = column if column in result else f"{column}_mean" if "runs" in result else column
    keys.sort(key=lambda name: -result[name].nunique())
    x = x or next((name for name in keys if name != y), keys[0])
    others = [name for name in keys if name != x]
    if y is None and len(others) == 1 and result[others[0]].nunique() > 10:
        y = others[0]
    several_runs = "runs" in result and result["runs"].nunique() > 1
    if y is not None and others != [y]:
        raise InputError(f"a map needs exactly two swept parameters; select rows of {keys}")
    ax = new_axes(ax)
    if y is not None:
        if several_runs:
            result = result[result["runs"] == result["runs"].max()]
            ax.set_title(f"{result['runs'].max():g} {runs_label(result)}")
        draw_map(ax, result, x, y, column)
        return ax
    for group, label, colour, marker in curves(result, others + ["runs"] * several_runs):
        rows = group.sort_values(x)
        values = numbers(rows, column)
        ax.plot(rows[x], values, color=colour, label=label, marker=marker * (len(rows) < 20))
        if column.endswith("_mean"):
            width = numbers(rows, column.removesuffix("_mean") + "_sd")
            ax.fill_between(rows[x], values - width, values + width, color=colour, alpha=0.2, lw=0)
    ax.set(xlabel=x, ylabel=column)
    mark_detection(ax, column)
    add_legend(ax)
    return ax


def plot_distribution(
    result: pd.DataFrame, ports: Sequence[str] = ("a2", "b2"), *, ax: Axes | None = None
) -> Axes:
    """The joint distribution of two detectors, from a distribution, a histogram or records."""
    from matplotlib.ticker import MaxNLocator

    if varied(result):
        raise InputError(f"the result sweeps {', '.join(varied(result))}; select one point's rows")
    across, up = (numbers(result, port).astype(int) for port in ports)
    weight = next((name for name in ("probability", "count") if name in result), None)
    weights = numbers(result, weight).to_numpy() if weight else np.ones(len(result))
    shares = np.zeros((up.max() + 1, across.max() + 1))
    np.add.at(shares, (up, across), weights / (1 if weight == "probability" else weights.sum()))
    ax = new_axes(ax)
    image = ax.imshow(np.ma.masked_equal(shares, 0), origin="lower", cmap="viridis", vmin=0)
    if max(shares.shape) <= 7:
        for row, place in np.argwhere(shares > 0):
            ink = "black" if shares[row, place] > 0.6 * shares.max() else "white"
            text = f"{shares[row, place]:.3f}"
            ax.text(place, row, text, ha="center", va="center", color=ink, fontsize="small")
    else:
        ax.figure.colorbar(
            image, ax=ax, label="probability" if weight == "probability" else "share"
        )
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel=f"photons at {ports[0]}", ylabel=f"photons at {ports[1]}")
    return ax


def bin_edges(values: pd.Series[float]) -> NDArray[np.float64]:
    """Estimates lie on a lattice, and bins that are no multiple of its step would show a comb."""
    edges = np.histogram_bin_edges(values, bins=min(60, 5 + int(np.sqrt(len(values)))))
    # Below p2 = 1/2 the optimal witness leaves the lattice, so only common values can show it.
    counts = values.round(12).value_counts()
    common = np.sort(counts[counts > max(1, counts.max() // 2)].index.to_numpy(float))
    step = np.diff(common).min(initial=np.inf)
    if len(common) < 2 or step < (edges[1] - edges[0]) / 20:
        return edges
    width = step * np.ceil((edges[1] - edges[0]) / step)
    start = common[0] - step / 2
    below = np.ceil((start - values.min()) / width)
    return np.arange(start - below * width, values.max() + width, width)


def plot_histogram(
    repetitions: pd.DataFrame, column: str = "optimal", *, ax: Axes | None = None
) -> Axes:
    """How an estimate spreads over single repetitions. Those that certify are filled."""
    if "repetition" not in repetitions:
        raise InputError(
            "the result has no single repetitions; get them from `repetitions` or --repetitions-out"
        )
    if numbers(repetitions, column).isna().all():
        raise InputError(f"`{column}` is undefined in every repetition; take more runs")
    keys = varied(repetitions) + ["runs"] * (repetitions["runs"].nunique() > 1)
    ax = new_axes(ax)
    for rows, label, colour, _ in curves(repetitions, keys):
        values = numbers(rows, column).dropna()
        if values.empty:
            continue
        edges = bin_edges(values)
        unit = len(values) * np.diff(edges)
        if "certified" in rows:
            sure = rows["certified"].astype(str).str.lower().eq("true").loc[values.index]
            certified = np.histogram(values[sure], edges)[0] / unit
            ax.stairs(certified, edges, fill=True, color=colour, alpha=0.3)
            label = f"{label}{': ' * bool(label)}{100 * sure.mean():.3g}% certified"
        ax.stairs(np.histogram(values, edges)[0] / unit, edges, color=colour, label=label)
    if is_witness(column):
        ax.axvline(0, color="black", linewidth=0.8)
    ax.set(xlabel=column, ylabel="probability density")
    add_legend(ax)
    return ax


def plot_evidence(analysis: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """How the evidence of the randomised protocol grows along the records."""
    if "evidence" not in analysis.attrs:
        raise InputError(
            "the result has no course of the evidence; that needs records of the randomised "
            "protocol with one row for each run, in random order, and a result in Python or JSON"
        )
    curve = pd.DataFrame(analysis.attrs["evidence"])
    level = analysis.attrs["level"]
    ax = new_axes(ax)
    ax.plot(curve["runs"], curve["log10_evidence"], color=COLOURS[0], label="evidence")
    ax.axhline(-np.log10(level), color=COLOURS[1], linestyle="--", label=f"p = {level:.3g}")
    ax.axhline(0, color="black", linewidth=0.8)
    ax.set(xlabel="runs in all", ylabel="log₁₀ of the capital, which is 1/p")
    add_legend(ax)
    return ax


def plot_certified(result: pd.DataFrame, ax: Axes | None) -> Axes:
    """The share of repetitions that certify, against the runs."""
    ax = new_axes(ax)
    for group, label, colour, marker in curves(result, varied(result)):
        rows = group.sort_values("runs")
        ax.plot(rows["runs"], numbers(rows, "certified"), color=colour, marker=marker, label=label)
    ax.set(xscale="log", xlabel=runs_label(result), ylabel="share that certifies")
    add_legend(ax)
    return ax


def plot_single(result: pd.DataFrame, ax: Axes | None) -> Axes:
    """The witnesses of one row, with their errors where there are any."""
    suffix, error = ("_mean", "_sd") if "runs" in result else ("", "_se")
    endings = ("_detected", "_se", "_physical", "_sd", "_exact", "_negative", "_model", "_paper")
    names = [
        name.removesuffix(suffix)
        for name in result.columns
        if is_witness(name) and not name.endswith(endings)
    ]
    if not names:
        raise InputError("the result has no witness to plot; measure orders 2 and 3")
    values = [numbers(result, name + suffix).iloc[0] for name in names]
    errors = [
        numbers(result, name + error).iloc[0] if name + error in result else np.nan
        for name in names
    ]
    ax = new_axes(ax)
    ax.barh(
        names, values, xerr=errors, color=[COLOURS[int(value >= 0)] for value in values], capsize=3
    )
    ax.axvline(0, color="black", linewidth=0.8)
    ax.invert_yaxis()
    ax.set(xlabel="value (negative detects entanglement)", ylabel="witness")
    return ax


def plot(result: pd.DataFrame, column: str | None = None, *, ax: Axes | None = None) -> Axes:
    """The plot that suits a result of any command."""
    if "repetition" in result:
        return plot_histogram(result, column or main_witness(result), ax=ax)
    if "log10_evidence" in result:
        return plot_evidence(result, ax=ax)
    if "sector_mean" in result:
        column = column or "certified"
    if "a2" in result:
        return plot_distribution(result, (column or "a2,b2").split(","), ax=ax)
    keys = varied(result)
    points = len(result.drop_duplicates(keys)) if keys else 1
    if column == "certified" and "runs" in result and (not keys or result["runs"].nunique() > 1):
        return plot_certified(result, ax)
    if "runs" in result and result["runs"].nunique() > 1 and points <= 12:
        return plot_runs(result, (column or "optimal").removesuffix("_mean"), ax=ax)
    if not keys:
        return plot_single(result, ax)
    if column is None and "runs3" in result:
        runs = "runs_total" if result.attrs.get("protocol") == "randomized" else "runs3"
        ax = plot_sweep(result, runs, ax=ax)
        if ax.get_ylabel() == runs:
            ax.set_yscale("log")
        return ax
    return plot_sweep(result, column or "optimal", ax=ax)
