from collections import Counter

import h5py
import numpy as np
import pandas as pd
import ptmoments as ptm
import pytest
import scipy.io

STUDY = {
    "state": {"family": "noon", "photons": 1},
    "loss": {"tau": 0.8},
    "sampling": {"runs": 300, "seed": 1},
}


def save_hdf5(path, frame):
    with h5py.File(path, "w") as file:
        file["gate_ns"] = 1.5
        for name, column in frame.items():
            file[f"run/{name}"] = column


def save_matlab_hdf5(path, frame):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["counts"] = frame.to_numpy(float).T
        file["counts"].attrs["MATLAB_class"] = "double"
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM")


SAVERS = {
    "columns.npz": lambda path, frame: np.savez(path, **frame, gate=1.5),
    "matrix.npz": lambda path, frame: np.savez_compressed(path, frame.to_numpy()),
    "columns.mat": lambda path, frame: scipy.io.savemat(path, frame.to_dict("list")),
    "struct.mat": lambda path, frame: scipy.io.savemat(path, {"run": frame.to_dict("list")}),
    "large.mat": save_matlab_hdf5,
    "runs.h5": save_hdf5,
    "runs.xlsx": lambda path, frame: frame.to_excel(path, startrow=2),
    "runs.parquet": lambda path, frame: frame.to_parquet(path),
    "runs.csv.gz": lambda path, frame: frame.to_csv(path),
}


@pytest.fixture(scope="module")
def records():
    return ptm.events(STUDY, 3)


@pytest.mark.parametrize("name", SAVERS)
def test_each_format_gives_the_rows_of_the_frame(tmp_path, records, name):
    SAVERS[name](tmp_path / name, records)
    pd.testing.assert_frame_equal(ptm.analyze(tmp_path / name), ptm.analyze(records))


def test_dicts_take_names_orders_and_conditions(records):
    herald = np.arange(300) % 3 > 0
    data = {"herald": herald, **{f"ch{i}": records[name] for i, name in enumerate(records)}}
    names = {name: f"ch{i}" for i, name in enumerate(records)}
    chosen = ptm.analyze(data, columns=names, where={"herald": True})
    pd.testing.assert_frame_equal(chosen, ptm.analyze(records[herald]))
    everything = ptm.events(STUDY, 2, all_ports=True).to_numpy()
    assert ptm.analyze(everything, order=2).runs2[0] == 300


@pytest.mark.parametrize("kind", ["Int64", "float32", "object", "category", "string", "complex"])
def test_a_column_of_any_type_is_read_and_checked(records, kind):
    pd.testing.assert_frame_equal(ptm.analyze(records.astype(kind)), ptm.analyze(records))
    with pytest.raises(ptm.InputError, match="records 1: row 6: a2 = .* is missing"):
        ptm.analyze(records.mask(records.index.to_series() == 5).astype(kind))


@pytest.mark.parametrize(
    ("values", "wanted"),
    [
        (np.array(["On ", None]), "on"),
        (np.float32([0.1, 0.2]), 0.1),
        (pd.to_datetime(["2026-01-05", "2026-01-06"]), "2026-01-05"),
    ],
)
def test_where_takes_any_type(records, values, wanted):
    chosen = ptm.analyze(records.assign(gate=np.tile(values, 150)), where={"gate": wanted})
    pd.testing.assert_frame_equal(chosen, ptm.analyze(records[::2]))


def test_frames_may_have_numbers_for_names_or_patterns_for_counts(records):
    numbered, names = pd.DataFrame(records.to_numpy()), list(records)
    for columns in (names, ["_", *names], {name: i for i, name in enumerate(names)}):
        pd.testing.assert_frame_equal(ptm.analyze(numbered, columns=columns), ptm.analyze(records))
    patterns = [f"|0,{a2},{a3},0,{b2},{b3}>" for a2, a3, b2, b3 in records.to_numpy()]
    assert ptm.analyze({"state": patterns}).p3[0] == ptm.analyze(records).p3[0]


def test_what_cannot_be_read_is_named(tmp_path, records):
    (tmp_path / "cut.parquet").write_bytes(b"PAR1")
    with pytest.raises(ptm.InputError, match="cut.parquet: cannot read"):
        ptm.analyze(tmp_path / "cut.parquet")
    with pytest.raises(ptm.InputError, match="a2 has 2, b2 has 3"):
        ptm.analyze({"a2": [0, 1], "b2": [0, 1, 1]})
    with pytest.raises(ptm.InputError, match="row 1: count = `1.000` may have decimals"):
        ptm.analyze({"a2": [0, 2], "b2": [0, 0], "count": ["1.000", "7"]})
    with pytest.raises(ptm.InputError, match="repeats the content"):
        ptm.analyze(records, records.copy())


def test_masked_counts_are_missing_counts(records):
    plain = np.ma.masked_array(records.to_numpy(), mask=False)
    assert ptm.analyze(plain).p3[0] == ptm.analyze(records).p3[0]
    plain[5, 0] = np.ma.masked
    named = np.ma.masked_array(records.to_records(index=False))
    named["a2"][5] = np.ma.masked
    for given in (plain, list(plain), named, dict(zip(records, plain.T, strict=True))):
        with pytest.raises(ptm.InputError, match="row 6: a2 = .* is missing"):
            ptm.analyze(given)


def test_rows_may_be_tuples_or_the_keys_of_a_counter():
    rows = [(0, 1, 0, 1), (2, 0, 0, 0), (1, 0, 1, 0), (0, 1, 0, 0)] * 10
    for given in (
        rows,
        [rows],
        list(np.array(rows)),
        Counter(rows),
        {"pattern": [*map(str, rows)]},
    ):
        result = ptm.analyze(given, order=2)
        assert (result.runs2[0], result.p2[0]) == (40, 0.5)


def test_where_takes_alternatives_and_ranges(records):
    herald = np.arange(300) % 4
    expected = ptm.analyze(records[(herald == 1) | (herald == 2)])
    for wanted in ([1, 2], range(1, 3), "1..2"):
        chosen = ptm.analyze(records.assign(herald=herald), where={"herald": wanted})
        pd.testing.assert_frame_equal(chosen, expected)


def test_bytes_that_are_no_text_give_a_message(tmp_path):
    for content, message in (
        (b"PQTTTR\0\0\xff", "these are time tags"),
        (bytes(40) + b"\xb2\xd4\n", "time tags"),
        (b"a2,b2,\xb5s\n0,\xb5,0\n", "`µ` is missing"),
    ):
        (tmp_path / "runs").write_bytes(content)
        with pytest.raises(ptm.InputError, match=message):
            ptm.analyze(tmp_path / "runs")
