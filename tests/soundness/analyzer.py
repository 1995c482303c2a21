"""Runs Sextant, and chooses the settings that it is tested under."""

import json
import re
import subprocess
import tempfile
from pathlib import Path
from random import Random
from typing import Any

from .chips import ANALYSIS, CHIPS
from .program import INCLUDES, ROOT, Program

Report = dict[str, Any]
SETTINGS = ("default", "no-unrolling", "random")

COMPONENTS = "iteration.components-from=1"
# Small limits send small programs down the paths that are made for large ones.
KNOBS = [
    "iteration.unroll=false",
    "iteration.recursion-depth=2",
    "iteration.widening-delay=0",
    "iteration.narrowing-passes=5",
    "iteration.unroll-steps=2000",
    "iteration.compile-after=0",
    "iteration.reuse-after=0",
    COMPONENTS,
    "memory.weak-update-cells=2",
    "memory.blocks-per-site=1",
]
# Under every setting, a program with handlers gets each of these with the given chance.
BESIDE_HANDLERS = {
    "--set=iteration.compile-after=0": 0.4,
    "--set=iteration.reuse-after=0": 0.4,
    f"--set={COMPONENTS}": 0.4,
    "--set=checks.data-race=false": 0.2,
    "--set=iteration.loop-budget=0": 0.3,
    "--set=iteration.call-budget=0": 0.3,
}
SELF_CHECK_SHARE = 0.25
SHAPE = ["--enable=shape", "--set=checks.memory-leak=true"]


class Crash(Exception):
    """The analyzer gave no complete report."""


class Analyzer:
    def __init__(self, binary: Path, seconds: int) -> None:
        self.binary, self.seconds = binary.resolve(), seconds
        usage = subprocess.run([self.binary, "check", "--help"], capture_output=True, text=True, check=True).stdout
        self.domains: list[str] = re.findall(r"(?m)^  ([a-z][\w-]*) .*\[(?:on|off)\]$", usage.split("Domains:")[1])
        if not self.domains:
            raise Crash("`check --help` lists no domain that can be switched")

    def flags(self, setting: str, program: Program, seed: int) -> list[str]:
        rng, flags = Random(f"{setting} {seed}"), []
        # No device changes Csmith's volatile objects. Kept, they are inputs, which gives the domains work.
        if program.is_csmith and (setting != "random" or rng.random() < 0.3):
            flags.append("-Dvolatile=")
        if setting == "no-unrolling":
            flags.append("--set=iteration.unroll=false")
        if setting == "random":
            flags += [f"--{rng.choice(['enable', 'disable'])}={domain}" for domain in self.domains]
            flags += [f"--set={knob}" for knob in KNOBS if rng.random() < 0.4]
        if program.chip:
            flags += CHIPS[program.chip].flags + ANALYSIS
        if program.is_wired:
            flags.append(f"--set={COMPONENTS}")
        if program.is_linked:
            flags = [flag for flag in flags if not flag.endswith("=shape")] + SHAPE
            flags += [f"--set={one}" for one in program.settings]
            if "/* linked/nested-defined" in program.source:
                flags.append(f"--config={ROOT / 'configs/shapes.toml'}")
        if program.has_handlers or program.kernel:
            flags += [flag for flag, share in BESIDE_HANDLERS.items() if rng.random() < share and flag not in flags]
            if setting != "random" and "malloc(" in program.source and rng.random() < 0.5:
                flags.append("--enable=shape")
            flags += [f"--set={one}" for one in program.settings]
        if rng.random() < SELF_CHECK_SHARE:
            flags.append("--self-check")
        return flags

    def check(self, program: Program, flags: list[str]) -> Report:
        limits = [f"--set=limits.seconds={self.seconds}", "--set=limits.megabytes=4096"]
        if program.max_ticks is not None:
            limits.append(f"--set=environment.max-ticks={program.max_ticks}")
        with tempfile.TemporaryDirectory() as scratch:
            Path(scratch, "program.c").write_text(program.source)
            command = [str(self.binary), "check", "program.c", "--format=json", "--advice=off", "-j1"]
            command += [*INCLUDES, *limits, *flags]
            try:
                done = subprocess.run(
                    command, cwd=scratch, capture_output=True, text=True, timeout=2 * self.seconds, check=False
                )
            except subprocess.TimeoutExpired as timeout:
                raise Crash("it does not stop at its time limit") from timeout
        if done.returncode not in (0, 1):
            raise Crash(f"exit code {done.returncode}: {done.stderr.strip()[:400]}")
        report: Report = json.loads(done.stdout)
        return report
