import tempfile

import numpy as np
import pandas as pd
import ptmoments as ptm
import pytest

BELL = np.array([0, 1, 1, 0]) / np.sqrt(2)
IDEAL = ptm.Apparatus()


def random_density(random, size):
    root = random.normal(size=(size, 2)) + 1j * random.normal(size=(size, 2))
    return root @ root.conj().T / np.linalg.norm(root) ** 2


def test_moments_and_negativity_equal_numpys():
    random = np.random.default_rng(1)
    for a, b in [(2, 2), (2, 3), (4, 3), (9, 8)]:
        rho = random_density(random, a * b)
        spectrum = np.linalg.eigvalsh(rho.reshape(a, b, a, b).swapaxes(1, 3).reshape(a * b, -1))
        found = ptm.moments(rho, orders=range(2, 6), dims=(a, b))
        assert found == pytest.approx({n: sum(spectrum**n) for n in range(2, 6)}, abs=1e-13)
        assert ptm.negativity(rho, dims=[a, b]) == pytest.approx(-spectrum[spectrum < 0].sum())
        assert ptm.witnesses(found)["quadratic"].detected == (found[3] < found[2] ** 2)
        np.testing.assert_allclose(
            ptm.density_matrix(ptm.State.from_array(rho, [a, b])), rho, atol=1e-13
        )


def test_loss_gives_the_known_density_matrix():
    rho, dims = ptm.density_matrix(ptm.lose(ptm.State.noon(1), 0.6), return_dims=True)
    np.testing.assert_allclose(
        rho, 0.6 * np.outer(BELL, BELL) + np.diag([0.4, 0, 0, 0]), atol=1e-15
    )
    assert dims == [[2], [2]]
    assert ptm.density_matrix(ptm.lose(BELL, 0.6, tau_b=0))[1, 1] == 0


@pytest.mark.parametrize(
    ("family", "keys"),
    [
        ("noon", {"photons": 2, "alpha": 0.6, "phase": 1}),
        ("fock", {"terms": [[0, 1, 1], [2, 0, 0, 1]]}),
        ("cat", {"alpha": 0.3j, "beta": -0.2, "dephasing": 0.1, "parity": "odd"}),
        ("hhg", {"depletion": 0.2, "modes": 3, "alpha": 0.1}),
        ("squeezed_thermal", {"squeezing": 0.1, "thermal": 0.01, "subtract": [1, 0]}),
        ("gaussian", {"covariance": 1.02 * np.eye(4), "mean": [0.1, 0, 0, 0]}),
        ("hermite_gauss", {"sigma_plus": 1.02, "sigma_minus": 1}),
    ],
)
def test_a_state_gives_the_rows_of_its_study(family, keys):
    state = ptm.lose(getattr(ptm.State, family)(**keys), tau_a=ptm.Noisy(0.9, sigma=0.01))
    lab = ptm.Apparatus(
        ptm.Circuit(visibility=0.98),
        elements={"order2.b1": ptm.ElementErrors(0.02)},
        detectors={"a2": ptm.Detector(0.8, max_count=2)},
    )
    study = {
        "state": {"family": family, **keys},
        "loss": {"tau_a": 0.9},
        "noise": {"loss.tau_a": {"sigma": 0.01}},
        "circuit": {"visibility": 0.98, "order2.b1.splitter_error": 0.02},
        "detector": {"a2": {"efficiency": 0.8, "max_count": 2}},
    }
    pd.testing.assert_frame_equal(ptm.exact(state, apparatus=lab), ptm.exact(study))
    pd.testing.assert_frame_equal(
        ptm.distribution(state, 2, apparatus=lab), ptm.distribution(study, 2)
    )


def test_copies_may_differ_and_states_mix():
    vacuum = ptm.State.fock([(0, 0, 1j)])
    assert ptm.moments([BELL, ptm.lose(BELL, 0.6)], orders=2)[2] == pytest.approx(0.6)
    assert ptm.moments(ptm.State.mixture([(0.6, BELL), (0.4, vacuum)]))[3] == pytest.approx(0.226)
    assert ptm.moments([BELL] * 3).notes == []


def test_a_state_draws_the_same_pinned_numbers_through_every_door():
    state, lab = ptm.State.noon(1), ptm.Apparatus(ptm.Circuit(0.97))
    given = {"apparatus": lab, "tau": 0.8, "runs": 500, "seed": 3}
    row = ptm.sample(state, repetitions=20, **given)
    assert row["p2_mean"][0] == pytest.approx(0.6638, abs=1e-12)
    pd.testing.assert_frame_equal(ptm.run([state] * 3, repetitions=20, **given), row)
    each = ptm.repetitions(state, repetitions=20, **given)
    assert each["p2"].mean() == pytest.approx(row["p2_mean"][0])
    patterns = ptm.sample_patterns(state, order=2, **given)
    assert list(patterns["count"]) == [229, 54, 48, 51, 77, 41]
    assert list(ptm.events(state, 2, **given).value_counts().sort_index()) == list(
        patterns["count"]
    )


def test_a_plan_certifies_its_sampled_patterns():
    state = ptm.lose(BELL, 0.8)
    needed = ptm.plan(state, power=0.999999).iloc[0]
    records = [ptm.sample_patterns(state, order=n, runs=needed[f"runs{n}"], seed=n) for n in (2, 3)]
    assert ptm.analyze(*records, threads=1)["certified"][0]


def test_repairs_are_reported_and_single_precision_detects_nothing_by_rounding():
    assert "normalised" in ptm.moments(2 * BELL).notes[0]
    assert "normalised" in ptm.exact(ptm.lose(2 * BELL, 0.9), quiet=True).attrs["notes"][0]
    random = np.random.default_rng(2)
    for _ in range(200):
        product = np.kron(*random.normal(size=(2, 2)))
        rho = np.outer(product, product) / (product @ product)
        found = ptm.witnesses(ptm.moments(rho.astype(np.float32)))
        assert not any(witness.detected for witness in found.values())


def test_arrays_and_frames_need_no_files(monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", "/nonexistent")
    study = {"state": BELL, "sampling": {"runs": 1000, "seed": 1}}
    result = ptm.analyze(ptm.events(study, 2), ptm.events(study, 3).to_numpy())
    assert result.attrs["files"] == ["records 1", "records 2"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ptm.State.noon(1.5), "photons: found 1.5"),
        (lambda: ptm.State.noon(10**12), "photons: found"),
        (lambda: ptm.State.cat(1, 1, parity="uneven"), "parity: found"),
        (lambda: ptm.State.from_ket([1, 0, 0], [2, 2]), "array: it holds 3 x 1"),
        (lambda: ptm.moments(np.ones((2, 2, 2, 2))), "state: .* reshape"),
        (lambda: ptm.moments(np.full(4, np.nan)), "array: entry .* not finite"),
        (lambda: ptm.lose(BELL, 1.2), "tau_a: found 1.2"),
        (lambda: ptm.lose(BELL, ptm.Noisy(0.9, sigma=0.1, per="day")), "tau.per: found"),
        (lambda: ptm.moments(BELL, ptm.Apparatus(detectors={"c2": ptm.Detector()})), "detectors"),
        (lambda: ptm.lose(BELL, 1, db_a=3), "db: "),
        (
            lambda: ptm.moments(BELL, ptm.Apparatus(matrices={"order2.a": 2 * np.eye(2)})),
            "order2.a.matrix: it amplifies",
        ),
        (lambda: ptm.moments([BELL, BELL]), "copies: there are 2"),
        (lambda: ptm.sample(BELL, runs=0), "study: sampling.runs: found 0"),
        (lambda: ptm.exact(ptm.State.noon(1), set={"state.alpha": 0.5}), "study: state: a State"),
        (lambda: ptm.sample(BELL, runs=9, set={"copy.2.loss.tau": 0.5}), "study: copy: a State"),
        (lambda: ptm.sample(BELL, runs=9, set={"noise.state.phase.sigma": 1}), "study: noise"),
        (lambda: ptm.plan(BELL, apparatus=IDEAL, set={"detector.wires": 4}), "study: detector: "),
        (lambda: ptm.run(ptm.State.noon(1), runs=9, store="/nonexistent/a.db"), "store: "),
        (lambda: ptm.run(BELL, apparatus=IDEAL, runs=9, store="/nonexistent/a.db"), "store: "),
        (lambda: ptm.exact("study.toml", apparatus=ptm.Apparatus()), "apparatus: "),
    ],
)
def test_errors_name_the_argument(call, message):
    with pytest.raises(ptm.InputError, match=f"^{message}"):
        call()


def test_the_example_reaches_a_verdict(shell):
    assert (
        "optimal detects it\nshare certified = 1\n" in shell("python examples/amplitudes.py").stdout
    )


def test_a_laboratorys_flaws_give_the_rows_of_their_study():
    transfer = np.array([[0.7, 0.69j], [0.7j, 0.68]])
    response = np.array([[1, 0.1, 0, 0, 0, 0, 0], [0, 0.9, 1, 1, 1, 1, 1]])
    state = ptm.diffuse_phase(ptm.lose(ptm.State.noon(1, g2=0.02), db=1, thermal_b=0.01), 0.1)
    lab = ptm.Apparatus(
        ptm.Circuit(visibilities=[0.95, ptm.Noisy(0.9, sigma=0.001), 0.92]),
        ptm.Detector(wires=4),
        detectors={"a2": ptm.Detector(response=response)},
        matrices={"order2.b": transfer},
    )
    study = {
        "state": {"family": "noon", "photons": 1, "g2": 0.02},
        "loss": {"db": 1, "thermal_b": 0.01, "phase_sigma": 0.1},
        "circuit": {"visibilities": [0.95, 0.9, 0.92], "order2.b.matrix": transfer},
        "detector": {"wires": 4, "a2.response": response},
        "noise": {"circuit.visibilities.2": {"sigma": 0.001}},
        "sampling": {"runs": 100, "seed": 1},
    }
    pd.testing.assert_frame_equal(ptm.exact(state, apparatus=lab), ptm.exact(study))
    patterns = ptm.distribution(study, 2, all_ports=True)
    pd.testing.assert_frame_equal(
        ptm.distribution(state, 2, all_ports=True, apparatus=lab), patterns
    )
    assert list(ptm.events(study, 2, all_ports=True)) == ["a1", "a2", "b1", "b2"]
    assert "a1" in ptm.sample_patterns(state, lab, order=2, runs=10, all_ports=True)


def test_short_blocks_cancel_noise_that_is_correlated_in_time():
    tau = ptm.Noisy(0.85, sigma=0.03, per="time", correlation=2e4)
    state = ptm.lose(ptm.State.noon(1, alpha=1), tau)
    long, short = (
        ptm.sample(state, runs=2e4, repetitions=400, block=block, seed=1) for block in (None, 10)
    )
    assert long.attrs["method"] == "table"
    assert long["linear_sd"][0] > 3 * long["linear_sd_model"][0]
    assert short["linear_sd"][0] == pytest.approx(short["linear_sd_model"][0], rel=5 / 800**0.5)
    assert ptm.sample_patterns(state, order=3, runs=1000, block=10, seed=1)["count"].sum() == 1000
    with pytest.raises(ptm.InputError, match="correlation"):
        ptm.lose(state, ptm.Noisy(0.9, sigma=0.1, per="time"))
