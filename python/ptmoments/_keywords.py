"""The keywords that the commands share, and the keys of a study that they stand for."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias, TypedDict, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import Dims, StateStack
from ._parameters import Noisy, order_list
from ._protocols import ProtocolLike, protocol_settings

Settings: TypeAlias = Mapping[str, Any] | None
Command = TypeVar("Command", bound=Callable[..., Any])


class Keywords(TypedDict, total=False):
    """Every command that takes a study has these. `exact` documents them."""

    states: StateStack | None
    dims: Dims | None
    set: Settings
    tau: ArrayLike | Mapping[str, Any] | Noisy | None
    sweep: Settings
    tolerance: float | None
    protocol: ProtocolLike
    threads: int | None
    quiet: bool


class ExactKeywords(Keywords, total=False):
    orders: int | Iterable[int] | None


class EventKeywords(ExactKeywords, total=False):
    runs: ArrayLike | None
    seed: int | None
    method: str | None
    block: float | None
    backend: str
    simd: str
    devices: Sequence[int]


class RunKeywords(EventKeywords, total=False):
    repetitions: float | None
    level: float | None


DEFAULTS = {"quiet": False, "backend": "auto", "simd": "auto", "devices": ()}
TABLES = {
    "tau": "loss",
    **dict.fromkeys(("orders", "tolerance", "level"), "measure"),
    **dict.fromkeys(("runs", "repetitions", "seed", "method", "block"), "sampling"),
}


def takes(keywords: type) -> Callable[[Command], Command]:
    """Spell out a command's `**keywords` in its signature, and refuse all others."""

    def decorate(command: Command) -> Command:
        own = inspect.signature(command)
        shared = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=DEFAULTS.get(name))
            for name in keywords.__annotations__
        ]
        signature = own.replace(parameters=[*own.parameters.values()][:-1] + shared)

        @functools.wraps(command)
        def checked(*arguments: Any, **given: Any) -> Any:
            signature.bind(*arguments, **given)
            return command(*arguments, **given)

        checked.__signature__ = signature  # type: ignore[attr-defined]
        return cast(Command, checked)

    return decorate


def settings_of(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The values that the keywords give to the keys of a study, by their paths."""
    sweep = keywords.get("sweep")
    if sweep is not None and not isinstance(sweep, Mapping):
        raise _core.InputError('sweep: write it as {"loss.tau": [0.9, 0.6]}')
    pairs = list(protocol_settings(keywords.get("protocol")).items())
    for name, table in TABLES.items():
        if (value := keywords.get(name)) is not None:
            swept = name == "tau" and (isinstance(value, Mapping) or np.ndim(value) > 0)
            value = order_list(value) if name == "orders" else value
            pairs.append(("sweep." * swept + f"{table}.{name}", value))
    settings = dict(keywords.get("set") or {})
    for path, value in pairs + [(f"sweep.{path}", item) for path, item in (sweep or {}).items()]:
        if value is None:
            continue
        key = path.lower().removeprefix("sweep.")
        if any(other.lower().removeprefix("sweep.") == key for other in settings):
            raise _core.InputError(f"{key}: two keywords give it; remove one of them")
        settings[path] = value
    return settings


def backend_of(keywords: EventKeywords) -> _core.BackendOptions:
    devices = list(keywords.get("devices", ()))
    return _core.BackendOptions(
        backend=keywords.get("backend"), simd=keywords.get("simd"), devices=devices
    )
