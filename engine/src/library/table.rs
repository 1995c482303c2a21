//! From the name of a function to its model. A new family of models takes one entry in [`find`].

use sextant_ir::{CLibrary, Program};

use super::invocation::{Model, model};
use super::models::{
    annotations, arenas, arm, builtins, bytes, callbacks, characters, control, embedded, environment, errno,
    extensions, format, heap, jumps, math, multibyte, numerals, scan, streams, strings, tags, time, wide,
};
use super::names::plain_name;
use super::runtime::is_avr;

/// Whether a function with no body is more than an unknown one.
pub fn is_modelled(program: &Program, name: &str) -> bool {
    find(program, name).is_some()
}

pub fn find(program: &Program, name: &str) -> Option<Model> {
    type Table = fn(&str) -> Option<Model>;
    const QUIET: &[Table] = &[
        control::find,
        errno::find,
        bytes::find,
        strings::find,
        extensions::find,
        characters::find,
        builtins::find,
        jumps::find,
        arenas::find,
        tags::find,
    ];
    const OTHERS: &[Table] = &[
        heap::find,
        format::find,
        scan::find,
        streams::find,
        math::find,
        numerals::find,
        wide::find,
        multibyte::find,
        time::find,
        environment::find,
        callbacks::find,
        embedded::find,
    ];
    let (plain, is_builtin) = (plain_name(program, name), name.starts_with("__builtin_"));
    let is_newlib = matches!(program.target.library, CLibrary::Newlib | CLibrary::NewlibNano);
    let among = |tables: &[Table]| tables.iter().find_map(|table| table(plain));
    (builtins::find_prefixed(plain).or_else(|| arm::find(plain)).filter(|_| is_builtin))
        .or_else(|| annotations::find(name))
        .or_else(|| embedded::find_for_avr(name).filter(|_| is_avr(program)))
        .or_else(|| embedded::find_for_newlib(plain).filter(|_| is_newlib))
        .or_else(|| among(QUIET))
        .or_else(|| among(OTHERS).map(|model| Model { sets_errno: true, ..model }))
        .or_else(|| model("", control::unsupported).filter(|_| is_builtin))
}
