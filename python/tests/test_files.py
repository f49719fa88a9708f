import os
import sqlite3
from contextlib import closing
from pathlib import Path

import ptmoments as ptm
import pytest
from ptmoments.__main__ import plot_command

KET = "0 1 1 0"
STUDY = """
state = { family = "file", path = "=ket.csv", dims = [2, 2] }
sampling = { runs = 10, seed = 1 }
"""


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("=ket.csv", "'-ket.csv"):
        Path(name).write_text(KET)
    Path("study.toml").write_text(STUDY)
    return "study.toml"


def test_text_that_looks_like_a_formula_is_read_back(study, shell):
    names = ["=ket.csv", "'-ket.csv"]
    Path(study).write_text(f"{STUDY}sweep.state.path = {names}")
    shell(f"ptm exact {study} -o rows.csv")
    assert "\n'=ket.csv," in Path("rows.csv").read_text()
    assert list(ptm.read_result("rows.csv")["state.path"]) == names


def test_repetitions_overwrite_no_input(study):
    os.link(study, "link.csv")
    for path in ("=ket.csv", "link.csv"):
        with pytest.raises(ptm.InputError, match="would overwrite"):
            ptm.run(study, repetitions_out=path)
    assert Path("=ket.csv").read_text() == KET


def test_reading_a_store_keeps_the_locks_on_it(study):
    ptm.run(study, runs=[10, 20, 30], store="store")
    with closing(sqlite3.connect("store")) as connection:
        unfinished = connection.execute("SELECT * FROM rows")
        assert len(ptm.read_result("store")) == 3
        assert f":{Path('store').stat().st_ino} " in Path("/proc/locks").read_text()
        unfinished.close()


def test_a_text_of_whole_pages_is_no_store(tmp_path):
    (tmp_path / "rows.csv").write_text("runs,p2\n1,0.5".ljust(512, "\n"))
    assert list(ptm.read_result(tmp_path / "rows.csv")["p2"]) == [0.5]


def test_plot_shows_no_control_byte(tmp_path, capsys):
    (tmp_path / "rows.csv").write_text("runs,p2\n1,\x1b[2J\n")
    assert plot_command([str(tmp_path / "rows.csv")]) == 2
    assert "\\u001b[2J" in capsys.readouterr().err
