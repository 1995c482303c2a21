"""The JSON Schema of sextant.toml says what the binary does, and the reference is made from it."""

import os
import re
import subprocess
import tomllib
from collections.abc import Iterator
from typing import Any

import jsonschema
from conftest import ROOT, SEXTANT, Project


def tables(table: Any, root: Any, template: str = "{}") -> Iterator[tuple[Any, str]]:
    """Each table of the schema, with a line of TOML that has `{}` where one of its keys would stand."""
    yield table, template
    for name, key in table["properties"].items():
        item = key.get("anyOf", [key])[0].get("items", {})
        item = root["definitions"].get(item.get("$ref", "").split("/")[-1], item)
        if "properties" in key:
            yield from tables(key, root, template.replace("{}", name + ".{}"))
        elif "properties" in item:
            yield from tables(item, root, template.replace("{}", name + " = [{ {} }]"))


def test_the_schema_has_the_keys_that_are_read(project: Project) -> None:
    schema = project.json("schema", code=0)
    jsonschema.Draft7Validator.check_schema(schema)
    for table, template in tables(schema, schema):
        line = template.replace("{}", "zzz = 0")
        assert not jsonschema.Draft7Validator(schema).is_valid(tomllib.loads(line))
        project.write("sextant.toml", line)
        refusal = subprocess.run([SEXTANT, "check"], cwd=project.folder, capture_output=True, text=True, check=False)
        names = re.split("valid here:|nearest valid name is", refusal.stderr)[-1]
        assert set(re.findall(r"[\w-]+", names)) == set(table["properties"]), line


def test_the_schema_has_the_defaults_that_are_used(project: Project) -> None:
    schema = project.json("schema", code=0)
    settings = project.json("check", "--format", "json")["evidence"]["configuration"]
    jsonschema.validate(settings, schema)
    for table, template in tables(schema, schema):
        if "[" not in template:
            values = {**settings, "sources": []}
            for name in template.split(".")[:-1]:
                values = values.get(name, {})
            for name, key in table["properties"].items():
                assert "properties" in key or key.get("default") == values.get(name), template.replace("{}", name)


def test_every_profile_and_example_is_valid(project: Project) -> None:
    schema = project.json("schema", code=0)
    for path in [*ROOT.glob("configs/*.toml"), *ROOT.glob("examples/**/sextant.toml")]:
        jsonschema.validate(tomllib.loads(path.read_text()), schema)


def test_the_reference_is_up_to_date() -> None:
    subprocess.run([ROOT / "scripts/reference", "--check"], env={**os.environ, "SEXTANT": str(SEXTANT)}, check=True)
