"""The commands, which return DataFrames. `exact` documents the arguments that they share."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from . import _core
from ._apparatus import Apparatus, core_apparatus, ports_of
from ._arrays import Dims, is_array_state
from ._experiments import CopiesLike, core_copies, order_list
from ._files import whole_file
from ._parameters import Noisy, real
from ._protocols import ProtocolLike, core_protocol, pattern_order, randomized_of
from ._records import Records, parts_of
from ._states import State
from ._studies import PathLike, Settings, StudyLike, load_study, with_keywords
from ._watch import Call, calling, frame

Values: TypeAlias = ArrayLike | Mapping[str, Any] | None
Orders: TypeAlias = int | Iterable[int] | None


def experiment_of(
    study: Any,
    dims: Dims | None,
    settings: Settings,
    call: Call,
    apparatus: Apparatus | None,
    tau: Any,
    sweep: Settings,
    **keywords: Any,
) -> tuple[_core.Copies, _core.Apparatus] | _core.Study:
    """The copies and the apparatus if the call names a state, and else the study."""
    needs_study = bool(settings or sweep) or isinstance(tau, Mapping) or np.ndim(tau) > 0
    as_state = apparatus is not None or isinstance(tau, Noisy)
    as_state |= (
        not needs_study and tau is None and any(one is not None for one in keywords.values())
    )
    if isinstance(study, State | list | tuple) or (as_state and is_array_state(study)):
        if needs_study:
            raise _core.InputError(
                "set: it changes the keys of a study, as a sweep does; with a State or an "
                "Apparatus, use keywords and a loop"
            )
        return core_copies(study, dims, call.tell, tau), core_apparatus(apparatus)
    if apparatus is not None:
        raise _core.InputError("apparatus: it goes with a state; change a study with `set`")
    return load_study(study, dims, with_keywords(settings, sweep, tau=tau, **keywords), call)


def aim(tolerance: float | None) -> float:
    return _core.default_tolerance if tolerance is None else real("tolerance", tolerance)


def run(
    study: StudyLike,
    *,
    dims: Dims | None = None,
    set: Settings = None,
    runs: ArrayLike | None = None,
    repetitions: float | None = None,
    seed: int | None = None,
    method: str | None = None,
    tau: Values = None,
    sweep: Settings = None,
    orders: Orders = None,
    tolerance: float | None = None,
    protocol: ProtocolLike = None,
    backend: str = "auto",
    simd: str = "auto",
    devices: Sequence[int] = (),
    store: PathLike | None = None,
    shard: str = "1/1",
    repetitions_out: PathLike | None = None,
    threads: int | None = None,
    quiet: bool = False,
) -> pd.DataFrame:
    """Simulate the experiment many times, and sum up its estimates.

    The arguments from `study` to `protocol` that are not listed here are those of `exact`.

    Args:
        runs: The shots of each circuit in one experiment, or a list of such numbers. They are
            rounded, with a note.
        repetitions: How often the whole experiment is simulated.
        seed: It fixes every random number. Without one, `attrs["seed"]` tells which was drawn.
        method: "auto", "counts", "table", "direct" or "multinomial". All give the same statistics.
        backend: "auto", "cpu" or "cuda".
        simd: The CPU's instruction set, such as "avx2". The rows do not depend on it.
        devices: The GPUs to use. The default is all.
        store: A file that keeps the progress, so that the same call resumes.
        shard: "I/N" does part I of N.
        repetitions_out: A CSV or JSON file that also gets a row for each repetition.

    Returns:
        A row for each point and number of runs. `X_mean` and `X_sd` describe each estimate, and
        `certified` is the share of the repetitions that prove entanglement.

    Example:
        >>> bell = np.array([0, 1, 1, 0]) / np.sqrt(2)
        >>> result = ptm.run(bell, tau=0.8, runs=[100, 10000], repetitions=200, seed=1)
        >>> result["certified"].tolist()
        [0.0, 1.0]
    """
    settings = with_keywords(
        set,
        sweep,
        protocol,
        runs=runs,
        repetitions=repetitions,
        seed=seed,
        method=method,
        tau=tau,
        orders=orders,
        tolerance=tolerance,
    )
    where = _core.BackendOptions(backend, simd, list(devices))
    options = _core.RunOptions(where, store or "", _core.Shard.parse(shard))
    with calling(threads, quiet) as call:
        loaded = load_study(study, dims, settings, call)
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
    runs: ArrayLike | None = None,
    repetitions: float | None = None,
    seed: int | None = None,
    method: str | None = None,
    tau: Values = None,
    sweep: Settings = None,
    orders: Orders = None,
    tolerance: float | None = None,
    protocol: ProtocolLike = None,
    backend: str = "auto",
    simd: str = "auto",
    devices: Sequence[int] = (),
    threads: int | None = None,
    quiet: bool = False,
) -> pd.DataFrame:
    """List the single repetitions that `run` sums up. The arguments are those of `run`.

    Returns:
        A row for each repetition, with its estimates, its `p_value` and `certified`.

    Example:
        >>> each = ptm.repetitions("examples/fig4.toml", tau=0.9, runs=1000, repetitions=50)
        >>> len(each), bool(each["certified"].all())
        (50, True)
    """
    settings = with_keywords(
        set,
        sweep,
        protocol,
        runs=runs,
        repetitions=repetitions,
        seed=seed,
        method=method,
        tau=tau,
        orders=orders,
        tolerance=tolerance,
    )
    options = _core.RunOptions(
        _core.BackendOptions(backend, simd, list(devices)), "", _core.Shard.parse("1/1")
    )
    with calling(threads, quiet) as call:
        loaded = load_study(study, dims, settings, call)
        return frame(_core.list_repetitions(call.watcher(), loaded, options), call)


def exact(
    study: StudyLike | CopiesLike,
    *,
    dims: Dims | None = None,
    set: Settings = None,
    compare: bool = False,
    sv_order: int = 2,
    tau: Values | Noisy = None,
    sweep: Settings = None,
    apparatus: Apparatus | None = None,
    orders: Orders = None,
    tolerance: float | None = None,
    protocol: ProtocolLike = None,
    threads: int | None = None,
    quiet: bool = False,
) -> pd.DataFrame:
    """Compute the moments, the witnesses and their verdicts, without shot noise.

    Args:
        study: The path of a study file, or the same tables as a dictionary. It may also be a state
            alone: a NumPy array, a Qobj, a function that returns one, a `State`, or a list with a
            `State` for each copy.
        dims: The sizes of the sides of an array, as [d_A, d_B].
        set: Changes keys of the study by their paths, as in `{"detector.efficiency": 0.9}`.
        compare: Adds the standard criteria, such as Simon's.
        sv_order: The degree of the Shchukin-Vogel criterion among those.
        tau: The transmission on each side. Several values make a sweep.
        sweep: More swept keys, as in `{"state.alpha": values, "state.beta": "state.alpha"}`.
        apparatus: The circuits and detectors, for a state that is given without a study.
        orders: The moments to compute. The default is (2, 3).
        tolerance: The probability that cutoffs may drop. The default is 1e-10.
        protocol: "fixed", "randomized" or a `Randomized`.
        threads: The most threads to use. The default is one for each core.
        quiet: Hides progress and notes, but not warnings.

    Returns:
        A row for each point, with `p2`, `p3`, each witness `W` and its verdict `W_detected`, the
        `negativity`, and `detected`. A point that has no state gives an empty row.

    Example:
        >>> bell = np.array([0, 1, 1, 0]) / np.sqrt(2)
        >>> ptm.exact(bell, tau=[0.4, 0.8])[["loss.tau", "p2", "p3", "detected"]]
           loss.tau    p2     p3  detected
        0       0.4  0.52  0.304     False
        1       0.8  0.68  0.232      True
    """
    with calling(threads, quiet) as call:
        given = experiment_of(
            study,
            dims,
            set,
            call,
            apparatus,
            tau,
            sweep,
            orders=orders,
            tolerance=tolerance,
            protocol=protocol,
        )
        if isinstance(given, _core.Study):
            options = _core.ExactOptions(compare, sv_order)
            return frame(_core.exact(call.watcher(), given, options), call)
        listed = order_list((2, 3) if orders is None else orders)
        asked = _core.PredictOptions(
            listed, aim(tolerance), compare, sv_order, core_protocol(protocol)
        )
        return frame(_core.predict(call.watcher(), *given, asked), call)


def distribution(
    study: StudyLike | CopiesLike,
    order: int | None = None,
    *,
    dims: Dims | None = None,
    set: Settings = None,
    all_ports: bool = False,
    tau: Values | Noisy = None,
    sweep: Settings = None,
    apparatus: Apparatus | None = None,
    tolerance: float | None = None,
    protocol: ProtocolLike = None,
    threads: int | None = None,
    quiet: bool = False,
) -> pd.DataFrame:
    """Compute the probability of each pattern of counts behind one circuit.

    The arguments that are not listed here are those of `exact`.

    Args:
        order: The number of copies in the circuit. The randomised protocol needs none, and its
            probabilities include the choice of the `circuit`.
        all_ports: Also counts at port 1.

    Returns:
        A row for each pattern, with Alice's counts `a2`, `a3`, …, Bob's `b2`, `b3`, … and
        the `probability`.

    Example:
        >>> ptm.distribution(ptm.State.fock([(1, 0, 1)]), 2)
           a2  b2  probability
        0   0   0          0.5
        1   2   0          0.5
    """
    ports = ports_of(all_ports)
    with calling(threads, quiet) as call:
        given = experiment_of(
            study, dims, set, call, apparatus, tau, sweep, tolerance=tolerance, protocol=protocol
        )
        if isinstance(given, _core.Study):
            return frame(_core.distribution(call.watcher(), given, order or 0, ports), call)
        copies = pattern_order(order, protocol)
        if randomized := randomized_of(protocol):
            share = real("triple_share", randomized.triple_share)
            table = _core.randomized_distribution(call.watcher(), *given, share, aim(tolerance))
        else:
            table = _core.output_distribution(call.watcher(), *given, copies, ports, aim(tolerance))
        return frame(table, call)


def events(
    study: StudyLike,
    order: int | None = None,
    *,
    dims: Dims | None = None,
    set: Settings = None,
    runs: float | None = None,
    seed: int | None = None,
    tau: float | None = None,
    tolerance: float | None = None,
    protocol: ProtocolLike = None,
    histogram: bool = False,
    all_ports: bool = False,
    repetition: int = 1,
    backend: str = "auto",
    simd: str = "auto",
    devices: Sequence[int] = (),
    threads: int | None = None,
    quiet: bool = False,
) -> pd.DataFrame:
    """Simulate what the detectors behind one circuit record, in the form that `analyze` takes.

    The arguments that are not listed here are those of `run`.

    Args:
        order: The number of copies in the circuit. The randomised protocol needs none.
        histogram: Gives a row for each pattern with its `count`, and not one for each run.
        all_ports: Also counts at port 1.
        repetition: Which repetition of the experiment to simulate, counted from 1.

    Example:
        >>> records = ptm.events("examples/lab.toml", 3, runs=500, seed=1)
        >>> records.shape, list(records.columns)
        ((500, 4), ['a2', 'a3', 'b2', 'b3'])
    """
    settings = with_keywords(
        set, None, protocol, runs=runs, seed=seed, tau=tau, tolerance=tolerance
    )
    where = _core.BackendOptions(backend, simd, list(devices))
    options = _core.EventOptions(order or 0, repetition, where, ports_of(all_ports))
    with calling(threads, quiet) as call:
        loaded = load_study(study, dims, settings, call)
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
    tau: Values | Noisy = None,
    sweep: Settings = None,
    apparatus: Apparatus | None = None,
    level: float | None = None,
    tolerance: float | None = None,
    protocol: ProtocolLike = None,
    threads: int | None = None,
    quiet: bool = False,
) -> pd.DataFrame:
    """Find how many runs certify the state, and whether the apparatus can be trusted with them.

    The arguments that are not listed here are those of `exact`.

    Args:
        power: The probability with which the planned experiment shall certify.
        level: The p-value that certifies. The default is the study's, or 2.87e-7 (five sigma).

    Returns:
        A row for each point. `runs2` and `runs3` are the runs of the two circuits, and `tau_min` is
        the least transmission. `control_safe` is false if a separable state would pass as well.

    Example:
        >>> plan = ptm.plan(ptm.State.noon(1), tau=0.8)
        >>> bool(plan["control_safe"][0]), round(float(plan["tau_min"][0]), 3)
        (True, 0.5)
    """
    with calling(threads, quiet) as call:
        given = experiment_of(
            study, dims, set, call, apparatus, tau, sweep, tolerance=tolerance, protocol=protocol
        )
        if isinstance(given, _core.Study):
            return frame(_core.plan(call.watcher(), given, _core.PlanOptions(power, level)), call)
        certifying = _core.five_sigma_level if level is None else level
        goal = _core.PlanGoal(power, certifying, aim(tolerance), core_protocol(protocol))
        return frame(_core.plan_experiment(call.watcher(), *given, goal), call)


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
    """Test whether detector records prove entanglement.

    Args:
        *records: The tables of one data set. Each is a DataFrame, an array, a dict of arrays, or a
            file: text, .npy or gzip, or by its ending .npz, .mat, HDF5, Excel or Parquet.
        columns: The role of each column in turn, or of some by name, as `{"a2": "ch2"}`. Give it
            once, or once for each table.
        order: The number of copies, once or for each table. The default follows from the columns.
        where: Keeps only some rows, as in `{"herald": 1}`.
        level: The p-value that certifies. The default is 2.87e-7 (five sigma).
        protocol: "fixed" or "randomized".
        triple_share: The probability of circuit 123 under the randomised protocol.
        study: It brings the protocol, the level, the calibrated apparatus and the expected state.
        set: Changes keys of that study.
        threads: The most threads to use.
        quiet: Hides progress and notes, but not warnings.

    Returns:
        One row with the estimates, the `p_value` and `certified`. `attrs["assumptions"]` lists what
        the p-value rests on.

    Example:
        >>> records = [ptm.events("examples/lab.toml", order) for order in (2, 3)]
        >>> bool(ptm.analyze(*records)["certified"][0])
        True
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
    """Read the rows of `run` from a store. A column `complete` appears if some are unfinished.

    Example:
        >>> result = ptm.run("examples/fig4.toml", store="fig4.db")
        >>> ptm.report("fig4.db").equals(result)
        True
    """
    with calling(threads, quiet) as call:
        return frame(_core.report(call.watcher(), store), call)


def merge(
    stores: Sequence[PathLike], store: PathLike, *, threads: int | None = None, quiet: bool = False
) -> pd.DataFrame:
    """Join the `stores` of one study into `store`, and report that. No run counts twice.

    Example:
        >>> for part in (1, 2):
        ...     _ = ptm.run("examples/fig4.toml", shard=f"{part}/2", store=f"part{part}.db")
        >>> ptm.merge(["part1.db", "part2.db"], "all.db").equals(ptm.run("examples/fig4.toml"))
        True
    """
    with calling(threads, quiet) as call:
        return frame(_core.merge(call.watcher(), list(stores), store), call)


def info() -> pd.DataFrame:
    """List what is built in, and what hardware is seen.

    Example:
        >>> "scalar" in ptm.info().set_index("item")["value"]["SIMD targets usable"]
        True
    """
    with calling(None, True) as call:
        return frame(_core.info(), call)


def study_keys() -> pd.DataFrame:
    """List every key of a study, with its type, default, range and meaning.

    Example:
        >>> ptm.study_keys().set_index("key")["range"]["loss.tau"]
        '0 to 1'
    """
    with calling(None, True) as call:
        return frame(_core.study_keys(), call)
