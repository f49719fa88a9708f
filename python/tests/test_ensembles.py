"""Stacks of states, given as `states=` or swept by `state.index`."""

import numpy as np
import ptmoments as ptm
import pytest

RANDOM = np.random.default_rng(1)
FACTORS = RANDOM.normal(size=(6, 4, 2)) + 1j * RANDOM.normal(size=(6, 4, 2))
FACTORS /= np.linalg.norm(FACTORS, axis=(1, 2), keepdims=True)
MATRICES = FACTORS @ FACTORS.conj().transpose(0, 2, 1)
KETS = FACTORS[:, :, 0] / np.linalg.norm(FACTORS[:, :, 0], axis=1, keepdims=True)


def test_the_moments_are_those_of_numpy():
    transposed = MATRICES.reshape(6, 2, 2, 2, 2).transpose(0, 1, 4, 3, 2).reshape(6, 4, 4)
    result = ptm.exact(states=MATRICES)
    assert result["state.index"].tolist() == list(range(6))
    assert np.allclose(result["p3"], (np.linalg.eigvalsh(transposed) ** 3).sum(axis=1), atol=1e-13)


@pytest.mark.parametrize("stack", [MATRICES, KETS, list(KETS[:4]), KETS[:4, :, None]])
def test_each_state_draws_as_it_would_alone(stack):
    keywords = {"tau": 0.9, "runs": 200, "repetitions": 10, "seed": 1}
    rows = ptm.run(states=stack, **keywords).drop(columns="state.index")
    assert rows.iloc[[2]].reset_index(drop=True).equals(ptm.run(stack[2], **keywords))


def test_every_command_takes_a_stack_beside_a_study_or_an_apparatus(shell):
    np.save("stack.npy", MATRICES)
    losses = {"sweep": {"state.index": range(6), "loss.tau": [0.8, 0.9]}}
    filed = ptm.exact({"state": {"family": "file", "path": "stack.npy", "dims": [2, 2]}, **losses})
    assert ptm.exact({"state": MATRICES, **losses}).equals(filed)
    assert ptm.exact(states=MATRICES, tau=[0.8, 0.9]).equals(filed)
    assert len(ptm.plan("examples/noon.toml", states=KETS, tau=0.9, quiet=True)) == 6
    lab = ptm.Apparatus(detector=ptm.Detector(efficiency=0.9))
    assert len(ptm.sample(states=KETS, apparatus=lab, runs=10, seed=1)) == 6
    assert ptm.distribution(states=KETS, order=2)["state.index"].nunique() == 6
    assert len(ptm.events(states=KETS, order=2, runs=9, seed=1, set={"state.index": 3})) == 9


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"states": MATRICES[0]}, r"the shape \(4, 4, 1\)"),
        ({"states": KETS.T}, "rows or as its columns"),
        ({"states": KETS.T, "dims": [2, 2]}, "transpose"),
        ({"states": np.moveaxis(MATRICES, 0, -1)}, "moveaxis"),
        ({"states": KETS[0]}, "no stack of states"),
        ({"states": [KETS[0], MATRICES[0]]}, "index 1 has the shape"),
        ({"states": [ptm.State.noon(1)]}, "density_matrix"),
        ({"states": MATRICES * (np.arange(6) != 4)[:, None, None]}, "at index 4"),
        ({"states": np.ma.masked_equal(KETS, KETS[3, 1])}, "index 3 has masked"),
        ({"study": MATRICES}, "states="),
        ({"study": KETS}, "states="),
        ({"study": KETS[0], "states": KETS}, "only one"),
    ],
)
def test_what_is_unclear_is_refused_with_the_remedy(keywords, message):
    with pytest.raises(ptm.InputError, match=message):
        ptm.exact(**keywords)
