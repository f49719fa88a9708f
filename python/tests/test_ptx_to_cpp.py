"""The translator refuses whatever it does not know. tests/cuda/ runs what it writes."""

import subprocess
import sys
from pathlib import Path

import pytest

MODULE = """.version 9.0
.target sm_{architecture}
.address_size 64
{outside}
.visible .entry kernel()
{{
    .reg .b32 %r<3>;
    {inside}
}}
"""


def module(inside="ret;", outside="", architecture=75):
    return MODULE.format(inside=inside, outside=outside, architecture=architecture).encode()


@pytest.fixture
def translate(tmp_path):
    """Gives the exit status, the message, and the C++ if any was written."""

    def run(content):
        source, output = tmp_path / "input", tmp_path / "output.cpp"
        source.write_bytes(content)
        command = [sys.executable, "-B", "-m", "ptx_to_cpp", source, "name", output]
        tools = Path(__file__).parents[2] / "tools"
        done = subprocess.run(command, cwd=tools, capture_output=True, text=True)
        return done.returncode, done.stderr, output.read_text() if output.exists() else None

    return run


@pytest.mark.parametrize(
    "statement",
    [
        "sin.approx.f32 %r0, %r1",
        "add.f32 %r0, %r1, %r2",
        "add.rz.f32 %r0, %r1, %r2",
        "add.rn.ftz.f32 %r0, %r1, %r2",
        "add.sat.s32 %r0, %r1, %r2",
        "add.rn.f32 %r0, %r1, 1",
        "add.s32 %r0, %r1",
        "add.s32 %r0, %r1, %r3",
        "mov.u32 %r0, %clock",
        "ld.const.u32 %r0, [%r1]",
        "ld.volatile.global.u32 %r0, [%r1]",
        "ld.global.v4.u32 {%r0, %r1}, [%r2]",
        "shfl.sync.up.b32 %r0, %r1, 1, 0, -1",
        "bar.sync 1",
        '.pragma "enable_smem_spilling"',
    ],
)
def test_an_unknown_statement_fails_and_is_named(translate, statement):
    status, message, written = translate(module(inside=statement + ";"))
    assert (status, written) == (1, None)
    assert f"`{statement}`" in message


@pytest.mark.parametrize("declaration", [".const .b32 limit;", ".func helper() { ret; }"])
def test_an_unknown_declaration_fails(translate, declaration):
    status, message, written = translate(module(outside=declaration))
    assert (status, written) == (1, None)
    assert declaration.split()[0] in message


def test_an_object_needs_ptx_and_gives_that_of_its_oldest_architecture(translate):
    status, message, _ = translate(b"\x7fELF\0\xff")
    assert status == 1 and "no 64-bit PTX" in message
    parts = [b"\x7fELF\xff", module(architecture=120), module("add.s32 %r0, %r1, %r2;"), b"\xff"]
    status, _, written = translate(b"\0".join(parts))
    assert status == 0 and "only{75," in written and ".s32 + " in written
