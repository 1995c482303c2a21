//! Mistakes in the configuration and in the flags that override it.

use crate::{CORRECT, Folder};

#[test]
fn an_unknown_key_gets_its_line_and_the_nearest_name() {
    for (text, place, nearest) in [
        ("entry = 'main'\nsorces = []", "2:1", "sources"),
        ("[iteraton]", "1:2", "iteration"),
        ("[iteration]\n\nwidening_delay = 3", "3:1", "widening-delay"),
        ("[checks]\nsigned-overlow = false", "2:1", "signed-overflow"),
        ("[domains.congruence]\nenabled = false", "1:10", "congruences"),
        ("[domains.congruences]\nenable = false", "2:1", "enabled"),
        ("environment.mmio = [{ start = 0, sise = 4 }]", "1:34", "size"),
    ] {
        let excerpt = text.lines().nth(place[..1].parse::<usize>().unwrap() - 1).unwrap();
        let (place, help) = (format!("sextant.toml:{place}"), format!("nearest valid name is `{nearest}`"));
        Folder::with(&[("sextant.toml", text)]).run("check").refused_with(&[&place, excerpt, &help]);
    }
}

#[test]
fn a_bad_value_gets_its_line_and_cause() {
    for (line, cause) in [
        ("sources = 'a.c'", "expected an array"),
        ("entry = ", "string"),
        ("iteration.unroll = 'yes'", "expected `true` or `false`"),
        ("iteration.rebounds = -1", "expected a whole number"),
        ("iteration.thresholds = [1, nan]", "must be finite"),
        ("iteration = [true]", "expected a table"),
        ("limits.seconds = 0", "at least 1"),
        ("checks.out-of-bounds = false", "`out-of-bounds` cannot be switched off"),
        ("shape.definitions.ring = { parameters = [] }", "missing key `rules`"),
        ("domains.integer-intervals.enabled = false", "`integer-intervals` cannot be switched off"),
        ("domains.congruences = false", "{ enabled = false }"),
        ("environment.inputs.x = [3, 2.5]", "3 is greater than 2.5"),
        ("environment.inputs.x = [1, 2, 3]", "two numbers"),
        ("environment.inputs.x = [nan, 2]", "cannot be NaN"),
        ("environment.mmio = [{ start = 4 }]", "missing key `size`"),
        ("environment.mmio = [{ start = 0xffffffffffffffff, size = 2 }]", "past the end"),
        ("max-ticks = 3", "belongs in `[environment]`"),
        ("limits.entry = 'step'", "belongs at the top level"),
        ("entry\u{a0}= 'step'", "no-break"),
        ("entry = \u{201c}step\u{201d}", "curly quotes"),
        (r#"sources = ["src\main.c"]"#, "write paths with `/`"),
        ("version = 2\naardvark = 1", "needs a newer Sextant"),
    ] {
        let text = format!("# first\n{line}\n");
        Folder::with(&[("sextant.toml", &text)]).run("check").refused_with(&["sextant.toml:2:", cause]);
    }
}

#[test]
fn a_bad_override_is_named_as_the_flag() {
    let folder = Folder::with(&[CORRECT]);
    for (flag, cause) in [
        ("--enable congruense", "nearest valid name is `congruences`"),
        ("--disable float-intervals", "cannot be switched off"),
        ("--set checks.narowing=true", "nearest valid name is `narrowing`"),
        ("--set iteration.unroll=maybe", "expected `true` or `false`"),
        ("--set iteration.thresholds=[1,", "array"),
        ("--set iteration.unroll", "KEY=VALUE"),
    ] {
        folder.run(&format!("check main.c {flag}")).refused_with(&[&format!("`{flag}`"), cause]);
    }
}

#[test]
fn every_entry_of_sources_must_match() {
    for (entry, cause) in [("lib/*.c", "matches no file"), ("lib.c", "cannot read `lib.c`"), ("a***", "malformed")] {
        let text = format!("sources = ['main.c', '{entry}']");
        Folder::with(&[CORRECT, ("sextant.toml", &text)]).run("check").refused_with(&["sextant.toml", cause]);
    }
}
