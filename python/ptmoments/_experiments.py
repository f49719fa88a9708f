"""What copies of a state give in an apparatus, without a study.

`copies` is one state for all copies, or a list with a state for each. A state is a `State`, or an
array or a Qobj whose sides `dims` gives.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeAlias

import pandas as pd

from . import _core
from ._apparatus import IDEAL, Apparatus, core_apparatus, ports_of
from ._arrays import Dims
from ._parameters import Parameter, chosen, real, rounded_runs, whole
from ._protocols import ProtocolLike, core_protocol, pattern_order
from ._states import StateLike, as_state, lose
from ._watch import calling, frame

CopiesLike: TypeAlias = StateLike | Sequence[StateLike]


class Moments(dict[int, float]):
    """The moments p_n, as a dictionary with the orders n as its keys.

    Attributes:
        errors: A bound on the numerical error of each.
        notes: What was repaired or assumed.

    Example:
        >>> p = ptm.moments(ptm.State.noon(1))
        >>> round(p[3], 6), p.errors[3] < 1e-12
        (0.25, True)
    """

    __slots__ = ("errors", "notes")
    errors: dict[int, float]
    notes: list[str]


class Witness(NamedTuple):
    """A number that is negative only for entangled states, with its numerical error.

    Example:
        >>> ptm.witnesses(ptm.moments(ptm.State.noon(1)))["optimal"].detected
        True
    """

    value: float
    error: float
    #: Whether the value is negative by more than its error.
    detected: bool


def core_copies(
    copies: CopiesLike, dims: Dims | None, tell: Callable[[str], None], tau: Parameter | None = None
) -> _core.Copies:
    several = isinstance(copies, Sequence)
    given: Sequence[StateLike] = copies if isinstance(copies, Sequence) else [copies]
    # The library treats copies as alike only if they are one object.
    states = {id(one): as_state(one, dims) for one in given}
    if tau is not None:
        states = {key: lose(state, tau) for key, state in states.items()}
    for state in states.values():
        for note in state.notes:
            tell(note)
    cores = [states[id(one)].core for one in given]
    return _core.Copies(cores) if several else _core.Copies(cores[0])


def order_list(orders: int | Iterable[int]) -> list[int]:
    listed = orders if type(orders) is tuple or isinstance(orders, Iterable) else [orders]
    return [whole("orders", one) for one in listed]


def moments(
    copies: CopiesLike,
    apparatus: Apparatus | None = None,
    orders: int | Iterable[int] = (2, 3),
    *,
    tau: Parameter | None = None,
    dims: Dims | None = None,
    tolerance: float = _core.default_tolerance,
    threads: int | None = None,
) -> Moments:
    """Compute the moments. It prints nothing and is quick, so that it suits a loop or an optimiser.

    They are what the estimators give on average. For identical copies and an ideal apparatus, that
    is the trace of the nth power of the partial transpose.

    Args:
        copies: A `State`, an array or a Qobj for all copies, or a list with one for each.
        apparatus: The circuits and detectors. The default is ideal.
        orders: The orders n.
        tau: The transmission on each side.
        dims: The sizes of the sides of an array, as [d_A, d_B].
        tolerance: The probability that cutoffs may drop.
        threads: The most threads to use.

    Example:
        >>> p = ptm.moments(ptm.State.noon(1), tau=0.8)
        >>> round(p[2], 6), round(p[3], 6)
        (0.68, 0.232)
    """
    asked = order_list(orders), real("tolerance", tolerance)
    state = None if isinstance(copies, list | tuple) else as_state(copies, dims)  # type: ignore[arg-type]
    if state is not None and state.quick and apparatus is None and tau is None:
        values, errors = _core.moments(None, _core.Copies(state.core), IDEAL, *asked)
        notes = list(state.notes)
    else:
        with calling(threads, True) as call:
            source = core_copies(state or copies, None if state else dims, call.tell, tau)
            values, errors = _core.moments(
                call.watcher(), source, core_apparatus(apparatus), *asked
            )
        notes = call.notes
    result = Moments(values)
    result.errors, result.notes = errors, notes
    return result


def witnesses(moments: Moments) -> dict[str, Witness]:
    """Evaluate every witness that the moments allow.

    Orders 2 and 3 give `linear`, `quadratic` and `optimal`. Higher ones add `hankel5`, `descartes4`
    and so on.

    Example:
        >>> found = ptm.witnesses(ptm.moments(ptm.State.noon(1)))
        >>> round(found["linear"].value, 6)
        -0.75
    """
    if not isinstance(moments, Moments):
        raise TypeError("moments: pass what `moments` returned, since a verdict needs the errors")
    found = _core.witnesses(list(moments), [(p, moments.errors[n]) for n, p in moments.items()])
    return {name: Witness(*fields) for name, fields in found.items()}


def negativity(
    state: StateLike, *, dims: Dims | None = None, tolerance: float = _core.default_tolerance
) -> float:
    """Sum the sizes of the negative eigenvalues of the partial transpose.

    `dims` and `tolerance` are those of `moments`.

    Example:
        >>> round(ptm.negativity(ptm.State.noon(3)), 6)
        0.5
    """
    given, aim = as_state(state, dims), real("tolerance", tolerance)
    if given.quick:
        return _core.negativity(None, given.core, aim)
    with calling(None, True) as call:
        return _core.negativity(call.watcher(), given.core, aim)


def sample(
    copies: CopiesLike,
    apparatus: Apparatus | None = None,
    *,
    runs: float,
    repetitions: float = 1,
    seed: int | None = None,
    orders: int | Iterable[int] = (2, 3),
    method: str = "auto",
    block: float | None = None,
    protocol: ProtocolLike = None,
    level: float = _core.five_sigma_level,
    tau: Parameter | None = None,
    dims: Dims | None = None,
    tolerance: float = _core.default_tolerance,
    backend: str = "auto",
    simd: str = "auto",
    devices: Sequence[int] = (),
    threads: int | None = None,
    quiet: bool = False,
) -> pd.DataFrame:
    """Simulate experiments with a `State` and an `Apparatus`, as `run` does with a study.

    The arguments that are not listed here are those of `moments` and `run`.

    Args:
        runs: The shots of each circuit. Under the randomised protocol, it counts all together.
        block: Under noise per "time": the runs of one circuit before the next takes its turn.
        level: The p-value that certifies.

    Returns:
        One row with the columns of `run`.

    Example:
        >>> result = ptm.sample(ptm.State.noon(1), tau=0.8, runs=10000, repetitions=100, seed=1)
        >>> float(result["certified"][0])
        1.0
    """
    with calling(threads, quiet) as call:
        options = _core.SampleOptions(
            whole("runs", rounded_runs(runs, call.tell), 64),
            whole("repetitions", repetitions, 64),
            None if seed is None else whole("seed", seed, 64),
            order_list(orders),
            chosen("method", method, _core.Method),
            real("level", level),
            real("tolerance", tolerance),
            _core.BackendOptions(backend, simd, list(devices)),
            None if block is None else whole("block", block, 64),
            core_protocol(protocol),
        )
        source = core_copies(copies, dims, call.tell, tau)
        return frame(_core.sample(call.watcher(), source, core_apparatus(apparatus), options), call)


def sample_patterns(
    copies: CopiesLike,
    apparatus: Apparatus | None = None,
    *,
    order: int | None = None,
    runs: float,
    seed: int | None = None,
    repetition: int = 1,
    all_ports: bool = False,
    orders: int | Iterable[int] = (2, 3),
    block: float | None = None,
    protocol: ProtocolLike = None,
    tau: Parameter | None = None,
    dims: Dims | None = None,
    tolerance: float = _core.default_tolerance,
    backend: str = "auto",
    simd: str = "auto",
    devices: Sequence[int] = (),
    threads: int | None = None,
    quiet: bool = False,
) -> pd.DataFrame:
    """Simulate a histogram of counts with a `State` and an `Apparatus`, as `events` does.

    The arguments that are not listed here are those of `sample` and `events`.

    Args:
        order: The number of copies in the circuit. The randomised protocol needs none.
        orders: Under noise per "time": all the circuits that take turns.

    Returns:
        A row for each pattern with its `count`, which `analyze` takes.

    Example:
        >>> bell = ptm.State.noon(1)
        >>> data = [ptm.sample_patterns(bell, order=n, runs=1000, seed=1) for n in (2, 3)]
        >>> bool(ptm.analyze(*data)["certified"][0])
        True
    """
    with calling(threads, quiet) as call:
        options = _core.PatternOptions(
            pattern_order(order, protocol),
            whole("runs", rounded_runs(runs, call.tell), 64),
            None if seed is None else whole("seed", seed, 64),
            whole("repetition", repetition, 64),
            real("tolerance", tolerance),
            _core.BackendOptions(backend, simd, list(devices)),
            ports_of(all_ports),
            order_list(orders),
            None if block is None else whole("block", block, 64),
            core_protocol(protocol),
        )
        source = core_copies(copies, dims, call.tell, tau)
        table = _core.sample_patterns(call.watcher(), source, core_apparatus(apparatus), options)
        return frame(table, call)
