"""Check the rule for includes that docs/architecture.md states. Prints each breach."""

from __future__ import annotations

import re
import sys
from pathlib import Path

FOUNDATION = ("runtime", "math")
PHYSICS = (
    "noise",
    "states",
    "channels",
    "sources",
    "optics",
    "criteria",
    "stats",
    "randomized",
    "sampling",
    "planning",
)
LAYERS = (
    *FOUNDATION,
    *PHYSICS,
    "io",
    "records",
    "store",
    "scheduling",
    "api",
    "config",
    "commands",
    "cli",
)
# Folders that are above these, and still must not use them.
KEPT_APART = {"api": {"io", "records"}, "scheduling": {"io", "records"}}
TEXT_HEADERS = {
    "ptm/study.hpp",
    "ptm/table.hpp",
    "ptm/ptm.hpp",
    "filesystem",
    "fstream",
    "toml++",
    "nlohmann",
    "CLI",
}


def problem_of(source: Path, header: str) -> str | None:
    """`source` is relative to the top of the checkout."""
    area, folder, target = source.parts[0], source.parts[1], header.split("/")[0]
    if area == "include":
        return "a public header includes a private one" if target in (*LAYERS, "kernels") else None
    if area == "kernels":
        foreign = target in (*LAYERS, "Eigen")
        return "the kernels see only plain structs" if foreign else None
    if folder not in LAYERS:
        return f"src/{folder} has no place among the layers"
    if folder in (*FOUNDATION, *PHYSICS, "api") and {header, target} & TEXT_HEADERS:
        return f"src/{folder} must know no study, table or file"
    if target in LAYERS[LAYERS.index(folder) + 1 :] or target in KEPT_APART.get(folder, ()):
        return f"src/{folder} must not use src/{target}"
    return None


def breaches(top: Path) -> list[str]:
    found = []
    for area in ("include", "kernels", "src"):
        for path in sorted((top / area).rglob("*.[ch]*")):
            source = path.relative_to(top)
            for header in re.findall(r'^\s*#\s*include\s*["<]([^">]+)', path.read_text(), re.M):
                if problem := problem_of(source, header):
                    found.append(f"{source}: {header}: {problem}")
    return found


if __name__ == "__main__":
    sys.exit("\n".join(breaches(Path(__file__).parents[1])) or None)
