"""Holds a respelled case to the annotations of the plain one, which `analyzer/tests/cases.rs` describes."""

import json
import os
import re
import shlex
import subprocess
from collections.abc import Iterable
from pathlib import Path

from .respellings import RESPELLINGS
from .syntax import Unit

ROOT = Path(__file__).resolve().parents[2]
SEXTANT = Path(os.environ.get("SEXTANT", ROOT / "target/debug/sextant")).resolve()


def notes(case: Path, head: str) -> list[tuple[int, str]]:
    """The annotations whose head matches a pattern, each with its line."""
    lines = enumerate(case.read_text().splitlines(), 1)
    found = ((line, note) for line, text in lines for note in text.partition("// ")[2].split(";"))
    return [(line, match[1].strip()) for line, note in found if (match := re.fullmatch(rf" *{head}:(.*)", note))]


def planted(case: Path) -> list[int]:
    return sorted({int(number) for number in re.findall(r"(?://|;) bug (\d+)(?: anywhere)?:", case.read_text())})


def faults(case: Path, respellings: Iterable[str], bug: int, folder: Path) -> list[str]:
    unit, path = Unit(case, bug), folder / case.name
    for name in respellings:
        RESPELLINGS[name](unit)
    path.write_text(text := unit.text())
    flags = [flag for _, own in notes(case, "flags") for flag in shlex.split(own)]
    command = [str(SEXTANT), "check", "--format=json", "--advice=off", "-j1", "-I.", "-I..", f"-DBUG={bug}"]
    command += [*flags, str(path)]
    run = subprocess.run(command, cwd=case.parent, capture_output=True, text=True, timeout=600, check=False)
    if run.returncode not in (0, 1):
        return [run.stderr]
    report = json.loads(run.stdout)
    expected = {own.split()[0] for _, own in notes(case, f"bug {bug}(?: anywhere)?" if bug else "alarm")}
    found = [f"UNSOUND: no {kind}" for kind in expected - {alarm["kind"] for alarm in report["alarms"]}]
    if bug:
        return found
    found += [f"false alarm: {one['line']}: {one['message']}" for one in report["alarms"] if one["kind"] not in expected]
    shown: dict[int, list[tuple[float, float]]] = {}
    for one in report["observations"]:
        if origin := re.search(r"/\* of line (\d+)", text.splitlines()[one["line"] - 1]):
            shown.setdefault(int(origin[1]), []).append((float(one["min"]), float(one["max"])))
    for line, own in notes(case, "range"):
        bounds = [float(word) for word in own.split() if word != "within"]
        low, high = shown[line].pop(0) if shown.get(line) else (float("inf"), float("-inf"))
        if not (low <= bounds[0] and bounds[1] <= high):
            found.append(f"UNSOUND: line {line} shows [{low}, {high}]")
        elif not (bounds[-2] <= low and high <= bounds[-1]):
            found.append(f"imprecise: line {line} shows [{low}, {high}]")
    return found
