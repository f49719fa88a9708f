"""Ensembles: many kets or density matrices along the first axis of one array."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._arrays import MAX_NUMBERS, Dims, core_array, equal_sides, is_array_state


class Stack(NamedTuple):
    """A stack of states as the core takes it."""

    array: _core.Array
    #: The first size of an array with three indices, or 0 if the rows of a matrix are kets.
    entries: int
    dims: Any


def listed_entry(state: Any, index: int) -> NDArray[Any]:
    """A ket becomes a column."""
    if hasattr(state, "full"):
        if not (state.isket or state.isbra or state.isoper):
            raise _core.InputError(
                f"states: index {index} is a {state.type}; pass kets or operators"
            )
        return np.asarray((state.dag() if state.isbra else state).full())
    if not is_array_state(state):
        raise _core.InputError(
            f"states: index {index} is a {type(state).__name__}; pass arrays or Qobjs, such as the "
            "`density_matrix` of a State, or sweep the keys of its family"
        )
    if np.ma.is_masked(state):
        raise _core.InputError(f"states: index {index} has masked entries; fill them in")
    entry = np.asarray(state.toarray() if hasattr(state, "toarray") else state)
    return entry.reshape(-1, 1) if entry.ndim == 1 or entry.shape[:1] == (1,) else entry


def stacked(states: Sequence[Any], dims: Dims | None) -> tuple[NDArray[Any], Any]:
    """The list as one array, with the sides of its Qobjs unless `dims` gives some."""
    if not states:
        raise _core.InputError("states: the list is empty; give at least one state")
    entries = [listed_entry(state, index) for index, state in enumerate(states)]
    sides = None
    for index, (state, entry) in enumerate(zip(states, entries, strict=True)):
        if entry.shape != entries[0].shape:
            raise _core.InputError(
                f"states: index {index} has the shape {entry.shape}, and index 0 has "
                f"{entries[0].shape}; pass only kets or only density matrices, all of one size"
            )
        if dims is None and hasattr(state, "full"):
            own = state.dims[1 if state.isbra else 0]
            if len(own) != 2 or own != (sides or own):
                raise _core.InputError(
                    f"states: index {index} has the subsystems {own}; give all states the same "
                    "two, or say which are Alice's and Bob's with dims"
                )
            sides = own
    # The coarsest precision decides how far a state may be off by rounding.
    kinds = {entry.dtype for entry in entries}
    coarse = any(kind.kind in "fc" and np.finfo(kind).bits < 64 for kind in kinds)
    array = np.stack(entries)
    return array.astype(np.complex64) if coarse and len(kinds) > 1 else array, dims or sides


def stack_of(states: Any, dims: Dims | None, tell: Callable[[str], None]) -> tuple[Stack, int]:
    """The stack, and the number of its states."""
    if isinstance(states, list | tuple) and any(isinstance(row, list | tuple) for row in states):
        try:
            states = np.asarray(states)
        except ValueError:
            raise _core.InputError("states: the lists differ in length; make them equal") from None
    elif isinstance(states, list | tuple) or (
        isinstance(states, np.ndarray) and states.dtype.kind == "O"
    ):
        states, dims = stacked(list(states), dims)
    if not isinstance(states, np.ndarray):
        raise _core.InputError(
            f"states: found a {type(states).__name__}; pass an array, or a list of arrays or Qobjs"
        )
    shape = states.shape
    if len(shape) not in (2, 3) or 0 in shape:
        raise _core.InputError(
            f"states: the shape {shape} is no stack of states; give N kets the shape (N, d), and N "
            "density matrices (N, d, d)"
        )
    if math.prod(shape) > MAX_NUMBERS:
        raise _core.TooLarge(
            f"states: the shape {shape} is above the limit of {MAX_NUMBERS} numbers; split it"
        )
    if np.ma.is_masked(states):
        index = np.argwhere(np.ma.getmaskarray(states))[0][0]
        raise _core.InputError(f"states: index {index} has masked entries; fill them in")
    if dims is None:
        if len(shape) == 2 and shape[0] < shape[1] and math.isqrt(shape[0]) ** 2 == shape[0] > 1:
            raise _core.InputError(
                f"states: the shape {shape} could have kets as its rows or as its columns; give "
                "dims=[d_A, d_B], and let the first axis count the states"
            )
        dims = equal_sides(shape[1] if shape[1] > 1 else shape[-1], tell)
    array = core_array("states", np.asarray(states).reshape(-1, shape[-1]))
    return Stack(array, shape[0] if len(shape) == 3 else 0, dims), shape[0]
