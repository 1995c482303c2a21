"""The reports as outside programs read them: a browser, schema validators, and parsers of XML and CSV."""

import json
import os
import shutil
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pytest
from playwright.sync_api import Browser, Locator, Page, sync_playwright

ROOT = Path(__file__).resolve().parents[2]
SEXTANT = Path(os.environ.get("SEXTANT", ROOT / "target/debug/sextant")).resolve()

# Each part would be markup, a formula or a command to a terminal, if it did not stay text.
MARKUP = "</script><img src=x onerror=window.hit=1><!--]]>&amp;{0}[a](b)@SCRIPT@\x1b[2J\u202e\ufffe"
ODD_FILE = "=1+1,<b id=hit>\"é'\x1b[2J;+2 #?%41.c"


@dataclass
class Analysis:
    """One run's JSON report with details, and the address of its page."""

    folder: Path
    report: Any
    page: str


class Project:
    """A folder to run the binary in."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @staticmethod
    def example(name: str, parent: Path) -> "Project":
        return Project(shutil.copytree(ROOT / "examples" / name, parent / name))

    def write(self, name: str, text: str) -> None:
        (self.folder / name).write_text(text)

    def run(self, *arguments: str, code: int = 1) -> str:
        done = subprocess.run([SEXTANT, *arguments], cwd=self.folder, capture_output=True, text=True, check=False)
        assert done.returncode == code, done.stdout + done.stderr
        return done.stdout

    def json(self, *arguments: str, code: int = 1) -> Any:
        return json.loads(self.run(*arguments, code=code))

    def analyze(self, *arguments: str, code: int = 1) -> Analysis:
        report = self.json("check", *arguments, "--format", "json", "--emit", "report.html", code=code)
        return Analysis(self.folder, report, (self.folder / "report.html").as_uri())

    def render(self, report: Any, folder: Path | None = None) -> str:
        """The address of the page of a report that has alarms. Its files go to `folder`."""
        saved = (folder or self.folder) / "saved.json"
        saved.write_text(json.dumps(report))
        self.run("report", str(saved), "-o", str(saved.with_suffix(".html")))
        return saved.with_suffix(".html").as_uri()


def line(page: Page, number: int) -> Locator:
    return page.locator(f".line[data-line='{number}']")


def rows(page: Page, heading: str | None) -> list[list[str]]:
    """The words in each cell of the table under a heading, or else of the page in view."""
    scope = f".page:visible section:has(> h2:text-is('{heading}'))" if heading else ".page:visible"
    read = "rows => rows.map(row => [...row.cells].map(cell => cell.innerText))"
    return [[" ".join(cell.split()) for cell in row] for row in page.locator(f"{scope} tbody tr").evaluate_all(read)]


@pytest.fixture(scope="session")
def heater(tmp_path_factory: pytest.TempPathFactory) -> Analysis:
    return Project.example("heater", tmp_path_factory.mktemp("examples")).analyze()


@pytest.fixture(scope="session")
def cruise(tmp_path_factory: pytest.TempPathFactory) -> Analysis:
    return Project.example("cruise", tmp_path_factory.mktemp("examples")).analyze(code=0)


@pytest.fixture
def project(tmp_path: Path) -> Project:
    """A copy of the example of the triage guide."""
    shutil.copytree(ROOT / "examples/heater", tmp_path, dirs_exist_ok=True)
    return Project(tmp_path)


@pytest.fixture
def odd(project: Project) -> Project:
    """A project with markup in a file's name, in a string, in a comment and in a reason."""
    project.write(
        ODD_FILE,
        f"""volatile int in; int global = -5; double wide; /* {MARKUP} */
int main(void) {{
  wide = -__builtin_inf();
  /* é😀 */ int a = "{MARKUP}"[in];
  return a / in; // sextant-justify(division-by-zero): {MARKUP}
}}
""",
    )
    project.write("sextant.toml", f"sources = [{json.dumps(ODD_FILE)}]")
    return project


@pytest.fixture(scope="session")
def browser() -> Iterator[Browser]:
    chromium = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    assert chromium, "install chromium, or name it in CHROMIUM"
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=[*quiet, "--disable-gpu", "--no-first-run"])


@pytest.fixture
def page(browser: Browser) -> Iterator[Page]:
    """An offline page, which fails its test if it has an error or asks for a second file."""
    context = browser.new_context(offline=True, viewport={"width": 1360, "height": 820})
    page = context.new_page()
    faults: list[str] = []
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("console", lambda message: faults.append(message.text))
    page.on("request", lambda request: None if request.is_navigation_request() else faults.append(request.url))
    yield page
    context.close()
    assert not faults
