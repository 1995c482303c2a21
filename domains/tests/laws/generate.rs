//! Random programs: the idioms that the domains exist for, with random statements between them as noise.

use fastrand::Rng;
use sextant_channels::{Sort, Var};
use sextant_ir::Comparison::{self, Eq, Ge, Gt, Le, Lt, Ne};
use sextant_ir::{BinaryOp, FloatKind, IntType};

use super::program::{Expr, INT, Program, Settings, Stmt, Test};

const MAX_NESTING: usize = 2;

struct Generator {
    random: Rng,
    ints: [Var; 4],
    floats: [Var; 5],
    flags: [Var; 2],
    /// A byte, and a float of the other width.
    odd: [Var; 2],
    /// The counter of the loop at each depth.
    counters: [Var; MAX_NESTING],
}

/// What goes before a loop, and what goes in it.
type Idiom = (Vec<Stmt>, Vec<Stmt>);

fn v(var: Var) -> Expr {
    var.into()
}

fn set(var: Var, value: impl Into<Expr>) -> Stmt {
    Stmt::Assign(var, value.into())
}

fn test(var: Var, op: Comparison, right: impl Into<Expr>) -> Test {
    Test { op, sort: var.sort, operands: [v(var), right.into()] }
}

fn when(test: Test, body: Vec<Stmt>) -> Stmt {
    Stmt::If(test, body, Vec::new())
}

fn unless_zero(hi: f64) -> Test {
    Test { op: Ne, sort: Sort::Int, operands: [Expr::Range(0.0, hi), 0.0.into()] }
}

fn around(size: f64) -> Expr {
    Expr::Range(-size, size)
}

pub fn program(seed: u64) -> Program {
    let mut random = Rng::with_seed(seed);
    let mut kinds = [FloatKind::F32, FloatKind::F64];
    random.shuffle(&mut kinds);
    let mut g = Generator {
        random,
        ints: [0, 1, 2, 3].map(|id| Var::int(id, INT)),
        floats: [4, 5, 6, 7, 8].map(|id| Var::float(id, kinds[0])),
        flags: [9, 10].map(|id| Var::int(id, INT)),
        odd: [Var::int(11, IntType::unsigned(8)), Var::float(12, kinds[1])],
        counters: [13, 14].map(|id| Var::int(id, INT)),
    };
    let variables = [&g.ints[..], &g.floats, &g.flags, &g.odd, &g.counters].concat();
    let settings = Settings {
        max_ticks: g.pick(&[None, Some(7), Some(150), Some(1000)]),
        widening_delay: g.random.u32(..4),
        has_guesses: !g.one_in(6),
        keeps_non_finite: g.one_in(5),
        sharpens: g.random.bool(),
        pins_packs: g.one_in(4),
    };
    // All runs start at zero, which the state that knows nothing contains.
    let mut body: Vec<Stmt> = variables.iter().map(|&var| set(var, g.initial(var))).collect();
    for _ in 0..g.random.usize(1..=2) {
        body.extend(if g.one_in(3) { g.noise(5, 2) } else { g.repetition(0) });
    }
    if g.one_in(4) {
        body.extend(g.holes());
    }
    Program { variables, selectors: g.flags.to_vec(), settings, body }
}

impl Generator {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())]
    }

    fn one_in(&mut self, count: u32) -> bool {
        self.random.u32(..count) == 0
    }

    fn small(&mut self, size: i32) -> f64 {
        self.random.i32(-size..=size).into()
    }

    fn initial(&mut self, var: Var) -> Expr {
        match self.random.u8(..4) {
            _ if self.flags.contains(&var) => Expr::Range(0.0, 1.0),
            0 => self.constant(var.sort),
            _ => self.input(var.sort),
        }
    }

    fn constant(&mut self, sort: Sort) -> Expr {
        match sort {
            _ if !self.one_in(4) => self.small(5),
            Sort::Int => self.pick(&[10.0, 100.0, 255.0, -128.0, 65536.0, 2147483647.0, -2147483648.0]),
            Sort::Float(_) => self.pick(&[0.1, -0.3, 0.999, 1.5, 1e-3, 16777216.0, 1e-40, 1e30]),
        }
        .into()
    }

    fn input(&mut self, sort: Sort) -> Expr {
        let (lo, scale) = (self.small(8), if sort == Sort::Int { 1.0 } else { self.pick(&[1.0, 0.1, 37.3]) });
        Expr::Range(lo * scale, (lo + self.pick(&[1.0, 3.0, 10.0, 100.0])) * scale)
    }

    fn variable(&mut self) -> Var {
        self.pick(&[&self.ints[..], &self.floats, &self.flags, &self.odd].concat())
    }

    fn operand(&mut self, sort: Sort) -> Var {
        match sort {
            _ if self.one_in(8) => self.variable(),
            Sort::Int => self.pick(&self.ints.clone()),
            Sort::Float(_) => self.pick(&self.floats.clone()),
        }
    }

    fn expr(&mut self, sort: Sort, depth: u32) -> Expr {
        if depth == 0 {
            return match self.random.u8(..8) {
                0 => self.input(sort),
                1 | 2 => self.constant(sort),
                _ => v(self.operand(sort)),
            };
        }
        let lower = self.random.u32(..depth);
        let (a, b) = (self.expr(sort, depth - 1), self.expr(sort, lower));
        match self.random.u8(..16) {
            0..3 => a + b,
            3..6 => a - b,
            6 | 7 => a * self.constant(sort),
            8 => a * b,
            9 => a / b,
            10 => Expr::Negate(a.into()),
            11 => Expr::Abs(a.into()),
            12 => Expr::Truth(self.test().into()),
            _ if sort != Sort::Int => {
                if self.one_in(3) {
                    Expr::Root(a.into())
                } else {
                    a
                }
            }
            13 => a % b,
            14 => Expr::Binary(self.pick(&[BinaryOp::And, BinaryOp::Or, BinaryOp::Xor]), [a, b].into()),
            _ => Expr::Binary(self.pick(&[BinaryOp::Shl, BinaryOp::Shr]), [a, self.small(4).abs().into()].into()),
        }
    }

    fn test(&mut self) -> Test {
        let (var, op) = (self.variable(), self.pick(&[Lt, Le, Gt, Ge, Eq, Ne]));
        match self.random.u8(..6) {
            0 => unless_zero(1.0),
            1 => test(self.pick(&self.flags.clone()), Ne, 0.0),
            2 => Test { op, sort: var.sort, operands: [self.expr(var.sort, 1), self.expr(var.sort, 0)] },
            _ => test(var, op, self.expr(var.sort, 0)),
        }
    }

    fn noise(&mut self, most: usize, depth: u32) -> Vec<Stmt> {
        (0..self.random.usize(..=most)).flat_map(|_| self.statements(depth)).collect()
    }

    fn statements(&mut self, depth: u32) -> Vec<Stmt> {
        let var = self.variable();
        vec![match self.random.u8(..24) {
            0 => Stmt::Forget(var),
            1 => Stmt::Assume(self.test()),
            2 => Stmt::Tick,
            3..9 if depth > 0 => Stmt::If(self.test(), self.noise(2, depth - 1), self.noise(2, depth - 1)),
            9..12 => return self.straight_idiom(),
            _ if self.flags.contains(&var) => set(var, Expr::Truth(self.test().into())),
            _ => {
                let depth = self.random.u32(..3);
                set(var, self.expr(var.sort, depth))
            }
        }]
    }

    fn shuffled<const N: usize>(&mut self, mut variables: [Var; N]) -> [Var; N] {
        self.random.shuffle(&mut variables);
        variables
    }

    fn straight_idiom(&mut self) -> Vec<Stmt> {
        let ([a, b, t, y, _], [i, j, k, _]) = (self.shuffled(self.floats), self.shuffled(self.ints));
        let (flag, [p, q, r]) = (self.pick(&self.flags.clone()), self.pick(&[[a, b, t], [i, j, k]]));
        let magnitude = |var| Expr::Abs(v(var).into());
        let bits = |op, left: Expr, mask: f64| Expr::Binary(op, [left, mask.into()].into());
        match self.random.u8(..10) {
            9 => vec![set(t, around(2.0)), set(y, v(t) * (Expr::from(self.small(3)) - v(t) * v(t)))],
            8 => vec![
                set(t, Expr::Root((v(a) * v(a) + v(b) * v(b)).into())),
                when(test(t, Gt, self.pick(&[0.0, 0.5, 3.0])), vec![set(a, v(a) / v(t)), set(b, v(b) / v(t))]),
                set(y, v(a) * v(a) + v(b) * v(b)),
            ],
            7 => vec![
                set(i, bits(BinaryOp::Or, bits(BinaryOp::And, v(j), 245.0), 32.0)),
                set(k, bits(BinaryOp::And, v(i), self.pick(&[10.0, 42.0, 96.0]))),
            ],
            0 => vec![set(t, Expr::Range(0.0, 1.0)), set(y, v(a) * v(t) + v(b) * (Expr::from(1.0) - v(t)))],
            1 => vec![
                set(t, Expr::Root((v(a) * v(a) + v(b) * v(b)).into())),
                when(test(t, Gt, 0.1), vec![set(y, v(a) / v(t))]),
            ],
            2 => vec![set(t, magnitude(b)), when(test(t, Gt, magnitude(a)), vec![set(y, v(a) / v(b))])],
            3 => vec![
                set(p, q),
                when(test(p, Lt, 0.0), vec![set(p, Expr::Negate(v(q).into()))]),
                when(test(p, Lt, 5.0), vec![set(r, q)]),
            ],
            4 => vec![
                set(flag, Expr::Truth(test(p, Lt, 3.0).into())),
                set(q, v(p) + 1.0),
                when(test(flag, Ne, 0.0), vec![set(r, p)]),
            ],
            5 => vec![set(p, v(q) * 3.0 - v(q) * self.small(3)), set(r, v(p) - v(q))],
            _ => vec![when(test(p, Le, q), vec![set(r, v(q) - v(p))])],
        }
    }

    /// Integers that are not zero, although their ranges hold it.
    fn holes(&mut self) -> Vec<Stmt> {
        let [i, j, k, _] = self.shuffled(self.ints);
        let signs = Stmt::If(self.test(), vec![set(i, Expr::Range(1.0, 9.0))], vec![set(i, Expr::Range(-9.0, -1.0))]);
        let flip = when(unless_zero(1.0), vec![set(k, Expr::Negate(v(k).into()))]);
        let mut tested =
            vec![set(k, j), Stmt::While(unless_zero(3.0), [flip].into_iter().chain(self.noise(1, 1)).collect())];
        tested.push(set(j, Expr::Abs((v(k) * v(i)).into())));
        vec![signs, set(k, Expr::Abs(v(i).into())), set(j, around(5.0)), when(test(j, Ne, 0.0), tested)]
    }

    fn repetition(&mut self, depth: usize) -> Vec<Stmt> {
        let (mut before, mut body) = (Vec::new(), Vec::new());
        for _ in 0..self.pick(&[0, 1, 1, 1, 2]) {
            let (start, step) = self.loop_idiom();
            before.extend(start);
            body.extend(if self.one_in(5) { vec![when(self.test(), step)] } else { step });
        }
        let noise = if body.is_empty() || self.one_in(3) { self.noise(3, 1) } else { Vec::new() };
        let at = self.random.usize(..=body.len());
        body.splice(at..at, noise);
        if depth + 1 < MAX_NESTING && self.one_in(8) {
            body.extend(self.repetition(depth + 1));
        }
        if self.random.bool() {
            body.insert(self.random.usize(..=body.len()), Stmt::Tick);
        }
        let counter = self.counters[depth];
        let condition = if depth == 0 && self.random.bool() {
            unless_zero(1000.0)
        } else {
            before.push(set(counter, 0.0));
            body.push(set(counter, v(counter) + self.pick(&[1.0, 1.0, 2.0])));
            test(counter, Lt, self.pick(&[3.0, 20.0, 200.0][..3 - depth]))
        };
        before.push(Stmt::While(condition, body));
        before
    }

    fn loop_idiom(&mut self) -> Idiom {
        let ([y, z, w, x, t], [i, j, k, n]) = (self.shuffled(self.floats), self.shuffled(self.ints));
        let (gain, pace) = (self.pick(&[0.5, 0.9, 0.99, -0.7, 1.0, 1.001]), self.pick(&[0.25, 0.1, 2.0]));
        let (input, start) = (self.input(y.sort), if self.random.bool() { 0.0.into() } else { around(1.0) });
        // The poles of a second-order section, which may lie outside the unit circle.
        let (radius, angle) = (self.pick(&[0.5, 0.8, 0.95, 0.99, 1.02]), self.random.f64() * 3.0);
        let (a, b) = (2.0 * radius * angle.cos(), -radius * radius);
        let reset = self.one_in(3).then(|| when(unless_zero(1.0), vec![set(y, start.clone()), set(z, y)]));
        let filter = |step: Vec<Stmt>| {
            let body = [set(x, input.clone())].into_iter().chain(reset.clone()).chain(step).collect();
            (vec![set(y, start.clone()), set(z, 0.0), set(w, 0.0)], body)
        };
        let zeroed = |body| (vec![set(i, 0.0), set(j, 0.0), set(k, 0.0)], body);
        match self.random.u8(..17) {
            16 => zeroed(vec![
                set(n, Expr::Range(0.0, 3.0)),
                when(test(n, Le, Expr::from(20.0) - v(i) - v(j) * 2.0 - v(k)), {
                    vec![Stmt::If(self.test(), vec![set(i, v(i) + v(n))], vec![set(k, v(k) + v(n))])]
                }),
                when(test(i, Lt, Expr::from(19.0) - v(j) * 2.0 - v(k)), vec![set(j, v(j) + 1.0)]),
                set(n, v(i) + v(j) * 2.0 + v(k)),
            ]),
            13 => {
                let turn = [set(x, around(pace)), set(t, v(y) - v(z) * v(x)), set(z, v(z) + v(y) * v(x)), set(y, t)];
                let length = set(t, Expr::Root((v(y) * v(y) + v(z) * v(z)).into()));
                let scale = [length, set(y, v(y) / v(t)), set(z, v(z) / v(t))];
                (
                    vec![set(y, self.constant(y.sort)), set(z, start.clone())],
                    turn.into_iter().chain(scale).chain(reset.clone()).collect(),
                )
            }
            14 => filter(vec![
                set(w, Expr::Range(0.0, 1.0)),
                set(t, v(y) * (v(w) * (pace - a) + a) + v(z) * b + v(x)),
                set(z, y),
                set(y, t),
            ]),
            15 => filter(vec![
                Stmt::If(unless_zero(1.0), vec![set(t, v(y) * a + v(z) * b)], vec![set(t, v(y) * pace + v(z) * b)]),
                set(z, y),
                set(y, v(t) + v(x)),
            ]),
            0 => filter(vec![set(y, v(y) * gain + v(x))]),
            1 => filter(vec![set(t, v(y) * a + v(z) * b + v(x) - v(w) * gain), set(z, y), set(y, t), set(w, x)]),
            2 => filter(vec![set(t, v(x) * pace + v(y)), set(y, v(t) * a + v(z) - v(x)), set(z, v(t) * b + v(x))]),
            3 => filter(vec![
                set(t, v(y) - v(x)),
                Stmt::If(
                    test(t, Gt, pace),
                    vec![set(y, v(y) - pace)],
                    vec![Stmt::If(test(t, Lt, -pace), vec![set(y, v(y) + pace)], vec![set(y, x)])],
                ),
            ]),
            4 => filter(vec![
                set(t, v(x) - v(y)),
                when(test(t, Gt, pace), vec![set(t, pace)]),
                when(test(t, Lt, -pace), vec![set(t, -pace)]),
                set(y, v(y) + v(t)),
            ]),
            5 => filter(vec![set(y, v(y) + v(x) * pace), set(z, v(z) / 3.0 * 3.0 + pace), Stmt::Tick]),
            6 => zeroed(vec![set(i, v(i) + self.input(Sort::Int)), set(j, v(j) + self.small(3)), set(t, v(t) + pace)]),
            7 => zeroed(vec![
                set(n, Expr::Range(0.0, 3.0)),
                Stmt::If(self.test(), vec![set(i, v(i) + v(n))], vec![set(j, v(j) + v(n) * 2.0)]),
                set(k, v(k) + v(n) * 2.0),
                set(n, v(k) - v(j) - v(i) * 2.0),
            ]),
            8 => zeroed(vec![set(i, v(i) + 1.0), when(test(i, self.pick(&[Ge, Eq]), 12.0), vec![set(i, 0.0)])]),
            9 => zeroed(vec![set(i, v(i) + (around(1000.0) - v(i)) / 8.0), set(j, v(j) + 4.0)]),
            // Bounds that chase each other, which a reduction after each widening could keep up for ever.
            10 => zeroed(vec![
                when(test(i, Le, j), vec![set(i, v(i) + Expr::Range(0.0, 2.0))]),
                when(test(j, Le, i), vec![set(j, v(j) + Expr::Range(0.0, 1.0))]),
                set(k, v(i) - v(j)),
            ]),
            11 => {
                let ([count, _, limit, _], [mode, copy]) = (self.ints, self.shuffled(self.flags));
                let leave = when(test(count, Eq, v(limit) + self.pick(&[0.0, 0.0, 2.0])), vec![set(mode, 0.0)]);
                let enter = vec![set(limit, Expr::Range(1.0, 20.0)), set(count, 0.0), set(mode, 1.0)];
                let (tested, step) = (self.pick(&[mode, copy]), vec![set(count, v(count) + 1.0), leave]);
                let body = vec![set(copy, mode), Stmt::If(test(tested, Ne, 0.0), step, enter)];
                (vec![set(mode, 0.0), set(count, 0.0), set(limit, 0.0)], body)
            }
            _ => {
                let mode = self.pick(&self.flags.clone());
                let leave = when(test(i, Ge, 9.0), vec![set(mode, 0.0)]);
                let enter = when(unless_zero(1.0), vec![set(mode, 1.0), set(i, 1.0)]);
                let step = Stmt::If(test(mode, Ne, 0.0), vec![set(i, v(i) + 1.0), leave], vec![set(i, -5.0), enter]);
                (vec![set(mode, 0.0), set(i, 0.0)], vec![step])
            }
        }
    }
}
