"""Progress, notes and warnings of a running command."""

from __future__ import annotations

import json
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from . import _core

WARNING = "warning: "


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
        self.notes: list[str] = []

    def watcher(self) -> _core.Watcher:
        return _core.Watcher(self._threads, self._show, self.tell)

    def tell(self, note: str) -> None:
        self.notes.append(note)
        if not self._quiet and not note.startswith(WARNING):
            self.clear()
            print(f"ptm: {note}", file=sys.stderr)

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
    for note in call.notes:
        if note.startswith(WARNING):
            warnings.warn(note.removeprefix(WARNING), ResultWarning, stacklevel=4)


def with_nullable_verdicts(result: pd.DataFrame) -> pd.DataFrame:
    """A verdict that some rows lack can then still select rows, as in `result[result.detected]`."""
    for name, kind in result.dtypes.items():
        if kind == np.dtype(object) and pd.api.types.infer_dtype(result[name]) == "boolean":
            result[name] = result[name].astype("boolean")
    return result


def frame(table: tuple[dict[str, Any], str], call: Call) -> pd.DataFrame:
    columns, meta = table
    result = with_nullable_verdicts(pd.DataFrame(columns))
    result.attrs = json.loads(meta)
    result.attrs["notes"] = list(dict.fromkeys(call.notes + result.attrs.get("notes", [])))
    return result
