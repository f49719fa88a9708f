from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import ptmoments as ptm
import pytest
from ptmoments.figures import FIGURES

BELL = {"family": "noon", "photons": 1}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_runs_are_drawn_with_their_errors(shell):
    result = ptm.run("examples/fig4.toml")
    ax = ptm.plot(result)
    assert ax.get_xscale() == "log"
    drawn = np.concatenate([bars.lines[0].get_ydata() for bars in ax.containers])
    assert list(drawn) == list(result["optimal_mean"])


def test_sweeps_become_curves_or_a_map():
    line = ptm.exact({"state": BELL, "sweep": {"loss.tau": np.linspace(0, 1, 21)}})
    assert list(ptm.plot(line).lines[0].get_ydata()) == list(line["optimal"])
    grid = ptm.exact(
        {
            "state": BELL,
            "sweep": {"loss.tau": np.linspace(0, 1, 12), "state.alpha": np.linspace(0, 1, 15)},
        }
    )
    ax = ptm.plot(grid)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("state.alpha", "loss.tau")
    assert list(ax.collections[0].get_array().ravel()) == list(grid["optimal"])
    assert ax.get_legend().get_texts()[0].get_text() == "detected"
    with pytest.raises(ptm.InputError, match="no column `p9`"):
        ptm.plot(grid, "p9")


def test_a_distribution_is_drawn_with_alice_across():
    table = ptm.distribution({"state": {"family": "fock", "terms": [[1, 0, 1]]}}, 2)
    np.testing.assert_allclose(ptm.plot(table).images[0].get_array().filled(0), [[0.5, 0, 0.5]])


@pytest.mark.parametrize(
    "command",
    [
        "run examples/fig4.toml -o result.csv",
        "run examples/fig4.toml --store result.db",
        "run examples/fig4.toml --set sampling.runs=100 -o result.json",
        "exact examples/cat.toml -o result.json",
        "plan examples/noon.toml -o result.csv",
        "events examples/lab.toml --order 3 --histogram -o result.csv",
    ],
)
def test_the_shell_plots_any_result(shell, command):
    shell(f"ptm {command} && ptm plot {command.split()[-1]}")
    assert plt.imread("result.png").std() > 0.05


def test_a_result_survives_a_spreadsheet(shell):
    text = shell("ptm run examples/fig4.toml").stdout
    Path("plain.csv").write_text(text)
    header, _, body = text.replace(",", ";").partition("\n")
    Path("saved.csv").write_text(
        f"My runs\n{header.upper()}\n{body.replace('.', ',')}", "utf-16", newline="\r\n"
    )
    pd.testing.assert_frame_equal(ptm.read_result("saved.csv"), ptm.read_result("plain.csv"))
    assert "cannot read a result" in shell("ptm plot examples/cat.toml -o x.png", status=2).stderr


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('runs,p2_mean\n10,0.5\n\n"1,000",0.5\n', 'line 4 has "1,000" for runs'),
        ("runs;p2_mean\n1.000;0,5\n", 'line 2 has "0,5" for p2_mean'),
    ],
)
def test_text_among_a_results_numbers_is_refused(tmp_path, text, message):
    (tmp_path / "saved.csv").write_text(text)
    with pytest.raises(ptm.InputError, match=message):
        ptm.read_result(tmp_path / "saved.csv")


def test_one_command_makes_the_papers_figures(shell):
    shell("ptm figures -o out")
    assert len(list(Path("out").iterdir())) == 3 * len(FIGURES) == 45
    assert pd.read_csv("out/fig2e.csv")["linear"].min() == pytest.approx(-0.75, abs=1e-4)
    rings = pd.read_csv("out/fig3a.csv").groupby("state.photons")["tau_min"].first()
    assert rings[10] == pytest.approx(0.80530, abs=1e-5)
    verdicts = pd.read_csv("out/criteria_map.csv", index_col="state").filter(like="_detected")
    assert not verdicts.iloc[-1].any()
    assert verdicts["negativity_detected"].iloc[:-1].all()


def test_a_histogram_holds_every_repetition_and_fills_the_certified(shell):
    study = {
        "state": BELL,
        "loss": {"tau": 0.75},
        "sampling": {"runs": [30, 1500], "repetitions": 4000, "seed": 1},
    }
    summary = ptm.run(study, repetitions_out="each.csv")
    for each in (ptm.repetitions(study), ptm.read_result("each.csv")):
        steps = [patch.get_data() for patch in ptm.plot(each).patches]
        areas = [step.values @ np.diff(step.edges) for step in steps]
        assert areas == pytest.approx([0, 1, summary["certified"][1], 1])
    assert 0.1 < summary["certified"][1] < 0.9
    # p2 moves in steps of 2 / runs, and no bin may hold one step more than its neighbour.
    widths = np.diff(ptm.plot_histogram(each, "p2").patches[-1].get_data().edges) * 1500 / 2
    assert widths == pytest.approx(np.round(widths))
    with pytest.raises(ptm.InputError, match="no single repetitions"):
        ptm.plot_histogram(summary)
