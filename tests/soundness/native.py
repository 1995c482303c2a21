"""Compiles a program, runs it, and reads what the runs did."""

import os
import re
import subprocess
from dataclasses import dataclass, field
from pathlib import Path

from .cache import Cache
from .program import INCLUDES, RUNTIME, Program

CLANG = "clang-19"
# Otherwise a compiler may compute with values that the program does not, and so raise a float exception.
STRICT_FLOATS = "-ffp-exception-behavior=strict"
COMMON = ["-O0", "-fPIC", "-shared", "-nostdlib", "-fno-builtin", "-pipe"]
OPEN = [
    "-Wno-everything",
    "-Werror=return-type",
    "-fsanitize=address,signed-integer-overflow,shift,integer-divide-by-zero,float-divide-by-zero",
    "-fsanitize=float-cast-overflow,array-bounds,vla-bound,alignment",
    "-fsanitize-address-outline-instrumentation",
    "-fno-sanitize-recover=all",
    "-fstrict-flex-arrays=3",
    "-ffp-contract=off",
    STRICT_FLOATS,
    "-ftrivial-auto-var-init=pattern",
    "-finstrument-functions",
]
PREEMPTIBLE = "-fsanitize-coverage=func,trace-loads,trace-stores"
# In the order of `runtime/tasks.c`.
KERNELS = ["POSIX", "FREERTOS", "CORTEX_M", "AVR"]
RUNS, PREEMPTED_RUNS, TICKS = 20, 60, 260
# LeakSanitizer passes over a block that has no call stack.
LEAK_CHECK = {"CHECK_LEAKS": "1", "ASAN_OPTIONS": "detect_leaks=1:malloc_context_size=2"}


class NativeError(Exception):
    """The program does not compile or load."""


@dataclass
class Runs:
    """All that the runs of one program did. Keys and members are line numbers."""

    ranges: dict[int, tuple[float, float]] = field(default_factory=dict)
    nans: set[int] = field(default_factory=set)
    passed: set[int] = field(default_factory=set)
    raced: set[int] = field(default_factory=set)
    errors: set[tuple[int, str]] = field(default_factory=set)
    has_returned: bool = False

    @staticmethod
    def parse(text: str) -> "Runs":
        runs = Runs()
        for what, number, *rest in map(str.split, text.splitlines()):
            line = int(number)
            if what == "ints":
                runs.ranges[line] = (int(rest[0]), int(rest[1]))
            elif what == "floats":
                runs.ranges[line] = (float.fromhex(rest[0]), float.fromhex(rest[1]))
            elif what == "error":
                runs.errors.add((line, rest[0]))
            elif what == "returned":
                runs.has_returned = True
            else:
                {"nan": runs.nans, "passed": runs.passed, "raced": runs.raced}[what].add(line)
        return runs


def traced(line: str, number: int) -> str:
    """Makes a line say when it starts and when it is passed. Code is indented, and has one statement on a line."""
    at = f"run_at({number})"
    if not line.startswith(" "):
        return line
    test = re.fullmatch(r"( *(?:\} else )?(?:\} )?(?:if|while)) \((.*)\)( \{|;)", line)
    if test and (test[3] != ";" or "} while" in test[1]):
        return f"{test[1]} ({at}, run_past({number}, {test[2]})){test[3]}"
    if loop := re.fullmatch(r" *for \((.*);(.+);(.+)\) \{", line):
        return f"{at}; for ({loop[1]}; {at},{loop[2]}; {at},{loop[3]}) {{"
    if line.lstrip().startswith("switch"):
        return f"{at};{line}"
    return f"{at};{line} run_past({number}, 0);" if line.endswith(";") else line


def _vectors(program: Program) -> str:
    """What `runtime/preemption.h` reads."""
    rows = "".join(
        f"{{{one['handler']}, {one.get('enabled-by', 0)}, {one.get('priority', -1)}, {one.get('maskable', True):d}}}, "
        for one in program.environment["interrupts"]
    )
    text = "\nconst struct { void (*function)(void), (*gate)(void); int priority, is_maskable; }"
    text += f" run_handlers[] = {{{rows}{{0}}}};\n"
    return text + ("const int run_starts_masked = 1;\n" if program.environment.get("start-masked") else "")


def _run(command: list[str | Path], variables: dict[str, str] | None = None) -> str:
    env = os.environ | (variables or {})
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False, env=env)
    if done.returncode:
        raise NativeError(f"{Path(command[0]).name}: {done.stderr[:2000]}")
    return done.stdout


def _execute_tasks(program: Program, cache: Cache) -> Runs:
    source = "\n".join(traced(line, number) for number, line in enumerate(program.source.splitlines(), 1))
    rows = "".join(f"{{{one['handler']}, {one['irq']}}}, " for one in program.environment.get("interrupts", []))
    source += f"\nconst int run_kind = {KERNELS.index(program.kernel or '')};\n"
    source += f"const struct {{ void (*function)(void); int irq; }} run_handlers[] = {{{rows}{{0}}}};\n"
    runtime = "".join((RUNTIME / name).read_text() for name in ("campaign.h", "tasks.h", "tasks.c"))

    def build_driver(path: Path) -> None:
        _run([CLANG, "-O1", "-c", RUNTIME / "tasks.c", "-o", path])

    def build_and_run(path: Path) -> None:
        text, code, binary = (path.with_suffix(suffix) for suffix in (".c", ".o", ".exe"))
        text.write_text(source)
        _run([CLANG, "-w", "-c", "-Dmain=run_main", PREEMPTIBLE, *INCLUDES, text, "-o", code])
        _run([CLANG, code, cache.file(f"tasks {runtime}", build_driver), "-o", binary, "-pthread"])
        path.write_text(_run([binary, str(PREEMPTED_RUNS)]))

    return Runs.parse(cache.file(f"tasks {runtime} {source}", build_and_run).read_text())


def execute(program: Program, cache: Cache) -> Runs:
    """A Csmith program has no input and no error, so it runs once, without sanitizers, for at most 0.1 s."""
    if program.kernel:
        return _execute_tasks(program, cache)
    if program.is_csmith:
        source, compiler, driver_flags, limits = program.source, ["gcc", "-w", *COMMON], [], [1, 0, 100]
    else:
        source = "\n".join(traced(line, number) for number, line in enumerate(program.source.splitlines(), 1))
        compiler, driver_flags = [CLANG, *COMMON, *OPEN], ["-fsanitize=address"]
        limits = [RUNS, program.max_ticks or TICKS, 10_000]
    if program.has_handlers:
        source, compiler, limits[0] = source + _vectors(program), [*compiler, PREEMPTIBLE], PREEMPTED_RUNS
    variables = LEAK_CHECK if program.is_linked else None
    runtime = "".join(path.read_text() for path in sorted(RUNTIME.iterdir()))

    def build_driver(path: Path) -> None:
        _run([CLANG, "-O1", "-rdynamic", STRICT_FLOATS, *driver_flags, RUNTIME / "driver.c", "-o", path, "-lm", "-ldl"])

    def build_and_run(path: Path) -> None:
        driver = cache.file(f"driver {program.is_csmith} {runtime}", build_driver)
        path.with_suffix(".c").write_text(source)
        _run([*compiler, *INCLUDES, path.with_suffix(".c"), "-o", path.with_suffix(".so")])
        path.write_text(_run([driver, path.with_suffix(".so"), *map(str, limits)], variables))

    return Runs.parse(cache.file(f"{compiler} {limits} {runtime} {source}", build_and_run).read_text())
