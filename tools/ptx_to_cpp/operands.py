"""Writes the operands of one kernel in C++, where `t` is the thread and `r` its registers."""

from __future__ import annotations

import re
from collections import Counter

from .syntax import Kernel, Module, Unsupported

SPECIAL_REGISTERS = {
    "%tid.x": "t.index",
    "%ntid.x": "t.grid.threads",
    "%ctaid.x": "t.block",
    "%nctaid.x": "t.grid.blocks",
    "%laneid": "t.lane()",
    "%lanemask_lt": "((1U << t.lane()) - 1)",
}


def cpp_type(kind: str) -> str:
    """Untyped bits count as unsigned. The other types keep their names, such as `s32`."""
    return kind.replace("b", "u")


def elements(operand: str) -> list[str]:
    """Returns the parts of a vector in braces, or a scalar alone."""
    return [part.strip() for part in operand.strip("{}").split(",")]


class Operands:
    def __init__(self, module: Module, kernel: Kernel) -> None:
        self.declared = set(kernel.registers)
        self.slots: dict[str, int] = {}
        self.symbols: dict[str, str] = {}
        taken = Counter[str]()
        for variable in module.variables + kernel.variables:
            self.symbols[variable.name] = f"t.{variable.space}.address_of({taken[variable.space]})"
            taken[variable.space] += 1

    def register(self, name: str, kind: str) -> str:
        if name not in self.declared:
            raise Unsupported(f"unknown operand `{name}`")
        return f"r[{self.slots.setdefault(name, len(self.slots))}].{cpp_type(kind)}"

    def extended(self, name: str, kind: str) -> str:
        """`ld` and `cvt` may write a wider register than their type, and extend whole numbers."""
        return self.register(name, kind if kind[0] == "f" else kind[0] + "64")

    def value(self, operand: str, kind: str) -> str:
        if operand in self.declared:
            return self.register(operand, kind)
        if bits := re.fullmatch(r"0f([0-9A-F]{8})|0d([0-9A-F]{16})", operand):
            if kind[1:] == str(4 * len(operand[2:])):
                literal = f"0x{bits[1]}U" if bits[1] else f"0x{bits[2]}ULL"
                return f"__builtin_bit_cast({cpp_type(kind)}, {literal})"
        elif kind[0] != "f":
            if number := re.fullmatch(r"(-?(?:0|[1-9]\d*|0x[0-9A-Fa-f]+))U?", operand):
                return f"{cpp_type(kind)}({number[1]}ULL)"
            if known := SPECIAL_REGISTERS.get(operand) or self.symbols.get(operand):
                return f"{cpp_type(kind)}({known})"
        raise Unsupported(f"unknown operand `{operand}`")

    def address(self, operand: str, space: str) -> str:
        found = re.fullmatch(r"\[(%?\w+)(?:\+(-?\d+))?\]", operand)
        if not found:
            raise Unsupported(f"unknown address `{operand}`")
        # nvcc keeps addresses of shared memory in 32 bits.
        kind = "u32" if space == "shared" else "u64"
        return f"{self.value(found[1], kind)} + {self.value(found[2] or '0', kind)}"
