"""The instructions that only compute a value, each with all its modifiers spelt out.

Where C++ has no operator of the same meaning, they call tests/cuda/ptx/arithmetic.hpp. The C++ is
compiled so that signed numbers wrap and no operations are contracted.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from .operands import cpp_type


@dataclass(frozen=True)
class Formula:
    result: str
    arguments: tuple[str, ...]
    expression: str  # in C++, with {0} for the first argument


Formulas = Iterator[tuple[str, Formula]]

WIDTHS = (16, 32, 64)
BITS = [f"b{width}" for width in WIDTHS]
INTEGERS = [f"{sign}{width}" for sign in "su" for width in WIDTHS]
FLOATS = ["f32", "f64"]
RELATIONS = {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}


def uniform(kinds: list[str], expressions: dict[str, str]) -> Formulas:
    """Gives the formulas whose arguments and result all have the instruction's type."""
    for kind in kinds:
        for name, expression in expressions.items():
            count = sum(f"{{{i}}}" in expression for i in range(3))
            yield f"{name}.{kind}", Formula(kind, (kind,) * count, expression)


def integer_formulas() -> Formulas:
    yield from uniform(
        INTEGERS,
        {
            "add": "{0} + {1}",
            "sub": "{0} - {1}",
            "neg": "-{0}",
            "mul.lo": "{0} * {1}",
            "mad.lo": "{0} * {1} + {2}",
            "mul.hi": "high_product({0}, {1})",
            "min": "{0} < {1} ? {0} : {1}",
            "max": "{0} > {1} ? {0} : {1}",
        },
    )
    yield from uniform(["u32", "u64"], {"div": "{0} / divisor({1})", "rem": "{0} % divisor({1})"})
    for kind, wide in {"s16": "s32", "u16": "u32", "s32": "s64", "u32": "u64"}.items():
        yield f"mul.wide.{kind}", Formula(wide, (kind, kind), wide + "({0}) * {1}")
    for kind in ("s64", "u64"):
        for name, expression in {
            "add.cc": "add_with_carry({0}, {1}, false, t.carry)",
            "addc.cc": "add_with_carry({0}, {1}, t.carry, t.carry)",
            "addc": "{0} + {1} + t.carry",
        }.items():
            yield f"{name}.{kind}", Formula("u64", ("u64", "u64"), expression)


def bit_formulas() -> Formulas:
    yield from uniform([*BITS, "pred"], {"and": "{0} & {1}", "or": "{0} | {1}", "xor": "{0} ^ {1}"})
    yield from uniform(BITS, {"not": "~{0}"})
    yield from uniform(["pred"], {"not": "!{0}"})
    yield from uniform(["b32"], {"brev": "reverse_bits({0})", "prmt": "permute({0}, {1}, {2})"})
    for kind in BITS:
        yield f"shl.{kind}", Formula(kind, (kind, "u32"), "shift_left({0}, {1})")
    for kind in BITS + INTEGERS:
        yield f"shr.{kind}", Formula(kind, (kind, "u32"), "shift_right({0}, {1})")
    for kind in ("b32", "b64"):
        unsigned, field = cpp_type(kind), ("u32", "u32")
        yield f"popc.{kind}", Formula("u32", (kind,), "std::popcount({0})")
        yield f"clz.{kind}", Formula("u32", (kind,), "std::countl_zero({0})")
        yield f"bfind.shiftamt.{unsigned}", Formula("u32", (kind,), "shift_to_top({0})")
        yield f"bfe.{unsigned}", Formula(kind, (kind, *field), "extract_bits({0}, {1}, {2})")
        yield f"bfi.{kind}", Formula(kind, (kind, kind, *field), "insert_bits({0}, {1}, {2}, {3})")


def float_formulas() -> Formulas:
    """Only rounding to nearest is known. Without `.rn`, ptxas would be free to fuse operations."""
    return uniform(
        FLOATS,
        {
            "add.rn": "{0} + {1}",
            "sub.rn": "{0} - {1}",
            "mul.rn": "{0} * {1}",
            "div.rn": "{0} / {1}",
            "rcp.rn": "1 / {0}",
            "fma.rn": "std::fma({0}, {1}, {2})",
            "sqrt.rn": "std::sqrt({0})",
            "neg": "-{0}",
            "abs": "std::abs({0})",
            "min": "minimum({0}, {1})",
            "max": "maximum({0}, {1})",
        },
    )


def choice_formulas() -> Formulas:
    yield from uniform([*BITS, *INTEGERS, *FLOATS, "pred"], {"mov": "{0}"})
    # A generic address is the same number as a global one. That of local memory lies far outside
    # every allocation, so that only its conversion back is of use.
    yield from uniform(["u64"], {"cvta.to.global": "{0}"})
    yield from uniform(["u64"], dict.fromkeys(("cvta.local", "cvta.to.local"), "{0} ^ 1ULL << 62"))
    for kind in BITS + INTEGERS + FLOATS:
        yield f"selp.{kind}", Formula(kind, (kind, kind, "pred"), "{2} ? {0} : {1}")
        for name, relation in RELATIONS.items():
            holds, pair = f"{{0}} {relation} {{1}}", (kind, kind)
            if kind in FLOATS:
                unordered = "__builtin_isunordered({0}, {1})"
                yield f"setp.{name}u.{kind}", Formula("pred", pair, f"{unordered} | ({holds})")
                holds = f"!{unordered} & ({holds})"
            yield f"setp.{name}.{kind}", Formula("pred", pair, holds)


def conversion_formulas() -> Formulas:
    integers = ["s8", "u8", *INTEGERS]
    for whole in integers:
        for source in integers:
            # The register may be wider than the type.
            yield f"cvt.{whole}.{source}", Formula(whole[0] + "64", (source,), whole + "({0})")
    for real in FLOATS:
        yield f"cvt.rmi.{real}.{real}", Formula(real, (real,), "std::floor({0})")
        yield f"cvt.sat.{real}.{real}", Formula(real, (real,), "saturate({0})")
        for whole in ("s32", "u32", "s64", "u64"):
            truncated = f"truncate<{whole}>({{0}})"
            yield f"cvt.rn.{real}.{whole}", Formula(real, (whole,), "{0}")
            yield f"cvt.rzi.{whole}.{real}", Formula(whole[0] + "64", (real,), truncated)
    yield "cvt.f64.f32", Formula("f64", ("f32",), "{0}")
    yield "cvt.rn.f32.f64", Formula("f32", ("f64",), "{0}")


FORMULAS = dict(
    [
        *integer_formulas(),
        *bit_formulas(),
        *float_formulas(),
        *choice_formulas(),
        *conversion_formulas(),
    ]
)
