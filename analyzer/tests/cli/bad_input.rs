//! Broken and extreme input gives a result or a clear refusal, under caps on memory and time.

use sextant::config::Config;
use sextant_frontend::{MAX_BRACKET_DEPTH, MAX_SYNTAX_DEPTH, Options};
use sextant_ir::{AlarmKind, FloatKind, Scalar, StmtKind};
use sextant_report::{Bound, Range, Verdict};

use crate::{CORRECT, Folder, Run};

fn check(source: impl AsRef<[u8]>) -> Run {
    let folder = Folder::with(&[]);
    folder.write("main.c", source);
    folder.check_capped(&["main.c", "--format=json"])
}

#[track_caller]
fn returns(source: &str, min: i128, max: i128) {
    assert_eq!(check(source).exits(0).report().returns, Some(Range { min: Bound::Int(min), max: Bound::Int(max) }));
}

#[test]
fn broken_c_is_refused_with_its_place() {
    check("int main(void) {\n  return (1 + ;\n}").refused_with(&["main.c:2"]);
    check("int main(void) {\n  /* no end").refused_with(&["main.c:2", "unterminated"]);
    check("#include \"absent.h\"").refused_with(&["main.c:1", "absent.h"]);
    check("#include \"main.c\"").refused_with(&["main.c:1", "nested too deeply"]);
}

#[test]
fn a_binary_file_is_refused() {
    let binary = std::fs::read(env!("CARGO_BIN_EXE_sextant")).unwrap();
    check(&binary[..1 << 20]).refused_with(&["main.c", "binary"]);
}

#[test]
fn a_missing_entry_is_named() {
    for source in ["", "int main(void);", "int main = 0;"] {
        check(source).refused_with(&["entry function `main`"]);
    }
}

#[test]
fn a_duplicate_symbol_is_refused_with_both_places() {
    let folder = Folder::with(&[CORRECT, ("other.c", "\nint main(void) { return 1; }")]);
    folder.check_capped(&["main.c", "other.c"]).refused_with(&["main.c:1", "other.c:2", "`main`"]);
}

#[test]
fn nesting_is_analyzed_up_to_its_limit_and_refused_beyond() {
    let nested = |open: &str, inside: &str, close: &str, depth| {
        format!("int main(void) {{ int x = 7; {}{inside}{}; return x; }}", open.repeat(depth), close.repeat(depth))
    };
    for (open, inside, close) in [("(", "x++", ")"), ("{", "x++;", "}"), ("if (x) {", "x++;", "}")] {
        returns(&nested(open, inside, close, MAX_BRACKET_DEPTH as usize - 2), 8, 8);
        check(nested(open, inside, close, 10_000)).refused_with(&["main.c:1", &MAX_BRACKET_DEPTH.to_string()]);
    }
    returns(&nested("", "x = x", " + 1", 9000), 9007, 9007);
    check(nested("", "x = x", " + 1", 20_000)).refused_with(&["main.c:1", &MAX_SYNTAX_DEPTH.to_string()]);
}

#[test]
fn a_switch_may_have_100_000_cases() {
    let cases: String = (0..100_000).map(|value| format!("case {value}: return {};\n", value % 1000)).collect();
    returns(&format!("volatile int x;\nint main(void) {{ switch (x) {{ {cases} }} return -1; }}"), -1, 999);
}

#[test]
fn an_array_may_have_a_gigabyte() {
    let body = "a[5] = 1; for (int i = 0; i < N; i++) a[i] = 2; __builtin_memset(a + 9, 3, N / 2); \
                __builtin_memmove(a, a + 1, N - 1); a[x % N] = 4; return a[x % N] > 127;";
    for (outside, inside) in [("char a[N];", ""), ("", "char a[N] = {0};")] {
        let source =
            format!("enum {{ N = 1 << 30 }}; volatile unsigned x; {outside} int main(void) {{ {inside} {body} }}");
        returns(&source.replace("char", "signed char"), 0, 0);
    }
}

#[test]
fn endless_recursion_has_a_result() {
    let endless = [
        "int main(void) { return main(); }",
        "int f(unsigned n) { unsigned own = n; return f(*&own + 1) + f(n + 2); } int main(void) { return f(0); }",
        "int g(int *); int f(int *p) { int own; return g(&own); } int g(int *p) { return f(p); } \
         int main(void) { return f(0); }",
    ];
    for source in endless {
        let report = check(source).exits(0).report();
        assert_eq!(report.returns, None);
        assert!(report.assumptions.iter().any(|assumption| assumption.contains("call stack")));
    }
    let counting = check("int f(int n) { return f(n + 1); } int main(void) { return f(0); }").exits(1).report();
    assert_eq!(counting.alarms[0].kind, AlarmKind::SignedOverflow);
}

/// No known input makes the analysis panic, so this breaks an invariant of a program that was loaded.
#[test]
fn an_internal_fault_makes_the_report_incomplete_and_names_the_line() {
    let source = "#include <sextant.h>\nint main(void) {\n  __sextant_tick();\n  __sextant_show(1);\n  return 0;\n}";
    let folder = Folder::with(&[("main.c", source)]);
    let options = Options { sources: vec![folder.path().join("main.c")], ..Options::default() };
    let mut program = sextant_frontend::load(&options).unwrap().program;
    for body in program.functions.iter_mut().filter_map(|function| function.body.as_mut()) {
        for statement in &mut body.block.statements {
            if let StmtKind::Show { value, .. } = &mut statement.kind {
                value.ty = Scalar::Float(FloatKind::F32);
            }
        }
    }
    let report = sextant::analysis::analyze(&program, &Config::default()).unwrap();
    let reason = report.incomplete.unwrap();
    assert!(reason.starts_with("internal fault") && reason.contains("main.c:4"), "{reason}");
    assert_eq!((report.verdict, report.checks.proved), (Verdict::Incomplete, 0));
}
