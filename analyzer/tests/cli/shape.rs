//! Shape analysis as a user meets it: its graphs, its notices, and mistakes in definitions and directives.

use std::path::Path;

use crate::{Folder, run_in};

const HEAD: &str = "\
#include <sextant.h>
#include <stdlib.h>
struct node { struct node *next; int key; float weight; } *list;
void touch(struct node *);
int main(void) {
";

fn folder(body: &str, definitions: &str) -> Folder {
    let config = format!("sources = ['main.c']\ndomains.shape.enabled = true\n{definitions}");
    Folder::with(&[("main.c", &format!("{HEAD}{body}\n}}\n")), ("sextant.toml", &config)])
}

#[test]
fn the_graph_at_a_line_is_drawn() {
    let body = "__sextant_assume_shape(\"list\", &list);\nfor (struct node *at = list; at; at = at->next) {}";
    let dot = folder(body, "").run("check --set shape.graph=main.c:7 --format dot").out;
    for part in
        ["digraph shape {", "list\\nstatic, 8 bytes", "at\\nstack, 8 bytes", "heap, 16 bytes", "\"hole\"", "\".next\""]
    {
        assert!(dot.contains(part), "no {part} in {dot}");
    }
    for (line, cause) in [("main.c:3", "no statement starts at main.c:3"), ("main.c", "FILE:LINE")] {
        folder(body, "").run(&format!("check --set shape.graph={line}")).refused_with(&["`shape.graph`", cause]);
    }
}

#[test]
fn a_lost_shape_is_reported_where_it_is_lost() {
    let body = "__sextant_assume_shape(\"list\", &list);\ntouch(list);";
    let text = folder(body, "").run("check --format json").out;
    assert!(text.contains("the shape of the blocks of type `node` is lost at main.c:7"), "{text}");
    let text = folder(body, "checks.memory-leak = true").run("check --format line").out;
    assert!(text.contains("main.c:7:1") && text.contains("memory-leak"), "{text}");
}

#[test]
fn nothing_about_shapes_is_proved_while_the_domain_is_off() {
    let body = "__sextant_assume_shape(\"list\", &list);\n__sextant_assert_shape(\"list\", list);";
    let text = folder(body, "").run("check --disable shape --format line").out;
    assert!(text.contains("[unsupported]") && text.contains("[assertion]"), "{text}");
    folder(body, "checks.memory-leak = true").run("check --disable shape").refused_with(&["`--enable shape`"]);
}

#[test]
fn a_bad_definition_is_named_with_its_fault() {
    for (fields, cause) in [
        ("rules = ['this == 0', 'own(nxt)']", "no field `nxt`"),
        ("rules = ['this == 0', 'own(key)']", "`key` is no link"),
        ("rules = ['this == 0', 'other(next)']", "can call only itself"),
        ("rules = ['this == 0', 'own(next) && other(next, next)']", "must lead from another field"),
        ("rules = ['this == 0', 'own(next) && other(key, next)']", "`other` is not in `shape.definitions`"),
        ("rules = ['this == 0', 'own(next, 1)']", "has 2 arguments, and needs 1"),
        ("rules = ['this == 0', 'own(next) && own(next)']", "one link twice"),
        ("rules = ['this == 0', 'weight > 0 && own(next)']", "`weight` is no integer"),
        ("rules = ['this == 0', 'key * 2 > 0 && own(next)']", "`key * 2` is not a name"),
        ("rules = ['this == 0 && key > 0', 'own(next)']", "`key` is no integer that this rule can use"),
        ("rules = ['own(next)']", "nothing ends the structure"),
        ("rules = []", "nothing is linked"),
        ("parameters = ['up'], rules = ['this == 0', 'own(next, this)']", "one field equals it"),
        ("parameters = ['a', 'a'], rules = []", "`a` cannot name a parameter"),
    ] {
        let definition = format!("shape.definitions.own = {{ type = 'node', {fields} }}");
        folder("list = 0;", &definition).run("check").refused_with(&["`shape.definitions.own`", cause]);
    }
}

#[test]
fn a_bad_directive_is_named_with_its_line() {
    let definition = "shape.definitions.odd.rules = ['this == 0', 'odd(left)']";
    for (directive, cause) in [
        ("assert_shape(\"lsit\", list)", "`lsit`, which is not in `shape.definitions`"),
        ("assert_shape(\"dll\", list)", "does not fit the links"),
        ("assert_shape(\"odd\", list)", "no field `left`"),
        ("assert_shape(\"list\")", "needs a pointer to a struct"),
        ("assume_shape(\"list\", list)", "needs the address of a pointer"),
        ("assert_shape(\"list\", list, 1, 2)", "2 arguments after the pointer"),
        ("assert_shape(\"list\", list, 1.5)", "an integer as argument 3"),
        ("assert_shape((char *)list, list)", "string literal"),
    ] {
        folder(&format!("__sextant_{directive};"), definition).run("check").refused_with(&["main.c:6", cause]);
    }
}

#[test]
fn shapes_are_tried_only_where_an_alarm_depends_on_links() {
    let text = |end: &str| {
        let fill =
            "while (in) { struct node *own = malloc(sizeof *own); if (!own) abort(); own->next = list; list = own; }";
        format!("{HEAD}static volatile int in; {fill}\n{end}\n}}\n")
    };
    let empty = "while (list) { struct node *own = list; list = own->next; free(own); }";
    let is_tried = |end: &str, flags: &str, code| {
        let check = format!("check main.c --log sextant::analysis=info{flags}");
        Folder::with(&[("main.c", &text(end))]).run(&check).exits(code).err.contains("with shapes")
    };
    assert!(is_tried(empty, "", 0) && is_tried(empty, " --disable shape --set domains.shape.enabled='auto'", 0));
    assert!(!is_tried(empty, " --effort quick", 1) && !is_tried(empty, " --disable shape --effort thorough", 1));
    assert!(!is_tried("return 6 / in;", "", 1) && !is_tried("", "", 0));
    assert!(is_tried(
        "int count = 0; for (struct node *at = list; at; at = at->next) count = 1;\nreturn 6 / count;",
        "",
        1
    ));
    let leaks = Folder::with(&[("main.c", &text("list = 0;"))]).run("check main.c --set checks.memory-leak=true");
    assert!(leaks.exits(1).out.contains("memory-leak"));
    Folder::with(&[]).run("domains --set domains.shape.enabled='yes'").refused_with(&["`true`, `false` or \"auto\""]);
}

#[test]
fn a_struct_may_have_64_definitions_with_conditions() {
    let definition = |i| format!("shape.definitions.d{i:02}.rules = ['this == 0', 'key > {i} && d{i:02}(next)']\n");
    let body = "__sextant_assume_shape(\"d63\", &list);\nif (list) __sextant_assert(list->key > 63);";
    let run = |count| folder(body, &(0..count).map(definition).collect::<String>()).run("check --format line");
    let outcome = run(64);
    assert!(outcome.out.is_empty() && outcome.err.contains("leads to a `d63`"), "{}{}", outcome.out, outcome.err);
    run(65).refused_with(&["can have 64 definitions"]);
}

#[test]
fn the_stack_takes_over_where_a_table_fails_and_is_drawn() {
    let cases = Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("tests/cases");
    let check = |more: &str| run_in(&cases, &format!("check recursion/stack_relinking.c -I. --enable shape{more}"));
    let refusal = "the shapes are not followed through the recursion of `scatter`";
    assert!(check(" --set shape.recursion=table").exits(1).out.contains(refusal));
    assert!(!check("").exits(0).out.contains(refusal));
    let dot = check(" --set shape.graph=stack_relinking.c:8 --format dot").out;
    for part in ["the stack", "a pending call of scatter", "1 to any number of pending calls", "\"caller\"", "\"at\""] {
        assert!(dot.contains(part), "no {part} in {dot}");
    }
    check(" --set shape.recursion=frames").refused_with(&["shape.recursion", "`table`"]);
}
