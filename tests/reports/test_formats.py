"""SARIF, JUnit, CSV, the Debian package and the sample workflow."""

import csv
import hashlib
import io
import json
import shlex
import subprocess
import sys
import urllib.parse
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import jsonschema
from conftest import ODD_FILE, ROOT, SEXTANT, Project

# scripts/setup puts the official schema there.
SARIF_SCHEMA = Path(sys.prefix) / "sarif-schema-2.1.0.json"


def sarif(project: Project, *arguments: str, code: int = 1) -> Any:
    log = project.json("check", "--format", "sarif", *arguments, code=code)
    validator = jsonschema.Draft7Validator
    assert {"uri", "uri-reference"} <= set(validator.FORMAT_CHECKER.checkers)
    validator(json.loads(SARIF_SCHEMA.read_text()), format_checker=validator.FORMAT_CHECKER).validate(log)
    return log["runs"][0]


def test_sarif_has_flows_rules_and_hashes(project: Project) -> None:
    run = sarif(project)
    result = next(result for result in run["results"] if result["ruleId"] == "out-of-bounds")
    assert "external/cwe/cwe-125" in run["tool"]["driver"]["rules"][result["ruleIndex"]]["properties"]["tags"]
    flows = [flow["threadFlows"][0]["locations"] for flow in result["codeFlows"]]
    lines = [[step["location"]["physicalLocation"]["region"]["startLine"] for step in flow] for flow in flows]
    assert lines == [[13, 13, 14, 7, 8], [16, 14, 8]]
    hashes = {artifact["location"]["uri"]: artifact["hashes"]["sha-256"] for artifact in run["artifacts"]}
    for name in ["sextant.toml", "src/main.c", "src/board.h"]:
        assert hashes[name] == hashlib.sha256((project.folder / name).read_bytes()).hexdigest()


def test_sarif_is_valid_for_every_outcome(project: Project) -> None:
    project.write("a.c", "// sextant-justify(assertion): old\nint main(void) { for (int i = 0; i < N; i++); }")
    run = sarif(project, str(project.folder / "a.c"), "-DN=1", code=0)
    assert run["results"] == [] and run["invocations"][0]["toolExecutionNotifications"][0]["level"] == "warning"
    run = sarif(project, "a.c", "-DN=50000000", "--set", "limits.megabytes=1", code=3)
    assert not run["invocations"][0]["executionSuccessful"]
    run = sarif(project, "--write-baseline", "known.json", code=0)
    assert {result["baselineState"] for result in run["results"]} == {"unchanged"}


def test_sarif_keeps_text_as_text(odd: Project) -> None:
    index, division = sarif(odd)["results"]
    place = index["locations"][0]["physicalLocation"]
    uri = urllib.parse.urlparse(place["artifactLocation"]["uri"])
    assert (uri.scheme, urllib.parse.unquote(uri.path)) == ("", ODD_FILE)
    assert "](" not in index["message"]["text"] and "{0}" not in index["message"]["text"].replace("{{", "")
    assert division["suppressions"][0]["kind"] == "inSource"
    # Before the alarm, two characters take six bytes and three UTF-16 units.
    assert odd.json("check", "--format", "json")["alarms"][0]["column"] == place["region"]["startColumn"] + 3


def test_junit_counts_and_keeps_text_as_text(odd: Project) -> None:
    suites = ElementTree.fromstring(odd.run("check", "--format", "junit"))
    assert [suites.get(key) for key in ["tests", "failures", "skipped", "errors"]] == ["3", "1", "1", "0"]
    assert {element.tag for element in suites.iter()} == {
        *["testsuites", "testsuite", "testcase", "failure", "skipped", "system-out"]
    }
    assert "</script><img src=x onerror=window.hit=1><!--]]>&amp;" in next(suites.iter("skipped")).attrib["message"]


def test_csv_has_no_formula(odd: Project) -> None:
    text = odd.run("ranges")
    rows = {row["name"]: row for row in csv.DictReader(io.StringIO(text))}
    assert (rows["global"]["min"], rows["wide"]["min"]) == ("-5", "'-inf")
    assert rows["in"]["file"].startswith("'=1+1,<b id=hit>\"é") and ";" not in text


def test_no_form_steers_a_terminal(odd: Project) -> None:
    odd.run("check", "-o", "odd.json")
    odd.run("check", "src/main.c", "-o", "other.json")
    outputs = [odd.run("check", "--format", form) for form in ["text", "line", "json", "sarif", "junit", "html"]]
    outputs += [odd.run("ranges", "--format", form) for form in ["csv", "json"]]
    outputs += [odd.run("diff", "other.json", "odd.json", "--format", form) for form in ["text", "json"]]
    for output in outputs:
        assert "\x1b" not in output and "\u202e" not in output


def test_the_sample_workflow_writes_what_it_uploads(project: Project) -> None:
    workflow = (project.folder / ".github/workflows/sextant.yml").read_text()
    command = next(line.split("run: sextant ")[1] for line in workflow.splitlines() if "run: sextant " in line)
    project.run(*shlex.split(command))
    for name in ["sextant.sarif", "sextant.html", "sextant.xml", "sextant.json"]:
        assert workflow.count(name) >= 2 and (project.folder / name).stat().st_size > 0


def test_the_package_works_in_an_unrelated_folder(project: Project, tmp_path_factory: Any) -> None:
    root = tmp_path_factory.mktemp("package")
    package = subprocess.check_output([ROOT / "scripts/package", "--binary", SEXTANT, "--output", root], text=True)
    subprocess.run(["dpkg-deb", "--extract", package.strip(), root], check=True)
    assert (root / "usr/share/man/man1/sextant.1.gz").exists()
    subprocess.run(["bash", "-n", root / "usr/share/bash-completion/completions/sextant"], check=True)
    sextant = root / "usr/bin/sextant"
    project.write("sextant.toml", subprocess.check_output([sextant, "profile", "default"], text=True, env={}))
    project.write("a.c", "#include <sextant.h>\n#include <stdint.h>\nint main(void) { __sextant_show(INT8_MAX); }")
    arguments = [sextant, "check", "-c", "sextant.toml", "a.c"]
    assert "is 127" in subprocess.check_output(arguments, cwd=project.folder, text=True, env={})
