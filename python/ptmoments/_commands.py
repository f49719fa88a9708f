"""The commands.

All that take a study take a path, a dictionary, or a state alone as a NumPy array or a QuTiP Qobj,
whose sides `dims` gives. `set` changes keys of the study by their paths, as `--set` does. `threads`
defaults to every core, and `quiet` hides progress and notes, but not warnings.

`exact`, `distribution` and `plan` also take a `State`, or a list with one for each copy. Then the
keywords `apparatus`, `tolerance`, `orders` and `protocol` stand for the tables of a study.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from . import _core
from ._apparatus import Apparatus, core_apparatus, ports_of
from ._arrays import Dims, is_array_state
from ._experiments import CopiesLike, core_copies, order_list
from ._files import whole_file
from ._parameters import real
from ._protocols import ProtocolLike, core_protocol, pattern_order, randomized_of
from ._records import Records, parts_of
from ._states import State
from ._studies import PathLike, StudyLike, load_study
from ._watch import Call, calling, frame

Settings: TypeAlias = Mapping[str, Any] | None


def typed_input(
    study: Any,
    dims: Dims | None,
    settings: Settings,
    call: Call,
    apparatus: Apparatus | None,
    **keywords: Any,
) -> tuple[_core.Copies, _core.Apparatus] | None:
    """The copies and the apparatus, or None if the call names a study."""
    given = [
        key for key, value in {"apparatus": apparatus, **keywords}.items() if value is not None
    ]
    if not (isinstance(study, State | list | tuple) or (given and is_array_state(study))):
        if given:
            raise _core.InputError(f"{given[0]}: it goes with a state; change a study with `set`")
        return None
    if settings:
        raise _core.InputError("set: it changes the keys of a study; with a state, use keywords")
    return core_copies(study, dims, call.tell), core_apparatus(apparatus)


def aim(tolerance: float | None) -> float:
    return _core.default_tolerance if tolerance is None else real("tolerance", tolerance)


def run(
    study: StudyLike,
    *,
    dims: Dims | None = None,
    set: Settings = None,
    backend: str = "auto",
    simd: str = "auto",
    devices: Sequence[int] = (),
    store: PathLike | None = None,
    shard: str = "1/1",
    repetitions_out: PathLike | None = None,
    threads: int | None = None,
    quiet: bool = False,
) -> pd.DataFrame:
    """Sample the experiment: one row for each point and number of runs.

    `repetitions_out` is a CSV or JSON file that also gets a row for each repetition.
    """
    where = _core.BackendOptions(backend, simd, list(devices))
    options = _core.RunOptions(where, store or "", _core.Shard.parse(shard))
    with calling(threads, quiet) as call:
        loaded = load_study(study, dims, set, call)
        if repetitions_out is None:
            return frame(_core.run(call.watcher(), loaded, options), call)
        ending = Path(repetitions_out).suffix.lower()
        if ending == ".npy":
            raise _core.InputError("repetitions_out: they are written as text; use .csv or .json")
        with whole_file("repetitions_out", repetitions_out, [study, store]) as draft:
            table = _core.run_writing(call.watcher(), loaded, options, draft, ending == ".json")
        return frame(table, call)


def repetitions(
    study: StudyLike,
    *,
    dims: Dims | None = None,
    set: Settings = None,
    backend: str = "auto",
    simd: str = "auto",
    devices: Sequence[int] = (),
    threads: int | None = None,
    quiet: bool = False,
) -> pd.DataFrame:
    """The repetitions that `run` sums up, each with its estimates and its p-value."""
    options = _core.RunOptions(
        _core.BackendOptions(backend, simd, list(devices)), "", _core.Shard.parse("1/1")
    )
    with calling(threads, quiet) as call:
        loaded = load_study(study, dims, set, call)
        return frame(_core.list_repetitions(call.watcher(), loaded, options), call)


def exact(
    study: StudyLike | CopiesLike,
    *,
    dims: Dims | None = None,
    set: Settings = None,
    compare: bool = False,
    sv_order: int = 2,
    apparatus: Apparatus | None = None,
    orders: int | Iterable[int] | None = None,
    tolerance: float | None = None,
    protocol: ProtocolLike = None,
    threads: int | None = None,
    quiet: bool = False,
) -> pd.DataFrame:
    """Moments, witnesses and verdicts of each point. `compare` adds the standard criteria."""
    with calling(threads, quiet) as call:
        if typed := typed_input(
            study, dims, set, call, apparatus, orders=orders, tolerance=tolerance, protocol=protocol
        ):
            listed = order_list((2, 3) if orders is None else orders)
            asked = _core.PredictOptions(
                listed, aim(tolerance), compare, sv_order, core_protocol(protocol)
            )
            return frame(_core.predict(call.watcher(), *typed, asked), call)
        loaded = load_study(study, dims, set, call)
        return frame(
            _core.exact(call.watcher(), loaded, _core.ExactOptions(compare, sv_order)), call
        )


def distribution(
    study: StudyLike | CopiesLike,
    order: int | None = None,
    *,
    dims: Dims | None = None,
    set: Settings = None,
    all_ports: bool = False,
    apparatus: Apparatus | None = None,
    tolerance: float | None = None,
    protocol: ProtocolLike = None,
    threads: int | None = None,
    quiet: bool = False,
) -> pd.DataFrame:
    """The probability of each pattern of counts behind the circuit of `order` copies.

    The randomised protocol needs no order. Its probabilities include the choice of the `circuit`.
    """
    ports = ports_of(all_ports)
    with calling(threads, quiet) as call:
        typed = typed_input(
            study, dims, set, call, apparatus, tolerance=tolerance, protocol=protocol
        )
        if typed is None:
            loaded = load_study(study, dims, set, call)
            return frame(_core.distribution(call.watcher(), loaded, order or 0, ports), call)
        copies = pattern_order(order, protocol)
        if randomized := randomized_of(protocol):
            share = real("triple_share", randomized.triple_share)
            table = _core.randomized_distribution(call.watcher(), *typed, share, aim(tolerance))
        else:
            table = _core.output_distribution(call.watcher(), *typed, copies, ports, aim(tolerance))
        return frame(table, call)


def events(
    study: StudyLike,
    order: int | None = None,
    *,
    dims: Dims | None = None,
    set: Settings = None,
    histogram: bool = False,
    all_ports: bool = False,
    repetition: int = 1,
    backend: str = "auto",
    simd: str = "auto",
    devices: Sequence[int] = (),
    threads: int | None = None,
    quiet: bool = False,
) -> pd.DataFrame:
    """Simulated detector records: one row a run, or one a pattern with its `count`.

    A study of the randomised protocol needs no order.
    """
    where = _core.BackendOptions(backend, simd, list(devices))
    options = _core.EventOptions(order or 0, repetition, where, ports_of(all_ports))
    with calling(threads, quiet) as call:
        loaded = load_study(study, dims, set, call)
        if histogram:
            return frame(_core.event_histogram(call.watcher(), loaded, options), call)
        (patterns, meta), records = _core.event_records(call.watcher(), loaded, options)
        return frame(({name: counts[records] for name, counts in patterns.items()}, meta), call)


def plan(
    study: StudyLike | CopiesLike,
    *,
    dims: Dims | None = None,
    set: Settings = None,
    power: float = 0.9,
    apparatus: Apparatus | None = None,
    level: float | None = None,
    tolerance: float | None = None,
    protocol: ProtocolLike = None,
    threads: int | None = None,
    quiet: bool = False,
) -> pd.DataFrame:
    """The runs that certify with the probability `power`, the least transmission, and a control."""
    with calling(threads, quiet) as call:
        if typed := typed_input(
            study, dims, set, call, apparatus, tolerance=tolerance, protocol=protocol
        ):
            certifying = _core.five_sigma_level if level is None else level
            goal = _core.PlanGoal(power, certifying, aim(tolerance), core_protocol(protocol))
            return frame(_core.plan_experiment(call.watcher(), *typed, goal), call)
        loaded = load_study(study, dims, set, call)
        return frame(_core.plan(call.watcher(), loaded, _core.PlanOptions(power, level)), call)


def assignments(given: Any) -> list[Any]:
    """A list as the command line would give it."""
    if isinstance(given, Mapping):
        return [f"{name}={value}" for name, value in given.items()]
    return given.split(",") if isinstance(given, str) else list(given)


def analyze(
    *records: Records | Sequence[Records],
    columns: Sequence[str] | Sequence[Sequence[str]] | Mapping[str, str] = (),
    order: int | Iterable[int] = (),
    where: Mapping[str, Any] | str | None = None,
    level: float | None = None,
    protocol: str | None = None,
    triple_share: float | None = None,
    study: StudyLike | None = None,
    set: Settings = None,
    threads: int | None = None,
    quiet: bool = False,
) -> pd.DataFrame:
    """Estimates, witnesses and the p-value of one data set.

    Records are DataFrames, arrays, dicts of arrays, or files: text, .npy and gzip, and by their
    endings .npz, .mat, HDF5, Excel and Parquet. `columns` gives the role of each column in turn, or
    of some by name, as `{"a2": "ch2"}`. It and `order` are given once, or once for each table.
    `where={"herald": 1}` keeps rows. `protocol` is "fixed" or "randomized". A `study` brings the
    protocol, the level, the calibrated apparatus and the state to bet on.
    """
    parts: list[Any] = []
    for item in records:
        parts += item if isinstance(item, list | tuple) else [item]
    names, conditions = assignments(columns), assignments(where or ())
    if set and study is None:
        raise _core.InputError("set: it changes the keys of a study; add `study`")
    if protocol is not None and not isinstance(protocol, str):
        raise _core.InputError('protocol: use "fixed" or "randomized"; a `study` gives the rest')
    if len({id(part) for part in parts}) < len(parts):
        raise _core.InputError("the same records are given twice, and would count twice")
    with calling(threads, quiet) as call:
        tables = [
            table
            for number, part in enumerate(parts, 1)
            for table in parts_of(part, number, call.tell)
        ]
        files, contents = [name for name, _ in tables], [content for _, content in tables]
        settings = {**(set or {}), **({} if level is None else {"measure.level": level})}
        options = _core.AnalyzeOptions(
            [names] if names and isinstance(names[0], str) else names,
            _core.five_sigma_level if level is None else level,
            protocol or "",
            triple_share,
            None if study is None else load_study(study, None, settings, call),
            order_list(order),
            conditions,
        )
        return frame(_core.analyze(call.watcher(), files, contents, options), call)


def report(store: PathLike, *, threads: int | None = None, quiet: bool = False) -> pd.DataFrame:
    """The rows in a store. A column `complete` appears if some are unfinished."""
    with calling(threads, quiet) as call:
        return frame(_core.report(call.watcher(), store), call)


def merge(
    stores: Sequence[PathLike], store: PathLike, *, threads: int | None = None, quiet: bool = False
) -> pd.DataFrame:
    """Join the stores of one study into `store`, and report it."""
    with calling(threads, quiet) as call:
        return frame(_core.merge(call.watcher(), list(stores), store), call)


def info() -> pd.DataFrame:
    """What is built in, and what hardware is seen."""
    with calling(None, True) as call:
        return frame(_core.info(), call)


def study_keys() -> pd.DataFrame:
    """Every key of a study, with its type, default, range and meaning."""
    with calling(None, True) as call:
        return frame(_core.study_keys(), call)
