"""A family of the user's own: a function from parameters to a ket, a matrix or a Qobj."""

from __future__ import annotations

import inspect
import json
import math
import numbers
import threading
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from . import _core
from ._arrays import Dims, array_and_dims, core_array, is_array_state, mode_sizes
from ._parameters import Noisy, complex_parts, parameter, real

FamilyFunction: TypeAlias = Callable[..., Any]
Ranges: TypeAlias = Mapping[str, Sequence[float]]

# 128 MB. Averages over noise and sweeps of the loss come back to the same values many times.
MAX_KEPT_NUMBERS = 1 << 23


def is_function(value: Any) -> bool:
    """A Qobj can be called too."""
    return callable(value) and not is_array_state(value)


class OwnFamily:
    """Calls the user's function for the library's threads, one at a time."""

    def __init__(
        self, function: FamilyFunction, dims: Dims | None, tell: Callable[[str], None]
    ) -> None:
        if not is_function(function):
            raise _core.InputError(f"function: found a {type(function).__name__}; pass a function")
        self.signature = inspect.signature(function)
        self._name = getattr(function, "__name__", "the function")
        self._function, self._dims, self._tell = function, dims, tell
        self._lock = threading.Lock()
        self._kept: dict[str, _core.StateArray] = {}
        self._room = MAX_KEPT_NUMBERS
        self._told: set[str] = set()

    def state(self, fixed: Mapping[str, Any], varied: Mapping[str, Any]) -> _core.StateArray:
        """`fixed` is the same in every call."""
        key = repr(varied)
        with self._lock:
            if key in self._kept:
                return self._kept[key]
            returned = self._call({**fixed, **varied})
            if returned is None:
                return _core.StateArray(core_array("state", np.zeros(1)), [1], [1])
            array, dims = array_and_dims(returned, self._dims, self._tell_once)
            state = _core.StateArray(array, *mode_sizes(dims))
            self._room -= max(math.prod(returned.shape), 64)
            if self._room >= 0:
                self._kept[key] = state
            return state

    def _call(self, arguments: Mapping[str, Any]) -> Any:
        """None where there is no state."""
        try:
            self.signature.bind(**arguments)
        except TypeError as error:
            raise _core.InputError(
                f"{self._name}: {error}; its parameters are: {', '.join(self.signature.parameters)}"
            ) from None
        try:
            # Normalising a zero vector ends in one of these two ways.
            with np.errstate(invalid="ignore", divide="ignore"):
                returned = self._function(**arguments)
        except ZeroDivisionError:
            return None
        except Exception as error:
            values = ", ".join(f"{k}={v!r}" for k, v in arguments.items() if np.isscalar(v))
            raise _core.InputError(
                f"{self._name}({values}) raised {error!r}; mend it, or keep the parameters and "
                "their noise within `ranges`"
            ) from error
        returned = np.asarray(returned) if isinstance(returned, list | tuple) else returned
        if not is_array_state(returned):
            raise _core.InputError(
                f"{self._name} returned a {type(returned).__name__}; return a ket, a density "
                "matrix or a Qobj"
            )
        return returned

    def _tell_once(self, note: str) -> None:
        if note not in self._told:
            self._told.add(note)
            self._tell(note)


def range_ends(name: str, ends: Any) -> tuple[float, float]:
    if np.shape(ends) != (2,):
        raise _core.InputError(f"ranges: found {ends!r} for {name}; write (low, high)")
    return real("ranges", ends[0]), real("ranges", ends[1])


def typed_state(family: OwnFamily, parameters: Mapping[str, Any], ranges: Ranges) -> _core.State:
    fixed = {name: value for name, value in parameters.items() if not isinstance(value, Noisy)}
    for name, ends in ranges.items():
        if name not in parameters:
            raise _core.InputError(f"ranges: no parameter `{name}` is given; remove its range")
        low, high = range_ends(name, ends)
        if isinstance(fixed.get(name), numbers.Real) and not low <= fixed[name] <= high:
            raise _core.InputError(
                f"{name}: found {fixed[name]}; use a number from {low} to {high}"
            )
    own, directions = [], {}
    for name, value in parameters.items():
        if name not in fixed:
            size, directions[name] = complex_parts(value)
            low, high = range_ends(name, ranges.get(name, (-math.inf, math.inf)))
            noisy = parameter(name, size)
            own.append(_core.OwnParameter(name=name, value=noisy, low=low, high=high))

    def at(sizes: Sequence[float]) -> _core.StateArray:
        drawn = zip(directions.items(), sizes, strict=True)
        return family.state(fixed, {name: size * along for (name, along), size in drawn})

    return _core.State.from_function(at, own)


def study_function(
    table: Mapping[str, Any], tell: Callable[[str], None]
) -> tuple[dict[str, Any], Callable[[str], _core.StateArray]]:
    """The keys that go into the study, and the function that gets them back as JSON.

    Numbers and words are keys. Any other value, such as an operator, goes straight to the function.
    """
    given = dict(table)
    name = "function" if "function" in given else "family"
    family = OwnFamily(given.pop(name), given.pop("dims", None), tell)
    keys: dict[str, Any] = {key: given.pop(key) for key in ("family", "ranges") if key in given}
    if isinstance(keys.get("ranges"), Mapping):
        # A study holds no infinite numbers.
        ends = {key: range_ends(key, value) for key, value in keys["ranges"].items()}
        keys["ranges"] = {key: np.clip(value, -1e300, 1e300) for key, value in ends.items()}
    for key, declared in family.signature.parameters.items():
        if isinstance(declared.default, numbers.Number) and np.isfinite(complex(declared.default)):  # type: ignore[call-overload]
            given.setdefault(key, declared.default)
    fixed = {
        key: value
        for key, value in given.items()
        if not isinstance(value, numbers.Number | str | Noisy)
    }
    keys |= {key: value for key, value in given.items() if key not in fixed}
    # A study's keys have no letter case.
    spellings = {key.lower(): key for key in (*family.signature.parameters, *given)}

    def at(text: str) -> _core.StateArray:
        varied = {spellings.get(key, key): value for key, value in json.loads(text).items()}
        for key, value in varied.items():
            if isinstance(value, list) and len(value) == 2 and key not in fixed:
                varied[key] = complex(*value)
        return family.state(fixed, varied)

    return keys, at
