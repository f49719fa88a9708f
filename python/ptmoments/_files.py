"""Files that appear whole or not at all."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ._core import InputError
from ._studies import PathLike


def same_file(one: PathLike, other: Path) -> bool:
    first = Path(one).resolve()
    return first == other or (first.exists() and other.exists() and first.samefile(other))


@contextmanager
def whole_file(name: str, path: PathLike, inputs: Iterable[object] = ()) -> Iterator[Path]:
    """A draft that becomes `path` if all goes well. `name` is the argument, for errors."""
    target = Path(path).resolve()
    if any(same_file(one, target) for one in inputs if isinstance(one, str | os.PathLike)):
        raise InputError(f"{name}: {path} would overwrite an input; choose another path")
    if target.exists() and not target.is_file():
        raise InputError(f"{name}: {path} is no plain file; choose another path")
    try:
        folder = tempfile.TemporaryDirectory(prefix=".ptm-", dir=target.parent)
    except OSError as error:
        raise InputError(
            f"{name}: cannot write {path}: {error.strerror}; choose another path"
        ) from error
    with folder:
        draft = Path(folder.name, target.name)
        yield draft
        draft.replace(target)
