//! Allocators and pools: the policies that a report gives, and what stays unproved.

use std::path::Path;

use sextant_report::Report;

use crate::Folder;

fn case(name: &str) -> Report {
    let cases = Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("tests").join("cases");
    let read = |name: &str| std::fs::read_to_string(cases.join(name)).unwrap();
    let [main, harness, client, knuth] =
        [&format!("allocators/{name}"), "harness.h", "allocators/client.h", "allocators/knuth.h"].map(read);
    let files = [("main.c", &*main), ("harness.h", &*harness), ("client.h", &*client), ("knuth.h", &*knuth)];
    Folder::with(&files).run("check main.c -DHELD=2 --format json").exits(0).report()
}

#[test]
fn the_policy_of_an_allocator_is_reported() {
    let sorted = "its free list is in the order of addresses, and free neighbours are coalesced";
    for (name, expected) in [
        ("first_fit.c", format!("`get` is an allocator in `arena`: first fit, {sorted}")),
        ("next_fit.c", format!("`get` is an allocator in `arena`: next fit, {sorted}")),
        ("knuth_best_fit.c", format!("`reserve` is an allocator in `memory`: best fit, {sorted}")),
        ("by_address.c", "`get` is an allocator in `store`: it has no free list".to_owned()),
    ] {
        let notices = case(name).notices;
        assert!(notices.contains(&expected), "{notices:?}");
    }
}

#[test]
fn what_is_assumed_of_the_break_is_listed() {
    assert!(case("aldridge.c").assumptions.iter().any(|own| own.starts_with("`sbrk` fails with -1")));
}

const STACK: &str = "#include <sextant.h>
struct node { struct node *next; } pool[40], *top;
int count, ticks, sum;
void unseen(void *);
void handler(void) { HANDLER; }
int main(void) {
  for (;;) {
    if (count < 40 && __sextant_range_int(0, 1)) pool[count].next = top, top = &pool[count++];
    else if (count) top = top->next, count--;
    STEP;
  }
}";

fn stack(handler: &str, step: &str, arguments: &str) -> Report {
    let source = STACK.replace("HANDLER", handler).replace("STEP", step);
    let config = "sources = ['main.c']\n[[environment.interrupts]]\nhandler = 'handler'";
    Folder::with(&[("main.c", &source), ("sextant.toml", config)])
        .run(format!("check --format json {arguments}").trim_end())
        .report()
}

fn has_alarm(report: &Report, line: u32) -> bool {
    report.alarms.iter().any(|alarm| alarm.line == line)
}

#[test]
fn a_pool_is_proved_beside_a_handler_whose_alarms_stay() {
    let report = stack("ticks = 100 / ticks", "", "");
    assert!(has_alarm(&report, 5) && !has_alarm(&report, 9), "{:?}", report.alarms);
    for arguments in ["--disable arenas", "--effort quick"] {
        assert!(has_alarm(&stack("", "", arguments), 9));
    }
}

#[test]
fn a_pool_that_others_can_change_keeps_its_alarms() {
    for (handler, step) in [("top = 0", ""), ("pool[3].next = 0", ""), ("count = 1", ""), ("", "unseen(top)")] {
        let report = stack(handler, step, "--set checks.data-race=false");
        assert!(has_alarm(&report, 9), "{handler}{step}");
    }
    let notices = stack("", "unseen(top)", "").notices;
    assert!(
        notices.iter().any(|own| own.starts_with("the structure in `pool` was given up at main.c:10")),
        "{notices:?}"
    );
}

#[test]
fn a_handler_that_may_use_a_node_in_hand_is_named_as_the_cause() {
    let notices = stack("sum = pool[3].next != 0", "", "").notices;
    let expected =
        "the structure in `pool` was given up at main.c:8: a handler that may start here may use the same bytes";
    assert!(notices.iter().any(|own| own.starts_with(expected)), "{notices:?}");
}

#[test]
fn a_large_array_that_is_no_arena_is_soon_given_up() {
    let source = include_str!("../../../tests/cases/handwritten/cursors.c");
    let folder = Folder::with(&[("main.c", source), ("harness.h", include_str!("../../../tests/cases/harness.h"))]);
    let run = folder.run("check main.c -DBUG=3 --advice off --log sextant::arenas=trace").exits(1);
    let states = run.err.matches("entry.age").count();
    assert!((1..40).contains(&states), "{states}");
}

#[test]
fn a_list_on_the_break_that_a_handler_uses_keeps_its_alarms() {
    let source = "#include <sextant.h>
        void *sbrk(long), start(void);
        struct node { struct node *next; int key; } *top;
        void handler(void) { top->key = 0; }
        int main(void) {
          struct node *own = sbrk(sizeof *own);
          if (own == (void *)-1) return 0;
          own->next = 0;
          top = own;
          start();
          own->key = 1;
          __sextant_assert(own->key == 1);
        }";
    let config = "sources = ['main.c']\n[[environment.interrupts]]\nhandler = 'handler'\nenabled-by = 'start'";
    let report = Folder::with(&[("main.c", source), ("sextant.toml", config)]).run("check --format json").report();
    assert!(has_alarm(&report, 12), "{:?}", report.alarms);
}
