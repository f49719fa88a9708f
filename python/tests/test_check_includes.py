import runpy
from pathlib import Path

import pytest

breaches = runpy.run_path(str(Path(__file__).parents[2] / "tools/check_includes.py"))["breaches"]


@pytest.mark.parametrize(
    ("source", "header", "count"),
    [
        ("src/physics/optics/mesh.cpp", "physics/states/family.hpp", 0),
        ("src/physics/states/families/cat.cpp", "physics/optics/mesh.hpp", 1),
        ("src/physics/optics/mesh.cpp", "ptm/study.hpp", 1),
        ("src/api/state.cpp", "app/io/npy.hpp", 1),
        ("src/engine/store/store.cpp", "protocols/statistics/totals.hpp", 0),
        ("src/engine/store/store.cpp", "protocols/fixed/estimator.hpp", 1),
        ("src/protocols/new/test.cpp", "protocols/randomized/bets.hpp", 1),
        ("src/elsewhere/new.cpp", "vector", 1),
        ("include/ptm/state.hpp", "physics/sources/copy.hpp", 1),
        ("kernels/cuda/device.cu", "Eigen/Core", 1),
    ],
)
def test_a_breach_is_found(tmp_path, source, header, count):
    (tmp_path / source).parent.mkdir(parents=True)
    (tmp_path / source).write_text(f'#include "{header}"\n')
    assert len(breaches(tmp_path)) == count
