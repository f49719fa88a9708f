"""The one way into the commands: whatever describes an experiment becomes a study."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np

from . import _core
from ._apparatus import Apparatus, core_apparatus
from ._arrays import array_and_dims, is_array_state
from ._functions import FamilyFunction, is_function, study_function
from ._keywords import settings_of
from ._parameters import Noisy, rounded_runs
from ._stacks import Stack, stack_of
from ._states import CopiesLike, State, as_copies, core_copies, term_rows
from ._watch import Call

PathLike: TypeAlias = str | os.PathLike[str]
StudyLike: TypeAlias = PathLike | Mapping[str, Any] | CopiesLike | FamilyFunction


class Translation:
    """Turns Python's values into those of JSON, and keeps arrays and functions for the study."""

    def __init__(self, call: Call, indexed: bool) -> None:
        """`indexed` says whether the study picks entries from a stack of states anywhere."""
        self._call, self._indexed = call, indexed
        self.stacks: dict[str, Stack] = {}
        self.arrays: dict[str, _core.Array] = {}
        self.functions: dict[str, Callable[[str], _core.StateArray]] = {}

    def _is_stack(self, table: Mapping[str, Any]) -> bool:
        """Beside a stack, a mixture or another copy may have one ket or one square matrix."""
        data = table["data"]
        shape = getattr(data, "shape", ())
        several = len(shape) > 2 or (len(shape) == 2 and 1 < min(shape) < max(shape))
        listed = isinstance(data, list | tuple) and any(map(is_array_state, data[:1]))
        return "index" in table or (self._indexed and (several or listed))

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
        if "data" in table and self._is_stack(table):
            name = f"stack {len(self.stacks) + 1}"
            self.stacks[name], _ = stack_of(table["data"], table.get("dims"), self._call.tell)
            return {"family": "file", **table, "data": name, "dims": self.stacks[name].dims}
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
        if isinstance(value, range):
            return list(value)
        if isinstance(value, list | tuple):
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


def is_written(study: object) -> bool:
    """Whether it is a file or a dictionary of tables, and not a state alone."""
    return isinstance(study, str | os.PathLike | Mapping)


def mentions_index(tables: Any) -> bool:
    """Whether a key `index` is set or swept, at any depth."""
    if isinstance(tables, list | tuple):
        return any(mentions_index(item) for item in tables if isinstance(item, Mapping))
    return isinstance(tables, Mapping) and any(
        str(key).lower().rpartition(".")[2] == "index" or mentions_index(value)
        for key, value in tables.items()
    )


def ensemble_settings(
    study: Any, keywords: Mapping[str, Any], translation: Translation, call: Call
) -> dict[str, Any]:
    """Make `states=` the study's state, and sweep its index unless another keyword gives that."""
    if study is not None and not is_written(study):
        raise _core.InputError("states: it takes the place of the state; give only one of them")
    if isinstance(keywords.get("tau"), Noisy):
        raise _core.InputError(
            'tau: beside `states`, give its value, and its noise as set={"noise.loss.tau": ...}'
        )
    stack, count = stack_of(keywords["states"], keywords.get("dims"), call.tell)
    translation.stacks["states"] = stack
    settings = {"state.family": "file", "state.data": "states", "state.dims": stack.dims}
    chosen = mentions_index([keywords.get("set"), keywords.get("sweep")])
    return {"state": {}, **settings, **({} if chosen else {"sweep.state.index": range(count)})}


def load_study(
    study: Any, apparatus: Apparatus | None, keywords: Mapping[str, Any], call: Call
) -> _core.Study:
    indexed = mentions_index([study, keywords.get("set"), keywords.get("sweep")])
    translation, dims, states = Translation(call, indexed), keywords.get("dims"), None
    ensemble = {}
    if keywords.get("states") is not None:
        ensemble, dims = ensemble_settings(study, keywords, translation, call), None
    # The key loss.tau holds no noise, so a noisy `tau` acts on the state itself.
    noisy = keywords["tau"] if isinstance(keywords.get("tau"), Noisy) else None
    if study is None and ensemble:
        study = {}
    elif is_written(study):
        if dims is not None:
            raise _core.InputError("dims goes with an array or a Qobj; in a study, use state.dims")
        if apparatus is not None:
            raise _core.InputError("apparatus: it goes with a state; change a study with `set`")
    elif is_function(study) or (is_array_state(study) and noisy is None):
        study = {"state": {"function" if is_function(study) else "data": study, "dims": dims}}
    elif isinstance(study, State | list | tuple) or is_array_state(study):
        states, study = core_copies(as_copies(study, dims, noisy), call.tell), {}
        keywords = keywords if noisy is None else {**keywords, "tau": None}
    else:
        raise TypeError(
            "a study is a path, a dict, a State, an array, a Qobj or a function, not "
            + type(study).__name__
            + "; or else pass a stack as `states=`" * (study is None)
        )
    if isinstance(study, Mapping):
        loaded = _core.Study.from_json(json.dumps(translation.plain(study, "")))
    else:
        loaded = _core.Study.from_file(study)
    for path, value in [*ensemble.items(), *settings_of(keywords).items()]:
        loaded.set(path, json.dumps(translation.plain(value, path)))
    for name, array in translation.arrays.items():
        loaded.attach(name, array)
    for name, stack in translation.stacks.items():
        if stack.entries:
            loaded.attach_stack(name, stack.array, stack.entries)
        else:
            loaded.attach(name, stack.array)
    for name, function in translation.functions.items():
        loaded.attach_function(name, function)
    lab = None if apparatus is None else core_apparatus(apparatus)
    loaded.attach_objects(_core.StudyObjects(states=states, apparatus=lab))
    return loaded
