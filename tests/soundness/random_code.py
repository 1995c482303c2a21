"""Blocks of random statements. They find what nobody thought of writing an idiom for."""

from collections.abc import Callable
from random import Random

INTEGERS = ["signed char", "unsigned char", "short", "unsigned short", "int", "unsigned", "long", "unsigned long"]
COMPARISONS = ["<", "<=", ">", ">=", "==", "!="]


def _statements(rng: Random, count: int, depth: int, simple: Callable[[], str], test: Callable[[], str]) -> str:
    def inner() -> str:
        return _statements(rng, rng.randint(1, 3), depth + 1, simple, test)

    def one() -> str:
        kind, i = rng.randrange(16 + 14 * depth), f"i{depth}"
        if kind < 2:
            return f"if ({test()}) {{\n{inner()}}}\n"
        if kind < 4:
            return f"if ({test()}) {{\n{inner()}}} else {{\n{inner()}}}\n"
        if kind == 4:
            jump = rng.choice(["", f"if ({test()}) {rng.choice(['break', 'continue', 'return'])};\n"])
            limit = rng.choice(["3", "20", "any_int(0, 4)"])
            return f"for (int {i} = 0; {i} < {limit}; {i}++) {{\n{inner()}{jump}{inner()}}}\n"
        if kind == 5:
            labels = rng.sample(["case 0", "case 1", "case 2 ... 3", "case 5", "default"], 3)
            cases = "".join(f"{label}:\n;\n{inner()}{{{{break; ~ break; ~ }}}}\n" for label in labels)
            return f"switch (any_int(0, 5)) {{\n{cases}}}\n"
        return simple()

    return "".join(one() for _ in range(count)) if depth < 3 else simple()


def integers(rng: Random) -> str:
    """Mostly linear code over few variables, so that relations between them matter."""
    names = ["$a", "$b", "$c", "x", "y"]
    is_tame = rng.random() < 0.5

    def constant() -> str:
        wild = ["127", "255u", "32767", "-128", "65536L", "0x7fffffff", "0xfffffffful", "-1u"]
        return str(rng.randint(-4, 12)) if is_tame or rng.random() < 0.7 else rng.choice(wild)

    def expression(depth: int) -> str:
        if depth == 0:
            return rng.choice(names) if rng.random() < 0.75 else constant()
        a, b, k = expression(depth - 1), expression(rng.randrange(depth)), rng.choice([1, 2, 3, 4, 7, 8])
        tame = [f"({a} + {b})", f"({a} - {b})", f"({a} + {k})", f"({a} / {k})", f"({a} % {k * 5})", f"({k} * {a})"]
        wild = [f"({a} {rng.choice('&|^*')} {b})", f"({a} >> {k})", f"((unsigned){a} << ({b} & 15))", f"~{a}"]
        wild += [f"({rng.choice(INTEGERS)}){a}", f"({a} {rng.choice('/%')} ({b} | 1))", f"-({a})", f"({test()})"]
        return rng.choice([*tame, f"({test()} ? {a} : {b})"] + ([] if is_tame else wild))

    def test() -> str:
        left = rng.choice(names) + rng.choice(
            ["", "", "", f" - {rng.choice(names)}", f" + {rng.choice(names)}", " % 4"]
        )
        atom = f"{left} {rng.choice(COMPARISONS)} {expression(0)}"
        return f"{atom} {rng.choice(['&&', '||'])} {test()}" if rng.random() < 0.15 else atom

    def simple() -> str:
        target, other = rng.sample(names, 2)
        value = rng.choice([expression(1), expression(1), expression(2), f"{target} + 1", "any_int(-6, 9)"])
        return f"{target} = {value};\nshow({target}{rng.choice(['', '', f' - (long){other}'])});\n"

    types = [rng.choice(["int", "int", "long"] if is_tame else INTEGERS) for _ in names]
    statics = "".join(f"static {ty} {name} = {constant()};\n" for ty, name in zip(types[:3], names, strict=False))
    span = "-9, 20" if is_tame else "{{-9, 20 ~ 0, 255 ~ -40000, 40000 ~ 120, 135 ~ 2147483640, 2147483650}}"
    inputs = "".join(f"{ty} {name} = any_long({span});\n" for ty, name in zip(types[3:], names[3:], strict=True))
    bounds = "".join(f"if ({name} > 50 || {name} < -50L) {name} = {rng.choice('0xy')};\n" for name in names[:3])
    return f"{statics}--\n{inputs}{_statements(rng, 6, 0, simple, test)}{bounds if rng.random() < 0.7 else ''}"


def floats(rng: Random) -> str:
    names = ["$a", "$b", "x", "y"]

    def leaf() -> str:
        constants = ["0.1f", "0.5f", "1.0f", "3.0", "-0.7", "0.0f", "1e-3f", "16777216.0f", "1e-40f", "0.999f"]
        return rng.choice(names if rng.random() < 0.7 else constants)

    def expression(depth: int) -> str:
        if depth == 0:
            return leaf()
        a, b, f = expression(depth - 1), expression(rng.randrange(depth)), rng.choice(["f", ""])
        linear = [f"({a} + {b})", f"({a} - {b})", f"({a} * 0.3{f})", f"({a} / 3)", f"-({a})", f"(float){a}"]
        others = [f"({a} * {b})", f"({a} * {a})", f"({a} / (1 + fabs{f}({b})))", f"sqrt{f}(fabs{f}({a}))"]
        others += [f"{rng.choice(['fmin', 'fmax', 'atan2'])}{f}({a}, {b})", f"({test()} ? {a} : {b})"]
        others += [f"{rng.choice(['floor', 'round', 'sin'])}{f}({a})", f"(float)(long){a}", f"fmod{f}({a}, 2.5)"]
        risky = [f"({a} / {b})", f"{rng.choice(['sqrt', 'log', 'exp', 'acos'])}{f}({a})", f"(short){a}"]
        return rng.choice(risky if rng.random() < 0.03 else linear * 2 + others)

    def test() -> str:
        return f"{expression(rng.choice([0, 0, 0, 1]))} {rng.choice(COMPARISONS)} {leaf()}"

    def simple() -> str:
        target, other = rng.sample(names, 2)
        shown = rng.choice(["", "", f" - {other}", f" + {other}"])
        return f"{target} = {expression(rng.choice([1, 1, 2]))};\nshow({target}{shown});\n"

    span = "{{-1, 1 ~ 0, 100 ~ -1e-38, 1e-38 ~ 0.1, 0.3 ~ -1e8, 1e8 ~ 16777210, 16777220 ~ -5, -2 ~ BUG -3e38, 3e38}}"
    inputs = "".join(f"{{{{float ~ double}}}} {name} = any_double({span});\n" for name in names[2:])
    bounds = "if (fabs($a) > 1000) $a = x;\n$b = fminf(fmaxf($b, -10), 10);\n" if rng.random() < 0.8 else ""
    statics = "static float $a = 0.25f;\nstatic {{float ~ double}} $b;\n"
    return f"{statics}--\n{inputs}{_statements(rng, 5, 0, simple, test)}{bounds}"


# A member of the union that `memory` works on, and its size in bytes. `#` stands for an index.
MEMBERS = [("b[#]", 1), ("c[#]", 1), ("h[#]", 2), ("w[#]", 4), ("q[#]", 8), ("f[#]", 4)]
MEMBERS += [(f"r[#].{field}", 8) for field in ("tag", "low", "high", "half", "word")]
RECORD = "struct $record { signed char tag; unsigned char low : 3; signed char high : 5; short half; int word; }"
ARRAYS = "unsigned char b[N]; signed char c[N]; short h[N / 2]; int w[N / 4]; unsigned long q[N / 8]; float f[N / 4];"


def memory(rng: Random) -> str:
    """Reads, writes and copies of every width and at imprecise places, in two objects that are always all written."""
    size = rng.choice([8, 16, 16, 32, 64, 160, 600, 4800])
    usual = rng.sample(MEMBERS, rng.choice([1, 2, 3, len(MEMBERS)]))

    def index(count: int) -> str:
        low = rng.randrange(min(count, 4))
        high = rng.choice([count - 1, min(count - 1, low + rng.randint(1, 3))])
        even = f"2 * any_int(0, {(count - 1) // 2})"
        return rng.choice([str(low), str(low), str(high), f"any_int({low}, {high})", even, f"k % {count}"])

    def whole() -> str:
        return rng.choice(["$p", "$p", "$p", "$q", "either"])

    def cell(is_integer: bool = False) -> str:
        member, width = rng.choice(usual)
        return f"{whole()}->{(member.replace('f[', 'w[') if is_integer else member).replace('#', index(size // width))}"

    def stretch() -> tuple[str, str, str]:
        most = rng.choice([1, 2, 3, 4, size // 2, size // 2 + 3, size])
        length = rng.choice(
            [str(most), str(most), f"any_int({rng.randint(0, most)}, {most})", f"4 * (k % {most // 4 + 1})"]
        )
        return f"{whole()}->b + {index(size - most + 1)}", f"{whole()}->b + {index(size - most + 1)}", length

    def test() -> str:
        return rng.choice(["maybe()", "k < 2", f"{cell(True)} {rng.choice(COMPARISONS)} {rng.choice([0, 1, 3, 256])}"])

    def simple() -> str:
        value = rng.choice(["0", "1", "-1", "258", "k", "any_int(1, 3)", "any_int(-2, 300)", "0x01020304", cell(True)])
        to, source, length = stretch()
        changes = [f"{cell()} = {value};"] * 8 + [f"memmove({to}, {source}, {length});"] * 2
        changes += [f"memset({to}, {rng.choice(['0', '0', '1', '129', 'k'])}, {length});"] * 2
        changes += [
            f"{whole()}->r[{index(size // 8)}] = {whole()}->r[{index(size // 8)}];",
            f"*{whole()} = *{whole()};",
        ]
        changes += ["k = any_int(0, 5);", f"show(strnlen((char *){to}, {length}));"]
        return f"{rng.choice(changes)}\nshow({cell()});\n"

    guide = rng.choice(["", "", "struct $record first[N / 8];", "int first[N / 4];", "short first[N / 2];"])
    text = f"@N {size}\n{RECORD};\nunion $bytes {{ {guide} {ARRAYS} struct $record r[N / 8]; }};\n"
    zero = "memset($p, 0, N);\nmemset($q, {{0 ~ 0 ~ 2}}, N);\n"
    pair, end = "union $bytes *$p = &$x, *$q = &$y;\n", ""
    storage = rng.choice(["static", "local", "heap"])
    if storage == "static":
        text += f"static union $bytes $x, $y = {{ .w = {{ 7, -300 }} }};\n--\n{pair}{{{{ ~ *$p = *$q;}}}}\n"
    elif storage == "local":
        text += f"--\nunion $bytes $x, $y;\n{pair}{zero}"
    else:
        text += "--\nunion $bytes *$p = malloc(N);\nunion $bytes *$q = {{malloc(N) ~ (void *)(char *)calloc(N, 1)}};\n"
        text, end = text + f"assume($p && $q);\n{zero}", "free($p);\nfree($q);\n"
    text += "union $bytes *either = maybe() ? $p : $q;\nint k = any_int(0, 5);\n"
    shows = "".join(f"show({cell()});\n" for _ in range(4))
    return text + _statements(rng, 6, 1 if size > 200 else 0, simple, test) + shows + end
