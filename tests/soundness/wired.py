"""Wired programs: stages with a state of their own that read each other's outputs, under a scheduler.

They are analyzed with each stage as a component. The scheduler sometimes does what a component's invariant does not
cover: it calls a stage twice, writes its output, or reaches its state through a pointer.
"""

from random import Random

from . import templates
from .program import Program, indented

# `x` is the input, `S` the state and `y` the output.
KERNELS = [
    "S += 0.25f * (x - S);\ny = S;",
    "y = S;\nS = x;",
    "S += x * {{0.01f ~ 0.5f}};\ny = S;",
    "S += 1;\ny = S + x;",
    "S = x > 0 ? S + 1 : 0;\ny = S > 3 ? x : S;",
    "y = x;\nif (y > S + 2) y = S + 2;\nif (y < S - 2) y = S - 2;\nS = y;",
    "S = fmaxf(S, x);\ny = S - x;",
    "y = S < 5 ? 0 : x;\nS += S < 7;",
]
CONSUMERS = [
    "",
    "show((signed char)(y * {{0.01f ~ 0.5f ~ BUG 9}}));",
    "if (y > {{1 ~ BUG -1}}) sink = 100 / (int)y;",
    "if (y > 400) flag = 1;",
    "flag += y < 0;",
    "if (flag > 3) y = -y;",
]


def _input(rng: Random, index: int, count: int) -> str:
    source = rng.randrange(count)
    if rng.random() < 0.25:
        return "float x = any_double({{-1, 1 ~ 0, 10 ~ -20, -5}});"
    text = f"float x = out{source}{{{{ ~  + any_int(0, 3) ~  * 0.5f ~  - pair.second}}}};"
    if source >= index or rng.random() < 0.2:
        text += "\nif (x > 30) x = 30;\nif (x < -30) x = -30;"
    return text


def _stage(rng: Random, index: int, count: int) -> tuple[str, str]:
    """Its definitions, and the statement that calls it."""
    name, out, state = f"stage{index}", f"out{index}", f"state{index}"
    text, parameters, arguments, prologue = f"static float {state}{{{{ ~  ~  = 4}}}};\n", [], [], []
    place = rng.choice([state, state, state, "(*given)", f"(*held{index})"])
    if place == "(*given)":
        parameters, arguments = ["float *given"], [f"&{state}"]
    elif place != state:
        text += f"static float *held{index} = &{state};\n"
    if rng.random() < 0.3:
        parameters, arguments = [*parameters, "float x"], [*arguments, rng.choice(["any_int(-4, 9)", "pair.first", "slot"])]
    else:
        prologue = [_input(rng, index, count)]
    returns = rng.random() < 0.25
    body = [*prologue, "float y;", rng.choice(KERNELS).replace("S", place), "show(y);", rng.choice(CONSUMERS)]
    body.append(rng.choice(["", "", "", "", "pair.first = y;", "if (y < 9 && y > -9) pair.second = y;"]))
    body.append("return y;" if returns else rng.choice([f"{out} = y;"] * 3 + [f"if (maybe()) {out} = y;"]))
    text += f"static {'float' if returns else 'void'} {name}({', '.join(parameters) or 'void'}) {{\n"
    text += "\n".join(body) + "\n}\n"
    call = f"{out + ' = ' if returns else ''}{name}({', '.join(arguments)});"
    if not returns and not parameters and rng.random() < 0.3:
        text += f"static void (*const table{index}[2])(void) = {{ {name}, idle }};\n"
        call = f"table{index}[slot & 1]();"
    return text, call


def _scheduled(rng: Random, index: int, call: str) -> str:
    usual = [call] * 6 + [f"if (slot == 2) {call}", f"if (maybe()) {call}", f"if (out0 < 5) {call}"]
    unusual = [
        f"{call}\n{call}",
        f"for (int k = 0; k < any_int(1, 3); k++) {{\n{call}\n}}",
        f"{call}\nif (slot == 3) out{index} = 50;",
        f"{call}\nif (slot == 1) *alias += 3;",
        f"{call}\nshow(state{index});",
    ]
    return rng.choice(unusual if rng.random() < 0.2 else usual)


def generate(seed: int) -> Program:
    rng = Random(f"wired {seed}")
    count = rng.randint(3, 6)
    stages = [_stage(rng, index, count) for index in range(count)]
    text = "static int flag, sink;\nstatic struct { float first, second; } pair;\nstatic void idle(void) {}\n"
    text += f"static float {', '.join(f'out{index}' for index in range(count))};\n"
    text += "".join(definitions for definitions, _ in stages)
    text += f"static float *alias = &state{rng.randrange(count)};\n"
    calls = [_scheduled(rng, index, call) for index, (_, call) in enumerate(stages)]
    if rng.random() < 0.3:
        rng.shuffle(calls)
    calls.insert(rng.choice([0, count, count, 1]), rng.choice(["tick();"] * 5 + ["if (slot == 0) tick();"]))
    if rng.random() < 0.5:
        calls.insert(rng.randrange(len(calls) + 1), "if (any_int(0, 40) == 7) break;")
    text += "int main(void) {\nfor (int slot = 0;; slot = (slot + 1) % 4) {\n" + "\n".join(calls)
    text += f"\nshow(out{count - 1});\nshow(flag);\n}}\n"
    text += "".join(f"show(state{index});\n" for index in range(count)) + "return sink;\n}\n"
    head = f'#include "campaign.h"\n// max-ticks: {rng.choice([2, 7, 40, 200])}\n/* wired */\n'
    return Program(indented(head + templates.expand(text, rng, rng.random() < 0.3)))
