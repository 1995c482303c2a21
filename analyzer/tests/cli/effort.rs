//! Budgets and `--effort`: what is given up, where that is said, and the rounds of `thorough`.

use sextant_report::{OverspentKind, Report, Verdict};

use super::overnight::Live;
use super::{Folder, Run};

/// A summary of `apart` loses that its result is its argument, which the division needs. Its calls cost too much to
/// stay in their context whatever the budget.
const CALLS: &str = "volatile unsigned char in; int level, sum;
int apart(int x) { for (int k = 0; k < 60; k++) sum = (sum + in) & 255; level = x; return x; }
int main(void) { while (in) while (in) for (int k = 0; k < 6; k++) { int x = in; level = 100 / (apart(x) - x + 1); } }";
/// The second analysis, which has no such budget, is left out.
const TIGHT: &str =
    "check main.c --disable polyhedra --set iteration.call-budget=100 --set iteration.reuse-after=1000000";

fn lines(report: &Report) -> Vec<u32> {
    report.alarms.iter().map(|alarm| alarm.line).collect()
}

/// The count of abstract statements.
fn work(run: &Run) -> u64 {
    run.err.lines().find_map(|line| line.split_once(" abstract=")).unwrap().1.trim().parse().unwrap()
}

#[test]
fn the_report_says_where_a_budget_has_cost_precision() {
    let folder = Folder::with(&[("main.c", CALLS)]);
    let report = folder.run(&format!("{TIGHT} --format json")).exits(1).report();
    assert_eq!(lines(&report), [3]);
    let is_apart = |own: &sextant_report::Overspent| (own.kind, own.line) == (OverspentKind::Function, 2);
    assert!(report.overspent.iter().any(is_apart), "{:?}", report.overspent);
    let why = &report.alarms[0].why;
    assert!(why.iter().any(|step| step.message.contains("`apart` is answered from a summary")), "{why:?}");
    for form in ["text", "html"] {
        assert!(folder.run(&format!("{TIGHT} --format {form}")).out.contains("`apart` share their results"), "{form}");
    }
}

#[test]
fn what_a_summary_wrote_is_not_said_to_have_its_initial_value() {
    let text = "volatile int in; int level; void set(int x) { level = x; }
        int main(void) { set(in & 3); return 6 / level; }";
    let run = Folder::with(&[("main.c", text)]).run("check main.c --format json --set iteration.call-budget=0");
    let steps: Vec<_> = run.exits(1).report().alarms[0].why.iter().map(|step| step.message.clone()).collect();
    assert_eq!(steps, ["`set` is answered from a summary of all its calls, which gives `level`: [0, 3]"]);
}

#[test]
fn thorough_raises_the_budgets_that_an_alarm_depends_on() {
    let folder = Folder::with(&[("main.c", CALLS), ("deep.toml", "effort = \"thorough\"")]);
    for choice in ["--effort thorough", "--set effort=\"thorough\"", "-c deep.toml"] {
        folder.run(&format!("{TIGHT} {choice}")).exits(0);
    }
    folder.run(&format!("{TIGHT} -c deep.toml --effort normal")).exits(1);
    folder.run("check main.c --effort endless").refused_with(&["endless", "quick, normal, thorough"]);
    folder.run("check main.c --set effort=\"endless\"").refused_with(&["effort", "thorough"]);
}

#[test]
fn a_run_that_is_stopped_writes_its_last_whole_round() {
    // The second round may unroll the loop, and would take hours.
    let text = "volatile unsigned char in; unsigned s;
        int main(void) { for (long i = 0; i < 400000000; i++) s = s * 3 + in; return 6 / in; }";
    let folder = Folder::with(&[("main.c", text)]);
    let budgets = "--set iteration.unroll-steps=200000000 --set iteration.exact-steps=1000000000000000";
    let check = format!("check main.c -o r.json --effort thorough {budgets} --log sextant::analysis=info");
    let mut run = Live::start(&folder, &check);
    run.line_with("round=2");
    assert_eq!(run.end_by("INT"), Some(3));
    let report: Report = serde_json::from_str(&folder.read("r.json")).unwrap();
    assert_eq!((report.verdict, report.whole_round, lines(&report)), (Verdict::Incomplete, Some(1), vec![2]));
    assert!(report.incomplete.unwrap().contains("SIGINT"));
}

#[test]
fn the_profile_counts_calls_and_contexts_and_names_the_callers() {
    let text = "volatile unsigned char in; int a, b; void put(int *to) { *to = in; }
        void twice(void) { put(&a); put(&b); } int main(void) { twice(); put(&a); }";
    let run = Folder::with(&[("main.c", text)]).run("check main.c --profile --set iteration.call-budget=0").exits(0);
    let table = run.err.split_once("Work by function").unwrap().1;
    let row: Vec<&str> = table.lines().find(|line| line.contains(" put (")).unwrap().split_whitespace().collect();
    assert!(row[1].parse::<u32>().unwrap() >= 3 && row[2] == "2", "{table}");
    assert!(row.contains(&"(twice") && row.contains(&"main"), "{table}");
}

#[test]
fn cost_does_not_multiply_along_calls_or_nested_loops() {
    let calls = |depth: usize| {
        let chain: String =
            (1..=depth).map(|n| format!("void f{n}(void) {{ f{0}(); if (in) f{0}(); }}\n", n - 1)).collect();
        format!("void f0(void) {{ count = 9 / in; }} {chain} int main(void) {{ while (in) f{depth}(); }}")
    };
    let polls = |depth| format!("int main(void) {{ {} count = 9 / in; }}", "while (in) ".repeat(depth));
    let counts = |depth| {
        let loops: String = (0..depth).map(|n| format!("for (int i{n} = 0; i{n} < end; i{n}++) ")).collect();
        format!("int main(void) {{ int end = in & 7; {loops} count = 9 / in; }}")
    };
    let shapes: [(&dyn Fn(usize) -> String, usize); 3] = [(&calls, 16), (&polls, 16), (&counts, 8)];
    for (&(shape, depth), effort) in shapes.iter().flat_map(|shape| ["quick", "normal"].map(|effort| (shape, effort))) {
        let [small, large] = [depth, 2 * depth].map(|depth| {
            let folder =
                Folder::with(&[("main.c", &format!("volatile unsigned char in; int count; {}", shape(depth)))]);
            // What unrolling may spend is the same at any depth.
            let flags = format!("--effort {effort} --set iteration.unroll-steps=10000 --log sextant::analysis=info");
            let run = folder.run(&format!("check main.c --format json {flags}"));
            assert_eq!(lines(&run.report()), [1], "{}", shape(depth));
            work(&run)
        });
        assert!(large < 16 * small, "{small} and {large} at {effort} for {}", shape(2));
    }
}

#[test]
fn sarif_keeps_the_ends_of_a_long_way() {
    let chain: String = (1..60).map(|n| format!("int f{n}(int x) {{ return f{}(x); }}\n", n - 1)).collect();
    let text = format!("volatile int in; int f0(int x) {{ return 6 / x; }}\n{chain} int main(void) {{ f59(in); }}");
    let folder = Folder::with(&[("main.c", &text)]);
    let sarif: serde_json::Value =
        serde_json::from_str(&folder.run("check main.c --format sarif").exits(1).out).unwrap();
    let result = &sarif["runs"][0]["results"][0];
    for flow in result["codeFlows"].as_array().unwrap() {
        assert!(flow["threadFlows"][0]["locations"].as_array().unwrap().len() <= 9, "{flow}");
    }
    let frames = result["stacks"][0]["frames"].as_array().unwrap();
    assert!(frames.len() == 9 && frames[8].to_string().contains("main\""), "{frames:?}");
    assert_eq!(folder.run("check main.c --format json").report().alarms[0].call_stack.len(), 60);
}

#[test]
fn a_program_with_many_statics_gets_its_second_analysis_only_if_thorough() {
    let is_repeated = |count: usize, effort: &str| {
        let names = Vec::from_iter((0..count).map(|index| format!("s{index}")));
        let (all, each) = (names.join(", "), names.join(" = "));
        let text = format!("volatile char in; int {all}; int main(void) {{ {each} = in; return 6 / s0; }}");
        let check = format!("check main.c --effort {effort} --log sextant::analysis=info");
        Folder::with(&[("main.c", &text)]).run(&check).exits(1).err.contains("with the costly domains")
    };
    assert_eq!([is_repeated(3, "normal"), is_repeated(50, "normal"), is_repeated(50, "thorough")], [true, false, true]);
}

#[test]
fn a_program_that_is_divided_into_components_gets_no_focused_second_analysis() {
    let names = Vec::from_iter((0..50).map(|index| format!("s{index}")));
    let (all, each) = (names.join(", "), names.join(" = "));
    let text = format!(
        "volatile unsigned char in; int {all}; char row[8];
void step(void) {{ static int n; n = (n + in) & 7; }}
void fill(int count) {{ for (int i = 0; i < count; i++) row[i] = 1; }}
int main(void) {{ {each} = in; fill(s0); while (1) step(); }}"
    );
    let is_focused = |least: u32| {
        let check = format!("check main.c --set iteration.components-from={least} --log sextant::analysis=info");
        Folder::with(&[("main.c", &text)]).run(&check).exits(1).err.contains("is_focused=true")
    };
    assert_eq!([is_focused(0), is_focused(1)], [true, false]);
}

#[test]
fn a_recursion_is_not_followed_round_and_round_a_cyclic_list() {
    let source = "#include <stdlib.h>
        struct node { struct node *next; int key; };
        static void mark(struct node *at) { if (at) { mark(at->next); at->key = 1; } }
        int main(void) { struct node *a = malloc(sizeof *a); if (!a) return 0; a->next = a; mark(a); }";
    let run = Folder::with(&[("a.c", source)]).run("check a.c --enable shape --log sextant::analysis=info");
    let exact = run.err.split_once("steps exact=").unwrap().1.split(' ').next().unwrap();
    assert!(exact.parse::<u64>().unwrap() + work(&run) < 1000, "{}", run.err);
}

#[test]
fn a_recursion_that_branches_at_undecided_tests_soon_becomes_a_fixpoint() {
    let text = |calls: &str| {
        format!(
            "volatile int in; struct path {{ struct path *up; int marks; }};
            void visit(struct path *up) {{
                struct path own = {{up, 0}};
                if (in) {{ {calls} }} else if (up) up->marks = 1;
            }}
            int main(void) {{ visit(0); }}"
        )
    };
    let [line, tree, bush] = ["visit(&own);", "visit(&own); visit(&own);", "while (in) visit(&own);"].map(|calls| {
        let check = "check main.c --disable polyhedra --disable shape --log sextant::analysis=info";
        work(&Folder::with(&[("main.c", &text(calls))]).run(check))
    });
    assert!(tree < 25 * line && bush < 120 * line, "{line} {tree} {bush}");
}
