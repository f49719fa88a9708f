"""`ptm plot` and `ptm figures`, which are also `python -m ptmoments plot` and `… figures`."""

from __future__ import annotations

import argparse
import re
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

import matplotlib

from . import InputError, plot, read_result
from .figures import FIGURES, save_figure, write_figures


def printable(text: object) -> str:
    """The text with its control characters spelled out, as the command shows them."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda found: f"\\u{ord(found[0]):04x}", str(text))


def draw_result(arguments: argparse.Namespace) -> None:
    ax = plot(read_result(arguments.result), arguments.column, x=arguments.x, y=arguments.y)
    output = arguments.output or arguments.result.with_suffix(".png")
    save_figure(ax.figure, output)
    print(printable(output))


def draw_figures(arguments: argparse.Namespace) -> None:
    for stem in write_figures(arguments.output, arguments.names or list(FIGURES)):
        print(f"{stem}.png, .pdf, .csv", flush=True)


def execute(command: Callable[[argparse.Namespace], None], arguments: argparse.Namespace) -> int:
    matplotlib.use("agg")
    try:
        command(arguments)
    except (InputError, OSError) as error:
        print(f"ptm: error: {printable(error)}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("ptm: interrupted", file=sys.stderr)
        return 130
    return 0


def plot_command(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("ptm plot", description="Plot a result file or a store.")
    parser.add_argument("result", type=Path, help="CSV, JSON or a store")
    parser.add_argument("-o", "--output", type=Path, help="PNG, PDF or SVG (the result's name)")
    parser.add_argument(
        "--column", help="what to plot (optimal), several between commas, or two detectors as a2,a3"
    )
    parser.add_argument("-x", help="the column along the horizontal axis")
    parser.add_argument("-y", help="a second swept parameter, for a map")
    return execute(draw_result, parser.parse_args(argv))


def figures_command(argv: Sequence[str] | None = None) -> int:
    about = "Make the data figures of arXiv:2504.15831, as PNG, PDF and CSV."
    parser = argparse.ArgumentParser("ptm figures", description=about)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(FIGURES)} (all)")
    parser.add_argument("-o", "--output", type=Path, default=Path("figures"), help="the folder")
    return execute(draw_figures, parser.parse_args(argv))


if __name__ == "__main__":
    commands = {"plot": plot_command, "figures": figures_command}
    top = argparse.ArgumentParser("python -m ptmoments", description=__doc__)
    top.add_argument("command", choices=commands)
    sys.exit(commands[top.parse_args(sys.argv[1:2]).command](sys.argv[2:]))
