"""Colours, legends and axes, as all plots have them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .columns import Axis, is_witness, shown

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which stay apart with every common colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000")
MARKERS = "os^Dv<>"
LINES = ("-", "--", "-.", ":")
MAX_NAMED_TICKS = 10


def palette(count: int) -> list[Any]:
    from matplotlib import colormaps

    if count <= len(COLOURS):
        return list(COLOURS[:count])
    return list(colormaps["viridis"](np.linspace(0, 0.9, count)))


def new_axes(ax: Axes | None) -> Axes:
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained")[1] if ax is None else ax


def curves(
    result: pd.DataFrame, keys: list[str], columns: Sequence[str] = ("",)
) -> Iterator[tuple[pd.DataFrame, str, dict[str, Any]]]:
    """The rows of each combination of `keys`, with each of the columns and its line's style."""
    groups: list[Any] = (
        list(result.groupby(keys, sort=False, dropna=False)) if keys else [((), result)]
    )
    colours = palette(len(groups) if keys else len(columns))
    for index, (values, rows) in enumerate(groups):
        known = [(key, value) for key, value in zip(keys, values, strict=True) if pd.notna(value)]
        label = [f"{key} = {shown(key, value)}" for key, value in known]
        for place, column in enumerate(columns):
            yield (
                rows,
                column,
                {
                    "label": ", ".join([column] * (len(columns) > 1) + label),
                    "color": colours[index if keys else place],
                    "marker": MARKERS[(index * len(columns) + place) % len(MARKERS)],
                    "linestyle": LINES[place % len(LINES)],
                },
            )


def restyled(ours: Mapping[str, Any], users: Mapping[str, Any]) -> dict[str, Any]:
    """The user's keywords win, also under their short names such as `ls`."""
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.lines import Line2D

    return {**ours, **normalize_kwargs(dict(users), Line2D)}


def set_axis(ax: Axes, which: str, axis: Axis) -> None:
    from matplotlib.ticker import LogLocator, NullFormatter

    ax.set(**{f"{which}label": axis.label, f"{which}scale": axis.scale})
    ticked = ax.xaxis if which == "x" else ax.yaxis
    if axis.scale == "log" and axis.places.max() < 100 * axis.places.min():
        # Matplotlib's own labels for so short a range run into each other.
        ticked.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ticked.set_major_formatter("{x:g}")
        ticked.set_minor_formatter(NullFormatter())
    if axis.names:
        step = 1 + (len(axis.names) - 1) // MAX_NAMED_TICKS
        names = axis.names[::step]
        crowded = which == "x" and sum(map(len, names)) > 50
        turn: dict[str, Any] = {"rotation": 30, "ha": "right"} if crowded else {}
        ticked.set_ticks(range(0, len(axis.names), step), names, **turn)


def mark_detection(ax: Axes, column: str) -> None:
    """Shade where a witness is negative."""
    if is_witness(column):
        low, high = ax.get_ylim()
        ax.axhline(0, color="black", linewidth=0.8)
        if low < 0:
            told = "detected" in ax.get_legend_handles_labels()[1]
            ax.axhspan(low, 0, color="0.93", zorder=0, label=None if told else "detected")
        # `auto` lets a later plot on the same axes widen them.
        ax.set_ylim(low, max(high, 0.04 * (high - low)), auto=True)


def add_legend(ax: Axes) -> None:
    labels = ax.get_legend_handles_labels()[1]
    if labels:
        ax.legend(fontsize="small", ncols=1 + len(labels) // 9)
