//! Kernels and races as users meet them: descriptions, sources that a model replaces, and the findings of a report.

use std::fs;
use std::path::Path;

use sextant_report::RaceClass;

use crate::Folder;

const PROGRAM: &str =
    "void os_spawn(void (*)(void *), void *, int), os_run(void), os_sleep(void), os_lock(void *), os_unlock(void *);
static int lock, count;
static void worker(void *unused) {
    for (;; os_sleep()) {
        if (LOCKS) os_lock(&lock);
        count = 100 / (count + 1);
        if (LOCKS) os_unlock(&lock);
    }
}
int main(void) { os_spawn(worker, 0, 1); os_spawn(worker, 0, 1); os_run(); }\n";

fn in_repository(path: &str) -> String {
    fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)).unwrap()
}

/// The description that the manual gives.
fn description() -> String {
    let page = in_repository("docs/tasks.md");
    page.split("```toml\n").find(|block| block.starts_with("version")).unwrap().split("```").next().unwrap().to_owned()
}

#[test]
fn the_tasks_of_an_unknown_kernel_are_named_until_it_is_described() {
    let folder = Folder::with(&[("main.c", PROGRAM), ("os.toml", &description())]);
    let unknown = folder.run("check main.c -DLOCKS=0").exits(0).out;
    assert!(unknown.contains("NOT ANALYZED:       `worker` (given to `os_spawn`)"), "{unknown}");
    let run = |locks: u8| folder.run(&format!("check main.c -DLOCKS={locks} --set environment.kernels=os.toml"));
    assert!(!run(1).exits(0).out.contains("NOT ANALYZED"));
    assert!(run(0).exits(1).out.contains("lost update: a write to `count` may undo another"));
}

#[test]
fn a_bad_description_is_refused_with_its_place() {
    let folder = Folder::with(&[("main.c", PROGRAM)]);
    let run = |from: &str, to: &str| {
        folder.write("os.toml", description().replace(from, to));
        folder.run("check main.c -DLOCKS=1 --set environment.kernels=os.toml")
    };
    run("\"block\"", "\"nap\"").refused_with(&["os.toml:13", "nap"]);
    run("function = 0, ", "").refused_with(&["os.toml", "`functions.os_spawn`", "needs `function`"]);
    run("version = 1", "version = 2").refused_with(&["os.toml", "version"]);
    assert!(run("priority = 2", "priority = 7").exits(1).out.contains("the arguments of `os_spawn` are not those"));
    folder.run("check main.c --set environment.kernels=none.toml").refused_with(&["none.toml"]);
}

#[test]
fn the_model_stands_in_for_the_sources_of_a_kernel_and_for_no_others() {
    let kernel = "static int *prvNothing(void) { return 0; }
        long xTaskCreate(void (*f)(void *), const char *n, unsigned short s, void *a, unsigned long p, void **h) { return *prvNothing(); }
        void vTaskStartScheduler(void) { *prvNothing() = 1; }
        void SysTick_Handler(void) { *prvNothing() = 2; }\n";
    let main = "#include \"rtos.h\"\nvoid vTaskDelay(uint32_t ticks) {}
        static void prvBlink(void *unused) { for (int n = 0;; n = 1) __sextant_show(n); }
        int main(void) { xTaskCreate(prvBlink, \"\", 9, 0, 1, 0); vTaskStartScheduler(); }\n";
    let folder =
        Folder::with(&[("tasks.c", kernel), ("main.c", main), ("rtos.h", &in_repository("examples/pump/rtos.h"))]);
    let line = "check main.c tasks.c -include sextant.h --format json --set environment.interrupts=[{handler='SysTick_Handler'}]";
    let report = folder.run(line).exits(0).report();
    assert_eq!(report.observations.len(), 1);
    assert!(
        report.notices.iter().any(|own| own.contains("model of FreeRTOS") && own.ends_with(": `tasks.c`")),
        "{:?}",
        report.notices
    );
    folder.run(&format!("{line} --set environment.known-kernels=false")).exits(1);
}

#[test]
fn races_are_one_finding_for_each_variable_in_the_order_of_harm() {
    let main = "static char flag; static volatile char bits; static long wide, *alias = &wide;
        void on_tick(void) { flag = 1; bits |= 1; wide = 0x10001; }
        int main(void) {
            for (;;) {
                if (flag) bits |= 2;
                *alias = 7;
                flag = wide == 0;
            }
        }\n";
    let folder = Folder::with(&[("main.c", main)]);
    let line =
        "check main.c --target avr --set environment.interrupts=[{handler='on_tick'}] --set checks.lost-update=true";
    let report = folder.run(&format!("{line} --format json")).exits(1).report();
    let classes: Vec<_> = report.races.iter().map(|race| (&*race.variable, race.class, race.alarms.len())).collect();
    assert_eq!(
        classes,
        [
            ("`wide`", RaceClass::TornAccess, 2),
            ("`bits`", RaceClass::LostUpdate, 1),
            ("`flag`", RaceClass::MissingVolatile, 2)
        ]
    );
    assert_eq!(report.races[0].missing, ["a mask that holds off the handler `on_tick`"]);
    assert!(report.alarms[report.races[0].alarms[0]].message.starts_with("in `wide`, the write of `*alias`"));
    let text = folder.run(line).exits(1).out;
    assert_eq!(text.matches("warning[").count(), 3, "{text}");
    assert!(text.contains("the main program writes at main.c:6, and can be preempted"), "{text}");
    folder.run(&format!("{line} --write-baseline known.json"));
    assert!(!folder.run(&format!("{line} --baseline known.json")).exits(0).out.contains("warning["));
}

#[test]
fn the_tutorial_proves_a_program_with_tasks_and_finds_its_deadlock() {
    let folder = Folder::with(&[
        ("main.c", &in_repository("examples/pump/main.c")),
        ("rtos.h", &in_repository("examples/pump/rtos.h")),
    ]);
    folder.run("init main.c --target thumbv7em-none-eabi").exits(0);
    folder.run("check").exits(0);
    assert_eq!(folder.run("check -DSTOP_UNDER_LOCK").exits(1).out.matches("warning[deadlock]").count(), 2);
}
