"""Studies from paths, dictionaries, arrays, QuTiP objects and functions."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np

from . import _core
from ._arrays import ArrayState, Dims, array_and_dims, is_array_state
from ._functions import FamilyFunction, is_function, study_function
from ._parameters import Noisy, rounded_runs
from ._protocols import ProtocolLike, Randomized
from ._states import State, term_rows
from ._watch import Call

PathLike: TypeAlias = str | os.PathLike[str]
StudyLike: TypeAlias = PathLike | Mapping[str, Any] | ArrayState | FamilyFunction
Settings: TypeAlias = Mapping[str, Any] | None

KEYWORD_PATHS = {
    "tau": "loss.tau",
    "orders": "measure.orders",
    "tolerance": "measure.tolerance",
    "runs": "sampling.runs",
    "repetitions": "sampling.repetitions",
    "seed": "sampling.seed",
    "method": "sampling.method",
}


def protocol_settings(protocol: ProtocolLike) -> dict[str, Any]:
    if not isinstance(protocol, Randomized):
        return {"measure.protocol": protocol}
    return {
        "measure.protocol": "randomized",
        "measure.triple_share": protocol.triple_share,
        "calibration.error": protocol.calibration_error,
        "calibration.max_photons": protocol.max_photons,
    }


def with_keywords(
    settings: Settings, sweep: Settings = None, protocol: ProtocolLike = None, **keywords: Any
) -> dict[str, Any]:
    """The settings, and those that a command's keywords stand for."""
    if sweep is not None and not isinstance(sweep, Mapping):
        raise _core.InputError('sweep: write it as {"loss.tau": [0.9, 0.6]}')
    given = protocol_settings(protocol)
    for keyword, value in keywords.items():
        is_swept = keyword == "tau" and (isinstance(value, Mapping) or np.ndim(value) > 0)
        given["sweep." * is_swept + KEYWORD_PATHS[keyword]] = value
    pairs = [*given.items(), *((f"sweep.{path}", item) for path, item in (sweep or {}).items())]
    merged = dict(settings or {})
    for path, value in pairs:
        if value is None:
            continue
        key = path.lower().removeprefix("sweep.")
        if any(other.lower().removeprefix("sweep.") == key for other in merged):
            raise _core.InputError(f"{key}: two keywords give it; remove one of them")
        merged[path] = value
    return merged


class Translation:
    """Turns Python's values into those of JSON, and keeps arrays and functions for the study."""

    def __init__(self, call: Call) -> None:
        self._call = call
        self.arrays: dict[str, _core.Array] = {}
        self.functions: dict[str, Callable[[str], _core.StateArray]] = {}

    def _state_table(self, table: Mapping[str, Any], path: str) -> Mapping[str, Any]:
        """Arrays become the `file` family, so that both take the same checks."""
        if "function" in table or is_function(table.get("family")):
            name = f"function {len(self.functions) + 1}"
            weight = (
                {"weight": table["weight"]}
                if path.endswith("components") and "weight" in table
                else {}
            )
            own = {key: value for key, value in table.items() if key not in weight}
            keys, self.functions[name] = study_function(own, self._call.tell)
            return {"family": "function", "function": name, **keys, **weight}
        if "data" in table:
            name = f"array {len(self.arrays) + 1}"
            self.arrays[name], dims = array_and_dims(
                table["data"], table.get("dims"), self._call.tell
            )
            return {"family": "file", **table, "data": name, "dims": dims}
        return table

    def plain(self, value: Any, path: str) -> Any:
        path = path.lstrip(".").lower()
        key = path.rpartition(".")[2]
        if key == "state" and (is_array_state(value) or is_function(value)):
            value = {"function" if is_function(value) else "data": value}
        elif key == "terms" and not path.startswith(("noise", "sweep")):
            value = term_rows(value)
        elif path == "sampling.runs":
            value = rounded_runs(value, self._call.tell)
        return self._converted(value, path)

    def _converted(self, value: Any, path: str) -> Any:
        if isinstance(value, Mapping):
            table = self._state_table(value, path)
            return {str(key): self.plain(item, f"{path}.{key}") for key, item in table.items()}
        if isinstance(value, np.generic) or hasattr(value, "tolist"):
            value = value.tolist()
        if isinstance(value, complex):
            value = [value.real, value.imag]
        if isinstance(value, list | tuple | range):
            return [self._item(item, path) for item in value]
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        if isinstance(value, float) and not math.isfinite(value):
            raise _core.InputError(f"study: {path}: found {value}; use a finite number")
        if value is None or isinstance(value, str | int | float):
            return value
        remedy = (
            'give the value here, and its noise under "noise"'
            if isinstance(value, Noisy)
            else "use numbers, text or lists"
        )
        raise _core.InputError(f"study: {path}: found a {type(value).__name__}; {remedy}")

    def _item(self, item: Any, path: str) -> Any:
        """The items of a swept `state` are states."""
        return self.plain(item, path) if path.endswith("state") else self._converted(item, path)


def load_study(study: object, dims: Dims | None, settings: Settings, call: Call) -> _core.Study:
    translation = Translation(call)
    if is_array_state(study) or is_function(study):
        study = {"state": {"function" if is_function(study) else "data": study, "dims": dims}}
    elif dims is not None:
        raise _core.InputError("dims goes with an array or a Qobj; in a study, use state.dims")
    if isinstance(study, str | os.PathLike):
        loaded = _core.Study.from_file(study)
    elif isinstance(study, Mapping):
        loaded = _core.Study.from_json(json.dumps(translation.plain(study, "")))
    elif isinstance(study, State):
        raise TypeError("a State is no study; use `sample` or `sample_patterns` to draw its runs")
    else:
        raise TypeError(
            "a study is a path, a dict, an array, a Qobj or a function, not " + type(study).__name__
        )
    for path, value in (settings or {}).items():
        loaded.set(path, json.dumps(translation.plain(value, path)))
    for name, array in translation.arrays.items():
        loaded.attach(name, array)
    for name, function in translation.functions.items():
        loaded.attach_function(name, function)
    return loaded
