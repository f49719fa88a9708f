"""What a user of NumPy and QuTiP types."""

import itertools

import numpy as np
import pandas as pd
import ptmoments as ptm
import pytest

KET = np.array([0, 1, 1, 0]) / np.sqrt(2)
ODD_CATS = {
    "state": {"family": "cat", "parity": "odd"},
    "sweep": {"state.alpha": np.linspace(0, 1, 5), "state.beta": "state.alpha"},
}


@pytest.mark.parametrize("taus", [np.arange(0.5, 1.01, 0.05), np.arange(0.3, -0.01, -0.1)])
def test_arange_may_pass_a_bound_by_rounding(taus):
    assert not 0 <= taus[-1] <= 1
    purity = taus**2 + (1 - taus) ** 2
    np.testing.assert_allclose(ptm.exact(KET, tau=taus)["p2"], purity)
    np.testing.assert_allclose([ptm.moments(KET, tau=tau)[2] for tau in taus], purity)
    with pytest.raises(ptm.InputError, match="loss.tau: found 1.05"):
        ptm.exact(KET, tau=[1, 1.05])


def test_logspace_runs_are_rounded_with_a_note():
    result = ptm.run(KET, runs=np.logspace(0, 1, 9), seed=1)
    assert list(result["runs"]) == [1, 2, 3, 4, 6, 7, 10]
    assert "the runs were rounded to 1, 2, 3, 4, 6, 7, 10" in result.attrs["notes"]
    assert ptm.sample(KET, runs=10**2.5)["runs"][0] == 316
    assert ptm.run(KET, runs=[10.0, 1e15], seed=1).attrs["notes"] == []
    for runs in (0.4, [10, np.nan], -3, "many"):
        with pytest.raises(ptm.InputError, match="runs"):
            ptm.run(KET, runs=runs)


@pytest.mark.parametrize(
    "terms",
    [
        [[0, 0, 1], [1, 1, 0.5j], [0, 1, 0.3 - 0.2j]],
        np.array([[0, 0, 1], [1, 1, 0.5j], [0, 1, 0.3 - 0.2j]]),
        {(0, 0): 1, (1, 1): 0.5j, (0, 1): 0.3 - 0.2j},
    ],
)
def test_terms_may_be_complex(terms):
    ket = np.array([1, 0.3 - 0.2j, 0, 0.5j])
    ket /= np.linalg.norm(ket)
    np.testing.assert_allclose(ptm.density_matrix(ptm.State.fock(terms)), np.outer(ket, ket.conj()))
    result = ptm.exact({"state": {"family": "fock", "terms": terms}})
    assert result["negativity"][0] == pytest.approx(abs(ket[0] * ket[3]))


def test_keywords_are_the_keys_of_a_study():
    study = {"state": {"family": "noon", "photons": 1}}
    tables = {
        "sweep": {"loss.tau": [0.7, 0.9]},
        "measure": {"orders": [2, 3, 4]},
        "sampling": {"runs": 500, "repetitions": 30, "seed": 4},
    }
    keywords = {"tau": [0.7, 0.9], "orders": range(2, 5), "runs": 500, "repetitions": 30, "seed": 4}
    for command in (ptm.run, ptm.repetitions):
        pd.testing.assert_frame_equal(command(study, **keywords), command(study | tables))
    for command, tau in itertools.product((ptm.exact, ptm.plan), (0.8, [0.7, 0.9])):
        table = {"sweep": {"loss.tau": tau}} if np.ndim(tau) else {"loss": {"tau": tau}}
        expected = command(study | table).select_dtypes("number")
        for given in (study, KET, ptm.State.noon(1)):
            pd.testing.assert_frame_equal(command(given, tau=tau).select_dtypes("number"), expected)
    assert len(ptm.events(KET, runs=40, seed=1, tau=0.5, protocol="randomized")["circuit"]) == 40
    with pytest.raises(ptm.InputError, match="loss.tau: two keywords"):
        ptm.exact(study, tau=[0.5, 1], set={"loss.tau": 0.9})
    with pytest.raises(TypeError, match="runs"):
        ptm.exact(study, runs=500)


@pytest.mark.filterwarnings("ignore::ptmoments.ResultWarning")
def test_records_may_be_boolean():
    clicks = np.random.default_rng(1).random((400, 2)) < 0.1
    purity = np.mean((-1.0) ** clicks.sum(axis=1))
    frame = pd.DataFrame(clicks, columns=["a2", "b2"])
    for records in (clicks, frame, frame.astype("boolean"), dict(frame)):
        assert ptm.analyze(records)["p2"][0] == pytest.approx(purity)


def test_an_undefined_point_is_an_empty_row_whose_verdict_selects_nothing(shell):
    result = ptm.exact(ODD_CATS)
    assert list(result["state.alpha"]) == list(result["state.beta"]) == [0, 0.25, 0.5, 0.75, 1]
    assert result.drop(columns=["state.alpha", "state.beta"]).iloc[0].isna().all()
    assert any("1 of 5 points" in note for note in result.attrs["notes"])
    result.to_csv("cats.csv", index=False)
    for frame in (result, ptm.read_result("cats.csv")):
        assert list(frame[frame["detected"]].index) == [1, 2, 3, 4]
