use sextant_ir::{FuncId, Program, TypeKind};

use crate::{assert_lists, error, flat, load_with, on, try_link, variable};

fn link(sources: &[&str]) -> Program {
    try_link(sources).unwrap().program
}

/// Checks that `f` has one definition, which returns 1.
#[track_caller]
fn assert_first_is_taken(sources: [&str; 2]) {
    for order in [sources, [sources[1], sources[0]]] {
        let program = link(&order);
        assert_eq!(program.functions.len(), 1);
        assert_lists(&program, "$a := 1;");
    }
}

#[test]
fn the_strongest_function_is_taken() {
    let strong = "int f(void) { return 1; }";
    assert_first_is_taken([strong, "__attribute__((weak)) int f(void) { return 2; }"]);
    assert_first_is_taken([strong, "#pragma weak f\nint f(void) { return 2; }"]);
    assert_first_is_taken([strong, "int f(void);\n#pragma weak f\nint f(void) { return 2; }"]);
    assert_first_is_taken([strong, "inline int f(void) { return 2; }"]);
    assert_first_is_taken([strong, "extern inline __attribute__((gnu_inline)) int f(void) { return 2; }"]);
    assert_first_is_taken(["inline int f(void) { return 1; } extern int f(void);", "inline int f(void) { return 2; }"]);
}

#[test]
fn tentative_definitions_merge_and_statics_do_not() {
    let program = link(&[
        "int x; static int s = 1; extern int a[]; int f(void) { return x++ + s++ + a[9]; }",
        "int x = 3, a[4]; static int s = 2; int g(void) { return s++; }",
    ]);
    assert_lists(&program, "int s = {@0: 1}; int x = {@0: 3}; int[4] a = {}; int s = {@0: 2};");
}

#[test]
fn conflicts_name_both_places() {
    assert_eq!(error(&["int x = 1;", "\nint x = 2;"]), "1.c:2:5: `x` is defined twice: here and at 0.c:1:5");
    assert_eq!(error(&["void f(void) {}", "void f(void) {}"]), "1.c:1:6: `f` is defined twice: here and at 0.c:1:6");
    assert!(error(&["int x;", "void x(void) {}"]).contains("`x` is both a function and a variable"));
    assert!(error(&["int x;", "float x;"]).contains("`x` is defined with two different types"));
}

#[test]
fn a_declaration_of_the_wrong_type_is_noted_and_reads_the_real_bytes() {
    let output = try_link(&["extern long x; long f(void) { return x; }", "char x = 1;"]).unwrap();
    assert_eq!(output.notices, ["0.c:1:13: `x` has another type at 1.c:1:6"]);
    assert_lists(&output.program, "$a := x;");
}

#[test]
fn an_alias_is_its_target() {
    let table = "void other(void) {} void a(void) __attribute__((weak, alias(\"other\")));
                 void b(void) __attribute__((weak, alias(\"other\")));
                 int v; extern int w __attribute__((alias(\"v\"))); void f(void) { a(); b(); w = 1; }";
    assert_lists(&link(&[table, "void b(void) {}"]), "other(); b(); v = 1;");
    assert_lists(&link(&["void f(void) asm(\"g\"); void h(void) { f(); }", "void g(void) {}"]), "{ g(); }");
}

#[test]
fn constructors_and_destructors_follow_priorities() {
    let program = link(&[
        "__attribute__((constructor, destructor)) static void late(void) {}",
        "__attribute__((constructor(200), destructor(200))) static void early(void) {}",
    ]);
    let names = |list: &[FuncId]| list.iter().map(|&id| program[id].name.clone()).collect::<Vec<_>>();
    assert_eq!(names(&program.constructors), ["early", "late"]);
    assert_eq!(names(&program.destructors), ["late", "early"]);
}

#[test]
fn equal_recursive_types_are_one() {
    let source = |name: &str, payload: &str| {
        format!("struct n {{ struct n *next; {payload} *v; }} {name}; void *get_{name}(void) {{ return &{name}; }}")
    };
    let program = link(&[&source("a", "int"), &source("b", "int"), &source("c", "char")]);
    let [a, b, c] = ["a", "b", "c"].map(|name| variable(&program, name).ty);
    assert!(a == b && a != c && matches!(program[a].kind, TypeKind::Record(_)));
}

#[test]
fn the_result_does_not_depend_on_the_number_of_threads() {
    let sources: Vec<_> = (0..8)
        .map(|n| {
            format!("int shared; int f{}(char *); int f{n}(char *s) {{ return shared++ + f{0}(\"{n}\"); }}", n + 1)
        })
        .collect();
    let sources: Vec<_> = sources.iter().map(String::as_str).collect();
    let listing = |threads| flat(&load_with(&sources, on("x86_64-unknown-none"), threads).unwrap().program);
    assert_eq!(listing(1), listing(4));
}
