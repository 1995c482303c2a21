//! A safe view of libclang. All of the crate's `unsafe` code is here.
//!
//! Every handle borrows the [`Unit`] that it came from and cannot leave its thread, on which [`Unit::parse`] has
//! installed the library. That is all that libclang asks of its callers, so single calls carry no safety comment.
#![allow(unsafe_code)]

mod cursor;
mod hidden;
mod library;
mod overflow;
mod position;
mod types;
mod unit;

use std::ffi::CStr;

use clang_sys::{CXString, clang_disposeString, clang_getCString};

pub use cursor::{Constant, Cursor, Identity};
pub use library::Library;
pub use position::{File, Location, Position};
pub use types::ClangType;
pub use unit::{Diagnostic, ParseFailure, Unit};

/// Copies and frees a string of libclang's.
fn text(string: CXString) -> String {
    unsafe {
        let start = clang_getCString(string);
        let copy = if start.is_null() { String::new() } else { CStr::from_ptr(start).to_string_lossy().into_owned() };
        clang_disposeString(string);
        copy
    }
}
