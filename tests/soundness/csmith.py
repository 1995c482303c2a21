"""Closed programs from Csmith."""

import itertools
import subprocess
from functools import partial
from pathlib import Path

from . import native
from .cache import Cache
from .program import Program

# Generating and parsing cost far more than analyzing, so most programs are small.
SMALL = "--max-funcs 3 --max-block-depth 3 --max-block-size 3 --max-expr-complexity 5 --max-array-len-per-dim 5"
FULL_SIZE_EVERY = 50
# In bytes. A shorter program does next to nothing.
SMALLEST = 2500


def _write(options: list[str], path: Path) -> None:
    # Csmith leaves a file in the folder that it runs in.
    subprocess.run(["csmith", *options, "--output", path], cwd=path.parent, check=True)


def generate(seed: int, cache: Cache) -> Program:
    """The first program of a sequence that finishes natively within 0.1 s."""
    size = [] if seed % FULL_SIZE_EVERY == 0 else SMALL.split()
    for attempt in itertools.count():
        options = ["--seed", str(seed * 100 + attempt), "--no-argc", "--concise", *size]
        program = Program(cache.file(f"csmith {options}", partial(_write, options)).read_text())
        if len(program.source) >= SMALLEST and native.execute(program, cache).has_returned:
            break
    return program
