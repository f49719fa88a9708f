"""The numbers of a state, for loops and optimisers, which need no table."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from . import _core
from ._apparatus import Apparatus, core_apparatus
from ._arrays import Dims
from ._parameters import Parameter, order_list, real
from ._states import CopiesLike, State, StateLike, as_copies, as_state, core_copies
from ._watch import calling

IDEAL = core_apparatus(Apparatus())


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
    states = as_copies(copies, dims, tau)
    if isinstance(states, State) and states.quick and apparatus is None and tau is None:
        values, errors = _core.moments(None, states.core, IDEAL, *asked)
        notes = list(states.notes)
    else:
        lab = IDEAL if apparatus is None else core_apparatus(apparatus)
        with calling(threads, True) as call:
            source = core_copies(states, call.tell)
            values, errors = _core.moments(call.watcher(), source, lab, *asked)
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
    found = _core.witnesses((moments, moments.errors))
    return {name: Witness(value, error, detected) for name, value, error, detected in found}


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
