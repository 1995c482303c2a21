//! Feeds libFuzzer's inputs to the reader that `READER` in the environment names, as a folder of `seeds` does.
#![no_main]

use std::sync::LazyLock;

use sextant::exercises;
use tempfile::TempDir;

static READER: LazyLock<String> = LazyLock::new(|| std::env::var("READER").expect("READER is set"));
static FOLDER: LazyLock<TempDir> = LazyLock::new(|| tempfile::tempdir().expect("a folder can be made"));

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    match READER.as_str() {
        "justifications" => exercises::justifications(bytes),
        "svd" => exercises::svd(bytes),
        "linker_scripts" => exercises::linker_scripts(bytes),
        "assembly" => exercises::assembly(bytes),
        "flags" => exercises::flags(bytes, FOLDER.path()),
        "option_files" => exercises::option_files(bytes, FOLDER.path()),
        other => panic!("there is no reader `{other}`"),
    };
});
