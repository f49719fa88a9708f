"""The check of nvcc's output must be able to fail."""

import runpy
from pathlib import Path

import pytest

TOOL = runpy.run_path(str(Path(__file__).parents[2] / "tools" / "check_cuda.py"))


@pytest.mark.parametrize(
    "instruction", ["add.f32", "mul.rn.ftz.f32", "sqrt.approx.f32", "div.full.f32", "cvt.f64.f32"]
)
def test_an_unsafe_instruction_is_found(instruction):
    kernel = ".entry run_body_ThresholdMasks(\n add.rn.f32 a, b; {} c, d;"
    assert not list(TOOL["ptx_faults"](kernel.format("fma.rn.f32")))
    assert len(list(TOOL["ptx_faults"](kernel.format(instruction)))) == 1


@pytest.mark.parametrize(("registers", "spills", "faults"), [(64, 0, 0), (65, 0, 1), (32, 4, 1)])
def test_registers_and_spills_are_counted(registers, spills, faults):
    log = (
        "Compiling entry function 'run_body_PatternPair' for 'sm_75'\n"
        f"0 bytes stack frame, {spills} bytes spill stores\nUsed {registers} registers"
    )
    assert len(list(TOOL["resource_faults"](log))) == faults


def test_kernels_over_repetitions_may_use_doubles_and_arrays_but_not_contract_or_spill():
    kernel = ".entry run_body_BinomialLinks(\n {} a, b;"
    assert not list(TOOL["ptx_faults"](kernel.format("mul.rn.f64")))
    assert len(list(TOOL["ptx_faults"](kernel.format("mul.f64")))) == 1
    log = (
        "Compiling entry function 'run_body_DriftedProbabilities' for 'sm_75'\n"
        "{} bytes stack frame, {} bytes spill stores\nUsed 60 registers"
    )
    faults = [
        len(list(TOOL["resource_faults"](log.format(*use))))
        for use in ((1024, 0), (1024, 8), (2048, 0))
    ]
    assert faults == [0, 1, 1]
