//! What is accepted stays accepted while it is the same, and hides nothing else.

use crate::Folder;

/// The exit code of the second source under the baseline of the first, which `diff` must agree with.
fn after_change(before: &str, after: &str) -> i32 {
    let source =
        |body: &str| format!("#include <string.h>\nvolatile int v; int x, y; char t[8]; int f(int), g(int);\n{body}\n");
    let folder = Folder::with(&[("a.c", &source(before))]);
    assert!(
        !folder
            .run("check a.c --write-baseline known.json -o old.json --emit json=-")
            .exits(0)
            .report()
            .alarms
            .is_empty()
    );
    folder.write("a.c", source(after));
    let code = folder.run("check a.c --baseline known.json -o new.json").code.unwrap();
    folder.run("check a.c --baseline old.json").exits(code);
    folder.run("diff old.json new.json").exits(code);
    code
}

fn in_main(before: &str, after: &str) -> i32 {
    let [before, after] =
        [before, after].map(|body| format!("int main(void) {{ int a = v & 7, b = v & 3;\n{body}\n}}"));
    after_change(&before, &after)
}

#[test]
fn another_operation_is_new() {
    for (before, after) in [
        ("x = 9 / (f(1) & 1);", "x = 9 / (f(2) & 1);"),
        ("x = 9 / (v ? a : 1);", "x = 9 / (v ? b : 1);"),
        ("strcpy(t + a, \"ab\");", "strcpy(t + a, \"abcde\");"),
        (
            "#define M(p, q) (8 / (p) + 8 / (q))\nb++;\nx = M(a, b);",
            "#define M(p, q) (8 / (p) + 8 / (q))\nx = M(a, b);",
        ),
    ] {
        assert_eq!(in_main(before, after), 1, "{after}");
    }
}

#[test]
fn moved_or_mended_code_is_not_new() {
    let twice = "#define M(p, q) { x = 8 / (p); y = 9 / (q); }\nM(a, b)";
    for (before, after) in [
        ("x = 9 / (f(__LINE__) & 1);", "\n\nx = 9 / (f(__LINE__) & 1);"),
        ("x = 9 / (f(4) & 1);", "\n\nx = 9 / (f( 0x4 ) & 1);"),
        (twice, &format!("a++;\n{twice}")),
    ] {
        assert_eq!(in_main(before, after), 0, "{after}");
    }
}

#[test]
fn a_second_certain_caller_or_a_loop_that_always_fails_is_worse() {
    let callee = "static void put(int i) { t[i] = 1; }\nint main(void) { put(v & 15);";
    let program = |rest: &str| format!("{callee} {rest} }}");
    assert_eq!(after_change(&program("if (v) put(8);"), &program("if (v) put(8); if (v) put(9);")), 1);
    assert_eq!(after_change(&program("if (v) put(8);"), &program("put(0);\nif (v) put(8);")), 0);
    let endless =
        |count: &str| program(&format!("for (;;) {{ int n = {count}; for (int i = 0; i < n; i++) put(i); }}"));
    assert_eq!(after_change(&endless("v & 15"), &endless("9")), 1);
}

#[test]
fn a_file_of_the_same_name_may_come_and_go() {
    let source = |guard: &str| {
        format!("extern volatile int v; static int f(void) {{ return 9 / ((v & 7) {guard}); }}\nint (*NAME)(void) = f;")
    };
    let folder = Folder::with(&[
        ("a/m.c", &source("").replace("NAME", "a")),
        ("b/m.c", &source("+ 1").replace("NAME", "b")),
        ("main.c", "volatile int v; extern int (*a)(void); int main(void) { return a(); }"),
    ]);
    folder.run("check main.c a/m.c --write-baseline one.json").exits(0);
    folder.run("check main.c a/m.c b/m.c --write-baseline two.json").exits(0);
    folder.run("check main.c a/m.c b/m.c --baseline one.json").exits(0);
    folder.run("check main.c a/m.c --baseline two.json").exits(0);
}

#[test]
fn each_error_at_a_place_needs_its_justification_unless_that_is_of_the_first_version() {
    let source = "#define M(p, q) { x = 8 / (p); y = 9 / (q); }\nvolatile unsigned char a, b; int x, y;\nint main(void) { M(a, b) }";
    let folder = Folder::with(&[("a.c", source)]);
    let alarm = folder.run("check a.c --format json").exits(1).report().alarms.remove(0);
    assert!(folder.run("check a.c").out.contains("at the same place: divisor `b`"));
    let justified = |names: &[&str]| {
        let entries: Vec<_> = names.iter().map(|name| format!("{{fingerprint='{name}',reason='r'}}")).collect();
        folder.run(&format!("check a.c --set review.justifications=[{}]", entries.join(",")))
    };
    justified(&[&alarm.fingerprint]).exits(1);
    justified(&[&alarm.fingerprint, &alarm.others[0].fingerprint]).exits(0);
    justified(&[alarm.first_fingerprint()]).exits(0);
}

#[test]
fn an_alarm_whose_code_is_not_reached_is_not_fixed() {
    let source = "volatile unsigned char a; int x, on; static int f(void) { return 7 / a; }
int main(void) { on = ON; if (on) x = 8 / a; if (on && 9 / a) x = f(); return 6 / (a + !ON); }";
    let folder = Folder::with(&[("a.c", source)]);
    folder.run("check a.c -DON=1 -o old.json").exits(1);
    folder.write("a.c", format!("\n\n{source}"));
    folder.run("check a.c -DON=0 -o new.json").exits(0);
    let out = folder.run("diff old.json new.json").exits(0).out;
    assert!(out.contains("0 new, 1 fixed") && out.contains("no longer reached: 3"), "{out}");
}

#[test]
fn no_baseline_is_written_from_shed_precision_and_sarif_may_leave_accepted_alarms_out() {
    let folder = Folder::with(&[("a.c", "volatile unsigned char a; int main(void) { return 6 / a; }")]);
    folder.run("check a.c -o r.json --write-baseline known.json").exits(0);
    let results =
        |flag: &str| folder.run(&format!("report r.json --format sarif{flag}")).exits(0).out.matches("ruleId").count();
    assert_eq!((results(""), results(" --omit-accepted")), (1, 0));
    folder.write("known.json", "kept");
    folder.write("r.json", folder.read("r.json").replace("\"shed\": null", "\"shed\": \"octagons\""));
    assert!(folder.run("report r.json --write-baseline known.json").exits(3).err.contains("shed precision"));
    assert_eq!(folder.read("known.json"), "kept");
}

/// The divisors that are left without a justification, where `@` stands for one.
fn unjustified(body: &str) -> String {
    let body = body.replace('@', "/* sextant-justify(division-by-zero): fine */");
    let source = format!("volatile unsigned char a, b, c; int x; int f(int, int);\nint main(void) {{\n{body}\n}}\n");
    let report = Folder::with(&[("a.c", &source)]).run("check a.c --format json").report();
    report.new_alarms().map(|alarm| alarm.message.split('`').nth(1).unwrap()).collect()
}

#[test]
fn a_comment_covers_one_statement_in_any_layout() {
    for (body, expected) in [
        ("x = 1 / a;\n@\n\nx =\n 1 / b;\nx = 1 / c;", "ac"),
        ("x = 1 / a;\r\nx = f(1 / b,\r\n 2); @\r\nx = 1 / c;", "ac"),
        ("x = 1 / a; x = 1 / b; @\nx = 1 / c;", "c"),
        ("@\nfor (x = 1 / a; 1 / b; x = 0) {\n x = 1 / c;\n}", "c"),
        ("@\nif (1 / a) x = 1 / b;\nelse x = 1 / c;", "c"),
        ("if (1 / a) x = 1 / b;\nelse @\n x = 1 / c;", "ab"),
        ("do x = 1 / a;\nwhile (1 / b); @\nx = 1 / c;", "ac"),
        ("switch (1 / a) {\n@\ncase 1: x = 1 / b;\ndefault: x = 1 / c; }", "ac"),
        ("x = f(1 / a,\n@\n 1 / b);\nx = 1 / c;", "c"),
        ("#if 0\n(\n#endif\n@\nx = 1 / a;\nx = 1 / b;", "b"),
        ("#if 1\n@\n#endif\nx = 1 / a;\nx = 1 / b;", "b"),
        ("@\n#if 0\nx = 1 / a;\n#endif\nx = 1 / b;", "b"),
        ("#define EACH(n) for (x = 0; x < (n); x++)\n@\nEACH(1 / a) {\n x = 1 / b; }", "b"),
        ("if (1 / a) {\n@\n}\nx = 1 / b;", "ab"),
    ] {
        assert_eq!(unjustified(body), expected, "{body}");
    }
}

#[test]
fn errors_at_one_place_that_say_the_same_say_it_once() {
    let source =
        "#define M(p) { x = 8 / (p); y = 9 / (p); }\nvolatile unsigned char a; int x, y;\nint main(void) { M(a) }";
    let folder = Folder::with(&[("a.c", source)]);
    assert_eq!(folder.run("check a.c --format json").exits(1).report().alarms[0].others.len(), 1);
    assert_eq!(folder.run("check a.c --format line").out.matches("divisor `a`").count(), 1);
    assert!(!folder.run("check a.c").out.contains("at the same place"));
}
