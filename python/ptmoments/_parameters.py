"""Numbers as the library takes them: whole, or continuous and perhaps noisy."""

from __future__ import annotations

import numbers
from dataclasses import KW_ONLY, dataclass
from enum import Enum
from typing import Any, TypeAlias, TypeVar

from . import _core

Choice = TypeVar("Choice", bound=Enum)


@dataclass(frozen=True)
class Noisy:
    """A parameter with normal noise, such as `Noisy(0.9, sigma=0.05)`.

    `relative` gives the standard deviation as a share of the value. The noise is drawn anew `per`
    "copy", "run" or "repetition", or wanders per "time", with an autocorrelation that falls to 1/e
    in `correlation` runs. A draw outside the parameter's range is moved to its end
    (`bounds="clip"`) or drawn again ("truncate"). Unequal copies share a parameter's draw for a run
    or a repetition, unless their `group` differs.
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


def noise_of(name: str, noisy: Noisy) -> _core.Noise:
    return _core.Noise(
        real(f"{name}.sigma", noisy.sigma),
        real(f"{name}.relative", noisy.relative),
        chosen(f"{name}.per", noisy.per, _core.Per),
        chosen(f"{name}.bounds", noisy.bounds, _core.Bounds),
        noisy.group,
        real(f"{name}.correlation", noisy.correlation),
    )


NO_NOISE = noise_of("", Noisy(0))


def parameter(name: str, value: ComplexParameter) -> _core.Noisy:
    if isinstance(value, Noisy):
        return _core.Noisy(real(name, value.value), noise_of(name, value))
    return _core.Noisy(real(name, value), NO_NOISE)


def complex_parameter(name: str, value: ComplexParameter) -> _core.NoisyComplex:
    noisy = value if isinstance(value, Noisy) else Noisy(value)
    if isinstance(noisy.value, numbers.Complex) and not isinstance(noisy.value, numbers.Real):
        return _core.NoisyComplex(complex(noisy.value), noise_of(name, noisy))
    return _core.NoisyComplex(parameter(name, noisy))
