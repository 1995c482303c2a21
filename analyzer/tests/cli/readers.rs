//! Seeded property tests of the readers in `sextant::exercises`, from the seeds that the fuzzers start with too.

use std::fs;
use std::path::Path;

use fastrand::Rng;
use sextant::exercises;

use crate::Folder;
use crate::fuzz::mutated;

/// Each seed is accepted. Of its mutants some are and some are not, so both ways are tried.
fn explore(reader: &str, rounds: u64, fragments: &[u8], exercise: impl Fn(&[u8]) -> bool) {
    let seeds = Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("fuzz/seeds").join(reader);
    let mut accepted = Vec::new();
    for path in fs::read_dir(seeds).unwrap().map(|entry| entry.unwrap().path()) {
        let seed = fs::read(&path).unwrap();
        assert!(exercise(&seed), "{}", path.display());
        accepted
            .extend((0..rounds).map(|round| exercise(&mutated(&mut Rng::with_seed(round), seed.clone(), fragments))));
    }
    assert!(accepted.contains(&true) && accepted.contains(&false));
}

#[test]
fn justifications() {
    explore(
        "justifications",
        5000,
        b"^|@|<|>|/*|*/|//|\n|\r|\\|\"|'|#|(|)|;|{|else|\xff|\x95\x5c",
        exercises::justifications,
    );
}

#[test]
fn svd_files() {
    explore("svd", 3000, b"<|>|/|%s|[%s]|.|-|,|0|9|0x|ffffffffffffffff|k|A|\"|<!--|&|\xc3\xa9", exercises::svd);
}

#[test]
fn linker_scripts() {
    let fragments = b"(|)|{|}|;|:|=|.|*|/|-|>|\"|/*|0|K|0xffffffffffffffff| AT |ALIGN(|INCLUDE a |\n#|\xc3\xa9";
    explore("linker_scripts", 3000, fragments, exercises::linker_scripts);
}

#[test]
fn assembly() {
    let fragments =
        b"\n|:|,|;|@|\\|\"|/*|=|1b|1f|0xffffffffffffffff|\n.endm\n|\n.rept 9\n|\n#else\n|\n#if X\n|\xc3\xa9";
    explore("assembly", 2000, fragments, exercises::assembly);
}

const WORDS: &[u8] = b" |\n|\"|'|\\|-|=|,|@a|@b|-I|-D|-f|-m|-Xclang|-Wp,|%(cpp)|%{|}|:|#|/*|*/|\x0c|\xc3\xa9";

#[test]
fn compiler_flags() {
    let folder = Folder::with(&[]);
    explore("flags", 300, WORDS, |bytes| exercises::flags(bytes, folder.path()));
}

#[test]
fn option_files() {
    let folder = Folder::with(&[]);
    explore("option_files", 200, WORDS, |bytes| exercises::option_files(bytes, folder.path()));
}
