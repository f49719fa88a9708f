"""Usage: python3 -m ptx_to_cpp INPUT NAME OUTPUT...

INPUT is PTX, or an object file that holds it. The outputs together define `ptx::NAME::module()`.
"""

import sys
from pathlib import Path

from .source import translate
from .syntax import Unsupported, find_ptx, read_module


def main(source: Path, name: str, outputs: list[Path]) -> None:
    try:
        texts = translate(read_module(find_ptx(source.read_bytes())), name, len(outputs))
    except Unsupported as problem:
        sys.exit(f"{source}: {problem}. See tools/ptx_to_cpp")
    for output, text in zip(outputs, texts, strict=True):
        # A file that stays the same is not compiled again.
        if not output.exists() or output.read_text() != text:
            output.write_text(text)


if __name__ == "__main__":
    if len(sys.argv) < 4:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), sys.argv[2], [Path(output) for output in sys.argv[3:]])
