"""Runs the examples of each page, in order, in one folder.

Blocks marked `sh` and `python` are run. A `text` block right after one is its output, and is
compared. One marked `toml` is saved under the name in its first line. Blocks marked `bash` install,
build or need a cluster, and are left out.
"""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"^```(sh|python|toml)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.M | re.S)
NUMBER = re.compile(r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?")
# This line names the machine's instruction set and cores.
MACHINE = re.compile(r"^ptm: method .*\n", re.M)


def examples_of(page):
    return EXAMPLE.findall(page.read_text())


def assert_same_output(printed, shown):
    """The last digits of a number, and so the padding, depend on the mathematics library."""
    printed = MACHINE.sub("", printed)
    assert NUMBER.sub("0", printed).split() == NUMBER.sub("0", shown).split()
    numbers = [[float(number) for number in NUMBER.findall(text)] for text in (printed, shown)]
    assert numbers[0] == pytest.approx(numbers[1], rel=1e-6, abs=1e-13)


@pytest.mark.parametrize("page", list(filter(examples_of, PAGES)), ids=lambda page: page.name)
def test_examples_run(shell, page):
    for language, code, shown in examples_of(page):
        if language == "toml":
            name = code.splitlines()[0].removeprefix("# ")
            Path(name).write_text(code)
            done = shell(f"ptm exact {name}")
        elif language == "python":
            Path("example.py").write_text(code)
            done = shell("python example.py")
        else:
            done = shell(code)
        if shown:
            assert_same_output(done.stderr + done.stdout, shown)


def test_the_tutorial_shows_every_commands_output():
    examples = examples_of(ROOT / "docs/tutorial.md")
    assert [code for language, code, shown in examples if language != "toml" and not shown] == []


def test_the_reference_of_keys_is_current(shell):
    assert (
        shell(f"python {ROOT}/tools/key_reference.py").stdout == (ROOT / "docs/keys.md").read_text()
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []
