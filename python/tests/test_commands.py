import io
import os
import signal
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import ptmoments as ptm
import pytest

BELL = {"state": {"family": "noon", "photons": 1}, "loss": {"tau": 0.6}}


@pytest.mark.parametrize(
    ("command", "call"),
    [
        ("run examples/fig4.toml", lambda: ptm.run("examples/fig4.toml")),
        (
            "run examples/lab.toml --set sampling.runs=1",
            lambda: ptm.run("examples/lab.toml", set={"sampling.runs": 1}),
        ),
        (
            "exact examples/fock.toml --compare",
            lambda: ptm.exact("examples/fock.toml", compare=True),
        ),
        (
            "distribution examples/noon.toml --order 2",
            lambda: ptm.distribution("examples/noon.toml", 2),
        ),
        ("events examples/lab.toml --order 3", lambda: ptm.events("examples/lab.toml", 3)),
        (
            "events examples/lab.toml --order 2 --histogram",
            lambda: ptm.events("examples/lab.toml", 2, histogram=True),
        ),
        ("plan examples/noon.toml --power 0.5", lambda: ptm.plan("examples/noon.toml", power=0.5)),
    ],
)
def test_rows_equal_the_command_lines(shell, command, call):
    expected = pd.read_csv(
        io.StringIO(shell(f"ptm {command}").stdout), float_precision="round_trip"
    )
    pd.testing.assert_frame_equal(call(), expected, check_exact=True)


def test_a_dictionary_may_hold_numpy_values_and_complex_numbers():
    study = {
        "state": {"family": "cat", "alpha": 0.3 + 0.4j, "beta": np.float32(0.5), "parity": "odd"},
        "sweep": {"loss.tau": np.linspace(0.5, 1, 3)},
        "measure": {"orders": range(2, 5)},
    }
    result = ptm.exact(study)
    assert result["p3"].iloc[-1] == pytest.approx(0.25, abs=1e-14)
    assert result.attrs["swept"] == ["loss.tau"]


def test_a_state_is_one_line():
    ket = np.zeros(6)
    ket[[2, 3]] = np.sqrt(0.5)
    for state in (ket, ket[:, None], np.asfortranarray(np.outer(ket, ket)).astype(np.complex64)):
        result = ptm.exact(state, dims=[2, 3])
        assert result["p3"][0] == pytest.approx(0.25)
        assert result["detected"][0]
    bell = np.array([0, 1, 1, 0]) / np.sqrt(2)
    assert ptm.exact({"state": bell, "loss": {"tau": 0.6}})["p3"][0] == pytest.approx(0.226)
    with pytest.raises(ptm.InputError, match=r"dims=\[d_A, d_B\]"):
        ptm.exact(ket)
    with pytest.raises(ptm.InputError, match="state.data: array 1: the matrix is not Hermitian"):
        ptm.exact(np.triu(np.ones((4, 4))) / 4)


def test_analyze_takes_frames_arrays_and_files(shell):
    study = {**BELL, "sampling": {"runs": 30000, "seed": 2}}
    second, third = ptm.events(study, 2), ptm.events(study, 3)
    third.to_csv("third.csv")
    np.save("second.npy", second.to_numpy())
    expected = pd.read_csv(
        io.StringIO(shell("ptm analyze second.npy third.csv").stdout), float_precision="round_trip"
    )
    assert expected["certified"][0]
    for records in (
        (second, third),
        ([second.to_numpy(), "third.csv"],),
        (second, ptm.events(study, 3, histogram=True)),
    ):
        pd.testing.assert_frame_equal(ptm.analyze(*records), expected, check_exact=True)
    with pytest.raises(ptm.InputError, match="missing"):
        ptm.analyze(second.astype(float).mask(second.index.to_series() == 5))


def test_stores_resume_merge_and_report(tmp_path):
    study = {**BELL, "sampling": {"runs": 1000, "repetitions": 50, "seed": 1}}
    stores = [tmp_path / f"{part}.db" for part in (1, 2)]
    for part, store in enumerate(stores, 1):
        assert not ptm.run(study, store=store, shard=f"{part}/2")["complete"].any()
    pd.testing.assert_frame_equal(ptm.merge(stores, tmp_path / "all.db"), ptm.run(study))
    pd.testing.assert_frame_equal(ptm.report(tmp_path / "all.db"), ptm.run(study))


def test_errors_carry_the_command_lines_message(shell):
    message = shell("ptm exact examples/cat.toml --set loss.tua=1", status=2).stderr
    with pytest.raises(ValueError) as error:
        ptm.exact("examples/cat.toml", set={"loss.tua": 1})
    assert message == f"ptm: error: {error.value}\n"
    with pytest.raises(ptm.InputError, match="loss.tau: found nan"):
        ptm.exact({**BELL, "loss": {"tau": float("nan")}})
    with pytest.raises(ptm.TooLarge):
        ptm.distribution({"state": {"family": "noon", "photons": 30}}, 5)


def test_a_warning_is_a_python_warning():
    study = {"state": {"family": "fock", "terms": [[1, 1, 1]]}, "circuit": {"phase_error": 0.1}}
    with pytest.warns(ptm.ResultWarning, match="not safe") as caught:
        assert not ptm.plan(study)["control_safe"][0]
    assert caught[0].filename == __file__


def test_a_long_call_frees_the_gil_shows_progress_and_obeys_ctrl_c(monkeypatch):
    class Screen(io.StringIO):
        def write(self, text):
            if " left" in text:
                shown.set()
            return super().write(text)

    def interrupt():
        shown.wait(60)
        os.kill(os.getpid(), signal.SIGINT)

    shown = threading.Event()
    monkeypatch.setattr("sys.stderr", Screen())
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        ptm.run({**BELL, "sampling": {"runs": 1e15, "method": "direct", "seed": 1}})
    signal.signal(signal.SIGINT, previous)
    assert shown.is_set()


def test_a_missing_library_is_named_with_its_remedy():
    from ptmoments._libraries import explain_missing_library

    assert "apt-get install" in explain_missing_library("libtbb.so.12: cannot open shared object")


def test_single_repetitions_equal_the_commands_and_spare_other_files(shell):
    settings = {"sampling.runs": 100, "sampling.repetitions": 20}
    flags = " ".join(f"--set {key}={value}" for key, value in settings.items())
    shell(f"ptm run examples/fig4.toml {flags} --repetitions-out shell.csv")
    summary = ptm.run("examples/fig4.toml", set=settings, repetitions_out="python.csv")
    assert Path("python.csv").read_text() == Path("shell.csv").read_text()
    ptm.run("examples/fig4.toml", set=settings, repetitions_out="python.json")
    each = ptm.repetitions("examples/fig4.toml", set=settings)
    assert list(ptm.read_result("python.json")["p_value"]) == list(each["p_value"])
    means = each.groupby("loss.tau", sort=False)["optimal"].mean()
    assert list(means) == pytest.approx(list(summary["optimal_mean"]), abs=1e-12)

    Path("own.toml").write_text(Path("examples/fig4.toml").read_text())
    for path, change in (("python.csv", {"loss.tau": 2}), ("own.toml", {}), ("a/b", {})):
        with pytest.raises(ptm.InputError):
            ptm.run("own.toml", set=change, repetitions_out=path)
    assert Path("python.csv").read_text() == Path("shell.csv").read_text()
    assert not list(Path().glob(".ptm*"))
    with pytest.raises(ptm.TooLarge, match="repetitions_out"):
        ptm.repetitions("examples/fig4.toml", set={"sampling.repetitions": 1e9})


def test_plans_are_stored_in_shards_and_merged(tmp_path):
    study = {"state": {"family": "noon", "photons": 1}, "sweep": {"loss.tau": [0.4, 0.7, 0.9]}}
    parts = [tmp_path / f"plan{part}.db" for part in (1, 2)]
    for part, store in enumerate(parts, 1):
        ptm.plan(study, brief=True, store=store, shard=f"{part}/2")
    whole = ptm.plan(study, brief=True)
    assert whole["tau_min"].isna().all()
    assert ptm.merge(parts, tmp_path / "all.db").equals(whole)
    assert ptm.plan(study, brief=True, store=tmp_path / "all.db").attrs["planned"] == 0
