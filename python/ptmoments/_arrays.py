"""Kets and density matrices from NumPy, SciPy and QuTiP."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._parameters import sized, whole

MAX_NUMBERS = 4096 * 4096


class QuantumObject(Protocol):
    """What is needed of a `qutip.Qobj`, so that QuTiP need not be installed."""

    @property
    def dims(self) -> Any: ...
    def full(self) -> Any: ...


ArrayState: TypeAlias = NDArray[Any] | QuantumObject
StateStack: TypeAlias = NDArray[Any] | Sequence[ArrayState]
Dims: TypeAlias = Sequence[int] | Sequence[Sequence[int]]


def is_array_state(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return bool(value.dtype.kind != "O")
    return hasattr(value, "toarray") or (hasattr(value, "full") and hasattr(value, "dims"))


def core_array(name: str, numbers: NDArray[Any]) -> _core.Array:
    kind = numbers.dtype.kind
    if kind not in "biufc" or numbers.ndim not in (1, 2):
        raise _core.InputError(
            f"{name}: an array of shape {numbers.shape} and type {numbers.dtype} is no plain "
            "vector or matrix of numbers; reshape or convert it"
        )
    coarse = kind in "fc" and numbers.itemsize < (16 if kind == "c" else 8)
    return _core.Array(
        np.ascontiguousarray(numbers if numbers.ndim == 2 else numbers[:, None], dtype=complex),
        float(np.finfo(numbers.dtype).eps) if coarse else 0.0,
        kind != "c",
    )


def array_and_dims(
    state: Any, dims: Dims | None, tell: Callable[[str], None]
) -> tuple[_core.Array, Any]:
    shape = state.shape if hasattr(state, "shape") else np.shape(state)
    if math.prod(shape) > MAX_NUMBERS:
        raise _core.TooLarge(
            f"state: an array of shape {shape} is above the limit of {MAX_NUMBERS} numbers; use "
            "smaller cutoffs"
        )
    if np.ma.is_masked(state):
        raise _core.InputError("state: some entries are masked; fill them in")
    if len(shape) == 3 or (len(shape) == 2 and shape[0] > shape[1] > 2):
        raise _core.InputError(
            f"state: the shape {shape} is that of a stack of states; pass it as `states=`"
        )
    if len(shape) == 4:
        raise _core.InputError(
            "state: the array has four indices. If their order is (a, b, a', b'), reshape it to a "
            "matrix; if it is (a, a', b, b'), apply .transpose(0, 2, 1, 3) first"
        )
    if hasattr(state, "full"):
        if not (state.isket or state.isbra or state.isoper):
            raise _core.InputError(f"state: a {state.type} is no state; pass a ket or an operator")
        state = state.dag() if state.isbra else state
        if dims is None and len(state.dims[0]) != 2:
            raise _core.InputError(
                f"state: the Qobj has the subsystems {state.dims[0]}, not two; say which are "
                "Alice's and Bob's with dims, such as [[2, 2], [3]]"
            )
        return core_array("state", state.full()), state.dims[0] if dims is None else dims
    array = core_array("state", np.asarray(state.toarray() if hasattr(state, "toarray") else state))
    return array, equal_sides(max(shape), tell) if dims is None else dims


def equal_sides(size: int, tell: Callable[[str], None]) -> list[int]:
    side = math.isqrt(size)
    if side < 2 or side * side != size:
        raise _core.InputError(
            f"state: {size} levels make no two equal sides; pass dims=[d_A, d_B]"
        )
    if side > 3:
        tell(f"the sides are taken as {side} x {side}; dims says otherwise")
    return [side, side]


def mode_sizes(dims: Any) -> tuple[list[int], list[int]]:
    """Alice's and Bob's."""
    if type(dims) is not list or len(dims) != 2:
        dims = sized("dims", dims, [2], "[d_A, d_B], or the modes of each, as [[2, 2], [3]]")
    return side_sizes(dims[0]), side_sizes(dims[1])


def side_sizes(side: Any) -> list[int]:
    if type(side) is int or not isinstance(side, Iterable):
        return [whole("dims", side)]
    return [whole("dims", size) for size in side]
