"""Linear filters of the first to the third order, stable or not, in many spellings.

A filter is first a list of assignments of linear forms. That list is simulated, to find the input that drives the
output highest, and is then spelled in C.
"""

import cmath
from collections.abc import Sequence
from random import Random

Form = list[tuple[float, str]]
Step = list[tuple[str, Form]]
PERIOD = 64


def _denominator(rng: Random, order: int) -> list[float]:
    """The `a` of `y[n] = a[0] y[n-1] + a[1] y[n-2] + ...`, from poles inside, on or just outside the unit circle."""
    poles: list[complex] = []
    while len(poles) < order:
        radius = rng.choice([1.0, 1.002, 1.05, 1.6] if rng.random() < 0.1 else [0.3, 0.5, 0.8, 0.9, 0.95, 0.99])
        if order - len(poles) >= 2 and rng.random() < 0.7:
            pole = cmath.rect(radius, rng.uniform(0.05, 3.1))
            poles += [pole, pole.conjugate()]
        else:
            poles.append(radius * rng.choice([1, 1, -1]))
    product: list[complex] = [1]
    for pole in poles:
        product = [high - pole * low for high, low in zip([*product, 0], [0, *product], strict=True)]
    return [-coefficient.real for coefficient in product[1:]]


def _shift(names: list[str], newest: str) -> Step:
    return [(name, [(1.0, newer)]) for name, newer in zip(names, [newest, *names], strict=False)][::-1]


def _section(rng: Random, order: int, tag: str, u: str, y: str) -> Step:
    """States start with `s`, and all else is a temporary."""
    a = _denominator(rng, order)
    gain = rng.choice([1.0, 0.25, max(abs(1 - sum(a)), 0.01)])
    high_pass = [[1, -1], [1, -2, 1], [1, -3, 3, -1]][order - 1]
    numerators: list[Sequence[float]] = [[1] + [0] * order, high_pass, [rng.uniform(-1, 1) for _ in range(order + 1)]]
    b = [gain * x for x in rng.choice(numerators)]
    s, past = [f"s{tag}{i}" for i in range(order)], [f"s{tag}u{i}" for i in range(order)]
    form = rng.choice(["direct 1", "direct 2", "transposed", "state space"])
    if form == "direct 1":
        terms = [*zip(b, [u, *past], strict=True), *zip(a, s, strict=True)]
        return [(y, terms), *(_shift(past, u) if any(b[1:]) else []), *_shift(s, y)]
    if form == "direct 2":
        w = f"w{tag}"
        return [(w, [(1.0, u), *zip(a, s, strict=True)]), (y, [*zip(b, [w, *s], strict=True)]), *_shift(s, w)]
    if form == "transposed":
        carried = [[(1.0, name)] for name in s[1:]] + [[]]
        return [(y, [(b[0], u), (1.0, s[0])])] + [(s[i], [(b[i + 1], u), (a[i], y), *carried[i]]) for i in range(order)]
    matrix = [a] + [[float(j == i) for j in range(order)] for i in range(order - 1)]
    for _ in range(2 * (order > 1)):
        # A similarity keeps the poles and fills the matrix.
        (i, j), k = rng.sample(range(order), 2), rng.uniform(-1, 1)
        matrix[i] = [x + k * other for x, other in zip(matrix[i], matrix[j], strict=True)]
        for row in matrix:
            row[j] -= k * row[i]
    fresh: Step = [(f"n{tag}{i}", [*zip(matrix[i], s, strict=True), (b[i], u)]) for i in range(order)]
    output: Form = [(rng.choice([1.0, -0.5, 0.3]), name) for name in s]
    return [*fresh, *((s[i], [(1.0, f"n{tag}{i}")]) for i in range(order)), (y, output)]


def _worst_signs(step: Step) -> int:
    values: dict[str, float] = {}
    signs = 0
    for age in range(PERIOD):
        values["u"] = float(age == 0)
        for name, form in step:
            values[name] = sum(k * values.get(source, 0.0) for k, source in form)
        signs |= (values["y"] >= 0) << (PERIOD - 1 - age)
    return signs


class _Spelling:
    def __init__(self, rng: Random, states: list[str]) -> None:
        self.rng, self.states = rng, states
        self.type = rng.choice(["float", "float", "double", "int"])
        self.storage = rng.choice(["static $", "array", "pointer"])
        self.table: list[str] | None = [] if rng.random() < 0.3 else None
        self.bits = rng.choice([6, 8, 12])

    def name(self, name: str) -> str:
        if name not in self.states:
            return name
        return {"array": f"$z[{self.states.index(name)}]", "pointer": f"f->{name}"}.get(self.storage, f"${name}")

    def product(self, k: float, source: str) -> str:
        if self.type == "int":
            constant = str(round(k * 2**self.bits))
        elif k == 1:
            return self.name(source)
        else:
            constant = f"{k:.7e}" + ("f" if self.type == "float" and self.rng.random() < 0.9 else "")
        if self.table is not None:
            self.table.append(constant)
            constant = f"$k[{len(self.table) - 1}]"
        return " * ".join(self.rng.sample([constant, self.name(source)], 2))

    def assignment(self, name: str, form: Form) -> str:
        target = self.name(name) if name in self.states else f"{self.type} {name}"
        form = [term for term in self.rng.sample(form, len(form)) if term[0]] or form[:1]
        if len(form) == 1 and form[0][0] == 1:
            return f"{target} = {self.name(form[0][1])};\n"
        total = self.product(*form[0])
        for k, source in form[1:]:
            total += f" - {self.product(-k, source)}" if self.rng.random() < 0.3 else f" + {self.product(k, source)}"
        if self.type == "int":
            scale = self.rng.choice([f">> {self.bits}", f"/ {2**self.bits}"])
            total = f"({total}{self.rng.choice(['', f' + {2 ** (self.bits - 1)}'])}) {scale}"
        return f"{target} = {total};\n"

    def definitions(self) -> str:
        text = f"static const {self.type} $k[] = {{ {', '.join(self.table)} }};\n" if self.table else ""
        if self.storage == "array":
            return text + f"static {self.type} $z[{len(self.states)}];\n"
        if self.storage == "pointer":
            return text + f"static struct $state {{ {self.type} {', '.join(self.states)}; }} $one, $other;\n"
        return text + "".join(f"static {self.type} ${state}{{{{ ~  ~  = 3}}}};\n" for state in self.states)


def block(rng: Random) -> str:
    if rng.random() < 0.2:
        step = _section(rng, rng.choice([1, 2]), "a", "u", "m") + _section(rng, rng.choice([1, 2]), "b", "m", "y")
    else:
        step = _section(rng, rng.choice([1, 2, 2, 3]), "a", "u", "y")
    states = sorted({name for name, _ in step if name.startswith("s")})
    step = [(name, [term for term in form if term[0] or term[1] in states]) for name, form in step]
    c = _Spelling(rng, states)
    lines = [c.assignment(name, form) for name, form in step]
    state = c.name(rng.choice(states))
    if rng.random() < 0.25:
        # Each of these breaks the recurrence that the rest of the step suggests.
        change = rng.choice(
            [f"{state} = 0;", f"{state} = -{state};", f"{state} += u;", f"{state} = {c.name(states[0])};"]
        )
        guard = rng.choice(["if (any_int(0, 3) == 3) ", "if (u > 0) ", f"if ({state} > 2) ", ""])
        lines.insert(rng.randrange(len(lines) + 1), f"{guard}{change}\n")
    if rng.random() < 0.4:
        value = rng.choice(["0", "u", "{{0 ~ u ~ 5 ~ -u}}"])
        reset = "".join(f"{c.name(name)} = {value};\n" for name in states)
        lines.insert(0, f"if (any_int(0, 9) == 9) {{\n{reset}{{{{return u; ~ }}}}\n}}\n")
    shows = "".join(f"show({c.name(name)});\n" for name in states)
    parameter, one, other = ("struct $state *f, ", "&$one, ", "&$other, ") if c.storage == "pointer" else ("", "", "")
    low, high = rng.choice([(-1, 1), (-100, 100), (0, 10), (-3, 50), (5, 6)])
    wave = f"wave_{'long' if c.type == 'int' else 'double'}({low}, {high}, {_worst_signs(step):#x}u)"
    again = rng.choice(["", "", "", f"out = $filter({other}{{{{in ~ out ~ 2 * in}}}});\nshow(out);\n"])
    if other and rng.random() < 0.2:
        one = "maybe() ? &$one : &$other, "
    return (
        f"{c.definitions()}static {c.type} $last;\n"
        f"static {c.type} $filter({parameter}{c.type} u) {{\n{''.join(lines)}{shows}return y;\n}}\n--\n"
        f"{c.type} in = {wave};\n{{{{ ~  ~  ~  ~  ~ in -= $last / 4;}}}}\n"
        f"{c.type} out = $filter({one}in);\nshow(out);\nshow(out - $last);\n$last = out;\n{again}"
    )
