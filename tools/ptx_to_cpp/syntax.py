"""Reads the text of a PTX module."""

from __future__ import annotations

import re
from dataclasses import dataclass, field


class Unsupported(Exception):
    """The PTX holds something that the translator does not know."""


@dataclass(frozen=True)
class Variable:
    space: str
    name: str
    size: int
    alignment: int
    first_bytes: str  # as a list in braces; the rest of a global variable is zero


@dataclass(frozen=True)
class Label:
    name: str


@dataclass(frozen=True)
class Instruction:
    text: str
    guard: str | None  # a predicate, with "!" if it is negated
    opcode: str  # with all its modifiers
    operands: list[str]
    used_bytes: int | None  # a bit for each byte that a load needs, if it does not need all


@dataclass
class Kernel:
    name: str
    max_threads: int
    variables: list[Variable]
    registers: list[str] = field(default_factory=list)
    body: list[Label | Instruction] = field(default_factory=list)


@dataclass
class Module:
    architecture: int
    variables: list[Variable] = field(default_factory=list)
    kernels: list[Kernel] = field(default_factory=list)


HEADER = re.compile(r"\.version [\d.]+\s+\.target sm_(\d+)[af]?\s+\.address_size 64\s")
VARIABLE = re.compile(
    r"\.(?P<space>global|shared|local|param)(?: \.align (?P<alignment>\d+))? \.[bsuf](?P<bits>\d+)"
    r"(?: \.ptr \.align \d+)? (?P<name>\w+)(?:\[(?P<count>\d+)\])?(?: = (?P<bytes>\{[\d, ]*\}))?"
)
ENTRY = re.compile(
    r"(?:\.visible )?\.entry (?P<name>\w+) ?\((?P<parameters>[^)]*)\)"
    r"(?: \.maxntid (?P<threads>\d+)(?:, 1, 1)?)?(?: \.minnctapersm \d+)? ?\{"
)
STATEMENT = re.compile(r"(?P<brace>[{}])|(?P<label>[$\w]+):|(?P<text>[^;]+?) ?;")
REGISTERS = re.compile(r"\.reg \.(?:pred|[bsuf](?:16|32|64)) (%?\w+)(?:<(\d+)>)?")
INSTRUCTION = re.compile(r"(?:@(!?%?\w+) )?([a-z][\w.:]*) ?(.*)")
OPERAND = re.compile(r"\{[^}]*\}|\[[^\]]*\]|[^, ]+")


def find_ptx(content: bytes) -> str:
    """Returns the oldest architecture's PTX from a text, or from an object made uncompressed."""
    texts: list[str] = [found.decode() for found in re.findall(rb"\.version \d[^\0]*", content)]
    targets = {int(header[1]): text for text in texts if (header := HEADER.match(text))}
    if not targets:
        raise Unsupported("there is no 64-bit PTX in it, or only compressed PTX")
    return targets[min(targets)]


class Reader:
    """Takes pieces from the front of a text that has no comments, and only single blanks."""

    def __init__(self, text: str) -> None:
        self.text = " ".join(re.sub(r"//.*", "", text).split()) + " "
        self.position = 0

    def at_end(self) -> bool:
        return self.position == len(self.text)

    def take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        found = pattern.match(self.text, self.position)
        if found:
            self.position = found.end() + self.text.startswith(" ", found.end())
        return found

    def expect(self, pattern: re.Pattern[str]) -> re.Match[str]:
        if found := self.take(pattern):
            return found
        raise Unsupported(f"cannot read `{self.text[self.position :][:80]}`")


def read_variable(text: str, *spaces: str) -> Variable:
    found = VARIABLE.fullmatch(text.strip())
    if not found or found["space"] not in spaces or (found["bytes"] and found["bits"] != "8"):
        raise Unsupported(f"unknown declaration `{text[:80]}`")
    width = int(found["bits"]) // 8
    size, alignment = width * int(found["count"] or 1), int(found["alignment"] or width)
    return Variable(found["space"], found["name"], size, alignment, found["bytes"] or "{}")


def read_body(reader: Reader, kernel: Kernel) -> None:
    depth, used_bytes = 1, None
    while depth > 0:
        brace, label, text = reader.expect(STATEMENT).groups()
        if brace:
            depth += 1 if brace == "{" else -1
        elif label:
            kernel.body.append(Label(label))
        elif found := INSTRUCTION.fullmatch(text):
            operands = OPERAND.findall(found[3])
            kernel.body.append(Instruction(text, found[1], found[2], operands, used_bytes))
            used_bytes = None
        elif found := REGISTERS.fullmatch(text):
            name, count = found.groups()
            kernel.registers += [f"{name}{i}" for i in range(int(count))] if count else [name]
        elif found := re.fullmatch(r'\.pragma "used_bytes_mask (\w+)"', text):
            used_bytes = int(found[1], 0)
        elif text != '.pragma "nounroll"':
            kernel.variables.append(read_variable(text, "shared", "local"))


def read_module(text: str) -> Module:
    reader = Reader(text)
    module = Module(int(reader.expect(HEADER)[1]))
    while not reader.at_end():
        if entry := reader.take(ENTRY):
            declared = filter(str.strip, entry["parameters"].split(","))
            parameters = [read_variable(parameter, "param") for parameter in declared]
            module.kernels.append(Kernel(entry["name"], int(entry["threads"] or 1024), parameters))
            read_body(reader, module.kernels[-1])
        else:
            module.variables.append(read_variable(reader.expect(STATEMENT)[0][:-1], "global"))
    return module
