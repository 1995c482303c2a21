//! What `--cache` keeps.

use std::fs;
use std::path::PathBuf;
use std::process::Stdio;

use super::{CORRECT, Folder, Run, command};

const CONFIGURATION: &str = r#"version = 1
sources = ["*.c"]
include-dirs = ["first", "second"]
iteration.components-from = 2
environment.max-ticks = 1000
environment.inputs.sensor = [0, 100]
environment.software-volatiles = ["mode"]
"#;

const HANDLER: &str = "environment.interrupts = [{ handler = \"on_timer\" }]\n";

const MAIN: &str = r#"#include "plant.h"
volatile int sensor, mode;
int level, scaled, ticks;
float smooth, copy;
struct ring history;
int main(void) {
  int spare = 0;
  history.gain = 2;
  while (sensor != 7) {
    sample();
    filter();
    record(&history);
    count();
    spare = 100 / (sensor - 50) + scaled;
    __sextant_tick();
  }
  __sextant_assert(history.at < 8);
  return spare;
}
void on_timer(void) {
  mode = 1;
}
"#;

const HEADER: &str = r#"#include <sextant.h>
#include <limits_of_plant.h>
#if __has_include("tuning.h")
#include "tuning.h"
#endif
#ifndef STEP
#define STEP 1
#endif
#define BUSY(x) x = x % 5; x = x % 4; x = x % 3; x = x % 5; x = x % 4; x = x % 3; x = x % 5; x = x % 4; x = x % 3
struct ring { int at, gain, values[8]; };
extern volatile int sensor, mode;
extern int level, scaled, ticks;
extern float smooth, copy;
void sample(void), filter(void), record(struct ring *), count(void);
int clamp(int);
"#;

const SENSING: &str = r#"#include "plant.h"
static const int table[4] = {1, 2, 3, 4};
static int phase, idle;
static unsigned sum;
void sample(void) {
  int raw = sensor;
  phase = (phase + 1) % 4;
  sum += 3000000000u;
  level = clamp(raw) / table[phase] + 100 / (mode + 1) - 100;
  __sextant_assert(raw <= 100);
  BUSY(idle);
}
static float lag;
static int rest;
void filter(void) {
  lag = 0.75f * lag + 0.25f * level;
  smooth = lag;
  scaled = (signed char)(lag * 1.0f);
  __sextant_show(lag);
  __sextant_assume(lag < 1000);
  BUSY(rest);
}
"#;

const RECORDING: &str = r#"#include "plant.h"
static int pause, wait;
int clamp(int x) { return x > TOP ? TOP : x; }
void record(struct ring *ring) {
  ring->values[ring->at] = level * ring->gain;
  if (++ring->at == 8) ring->at = 0;
  copy = smooth;
  struct ring spare = *ring;
  pause += spare.at;
  BUSY(pause);
}
void count(void) {
  ticks += STEP;
  __sextant_show(ticks);
  BUSY(wait);
  wait /= 2;
  wait++;
}
"#;

/// It has four components, and one alarm. That depends on none of them, or they would all be analyzed in place.
const PLANT: [(&str, &str); 7] = [
    ("sextant.toml", CONFIGURATION),
    ("main.c", MAIN),
    ("plant.h", HEADER),
    ("sensing.c", SENSING),
    ("recording.c", RECORDING),
    ("first/unrelated.h", ""),
    ("second/limits_of_plant.h", "#define TOP 90\n"),
];

const FRESH: &str = "check --format json --advice off";
const CACHED: &str = "check --format json --advice off --cache kept --log sextant::cache=debug";

fn replace(folder: &Folder, file: &str, old: &str, new: &str) {
    let text = folder.read(file);
    assert!(text.contains(old), "no {old:?} in {file}");
    folder.write(file, text.replacen(old, new, 1));
}

/// The sources that were parsed, or the components that were analyzed.
fn logged<'a>(run: &'a Run, verb: &str) -> Vec<&'a str> {
    let mut all: Vec<&str> =
        run.err.lines().filter(|own| own.ends_with(verb)).filter_map(|own| own.split('`').nth(1)).collect();
    all.sort_unstable();
    all.dedup();
    all
}

fn entries(folder: &Folder) -> Vec<PathBuf> {
    let all = fs::read_dir(folder.path().join("kept/sextant-cache")).unwrap().map(|own| own.unwrap().path());
    all.filter(|own| own.extension().is_some_and(|ending| ending == "entry")).collect()
}

#[track_caller]
fn as_fresh(folder: &Folder, flags: &str) -> Run {
    let [cached, fresh] = [CACHED, FRESH].map(|line| folder.run(&format!("{line}{flags}")));
    assert!(matches!(fresh.code, Some(0 | 1)), "{}", fresh.err);
    assert!(!cached.err.contains("WARN"), "{}", cached.err);
    let difference = cached.out.lines().zip(fresh.out.lines()).find(|own| own.0 != own.1);
    assert!(cached.code == fresh.code && cached.out == fresh.out, "{difference:?}\n{}", cached.err);
    cached
}

#[test]
fn an_edit_repeats_only_what_it_affects_even_in_a_moved_checkout() {
    let folder = Folder::with(&PLANT);
    let first = folder.run(CACHED).exits(1);
    assert_eq!(logged(&first, "is analyzed"), ["count", "filter", "record", "sample"]);
    let again = folder.run(CACHED).exits(1);
    assert!(again.out == first.out && again.err.contains("the whole result is kept"), "{}", again.err);
    assert_eq!(logged(&again, "is parsed"), [""; 0]);

    let moved = Folder::with(&[]);
    fs::rename(folder.path(), moved.path()).unwrap();
    replace(&moved, "recording.c", "static int pause,", "\nstatic int more;\nstatic int pause,");
    replace(&moved, "recording.c", "copy = smooth;", "copy = smooth + more++ % 2;\n  more %= 8;");
    let edited = as_fresh(&moved, "");
    assert_eq!(logged(&edited, "is parsed"), ["recording.c"]);
    assert_eq!(logged(&edited, "is analyzed"), ["record"]);
    // The trials of remedies use the cache too.
    let [cached, fresh] = [CACHED, FRESH].map(|line| moved.run(&line.replace("advice off", "advice 2")).exits(1));
    assert_eq!(cached.out, fresh.out);
}

/// Each change gives a component another result, by another of the things that this depends on.
#[test]
fn no_change_is_hidden_by_an_earlier_result() {
    let folder = Folder::with(&PLANT);
    replace(&folder, "main.c", "sensor - 50", "sensor + 500");
    let course = folder.run(&format!("{FRESH} --log sextant::loop=debug")).exits(0).err;
    assert!(course.contains("divided components=4") && !course.contains("in place") && !course.contains("traced"));
    let changes = [
        ("recording.c", "at == 8", "at == 9"),
        ("recording.c", "? TOP : x", "? TOP : x * 50000000"),
        ("sensing.c", "{1, 2, 3, 4}", "{1, 2, 3, 0}"),
        ("sensing.c", "- 100;", "- 100 + 900 * (phase == 3);"),
        ("main.c", "gain = 2", "gain = 2; ticks = 1500"),
        ("recording.c", "ring->at = 0", "ring->at = 8"),
        ("sensing.c", "static float lag", "\nstatic float lag"),
        ("plant.h", "values[8]", "values[7]"),
        ("second/limits_of_plant.h", "90", "-200"),
        ("first/limits_of_plant.h", "", "#define TOP 90\n#define STEP 3\n"),
        ("tuning.h", "", "#define STEP 3\n"),
        ("sextant.toml", "version = 1", "version = 1\ndefines = [\"STEP=3\"]"),
        ("sextant.toml", "[0, 100]", "[0, 101]"),
        ("sextant.toml", "max-ticks = 1000", "max-ticks = 3000"),
    ];
    for (file, old, new) in changes {
        let (kept, before) = (folder.run(CACHED).exits(0), fs::read_to_string(folder.path().join(file)).ok());
        folder.write(file, before.as_ref().map_or(new.to_owned(), |text| text.replacen(old, new, 1)));
        let [kept, changed] =
            [kept, as_fresh(&folder, "")].map(|run| (run.code, format!("{:?}", run.report().observations)));
        assert_ne!(kept, changed, "{file}: {new}");
        match before {
            Some(text) => folder.write(file, text),
            None => fs::remove_file(folder.path().join(file)).unwrap(),
        }
    }
    folder.run(CACHED).exits(0);

    // Only a handler's code is edited, which no component reaches.
    replace(&folder, "sextant.toml", "iteration.", &format!("{HANDLER}iteration."));
    folder.run(CACHED).exits(0);
    replace(&folder, "main.c", "mode = 1", "mode = -1");
    assert!(folder.run(CACHED).exits(1).report().alarms.iter().any(|own| own.file == "sensing.c"));
}

#[test]
fn after_random_edits_the_report_is_that_of_a_fresh_run() {
    let (folder, mut random) = (Folder::with(&PLANT), fastrand::Rng::with_seed(20));
    // Each is a place, and what goes before it. `@` stands for a small number.
    let edits = [
        ("sensing.c", "static const int table", "\n\n"),
        ("recording.c", "static int pause", "/* moved */\n"),
        ("main.c", "int main", "int added@ = @;\n"),
        ("sensing.c", "  smooth = lag;", "  lag = lag * 0.@f;\n"),
        ("sensing.c", "  BUSY(idle);", "  { int t = raw % @; level += t; }\n"),
        ("recording.c", "  BUSY(pause);", "  for (int i = 0; i < @; i++) pause += ring->values[i];\n"),
        ("recording.c", "  BUSY(wait);", "  __sextant_assume(ticks != -@);\n"),
        ("main.c", "  while (", "  history.gain += @;\n"),
        ("main.c", "    __sextant_tick", "    spare = 100 / (scaled - 5@);\n"),
        ("plant.h", "struct ring {", "#undef STEP\n#define STEP (@ % 3)\n"),
        ("sextant.toml", "iteration.", "iteration.widening-delay = @\n"),
        ("sextant.toml", "iteration.", "checks.unsigned-wrap = true\n"),
        ("sextant.toml", "iteration.", "iteration.call-budget = 0\n"),
        ("sextant.toml", "iteration.", HANDLER),
        ("main.c", "  mode = 1;", "  if (sensor == @) { mode = -1; return; }\n"),
        ("first/limits_of_plant.h", "", "#define TOP @0\n"),
        ("added.c", "", "int other@;\nvoid unused(void) { other@++; }\n"),
    ];
    let rounds = std::env::var("SEXTANT_EDITS").map_or(edits.len(), |count| count.parse().unwrap());
    let (mut order, mut made, mut spared) = (Vec::new(), vec![None::<String>; edits.len()], 0);
    for round in 0..rounds {
        if order.is_empty() {
            order.extend(0..edits.len());
            random.shuffle(&mut order);
        }
        // One edit is made or taken back, and often an earlier one is taken back too.
        let (index, earlier) = (order.pop().unwrap(), random.usize(..edits.len()));
        for index in [index].into_iter().chain(Some(earlier).filter(|&own| own != index && made[own].is_some())) {
            let (file, place, text) = edits[index];
            let text = text.replace('@', &random.u8(1..10).to_string());
            match (made[index].take(), place) {
                (Some(_), "") => fs::remove_file(folder.path().join(file)).unwrap(),
                (Some(old), _) => replace(&folder, file, &old, if old == "\n\n" { "\n" } else { "" }),
                (None, "") => folder.write(file, made[index].insert(text)),
                (None, _) => replace(&folder, file, place, &format!("{}{place}", made[index].insert(text))),
            }
        }
        let flags = if round % 8 < 4 { "" } else { " --details -DUNUSED" };
        spared += 4 - logged(&as_fresh(&folder, flags), "is analyzed").len();
    }
    assert!(spared >= rounds, "only {spared} components were spared");
}

#[test]
fn damage_and_another_build_are_noticed_and_other_files_stay() {
    let folder = Folder::with(&PLANT);
    let first = folder.run(CACHED).exits(1);
    let all = entries(&folder);
    for (index, entry) in all.iter().enumerate() {
        let mut bytes = fs::read(if index % 3 == 0 { &all[(index + 1) % all.len()] } else { entry }).unwrap();
        match index % 3 {
            1 => bytes.truncate(index % bytes.len()),
            2 => *bytes.last_mut().unwrap() ^= 1,
            _ => {}
        }
        fs::write(entry, bytes).unwrap();
    }
    let mended = folder.run(CACHED).exits(1);
    assert!(mended.out == first.out && mended.err.matches("is damaged").count() == 1, "{}", mended.err);
    assert_eq!(logged(&mended, "is parsed").len(), 3);

    let others = ["kept/notes.txt", "kept/sextant-cache/mine.entry"];
    others.iter().for_each(|name| folder.write(name, "mine"));
    folder.write("kept/sextant-cache/build", "another");
    let renewed = folder.run(&format!("{CACHED} --cache-megabytes 0")).exits(1);
    assert!(renewed.out == first.out && renewed.err.contains("another build"), "{}", renewed.err);
    assert_eq!(logged(&renewed, "is parsed").len(), 3);
    assert_eq!(entries(&folder), [folder.path().join(others[1])]);
    assert_eq!(folder.read(others[0]), "mine");
}

#[test]
fn runs_share_a_cache_at_once_and_a_file_is_refused_as_one() {
    let folder = Folder::with(&PLANT);
    let start = |_| command(folder.path(), CACHED).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let [first, second] = [0, 1].map(start).map(|child| child.wait_with_output().unwrap());
    assert!(first.status.code() == Some(1) && first.stdout == second.stdout);
    assert!(!String::from_utf8([first.stderr, second.stderr].concat()).unwrap().contains("damaged"));
    folder.run("check --cache main.c").refused_with(&["cannot use `main.c` as a cache"]);
}

#[test]
fn a_source_that_names_the_time_is_always_parsed_and_remarks_are_kept() {
    let dated = ("dated.c", "const char built[] = __TIME__;\n");
    let windows = ("windows.c", "#include \"Sub\\Name.H\"\nint x = X;\n");
    let folder = Folder::with(&[CORRECT, dated, windows, ("sub/name.h", "#define X 1\n")]);
    let line = format!("{CACHED} main.c dated.c windows.c");
    let [first, second] = [0, 1].map(|_| folder.run(&line).exits(0));
    assert_eq!(logged(&second, "is parsed"), ["dated.c"]);
    assert!(first.report().notices == second.report().notices && second.out.contains("is taken to be"));
}

#[test]
fn ranges_and_the_jobs_of_a_batch_use_the_cache() {
    let folder = Folder::with(&PLANT);
    let ranges = "ranges --cache kept --log sextant::cache=debug";
    let first = folder.run(ranges).exits(1);
    replace(&folder, "recording.c", "wait++", "wait += 2");
    let edited = folder.run(ranges).exits(1);
    assert_eq!([logged(&edited, "is parsed"), logged(&edited, "is analyzed")], [["recording.c"], ["count"]]);
    assert!(edited.out == folder.run("ranges").exits(1).out && edited.out != first.out, "{}", edited.out);

    // A job runs in the folder of its manifest, and the cache is named from that of the command.
    let folder =
        Folder::with(&[("fw/main.c", CORRECT.1), ("fw/all.toml", "[[job]]\nname = 'one'\nsources = ['main.c']")]);
    folder.run("batch fw/all.toml --cache kept").exits(0);
    let kept = entries(&folder).len();
    assert!(kept > 0 && !folder.path().join("fw/kept").exists());
    folder.write("fw/main.c", "int main(void) { int zero = 0; return 1 / zero; }");
    folder.run("batch fw/all.toml --cache kept").exits(1);
    assert!(entries(&folder).len() > kept);
}

/// The tail of a filter's response has numbers that a quick reader of decimals takes for their neighbours.
#[test]
fn a_kept_report_has_its_floats_exactly() {
    let source = "#include <sextant.h>
float lag;
int main(void) { for (;;) lag = 0.5f * lag + __sextant_range_int(0, 9); }";
    let folder = Folder::with(&[("main.c", source)]);
    let [first, kept] = [0, 1].map(|_| folder.run(&format!("{CACHED} main.c --details")).exits(0));
    assert!(kept.err.contains("the whole result is kept") && first.out.contains("3.46945e-18"), "{first:?}");
    assert_eq!(kept.out, first.out);
}
