"""The blocks of the control program, as calls of library functions over structs and in other algebraic forms."""

from __future__ import annotations

from control_program import MAX_TICKS, Sheet, Signal, f

LIBRARY = """
#ifndef LIBRARY
#define LIBRARY
#include <math.h>
typedef struct { float b[3], a[2]; } section;
typedef struct { float x[2], y[2]; } taps;
typedef struct { float s1, s2; } transposed;
typedef struct { float value; } state;
typedef struct { double sum; } accumulator;
typedef struct { int size; const float *xs, *ys; } curve;
static float clamp(float x, float low, float high) { return x < low ? low : x > high ? high : x; }
static float direct_step(const section *c, taps *t, float x) {
  float y = c->b[0] * x;
  for (int i = 0; i < 2; i++) y += c->b[i + 1] * t->x[i] - c->a[i] * t->y[i];
  t->x[1] = t->x[0]; t->x[0] = x; t->y[1] = t->y[0]; t->y[0] = y;
  return y;
}
static float transposed_step(const section *c, transposed *t, float x) {
  float y = c->b[0] * x + t->s1;
  t->s1 = c->b[1] * x - c->a[0] * y + t->s2;
  t->s2 = c->b[2] * x - c->a[1] * y;
  return y;
}
static float smooth(state *s, float x, float keep) { return s->value = keep * s->value + (1.0f - keep) * x; }
static float slew(state *s, float x, float step) { s->value += clamp(x - s->value, -step, step); return s->value; }
static float follow(state *s, float x, float step) {
  return s->value = fminf(fmaxf(x, s->value - step), s->value + step);
}
static float previous(state *s, float x) { float old = s->value; s->value = x; return old; }
static float accumulate(accumulator *a, float x, double dt) { a->sum = dt * x + a->sum; return (float)a->sum; }
static float interpolate(const curve *c, float x) {
  if (!(x > c->xs[0])) return c->ys[0];
  if (!(x < c->xs[c->size - 1])) return c->ys[c->size - 1];
  int i = 1;
  while (c->xs[i] < x) i++;
  float t = (x - c->xs[i - 1]) / (c->xs[i] - c->xs[i - 1]);
  return (1.0f - t) * c->ys[i - 1] + t * c->ys[i];
}
#endif"""


class RespelledSheet(Sheet):
    """Each block keeps the bound that it has in `Sheet`."""

    def text(self) -> list[str]:
        return [*(LIBRARY.splitlines() if self.index % 40 == 0 else []), *super().text()]

    def limit(self, x: Signal) -> Signal:
        bound = self.rng.choice([5, 30, 100])
        return self.wire(f"clamp({x.name}, {f(-bound)}, {f(bound)})", bound, 0)

    def delay(self, x: Signal) -> Signal:
        return self.wire(f"previous(&{self.variable('state', 'memory')}, {x.name})", x.bound * 1.01, x.depth + 1)

    def lag(self, x: Signal) -> Signal:
        keep = f(self.rng.uniform(0.6, 0.98))
        return self.wire(f"smooth(&{self.variable('state', 'lag')}, {x.name}, {keep})", x.bound * 1.25, x.depth + 1)

    def biquad(self, x: Signal) -> Signal:
        b, a = self.biquad_coefficients()
        values = f"{{{{{', '.join(map(f, b))}}}, {{{f(-a[0])}, {f(-a[1])}}}}}"
        section = self.variable("const section", "section", f" = {values}")
        step, kind = self.rng.choice([("direct_step", "taps"), ("transposed_step", "transposed")])
        return self.wire(f"{step}(&{section}, &{self.variable(kind, 'tap')}, {x.name})", x.bound, x.depth + 1)

    def rate_limit(self, x: Signal) -> Signal:
        name, step = self.rng.choice(["slew", "follow"]), f(x.bound * self.rng.uniform(0.01, 0.1))
        return self.wire(f"{name}(&{self.variable('state', 'rate')}, {x.name}, {step})", x.bound * 1.25, x.depth + 1)

    def integrate(self, x: Signal) -> Signal:
        memory, period = self.variable("accumulator", "integral"), f(80 / MAX_TICKS / x.bound)
        return self.wire(f"accumulate(&{memory}, {x.name}, {period})", 100, x.depth + 1)

    def look_up(self, x: Signal) -> Signal:
        n = self.rng.randint(4, 8)
        xs = self.constants([x.bound * k / 25 for k in sorted(self.rng.sample(range(-20, 21), n))])
        ys = self.constants([self.rng.uniform(-50, 50) for _ in range(n)])
        curve = self.variable("const curve", "curve", f" = {{{n}, {xs}, {ys}}}")
        return self.wire(f"interpolate(&{curve}, {x.name})", 55, 0)

    def history(self, x: Signal) -> Signal:
        n = self.rng.randint(5, 60)
        ring, at = self.variable("float", "ring", f"[{n}]"), self.variable("unsigned", "at")
        y = self.wire(f"*({ring} + {at})", 1.01 * x.bound, x.depth + 1)
        self.emit(f"{ring}[{at}] = {x.name};", f"{at} = ({at} + 1) % {n};")
        return y
