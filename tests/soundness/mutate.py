"""Plants each unsound change of `mutations/*.toml` in a scratch copy, and tells which test catches it.

One build holds all the changes, each behind a value of the environment variable MUTANT.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import time
import tomllib
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import combinations
from pathlib import Path

from .program import ROOT

# By table of mutants: the cases that are tried first, or else the only tests of the command line that use what they change.
CASES = {
    "arenas": ["allocators/"],
    "integration": ["library/declared", "shape/no_flag", "sharing/"],
    "recursion": ["recursion/"],
    "stack": ["recursion/stack"],
    "structures": ["shape/"],
}
COMMANDS = {"cache": "cache::", "witness": "witnesses::"}


@dataclass(frozen=True)
class Mutation:
    table: str
    name: str
    file: str
    old: str
    new: str

    def schema(self) -> str:
        is_on = f'std::env::var("MUTANT").is_ok_and(|name| name == "{self.name}")'
        switch = f"{{ static ON: std::sync::LazyLock<bool> = std::sync::LazyLock::new(|| {is_on}); *ON }}"
        return f"(if {switch} {{ {self.new} }} else {{ {self.old} }})"


def load() -> list[Mutation]:
    files = sorted(Path(__file__).with_name("mutations").glob("*.toml"))
    return [Mutation(file.stem, name, **own) for file in files for name, own in tomllib.loads(file.read_text()).items()]


def stale(mutations: list[Mutation]) -> list[str]:
    def count(mutation: Mutation) -> int:
        return (ROOT / mutation.file).read_text().count(mutation.old) if (ROOT / mutation.file).exists() else 0

    faults = [f"{one.name}: `{one.old}` is {count(one)} times in {one.file}" for one in mutations if count(one) != 1]
    # The switch of an inner expression would stand in the text of an outer one.
    pairs = ((a, b) for a, b in combinations(mutations, 2) if a.file == b.file and a.old in b.old and a.old != b.old)
    return faults + [f"{outer.name} must come before {inner.name}, which changes a part of it" for inner, outer in pairs]


def plant(mutations: list[Mutation], scratch: Path) -> None:
    """Leaves unchanged files alone, so that the next build is short."""
    by_file = defaultdict(list)
    for mutation in mutations:
        by_file[mutation.file].append(mutation)
    listing = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    names = subprocess.run(listing, cwd=ROOT, capture_output=True, text=True, check=True).stdout.split("\0")
    # A source that has moved would be found twice.
    for source in scratch.glob("*/src/**/*.rs"):
        if not (ROOT / source.relative_to(scratch)).exists():
            source.unlink()
    for name in filter(lambda name: (ROOT / name).is_symlink() and not (scratch / name).is_symlink(), names):
        (scratch / name).parent.mkdir(parents=True, exist_ok=True)
        (scratch / name).symlink_to((ROOT / name).readlink())
    for name in filter(lambda name: (ROOT / name).is_file() and not (ROOT / name).is_symlink(), names):
        content, copy = (ROOT / name).read_bytes(), scratch / name
        for mutation in by_file[name]:
            content = content.replace(mutation.old.encode(), mutation.schema().encode())
        if not copy.exists() or copy.read_bytes() != content:
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(content)
        copy.chmod((ROOT / name).stat().st_mode)


def build(scratch: Path, profile: str) -> dict[str, str]:
    """The executables, by the name of their target."""
    command = ["cargo", "test", "--workspace", "--no-run", "--message-format=json"]
    command += [f"--profile={profile}", f"--target-dir={scratch / 'target'}"]
    command += [f"--test={name}" for name in ("cases", "value", "outside", "laws", "cli")]
    done = subprocess.run(command, cwd=scratch, capture_output=True, text=True, check=False)
    messages = [json.loads(line) for line in done.stdout.splitlines()]
    if done.returncode:
        # The switches bring warnings, which would bury the errors.
        errors = [own["message"]["rendered"] for own in messages if own.get("message", {}).get("level") == "error"]
        sys.exit(f"{''.join(errors) or done.stderr}\nthe mutants do not build: each must replace a whole expression")
    return {message["target"]["name"]: message["executable"] for message in messages if message.get("executable")}


def single_tests(executable: str) -> dict[str, list[str]]:
    """One command for each test, so that a run can stop at the first that fails."""
    listing = subprocess.run([executable, "--list"], capture_output=True, text=True, check=True).stdout
    return {name: [executable, "--exact", name] for name in re.findall(r"(?m)^(\S+): test$", listing)}


@dataclass
class Runner:
    # The tests that are known to pass with no mutant or with another, and what each has taken.
    seconds: dict[str, float] = field(default_factory=dict)

    def run(self, name: str, command: list[str], mutant: str) -> str | None:
        start, environment = time.monotonic(), {**os.environ, "MUTANT": mutant}
        done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
        if not done.returncode:
            self.seconds[name] = time.monotonic() - start
            return None
        program = re.search(r"/(open|wired|handlers|tasks)-(\d+)\.c", done.stdout)
        return f"{name}, {program[1]} program {program[2]}" if program else name

    def first_failure(self, groups: list[dict[str, list[str]]], mutant: str) -> str | None:
        """The quickest of each group go first. A test that fails must pass with no mutant."""
        for tests in groups:
            for name in sorted(tests, key=lambda name: self.seconds.get(name, 0)):
                if failure := self.run(name, tests[name], mutant):
                    if name not in self.seconds and self.run(name, tests[name], ""):
                        sys.exit(f"the tests fail with no mutant: {failure}")
                    # It may well catch the next one too.
                    self.seconds[name] = -1
                    return failure
        return None


def starting(tests: dict[str, list[str]], prefix: str) -> dict[str, list[str]]:
    return {name: command for name, command in tests.items() if name.startswith(prefix)}


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/mutate", description=__doc__)
    parser.add_argument("names", nargs="*", help="run only these mutants")
    parser.add_argument("--check", action="store_true", help="only check that each change still applies")
    parser.add_argument("--profile", default="quick", help="Cargo's profile (default %(default)s)")
    parser.add_argument("--scratch", type=Path, default=ROOT / "target/mutants", help="where the copy is built")
    parser.add_argument("--cache", type=Path, default=ROOT / "target/campaign/cache", help="as for scripts/campaign")
    parser.add_argument("--open", type=int, default=300, metavar="N", help="how many open programs come last")
    options, mutations = parser.parse_args(), load()
    unknown = [f"there is no mutant `{name}`" for name in options.names if all(one.name != name for one in mutations)]
    if faults := stale(mutations) + unknown:
        print("\n".join(faults), file=sys.stderr)
        return 1
    if options.check:
        return 0
    scratch = options.scratch.resolve()
    plant(mutations, scratch)
    built = build(scratch, options.profile)
    campaign = [str(ROOT / "scripts/campaign"), f"--sextant={built['sextant']}", f"--cache={options.cache}", "-j1"]
    campaign += [f"--failures={scratch / 'target/failures'}", "--max-faults=1", "--csmith=0", f"--open={options.open}"]
    campaign += [f"--wired={options.open // 3}", f"--handlers={options.open // 3}", f"--tasks={options.open // 3}"]
    cases, operators, commands = (single_tests(built[name]) for name in ("cases", "value", "cli"))
    domains = single_tests(built["outside"]) | single_tests(built["laws"])
    runner, survivors = Runner(), 0
    for mutation in (one for one in mutations if one.name in options.names or not options.names):
        # The tests of the operators and of the domains see only their own crates.
        own = {"channels": operators | domains, "domains": domains}.get(mutation.file.split("/")[0], {})
        near = {name: test for folder in CASES.get(mutation.table, []) for name, test in starting(cases, folder).items()}
        groups = [near, {name: cases[name] for name in cases if name not in near}, own, {"campaign": campaign}]
        if mutation.table in COMMANDS:
            groups = [starting(commands, COMMANDS[mutation.table])]
        failure = runner.first_failure(groups, mutation.name)
        survivors += failure is None
        print(f"| `{mutation.name}` | {failure or 'SURVIVED'} |", flush=True)
    return int(survivors > 0)
