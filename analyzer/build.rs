//! Puts every profile of `configs/` in the binary, so that it needs no checkout.

use std::path::Path;
use std::{env, fs};

fn main() {
    println!("cargo::rerun-if-changed=configs");
    let mut profiles = Vec::new();
    for entry in fs::read_dir("configs").expect("`configs` is a link to the workspace's folder") {
        let path = entry.expect("the folder can be read").path();
        if let Some(name) = path.file_name().and_then(|name| name.to_str()?.strip_suffix(".toml")) {
            profiles.push((name.to_owned(), fs::read_to_string(&path).expect("a profile is UTF-8")));
        }
    }
    profiles.sort();
    let table = Path::new(&env::var_os("OUT_DIR").expect("cargo sets it")).join("profiles.rs");
    fs::write(table, format!("&{profiles:?}")).expect("cargo's folder can be written");
}
