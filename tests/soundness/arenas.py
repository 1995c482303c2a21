"""Programs that keep a heap of their own in an array: one block of `arena_idioms/` each, in an endless loop.

A block of `arena_idioms/shared/` has four parts: definitions, the start of `main`, and two roles that handlers may have.
`LOCK` and `UNLOCK` stand for the program's way to mask, and `GAP` for a moment without the mask.
"""

import re
from functools import cache
from pathlib import Path
from random import Random

from . import handlers, templates
from .program import Program, indented

FAULTY_SHARE = 0.5
# With this share, a faulty block has all its faults drawn. Otherwise it has one, which hides behind no other.
MANY_FAULTS = 0.15
IDIOMS = Path(__file__).with_name("arena_idioms")
# One program in so many has handlers.
SHARED_PERIOD = 3
# The roles of `main` and of each handler.
CASTS = [["consume", "produce"]] * 2 + [["produce", "consume"], ["", "produce", "consume"], ["consume", "produce", "produce"]]
CASTS += [["produce consume", "consume"], ["consume", "produce consume"]]


@cache
def _load(folder: Path, pattern: str) -> dict[str, str]:
    return {name: block for name, block in templates.load(folder).items() if re.search(pattern, name)}


def blocks(pattern: str) -> dict[str, str]:
    return _load(IDIOMS, pattern) | _load(IDIOMS / "shared", pattern)


def with_one_fault(template: str, rng: Random) -> str:
    """Leaves one of the options that are marked as faults, as the only option of its choice."""
    choices = [found for found in re.finditer(r"\{\{([^{}]*)\}\}", template) if "BUG " in found[1]]
    chosen = rng.choice(choices)
    fault = rng.choice([option.removeprefix("BUG ") for option in chosen[1].split(" ~ ") if option.startswith("BUG ")])
    return template[: chosen.start()] + fault + template[chosen.end() :]


def with_handlers(name: str, parts: list[str], rng: Random) -> Program:
    (definitions, start, *roles), cast = parts, rng.choice(CASTS)
    text = f"/* {name} */\n{definitions}static void open_gate(void) {{\n}}\n"
    for role, body in zip(("produce", "consume"), roles, strict=True):
        text += f"static void {role}(void) {{\n{body}}}\n"
    calls = ["".join(f"{role}();\n" for role in own.split()) for own in cast]
    text += "".join(f"void handler{task}(void) {{\n{own}}}\n" for task, own in enumerate(calls[1:], 1))
    text += f"int main(void) {{\n{start}open_gate();\nwhile (1) {{\n{calls[0]}tick();\n}}\n}}\n"
    priorities = [rng.choice(["", ",priority=1", ",priority=2"]) for _ in calls[1:]]
    entries = [f'{{handler="handler{task}",enabled-by="open_gate"{own}}}' for task, own in enumerate(priorities, 1)]
    mask, unmask, section = rng.choice(handlers.MASKS)
    settings = [f"interrupts=[{','.join(entries)}]", f"critical-section=[{section}]"]
    settings += ['software-volatiles=["soft_*"]'] * ("soft_" in text)
    head = '#include "handlers.h"\n' + "".join(f"// set: environment.{setting}\n" for setting in settings)
    text = text.replace("(void)0;\n", "").replace("GAP;", "UNLOCK;\nLOCK;")
    return Program(indented(head + text.replace("UNLOCK;", f"{unmask}();").replace("LOCK;", f"{mask}();")))


def generate(seed: int, pattern: str = "") -> Program:
    rng = Random(seed)
    alone, shared = _load(IDIOMS, pattern), _load(IDIOMS / "shared", pattern)
    name, template = rng.choice(list((shared if shared and seed % SHARED_PERIOD == 0 else alone or shared).items()))
    is_faulty = rng.random() < FAULTY_SHARE
    has_many = is_faulty and rng.random() < MANY_FAULTS
    if is_faulty and not has_many:
        template = with_one_fault(template, rng)
    parts = templates.expand(template, rng, has_many).replace("$", "b_").split("--\n")
    if name in shared:
        return with_handlers(name, parts, rng)
    definitions, body = parts
    loop = rng.choice(["while (1) {"] * 3 + ["while (any_int(0, 50) != 7) {"])
    main = f"int main(void) {{\n{loop}\nstep();\ntick();\n}}\nreturn 0;\n}}\n"
    step = f"static void step(void) {{\n{body}}}\n"
    return Program(indented(f'#include "campaign.h"\n/* {name} */\n{definitions}{step}{main}'))
