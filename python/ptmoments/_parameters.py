"""Numbers as the library takes them: whole, or continuous and perhaps noisy."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from enum import Enum
from typing import Any, TypeAlias, TypeVar

import numpy as np

from . import _core

Choice = TypeVar("Choice", bound=Enum)


@dataclass(frozen=True)
class Noisy:
    """A number with normal noise, for any continuous parameter of a state or an apparatus.

    Args:
        value: The mean. The noise on a complex value changes its size and keeps its direction.
        sigma: The standard deviation.
        relative: In place of `sigma`: the standard deviation as a share of the value.
        per: How often the noise is drawn anew: for each "copy", "run" or "repetition". With
            "time", it wanders from run to run.
        bounds: A draw outside the parameter's range is moved to its end ("clip") or drawn again
            ("truncate").
        group: Unequal copies get the same draw of a parameter in a run, unless their groups differ.
        correlation: For "time": the number of runs in which the autocorrelation falls to 1/e.

    Example:
        >>> jittery = ptm.State.noon(1, phase=ptm.Noisy(0, sigma=0.5))
        >>> round(ptm.moments(jittery)[2], 4)
        0.8894
    """

    value: complex
    _: KW_ONLY
    sigma: float = 0
    relative: float = 0
    per: str = "copy"
    bounds: str = "clip"
    group: str = ""
    correlation: float = 0


Parameter: TypeAlias = float | Noisy
ComplexParameter: TypeAlias = complex | Noisy


def chosen(name: str, word: str, choices: type[Choice]) -> Choice:
    try:
        return choices[str(word).lower()]
    except KeyError:
        raise _core.InputError(
            f"{name}: found {word!r}; use one of: {', '.join(choices.__members__)}"
        ) from None


def real(name: str, value: Any) -> float:
    if type(value) is float or (isinstance(value, numbers.Real) and not isinstance(value, bool)):
        return float(value)
    raise _core.InputError(f"{name}: found {value!r}; use a real number")


def whole(name: str, value: Any, bits: int = 32) -> int:
    """Whole reals such as 1e6 count."""
    if type(value) is not int and not real(name, value).is_integer():
        raise _core.InputError(f"{name}: found {value!r}; use a whole number")
    if abs(int(value)) >> (bits - 1):
        raise _core.InputError(f"{name}: found {value!r}; use a smaller number")
    return int(value)


def order_list(orders: int | Iterable[int]) -> list[int]:
    listed = orders if type(orders) is tuple or isinstance(orders, Iterable) else [orders]
    return [whole("orders", one) for one in listed]


def sized(name: str, items: Any, sizes: Sequence[int], shape: str) -> list[Any]:
    if not isinstance(items, Iterable) or len(listed := list(items)) not in sizes:
        raise _core.InputError(f"{name}: found {items!r}; write {shape}")
    return listed


def rounded_runs(runs: Any, tell: Callable[[str], None]) -> Any:
    """Numbers of runs as `np.logspace` gives them. Anything else is left for the usual checks."""
    given = np.asarray(runs, dtype=object)
    if not all(isinstance(one, numbers.Real) and 1 <= float(one) < math.inf for one in given.flat):
        return runs
    rounded = [round(one) for one in given.flat]
    if given.ndim > 1 or rounded == list(given.flat):
        return runs
    distinct = list(dict.fromkeys(rounded))
    tell(f"the runs were rounded to {', '.join(map(str, distinct))}")
    return distinct if given.ndim else distinct[0]


def noise_of(name: str, noisy: Noisy) -> _core.Noise:
    return _core.Noise(
        sigma=real(f"{name}.sigma", noisy.sigma),
        relative=real(f"{name}.relative", noisy.relative),
        per=chosen(f"{name}.per", noisy.per, _core.Per),
        bounds=chosen(f"{name}.bounds", noisy.bounds, _core.Bounds),
        group=noisy.group,
        correlation=real(f"{name}.correlation", noisy.correlation),
    )


def parameter(name: str, value: ComplexParameter) -> _core.Noisy:
    if isinstance(value, Noisy):
        return _core.Noisy(value=real(name, value.value), noise=noise_of(name, value))
    return _core.Noisy(value=real(name, value), noise=None)


def is_complex(value: Any) -> bool:
    return isinstance(value, numbers.Complex) and not isinstance(value, numbers.Real)


def complex_parts(noisy: Noisy) -> tuple[Noisy, complex]:
    """The size, on which the noise acts, and the direction."""
    if not is_complex(noisy.value):
        return noisy, 1
    size = abs(noisy.value)
    return replace(noisy, value=size), noisy.value / size if size else 1 + 0j


def complex_parameter(name: str, value: ComplexParameter) -> _core.NoisyComplex:
    noisy = value if isinstance(value, Noisy) else Noisy(value)
    if is_complex(noisy.value):
        return _core.NoisyComplex(complex(noisy.value), noise_of(name, noisy))
    return _core.NoisyComplex(parameter(name, noisy))
