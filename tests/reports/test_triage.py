"""Follows docs/triage.md, with the edits and the commands that it shows."""

import re
import shlex

from conftest import ROOT, Project

BLOCKS = re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs/triage.md").read_text(), re.DOTALL)


def apply(project: Project, diff: str) -> None:
    old, new = ("".join(line[1:] for line in diff.splitlines(True) if line[0] == sign) for sign in "-+")
    [path] = [
        path for path in [*project.folder.glob("src/*"), project.folder / "sextant.toml"] if old in path.read_text()
    ]
    path.write_text(path.read_text().replace(old, new))


def test_the_guide_leads_to_a_green_run(project: Project) -> None:
    new_alarms = [5]
    for language, text in BLOCKS:
        if language == "text":
            assert text in project.run("check")
        elif language == "sh":
            project.run(*shlex.split(text)[1:], code=min(new_alarms[-1], 1))
        elif language == "c":
            project.write("stubs.c", text)
        elif language == "diff":
            apply(project, text)
        elif text.startswith("["):
            project.write("sextant.toml", (project.folder / "sextant.toml").read_text() + text)
        if language == "diff" or text.startswith("["):
            new_alarms.append(project.run("check", "--format", "line", code=int(len(new_alarms) < 4)).count("\n"))
    assert new_alarms == [5, 3, 2, 1, 0, 0]
    assert "Not proved: 1 alarm" in project.run("check", code=0)
