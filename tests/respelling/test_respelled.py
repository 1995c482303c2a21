"""Each control and estimation case has the same verdict in each respelling, and in all of them together.

A case whose annotation `respelled: not NAME...` names respellings is a known gap, and is run without those.
"""

import os
from collections.abc import Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from pathlib import Path

import pytest

from .respellings import RESPELLINGS
from .verdicts import ROOT, faults, notes, planted

CASES = [case for folder in ("control", "estimation") for case in sorted((ROOT / "tests/cases" / folder).glob("*.c"))]
Run = tuple[Path, tuple[str, ...], int]


def runs(case: Path) -> Iterator[Run]:
    gaps = {word for _, own in notes(case, "respelled") for word in own.split()[1:]}
    assert gaps <= RESPELLINGS.keys(), f"{case} names an unknown respelling"
    names = tuple(name for name in RESPELLINGS if name not in gaps)
    yield from ((case, (name,), 0) for name in names)
    yield from ((case, names, bug) for bug in (0, *planted(case)))


def label(run: Run) -> str:
    case, names, bug = run
    return f"{case.stem}-{names[0] if len(names) == 1 else 'all'}" + f"-bug{bug}" * bool(bug)


@pytest.fixture(scope="module")
def results(request: pytest.FixtureRequest, tmp_path_factory: pytest.TempPathFactory) -> Iterator[dict[Run, Future]]:
    """The runs that were selected, side by side."""
    chosen = [item.callspec.params["run"] for item in request.session.items if item.module is request.module]
    with ProcessPoolExecutor(os.cpu_count()) as pool:
        yield {run: pool.submit(faults, *run, tmp_path_factory.mktemp(label(run))) for run in chosen}


@pytest.mark.parametrize("run", [run for case in CASES for run in runs(case)], ids=label)
def test_the_verdict_is_the_same(run: Run, results: dict[Run, Future]) -> None:
    assert results[run].result() == []
