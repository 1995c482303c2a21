"""A program under test, and where the things are that it needs."""

import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
RUNTIME = Path(__file__).resolve().with_name("runtime")
INCLUDES = [f"-I{RUNTIME}", "-I/usr/include/csmith"]


def indented(text: str) -> str:
    lines, depth = [], 0
    for line in map(str.strip, text.splitlines()):
        lines.append("  " * (depth - line.startswith("}")) + line)
        depth += line.count("{") - line.count("}")
    return "\n".join(lines) + "\n"


@dataclass(frozen=True)
class Program:
    source: str

    @property
    def is_csmith(self) -> bool:
        return '#include "csmith.h"' in self.source

    @property
    def is_linked(self) -> bool:
        return "/* linked/" in self.source

    @property
    def is_wired(self) -> bool:
        return "/* wired */" in self.source

    @property
    def chip(self) -> str | None:
        """The chip and the library that it is built for, unless those are the host's."""
        found = re.search(r"^// chip: (\w+)", self.source, re.MULTILINE)
        return found[1] if found else None

    @property
    def settings(self) -> list[str]:
        """What the program says of its environment, as arguments of `--set`."""
        return re.findall(r"(?m)^// set: (.*)", self.source)

    @property
    def environment(self) -> dict[str, Any]:
        return dict(tomllib.loads("\n".join(self.settings)).get("environment", {}))

    @property
    def kernel(self) -> str | None:
        """What a program of `tasks.py` runs on."""
        found = re.search(r'^#define (\w+)\n#include "tasks.h"', self.source, re.MULTILINE)
        return found[1] if found else None

    @property
    def has_handlers(self) -> bool:
        return "interrupts" in self.environment

    @property
    def max_ticks(self) -> int | None:
        found = re.search(r"^// max-ticks: (\d+)", self.source, re.MULTILINE)
        return int(found[1]) if found else None

    def line(self, number: int) -> str:
        return self.source.splitlines()[number - 1].strip()
