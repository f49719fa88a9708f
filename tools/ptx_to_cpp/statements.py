"""Writes each instruction of one kernel as a C++ statement."""

from __future__ import annotations

import re
from collections.abc import Callable

from .arithmetic import FORMULAS
from .operands import Operands, cpp_type, elements
from .syntax import Instruction, Label, Unsupported

# Each has its name in tests/cuda/ptx/thread.hpp, and the types of its arguments before the mask.
COLLECTIVES = {
    "match.any.sync.b32": ("match", ("b32",)),
    "match.any.sync.b64": ("match", ("b64",)),
    "vote.sync.ballot.b32": ("ballot", ("pred",)),
    "redux.sync.add.u32": ("sum", ("u32",)),
    "redux.sync.add.s32": ("sum", ("u32",)),
    "shfl.sync.idx.b32": ("shuffle_index", ("b32",) * 3),
    "shfl.sync.down.b32": ("shuffle_down", ("b32",) * 3),
    "shfl.sync.bfly.b32": ("shuffle_butterfly", ("b32",) * 3),
}
DATA = r"(?:\.v([248]))?\.([bsu](?:8|16|32|64)|f32|f64)"


def cpp_label(name: str) -> str:
    return "label_" + name.replace("$", "")


def operands_of(instruction: Instruction, count: int) -> list[str]:
    if len(instruction.operands) != count:
        raise Unsupported(f"{count} operands are expected")
    return instruction.operands


def vector_of(operand: str, length: str | None) -> list[str]:
    if len(elements(operand)) != int(length or 1):
        raise Unsupported(f"{length or 1} elements are expected")
    return elements(operand)


class Statements:
    """A thread that has to wait for others returns, and later goes on at a `case` of its own."""

    def __init__(self, operands: Operands) -> None:
        self.operands = operands
        self.waits = 0
        self.writers: dict[str, Callable[..., str]] = {
            # An address without a space is generic, and is known only in global memory.
            rf"ld(?:\.(global|shared|local|param|global\.nc))?{DATA}": self.load,
            rf"st(?:\.(global|shared|local))?{DATA}": self.store,
            r"atom(?:\.global)?\.add\.(u32|u64)": self.add_atomically,
            r"activemask\.b32": self.ask_for_active_lanes,
            r"bar\.sync": self.wait_at_barrier,
            r"bra(?:\.uni)?": lambda jump: f"goto {cpp_label(*operands_of(jump, 1))};",
            r"ret": lambda _: "return t.exit();",
        }

    def write(self, line: Label | Instruction) -> str:
        if isinstance(line, Label):
            return f"{cpp_label(line.name)}:;"
        try:
            statement = self.unguarded(line)
            if line.guard is None:
                return statement
            predicate = self.operands.register(line.guard.lstrip("!"), "pred")
            return f"if ({'!' if line.guard[0] == '!' else ''}{predicate}) {{ {statement} }}"
        except Unsupported as problem:
            raise Unsupported(f"{problem} in `{line.text}`") from None

    def unguarded(self, instruction: Instruction) -> str:
        if instruction.opcode == "mov.b64" and "{" in instruction.text:
            return self.move_halves(instruction)
        if instruction.opcode in FORMULAS:
            return self.compute(instruction)
        if instruction.opcode in COLLECTIVES:
            return self.exchange(instruction)
        for pattern, writer in self.writers.items():
            if found := re.fullmatch(pattern, instruction.opcode):
                return writer(instruction, *found.groups())
        raise Unsupported("unknown instruction or modifier")

    def compute(self, instruction: Instruction) -> str:
        formula = FORMULAS[instruction.opcode]
        result, *arguments = operands_of(instruction, 1 + len(formula.arguments))
        expression = formula.expression.format(
            *map(self.operands.value, arguments, formula.arguments)
        )
        return f"{self.operands.register(result, formula.result)} = {expression};"

    def move_halves(self, instruction: Instruction) -> str:
        to, source = operands_of(instruction, 2)
        if source.startswith("{"):
            low, high = (self.operands.value(half, "u32") for half in vector_of(source, "2"))
            return f"{self.operands.register(to, 'u64')} = u64({high}) << 32 | {low};"
        low, high = (self.operands.register(half, "u32") for half in vector_of(to, "2"))
        whole = self.operands.value(source, "u64")
        return f"{low} = {whole}; {high} = {whole} >> 32;"

    def load(
        self, instruction: Instruction, space: str | None, length: str | None, kind: str
    ) -> str:
        to, address = operands_of(instruction, 2)
        space, names = (space or "global").removesuffix(".nc"), vector_of(to, length)
        size = len(names) * int(kind[1:]) // 8
        used = (1 << size) - 1 if instruction.used_bytes is None else instruction.used_bytes
        access = f"t.{space}.read({self.operands.address(address, space)}, {size}, {used}U)"
        moves = (f"{self.operands.extended(name, kind)} = p[{i}];" for i, name in enumerate(names))
        return f"{{ auto* p = (const {cpp_type(kind)}*){access}; {' '.join(moves)} }}"

    def store(
        self, instruction: Instruction, space: str | None, length: str | None, kind: str
    ) -> str:
        space = space or "global"
        address, source = operands_of(instruction, 2)
        values = [self.operands.value(part, kind) for part in vector_of(source, length)]
        size = len(values) * int(kind[1:]) // 8
        access = f"t.{space}.write({self.operands.address(address, space)}, {size})"
        moves = (f"p[{i}] = {value};" for i, value in enumerate(values))
        return f"{{ auto* p = ({cpp_type(kind)}*){access}; {' '.join(moves)} }}"

    def add_atomically(self, instruction: Instruction, kind: str) -> str:
        old, address, term = operands_of(instruction, 3)
        arguments = f"{self.operands.address(address, 'global')}, {self.operands.value(term, kind)}"
        return f"{self.operands.register(old, kind)} = t.global.fetch_add({arguments});"

    def wait(self, reason: str, *arguments: str) -> str:
        self.waits += 1
        listed = ", ".join([str(self.waits), f"Wait::{reason}", *arguments])
        return f"return t.suspend({listed}); case {self.waits}:;"

    def wait_at_barrier(self, instruction: Instruction) -> str:
        if instruction.operands != ["0"]:
            raise Unsupported("only barrier 0, of the whole block, is known")
        return self.wait("barrier")

    def ask_for_active_lanes(self, instruction: Instruction) -> str:
        (mask,) = operands_of(instruction, 1)
        return f"{self.wait('active_mask')} {self.operands.register(mask, 'u32')} = t.result;"

    def exchange(self, instruction: Instruction) -> str:
        reason, kinds = COLLECTIVES[instruction.opcode]
        results, *arguments, mask = operands_of(instruction, len(kinds) + 2)
        values = map(self.operands.value, [mask, *arguments], ["u32", *kinds])
        result, _, in_range = results.partition("|")
        statement = (
            f"{self.wait(reason, *values)} {self.operands.register(result, 'u32')} = t.result;"
        )
        if in_range:
            statement += f" {self.operands.register(in_range, 'pred')} = t.source_in_range;"
        return statement
