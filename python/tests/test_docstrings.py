"""Every public name has a docstring with an example, and the example gives what it shows."""

import doctest
import inspect

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import ptmoments as ptm
import pytest

ERRORS = {"InputError", "TooLarge"}
PUBLIC = {name: getattr(ptm, name) for name in ptm.__all__ if name not in {"__version__", *ERRORS}}
PUBLIC |= {
    f"State.{name}": maker
    for name, maker in inspect.getmembers(ptm.State, inspect.isfunction)
    if not name.startswith("_")
}
NEED_PEERS = {"to_qobj": [pytest.mark.peers]}


@pytest.mark.parametrize("name", [pytest.param(n, marks=NEED_PEERS.get(n, ())) for n in PUBLIC])
def test_the_example_gives_what_it_shows(shell, name):
    names = {"np": np, "pd": pd, "ptm": ptm}
    test = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), names, name, None, 0)
    assert test.examples
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(test)
    plt.close("all")
    assert outcome.failed == 0
