"""Writes a module as C++ files: a function for each kernel, and a description of them all."""

from __future__ import annotations

from .operands import Operands
from .statements import Statements
from .syntax import Kernel, Module, Variable

FILE = """// Generated from PTX by tools/ptx_to_cpp.
#include "cuda/ptx/arithmetic.hpp"
#include "cuda/ptx/thread.hpp"
namespace ptx::{name} {{
{content}
}}
"""
FUNCTION = """void kernel_{number}(Thread& t) {{
Register* const r = t.registers;
switch (t.resume_at) {{
case 0:
{body}
}}
t.exit();
}}
"""
DESCRIPTION = """{declarations}
const Module& module() {{
static const Module only{{{architecture}, {variables}, {{
{kernels}
}}}};
return only;
}}"""


def described(variables: list[Variable], space: str) -> str:
    own = (variable for variable in variables if variable.space == space)
    return "{" + ", ".join(f"{{{v.size}, {v.alignment}, {v.first_bytes}}}" for v in own) + "}"


def translate_kernel(module: Module, kernel: Kernel, number: int) -> tuple[str, str]:
    """Returns the kernel's function, and its entry in the module's description."""
    operands = Operands(module, kernel)
    body = "\n".join(map(Statements(operands).write, kernel.body))
    fields = [f'"{kernel.name}"', f"kernel_{number}", len(operands.slots), kernel.max_threads]
    fields += [described(kernel.variables, space) for space in ("param", "shared", "local")]
    return FUNCTION.format(number=number, body=body), "{" + ", ".join(map(str, fields)) + "}"


def translate(module: Module, name: str, files: int) -> list[str]:
    """Deals the kernels out to so many files. The first also defines `ptx::<name>::module()`."""
    kernels = [translate_kernel(module, kernel, i) for i, kernel in enumerate(module.kernels)]
    contents = ["".join(function for function, _ in kernels[i::files]) for i in range(files)]
    contents[0] += DESCRIPTION.format(
        declarations="\n".join(f"void kernel_{i}(Thread&);" for i in range(len(kernels))),
        architecture=module.architecture,
        variables=described(module.variables, "global"),
        kernels=",\n".join(entry for _, entry in kernels),
    )
    return [FILE.format(name=name, content=content) for content in contents]
