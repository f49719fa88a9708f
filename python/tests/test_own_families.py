import math
import subprocess
import sys

import numpy as np
import pandas as pd
import ptmoments as ptm
import pytest

FLAWS = {
    "loss": {"tau": 0.9, "thermal": 0.01},
    "circuit": {"visibility": 0.98, "splitter_error": 0.01},
    "detector": {"efficiency": 0.9, "dark_counts": 1e-3},
    "copy": {"2": {"state": {"alpha": 0.65}}},
    "noise": {"state.phase": {"sigma": 0.2}, "state.alpha": {"sigma": 0.02, "per": "run"}},
    "measure": {"tolerance": 1e-8},
}


def noon(N, alpha=0.6, phase=0.0):
    ket = np.zeros((N + 1, N + 1), complex)
    ket[N, 0], ket[0, N] = alpha, np.sqrt(1 - alpha**2) * np.exp(1j * phase)
    return ket.ravel()


def test_it_is_swept_and_noisy_like_a_built_in_family():
    own = {"state": {"function": noon, "ranges": {"alpha": (0, 1)}}, "sweep": {"state.N": [1, 2]}}
    built_in = {"state": {"family": "noon", "alpha": 0.6}, "sweep": {"state.photons": [1, 2]}}
    ours, theirs = (ptm.exact(study | FLAWS) for study in (own, built_in))
    columns = ["p2", "p3", "negativity"]
    np.testing.assert_allclose(ours[columns], theirs[columns], atol=1e-7)


def test_it_may_return_a_matrix_and_take_any_argument():
    def mixed(ket, share, label):
        assert label == "Bell"
        return share * np.outer(ket, ket.conj()) + (1 - share) * np.eye(4) / 4

    shares = np.linspace(0, 1, 7)
    state = {"family": mixed, "ket": noon(1, 0.5**0.5), "label": "Bell"}
    result = ptm.exact({"state": state}, sweep={"state.share": shares})
    np.testing.assert_allclose(
        result["negativity"], np.maximum(0, (3 * shares - 1) / 4), atol=1e-12
    )


def test_noise_on_a_complex_parameter_keeps_its_direction():
    seen = []

    def weak(z):
        seen.append(z)
        return [1, 0, 0, z]

    study = {"state": {"function": weak, "z": 0.3j}, "noise": {"state.z": {"sigma": 0.02}}}
    expected = ptm.moments(ptm.State.fock([(0, 0, 1), (1, 1, 0, ptm.Noisy(0.3, sigma=0.02))]))[3]
    typed = ptm.State.from_function(weak, z=ptm.Noisy(0.3j, sigma=0.02))
    assert ptm.moments(typed)[3] == pytest.approx(expected, abs=1e-9)
    assert ptm.exact(study)["p3"][0] == pytest.approx(expected, abs=1e-9)
    assert len(set(seen)) > 5 and not np.real(seen).any()


@pytest.mark.parametrize(
    "function",
    [
        lambda x: np.array([0, x, x, 0]),
        lambda x: np.array([0, x, x, 0]) / np.hypot(x, x),
        lambda x: np.array([0, x, x, 0]) * (1 / x),
    ],
)
def test_a_zero_vector_leaves_an_empty_row(function):
    result = ptm.exact(function, sweep={"state.x": [0.0, 1.0]})
    assert np.isnan(result["p3"][0]) and result["p3"][1] == pytest.approx(0.25)


def test_mistakes_name_the_function_and_its_values():
    def root(x):
        return np.array([0, math.sqrt(x), 1, 0])

    noisy = {"state": {"function": root, "x": 0.1}, "noise": {"state.x": {"sigma": 0.1}}}
    for study, message in [
        (noisy, r"root\(x=-.*ValueError.*`ranges`"),
        ({"state": {"function": root, "x": 1, "y": 1}}, "root: .*'y'; its parameters are: x"),
        ({"state": {"function": root, "x": 2, "ranges": {"x": [0, 1]}}}, "state.x: found 2"),
        ({"state": {"function": lambda: "ket"}}, "returned a str"),
        ({"state": {"function": lambda: np.triu(np.ones((4, 4)))}}, "not Hermitian"),
    ]:
        with pytest.raises(ptm.InputError, match=message):
            ptm.exact(study)


def test_a_store_notices_that_the_function_changed(tmp_path):
    def sampled(function):
        study = {"state": {"function": function, "N": 1, "alpha": 0.6, "phase": 0}}
        return ptm.run(study, runs=100, repetitions=20, seed=1, tau=0.8, store=tmp_path / "a.db")

    first, again = sampled(noon), sampled(lambda **given: noon(**given))
    pd.testing.assert_frame_equal(first, again)
    assert again.attrs["sampled"] == 0
    assert sampled(lambda N, alpha, phase: noon(N, alpha**2)).attrs["sampled"] == pytest.approx(20)


def test_python_exits_quietly_while_a_state_holds_its_function():
    script = "import ptmoments as ptm\nstate = ptm.State.from_function(lambda: [0, 1, 1, 0])"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
