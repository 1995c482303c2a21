"""Tests Sextant against real executions of generated programs. The exit code is 1 if it finds a fault."""

import argparse
import os
import shlex
from collections import Counter
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from . import arenas, chip_programs, chips, csmith, handlers, native, open_programs, recursive, tasks, wired
from .analyzer import SETTINGS, Analyzer
from .cache import Cache
from .judge import judge
from .program import ROOT, Program
from .reduce import reduce

LEAST_EXACT_SHARE = 0.95
# An open program is analyzed once, under these in turn: a new program finds more than a second setting does.
OPEN_SETTINGS = ["default", "random", "default", "random", "no-unrolling"]
# For each family that is made of blocks, those whose names match a pattern.
BLOCKS: dict[str, Callable[[str], Iterable[str]]] = {
    "open": open_programs.makers,
    "linked": lambda pattern: open_programs.makers(pattern, True),
    "arenas": arenas.blocks,
    "handlers": lambda pattern: [title.split()[0] for title in handlers.idioms(pattern)],
    "avr": lambda pattern: chip_programs.makers(pattern, "avr"),
    "arm": lambda pattern: chip_programs.makers(pattern, "nano"),
}


def generate(family: str, seed: int, pattern: str) -> Program:
    if family in ("avr", "arm"):
        return chip_programs.generate(family, seed, pattern)
    if family == "arenas":
        return arenas.generate(seed, pattern)
    if family == "recursive":
        return recursive.generate(seed)
    if family == "wired":
        return wired.generate(seed)
    if family == "tasks":
        return tasks.generate(seed)
    if family == "handlers":
        return handlers.generate(seed, pattern)
    return open_programs.generate(seed, pattern, family == "linked")


@dataclass
class Campaign:
    options: argparse.Namespace
    analyzer: Analyzer
    cache: Cache

    def test(self, family: str, seed: int) -> Counter[str]:
        if family == "csmith":
            program, settings = csmith.generate(seed, self.cache), list(SETTINGS)
        else:
            program = generate(family, seed, self.options.only)
            settings = [OPEN_SETTINGS[seed % len(OPEN_SETTINGS)]]
        try:
            runs = chips.execute(program, self.cache)
        except native.NativeError as error:
            print(f"{self.keep(f'{family}-{seed}', program)}: the native build failed: {error}", flush=True)
            return Counter(faults=1)
        tally = Counter({"programs": 1, "ranges seen": len(runs.ranges), "errors seen": len(runs.errors)})
        for setting in self.options.setting or settings:
            flags = self.analyzer.flags(setting, program, seed) + self.options.flag
            verdict = judge(program, runs, self.analyzer, flags)
            tally.update({"analyses": 1, "self-checks": "--self-check" in flags, "faults": bool(verdict.faults)})
            if program.is_linked:
                tally.update({"leaking": any(error == "leak" for _, error in runs.errors)})
            if program.is_linked or family == "arenas":
                is_proved = verdict.report is not None and not verdict.report["alarms"]
                tally.update({"without error": not runs.errors, "proved": is_proved})
            if program.has_handlers or family == "tasks":
                tally.update({"races seen": len(runs.raced)})
            if setting == "default" and family == "csmith":
                tally.update({"exact checksums": verdict.is_exact, "inexact checksums": not verdict.is_exact})
            if verdict.faults:
                path = self.keep(f"{family}-{seed}", program)
                faults = "".join(f"\n  {fault.kind}: {fault.text}" for fault in verdict.faults[:3])
                print(f"{path} {shlex.join(flags)}{faults}", flush=True)
                if self.options.reduce:
                    print(f"  reduced: {self.keep(f'{family}-{seed}-reduced', reduce(program, self.analyzer, flags))}")
                break
        return tally

    def keep(self, name: str, program: Program) -> Path:
        folder: Path = self.options.failures
        folder.mkdir(parents=True, exist_ok=True)
        (folder / f"{name}.c").write_text(program.source)
        return folder / f"{name}.c"

    def run(self, family: str, count: int) -> bool:
        seeds, total = range(self.options.seed, self.options.seed + count), Counter[str]()
        with ThreadPoolExecutor(self.options.jobs) as pool:
            for tally in pool.map(lambda seed: self.test(family, seed), seeds):
                total.update(tally)
                if total["faults"] >= self.options.max_faults:
                    pool.shutdown(cancel_futures=True)
                    break
        print(f"{family}: " + ", ".join(f"{number:d} {name}" for name, number in total.items()), flush=True)
        exact, inexact = total["exact checksums"], total["inexact checksums"]
        return not total["faults"] and exact >= LEAST_EXACT_SHARE * (exact + inexact)


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/campaign", description=__doc__)
    add = parser.add_argument
    add("--sextant", type=Path, default=os.environ.get("SEXTANT", ROOT / "target/release/sextant"), help="the binary")
    add("--csmith", type=int, default=2000, metavar="N", help="how many Csmith programs (default %(default)s)")
    add("--open", type=int, default=2000, metavar="N", help="how many open programs (default %(default)s)")
    add("--linked", type=int, default=0, metavar="N", help="how many open programs with lists and trees")
    add("--recursive", type=int, default=0, metavar="N", help="how many programs with recursions on a list or a tree")
    add("--arenas", type=int, default=0, metavar="N", help="how many programs with an allocator or a pool")
    add("--wired", type=int, default=0, metavar="N", help="how many programs of stages that feed each other")
    add("--handlers", type=int, default=0, metavar="N", help="how many programs with interrupt handlers")
    add("--tasks", type=int, default=0, metavar="N", help="how many programs with threads, or with an NVIC")
    add("--avr", type=int, default=0, metavar="N", help="how many programs for avr-gcc and simavr")
    add("--arm", type=int, default=0, metavar="N", help="how many programs for arm-none-eabi-gcc and qemu")
    add("--seed", type=int, default=1, help="the seed of the first program of each family")
    add("--only", default="", metavar="REGEX", help="build programs from the blocks with such a name")
    add("--setting", action="append", choices=SETTINGS, help="use only this setting; may be repeated")
    add("--flag", action="append", default=[], help="one more argument for the analyzer, as in --flag=--self-check")
    add("--flags", action="append", default=[], help="several more, as in --flags='--enable shape'")
    add("--reduce", action="store_true", help="shrink each failing program")
    add("--max-faults", type=int, default=20, metavar="N", help="stop a family after this many")
    add("--seconds", type=int, default=60, help="the time limit of one analysis")
    add("--cache", type=Path, default=ROOT / "target/campaign/cache", help="where native results are kept")
    add("--failures", type=Path, default=ROOT / "target/campaign/failures", help="where failing programs go")
    add("-j", "--jobs", type=int, default=os.cpu_count())
    options = parser.parse_args()
    options.flag += [flag for several in options.flags for flag in shlex.split(several)]
    if not options.sextant.is_file():
        parser.error(f"there is no {options.sextant}: build it, or name the binary with --sextant")
    unmatched = [family for family, blocks in BLOCKS.items() if not blocks(options.only)]
    if len(unmatched) == len(BLOCKS):
        names = ", ".join(name for blocks in BLOCKS.values() for name in blocks(""))
        parser.error(f"no block is named like `{options.only}`: there are {names}")
    campaign = Campaign(options, Analyzer(options.sextant, options.seconds), Cache(options.cache))
    families = ("open", "linked", "recursive", "arenas", "wired", "handlers", "tasks", "avr", "arm", "csmith")
    counts = {family: getattr(options, family) for family in families}
    counts |= dict.fromkeys(unmatched, 0)
    results = [campaign.run(family, count) for family, count in counts.items() if count > 0]
    return 0 if all(results) else 1
