"""Small functions: random arithmetic in which one to three arguments are used again and again."""

from random import Random

FLOAT_RANGES = ["-1, 1", "0, 1", "0.25, 100", "-3.2, 3.2", "-1000, 1000", "1, 2", "0, 1e-37", "-50, 30", "1e-3, 1e4"]
INT_RANGES = ["1, 255", "-100, 100", "0, 32767", "1, 2000000", "-7, 9", "4000, 4200"]
BITS = """typedef union { float value; unsigned bits; } $word;
static const float $wave[8] = {0, 0.7f, 1, 0.7f, 0, -0.7f, -1, -0.7f};
static const int $steps[8] = {241, -216, 195, 17, 0, 152, -141, 132};
static float $masked(float x, unsigned keep, unsigned flip) {
$word w = {x};
w.bits = (w.bits & keep) ^ flip;
return w.value;
}
"""
MASKS = ["0x7fffffffu, 0", "~0u, 0x80000000u", "0x007fffffu, 0x3f800000u", "0xff800000u, 0", "0xfffff000u, 0x800u"]


def _float(rng: Random, names: list[str]) -> str:
    a, b, c = (rng.choice(names[-3:] if rng.random() < 0.5 else names) for _ in range(3))
    k = rng.choice(["0.5f", "3", "-0.166f", "1.5f", "8", "0.001f", "1"])
    return rng.choice(
        [
            f"{a} * {b}",
            f"{a} * ({k} - {b})",
            f"{a} - {k} * {b}",
            f"{a} + {b} * {c}",
            f"{k} + {a} * ({b} + {k})",
            f"({a} - {b}) / (fabsf({c}) + 0.5f)",
            f"{a} / (1 + {b} * {b})",
            f"sqrtf(fabsf({a})) - {b}",
            f"{a} - {rng.choice(['floorf', 'ceilf', 'truncf', 'roundf', 'rintf'])}({b if rng.random() < 0.2 else a})",
            f"{a} - (int)fmaxf(-1e6f, fminf({a}, 1e6f))",
            f"{rng.choice(['fminf', 'fmaxf', 'copysignf', 'atan2f', 'hypotf'])}({a}, {b})",
            f"{a} * {rng.choice(['sinf', 'cosf', 'atanf', 'tanhf'])}({b})",
            f"{a} {rng.choice(['<', '<=', '>', '==', '!='])} {rng.choice([b, k, '0'])} ? {c} * {k} : {b}",
            f"{a} > {b} ? {a} : {b}",
            f"{a} * $wave[(int)fminf(fabsf({b}), 1000) & 7]",
            f"$masked({a}, {rng.choice(MASKS)})",
        ]
    )


def _integer(rng: Random, names: list[str]) -> str:
    a, b, c = (rng.choice(names) for _ in range(3))
    k = rng.choice([1, 2, 4, 7, 12])
    return rng.choice(
        [
            f"(short)((long long){a} * {b} >> {k})",
            f"(int)((long long){a} * ({b} - {k}) / 4096)",
            f"{a} - {b} / {k + 1} * {k + 1}",
            f"{a} / (abs({b}) + {k}) + {c}",
            f"{a} % (abs({b}) + {k})",
            f"(int)((unsigned){a} << __builtin_clz(abs({a}) + 1u) >> 20)",
            f"({a} >> ({b} & 7)) - ({a} & {2**k - 1})",
            f"{a} {rng.choice(['<', '>=', '==', '!='])} {rng.choice([b, k])} ? {c} : -{b}",
            f"(signed char)({a} * $steps[{b} & 7] / 256)",
        ]
    )


def block(rng: Random) -> str:
    is_float = rng.random() < 0.7
    kind = rng.choice(["float", "float", "double"]) if is_float else "int"
    names = [f"x{index}" for index in range(rng.choice([1, 1, 1, 2, 2, 3, 5]))]
    draw, ranges = ("any_float", FLOAT_RANGES) if is_float else ("any_int", INT_RANGES)
    lines = [f"{kind} {name} = {draw}({rng.choice(ranges)});" for name in names]
    for index in range(rng.randint(2, 7)):
        lines.append(f"{kind} t{index} = {(_float if is_float else _integer)(rng, names)};")
        names.append(f"t{index}")
        lines += [f"show(t{index});"] * (rng.random() < 0.7)
    lines.append(f"show({names[-1]} {rng.choice('*-')} {'' if is_float else '(long long)'}{rng.choice(names)});")
    return BITS + "--\n" + "\n".join(lines) + "\n"
