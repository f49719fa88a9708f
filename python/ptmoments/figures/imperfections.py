"""Loss, unequal copies and finite statistics, one at a time: Figs. 3 and 6."""

from __future__ import annotations

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from .. import distribution, plan
from ..plots import COLOURS, palette, plot_distribution
from ..plots.counts import NEVER
from .common import BELL, LOSSES, shade, steps, swept

PHOTONS = range(1, 11)
PHOTON_COLOURS = palette(len(PHOTONS))[::-1]  # from yellow to blue


def least_transmissions() -> pd.DataFrame:
    plans = plan({"state": BELL, "sweep": {"state.photons": PHOTONS}}, quiet=True)
    return plans[["state.photons", "tau_min"]]


def losses(figure: Figure) -> pd.DataFrame:
    sweep = {"state.photons": PHOTONS, "loss.tau": steps(0, 1, 401)}
    data = swept(BELL, sweep)[[*sweep, "p2", "p3", "optimal"]].merge(least_transmissions())
    ax = figure.subplots()
    inset = ax.inset_axes((0.13, 0.12, 0.48, 0.5), xlim=(0.45, 0.87), ylim=(-0.012, 0.006))
    for axes in (ax, inset):
        axes.axhline(0, color="black", linewidth=0.8)
        for (photons, rows), colour in zip(
            data.groupby("state.photons"), PHOTON_COLOURS, strict=True
        ):
            axes.plot(rows["loss.tau"], rows["optimal"], color=colour, label=f"{photons}")
            axes.plot(rows["tau_min"].iloc[0], 0, "o", color=colour, fillstyle="none", zorder=3)
    single = data[data["state.photons"] == 1].set_index("loss.tau")["optimal"]
    ax.scatter(LOSSES, single[LOSSES], color=COLOURS[: len(LOSSES)], zorder=4)
    inset.tick_params(labelsize="x-small")
    ax.set(xlabel=r"transmission $\tau$", ylabel="optimal witness")
    ax.set_title(
        "Lossy NOON states; rings mark where detection starts,\n"
        r"and dots $\tau$ = 0.9, 0.75 and 0.6"
    )
    figure.legend(*ax.get_legend_handles_labels(), title="N", loc="outside right center")
    return data


def unequal_copies(figure: Figure) -> pd.DataFrame:
    panels = []
    for ax, key, symbol in zip(
        figure.subplots(1, 2), ("state.alpha", "loss.tau"), (r"\alpha", r"\tau"), strict=True
    ):
        second, third = f"copy.2.{key}", f"copy.3.{key}"
        data = swept(BELL, {"loss.tau": LOSSES, second: steps(0, 1, 101), third: steps(0, 1, 101)})
        regions = []
        for tau, colour in zip(LOSSES, COLOURS, strict=False):
            rows = data[data["loss.tau"] == tau]
            regions.append(shade(ax, rows, second, third, "optimal", colour, rf"$\tau_1$ = {tau}"))
            equal = tau if key == "loss.tau" else 0.5**0.5
            ax.plot(equal, equal, "o", color=colour if key == "loss.tau" else "black")
        ax.set(xlabel=f"${symbol}_2$", ylabel=f"${symbol}_3$", aspect="equal")
        named = data.rename(columns={second: "second", third: "third"}).assign(varied=key)
        panels.append(named[["varied", "loss.tau", "second", "third", "optimal"]])
    figure.suptitle("Where the optimal witness is negative (shaded); dots mark equal copies")
    figure.legend(handles=regions, loc="outside lower center", ncols=3)
    return pd.concat(panels)


def runs_needed(figure: Figure) -> pd.DataFrame:
    sweep = {"state.photons": PHOTONS, "loss.tau": steps(0.505, 0.995, 50)}
    columns = [*sweep, "runs_one_sigma_paper", "runs_one_sigma", "runs2", "runs3", "tau_min"]
    data = plan({"state": BELL, "sweep": sweep}, quiet=True)[columns]
    ax = figure.subplots()
    for (photons, rows), colour in zip(data.groupby("state.photons"), PHOTON_COLOURS, strict=True):
        ax.plot(rows["loss.tau"], rows["runs_one_sigma_paper"], color=colour, label=f"{photons}")
        ax.axvline(rows["tau_min"].iloc[0], color=colour, linestyle=":", linewidth=1)
    ax.set(
        yscale="log", ylim=(1, 1e8), xlabel=r"transmission $\tau$", ylabel="runs of each circuit"
    )
    ax.set_title("Runs for one standard deviation, quadratic witness")
    figure.legend(title="N", loc="outside right center")
    return data


def distributions(figure: Figure) -> pd.DataFrame:
    tables = []
    for column, tau in zip(figure.subplots(3, 4).T, [1, *LOSSES], strict=True):
        second, third = (distribution({"state": BELL, "loss": {"tau": tau}}, n) for n in (2, 3))
        plot_distribution(second, max_photons=2, ax=column[0]).set_title(
            rf"order 2, $\tau$ = {tau}"
        )
        for ax, ports in zip(column[1:], (("a2", "a3"), ("a2", "b2")), strict=True):
            plot_distribution(third, ports, max_photons=3, ax=ax).set_title(
                rf"order 3, $\tau$ = {tau}"
            )
        tables += [second.assign(order=2, tau=tau), third.assign(order=3, tau=tau)]
    kinds = {"probability 0": NEVER, "unphysical: more photons than entered": "white"}
    patches = [Patch(fc=colour, ec="black", label=kind) for kind, colour in kinds.items()]
    figure.legend(handles=patches, loc="outside lower center", ncols=2)
    data = pd.concat(tables).astype({"a3": "Int64", "b3": "Int64"})
    return data[["order", "tau", "a2", "a3", "b2", "b3", "probability"]]
