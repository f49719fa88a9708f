"""Print docs/keys.md from the declarations of the keys in src/config/."""

from __future__ import annotations

import ptmoments as ptm

OPENING = """\
# Study keys

<!-- tools/key_reference.py writes this page. -->

These are all the keys of a [study](study-files.md), as `ptm keys` lists them. A **parameter** is a
continuous number, which may have noise. `PATH` stands for another key, such as `loss.tau`."""
COLUMNS = ["key", "type", "default", "range", "meaning"]


def main() -> None:
    keys = ptm.study_keys().replace(r"([|<>])", r"\\\1", regex=True)
    keys["table"] = keys["key"].str.split(".").str[0]
    keys["key"] = "`" + keys["key"] + "`"
    print(OPENING)
    for (table, family), rows in keys.groupby(["table", "family"], sort=False):
        print(f"\n### The family `{family}`\n" if family else f"\n## `[{table}]`\n")
        print(f"| {' | '.join(name.capitalize() for name in COLUMNS)} |")
        print("|---" * len(COLUMNS) + "|")
        for cells in rows[COLUMNS].itertuples(index=False):
            print(f"| {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
