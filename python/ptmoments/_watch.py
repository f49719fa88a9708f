"""Progress, notes and warnings of a running command."""

from __future__ import annotations

import inspect
import json
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import takewhile
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from . import _core

#: A result as the core gives it: the columns by name, and the metadata as JSON.
Table: TypeAlias = tuple[dict[str, Any], str]


class ResultWarning(UserWarning):
    """A result may mislead: the data, the copies or the apparatus break an assumption.

    Example:
        >>> import warnings
        >>> flawed = ptm.Apparatus(ptm.Circuit(phase_error=0.1))
        >>> with warnings.catch_warnings(record=True) as seen:
        ...     warnings.simplefilter("always")
        ...     _ = ptm.exact(ptm.State.fock([(1, 1, 1)]), apparatus=flawed)
        >>> seen[0].category is ptm.ResultWarning
        True
    """


class Call:
    """One command: its display, and what it has told."""

    def __init__(self, threads: int, quiet: bool) -> None:
        self._threads = threads
        self._quiet = quiet
        self._shown_from = time.monotonic() + 0.5
        self._line_width = 0
        self.messages: list[_core.Note] = []

    @property
    def notes(self) -> list[str]:
        """The messages as a result's `notes` hold them."""
        return [note.describe() for note in self.messages]

    def watcher(self) -> _core.Watcher:
        return _core.Watcher(threads=self._threads, on_progress=self._show, on_message=self._hear)

    def tell(self, remark: str) -> None:
        self._hear(_core.Note(severity=_core.Severity.remark, text=remark))

    def _hear(self, note: _core.Note) -> None:
        self.messages.append(note)
        if not self._quiet and note.severity is _core.Severity.remark:
            self.clear()
            print(f"ptm: {note.text}", file=sys.stderr)

    def _show(self, progress: str) -> None:
        if not self._quiet and time.monotonic() > self._shown_from:
            print(f"\r{progress:<{self._line_width}}", end="", file=sys.stderr, flush=True)
            self._line_width = len(progress)

    def clear(self) -> None:
        if self._line_width:
            print("\r" + " " * self._line_width + "\r", end="", file=sys.stderr, flush=True)
            self._line_width = 0


@contextmanager
def calling(threads: int | None, quiet: bool) -> Iterator[Call]:
    call = Call(threads or 0, quiet)
    try:
        yield call
    finally:
        call.clear()
    for note in call.messages:
        if note.severity is _core.Severity.warning:
            # A warning points at the user's line: the first that is outside this package.
            modules = [one.frame.f_globals.get("__name__", "") for one in inspect.stack(0)]
            inside = takewhile(lambda name: name.startswith(("ptmoments.", "contextlib")), modules)
            warnings.warn(note.text, ResultWarning, stacklevel=len(list(inside)) + 1)


def with_nullable_verdicts(result: pd.DataFrame) -> pd.DataFrame:
    """A verdict that some rows lack can then still select rows, as in `result[result.detected]`."""
    for name, kind in result.dtypes.items():
        if kind == np.dtype(object) and pd.api.types.infer_dtype(result[name]) == "boolean":
            result[name] = result[name].astype("boolean")
    return result


def frame(table: Table, call: Call) -> pd.DataFrame:
    columns, meta = table
    result = with_nullable_verdicts(pd.DataFrame(columns))
    result.attrs = json.loads(meta)
    result.attrs["notes"] = list(dict.fromkeys(call.notes + result.attrs.get("notes", [])))
    return result
