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
from ._parameters import chosen, real, whole
from ._protocols import ProtocolLike, core_protocol, pattern_order
from ._states import StateLike, as_state
from ._watch import calling, frame

CopiesLike: TypeAlias = StateLike | Sequence[StateLike]


class Moments(dict[int, float]):
    """p_n by the order n. `errors` bounds each, and `notes` lists what was repaired or assumed."""

    __slots__ = ("errors", "notes")
    errors: dict[int, float]
    notes: list[str]


class Witness(NamedTuple):
    value: float
    error: float
    #: Whether the value is negative by more than its error.
    detected: bool


def core_copies(copies: CopiesLike, dims: Dims | None, tell: Callable[[str], None]) -> _core.Copies:
    several = isinstance(copies, Sequence)
    given: Sequence[StateLike] = copies if isinstance(copies, Sequence) else [copies]
    # The library treats copies as alike only if they are one object.
    states = {id(one): as_state(one, dims) for one in given}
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
    dims: Dims | None = None,
    tolerance: float = _core.default_tolerance,
    threads: int | None = None,
) -> Moments:
    """The expectations of the estimators. It prints nothing, so that it suits a loop.

    For identical copies and an ideal apparatus they are the moments of the partial transpose.
    """
    asked = order_list(orders), real("tolerance", tolerance)
    state = None if isinstance(copies, list | tuple) else as_state(copies, dims)  # type: ignore[arg-type]
    if state is not None and state.quick and apparatus is None:
        values, errors = _core.moments(None, _core.Copies(state.core), IDEAL, *asked)
        notes = list(state.notes)
    else:
        with calling(threads, True) as call:
            source = core_copies(state or copies, None if state else dims, call.tell)
            values, errors = _core.moments(
                call.watcher(), source, core_apparatus(apparatus), *asked
            )
        notes = call.notes
    result = Moments(values)
    result.errors, result.notes = errors, notes
    return result


def witnesses(moments: Moments) -> dict[str, Witness]:
    """`linear`, `quadratic`, `optimal`, and the Hankel and Descartes witnesses of higher orders."""
    if not isinstance(moments, Moments):
        raise TypeError("moments: pass what `moments` returned, since a verdict needs the errors")
    found = _core.witnesses(list(moments), [(p, moments.errors[n]) for n, p in moments.items()])
    return {name: Witness(*fields) for name, fields in found.items()}


def negativity(
    state: StateLike, *, dims: Dims | None = None, tolerance: float = _core.default_tolerance
) -> float:
    """The sum of the sizes of the negative eigenvalues of the partial transpose."""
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
    dims: Dims | None = None,
    tolerance: float = _core.default_tolerance,
    backend: str = "auto",
    simd: str = "auto",
    devices: Sequence[int] = (),
    threads: int | None = None,
    quiet: bool = False,
) -> pd.DataFrame:
    """Simulate `repetitions` experiments with `runs` runs of each circuit: one row of `run`.

    Under the randomised protocol, `runs` counts all circuits together.
    """
    options = _core.SampleOptions(
        whole("runs", runs, 64),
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
    with calling(threads, quiet) as call:
        source = core_copies(copies, dims, call.tell)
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
    dims: Dims | None = None,
    tolerance: float = _core.default_tolerance,
    backend: str = "auto",
    simd: str = "auto",
    devices: Sequence[int] = (),
    threads: int | None = None,
    quiet: bool = False,
) -> pd.DataFrame:
    """What the detectors of one circuit record: each pattern with its `count`, for `analyze`.

    Under noise per "time", the circuits of `orders` take turns, each for `block` runs. The
    randomised protocol needs no order, and adds the column `circuit`.
    """
    options = _core.PatternOptions(
        pattern_order(order, protocol),
        whole("runs", runs, 64),
        None if seed is None else whole("seed", seed, 64),
        whole("repetition", repetition, 64),
        real("tolerance", tolerance),
        _core.BackendOptions(backend, simd, list(devices)),
        ports_of(all_ports),
        order_list(orders),
        None if block is None else whole("block", block, 64),
        core_protocol(protocol),
    )
    with calling(threads, quiet) as call:
        source = core_copies(copies, dims, call.tell)
        table = _core.sample_patterns(call.watcher(), source, core_apparatus(apparatus), options)
        return frame(table, call)
