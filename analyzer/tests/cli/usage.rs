//! What happens before any C is read.

use crate::{CORRECT, Folder, command};

#[test]
fn help_lists_compiler_flags_domains_and_exit_codes() {
    let help = Folder::with(&[]).run("check --help").exits(0).out;
    for part in ["-iquote DIR", "congruences", "3  incomplete"] {
        assert!(help.contains(part), "{help}");
    }
}

#[test]
fn the_header_is_printed() {
    assert_eq!(Folder::with(&[]).run("header").exits(0).out, sextant_frontend::SEXTANT_H);
}

#[test]
fn misuse_names_its_cause() {
    let folder = Folder::with(&[CORRECT, ("src/a.c", ""), ("my.toml", "")]);
    for (line, message) in [
        ("check", "has no `sextant.toml`"),
        ("check absent.c", "cannot read `absent.c`"),
        ("check src", "`src` is a folder"),
        ("check my.toml", "-c my.toml"),
        ("check -c absent.toml", "cannot read the configuration `absent.toml`"),
        ("check -c my.toml", "there are no `sources`"),
        ("check main.c -I", "`-I` needs a value"),
        ("check main.c --formt json", "--format"),
        ("check main.c -j 0", "--jobs"),
        ("check main.c --log a=loud", "bad log filter `a=loud`"),
        ("header -DX", "takes no compiler flags"),
    ] {
        folder.run(line).refused_with(&[message]);
    }
}

#[test]
fn a_bad_output_is_refused_before_the_sources_are_read() {
    let folder = Folder::with(&[("broken.c", "int int int"), ("out/keep", "")]);
    folder.run("check broken.c -o absent/r.json").refused_with(&["cannot write `absent/r.json`"]);
    folder.run("check broken.c -o out").refused_with(&["names a folder"]);
    folder.run("check broken.c -o ./broken.c").refused_with(&["would overwrite the input `broken.c`"]);
    assert_eq!(folder.read("broken.c"), "int int int");
}

#[test]
fn arguments_cannot_steer_the_terminal() {
    for line in ["check \x1b[2J.c", "check --\u{9b}2J", "check a.c --enable \x1b[2J"] {
        let run = Folder::with(&[]).run(line).exits(2);
        assert!(!run.err.contains(['\x1b', '\u{9b}']), "{run:?}");
    }
}

#[test]
fn a_closed_pipe_is_no_error() {
    let folder = Folder::with(&[CORRECT]);
    for line in
        ["header", "man", "completions bash", "explain", "--help", "ranges main.c", "check main.c --format html"]
    {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = command(folder.path(), line).stdout(writer).output().unwrap();
        assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &b""[..]), "{line}");
    }
}

#[test]
fn every_kind_is_explained() {
    let folder = Folder::with(&[]);
    for kind in folder.run("explain").exits(0).out.lines().filter_map(|line| line.split(' ').next()) {
        let text = folder.run(&format!("explain {kind}")).exits(0).out;
        assert!(kind == "unsupported" || text.contains("CWE-") && text.contains("C11 "), "{text}");
    }
}

#[test]
fn the_hierarchy_follows_the_configuration() {
    let folder = Folder::with(&[("sextant.toml", "domains.octagons.enabled = false")]);
    let text = folder.run("domains --disable congruences").exits(0).out;
    assert!(
        text.contains("└ integer-intervals") && text.ends_with("On demand: shape\nOff: congruences, octagons\n"),
        "{text}"
    );
    assert!(folder.run("domains --enable shape").exits(0).out.contains("\n    ├ shape: "));
}

#[test]
fn a_domain_that_lacks_what_it_needs_is_said_to_be_idle() {
    let folder = Folder::with(&[crate::CORRECT]);
    let text = folder.run("domains --disable symbolic,filters,gauges,progressions,rate-limiters").exits(0).out;
    let idle = "non-linear, equalities, symbolic-locations, norms, small-functions, ellipsoids, linear-equalities, array-totals";
    assert!(text.contains(&format!("\nIdle without symbolic: {idle}\n")) && !text.contains("equalities:"), "{text}");
    let notices = |flags| folder.run(&format!("check main.c --format json{flags}")).exits(0).report().notices;
    assert_eq!(
        notices(" --disable octagons"),
        ["the domain `octagons` is off, which leaves idle those that need it: `mode-differences`"]
    );
    assert!(notices("").is_empty() && notices(" --disable octagons,mode-differences").is_empty());
}

#[test]
fn the_manual_and_the_completions_know_every_flag() {
    for line in ["man", "completions bash", "completions zsh", "completions fish"] {
        let text = Folder::with(&[]).run(line).exits(0).out.replace("\\-", "-");
        assert!(text.contains("write-baseline") && text.contains("ranges"), "{line}");
    }
}

#[test]
fn the_language_server_refuses_to_write_at_each_save() {
    let folder = Folder::with(&[CORRECT]);
    for flag in ["--write-baseline", "--output", "--emit"] {
        folder.run(&format!("lsp main.c {flag} out.json")).refused_with(&[flag, "at each save"]);
    }
    assert!(!folder.path().join("out.json").exists());
}
