//! Source locations and files.

use std::marker::PhantomData;
use std::ptr::null_mut;

use clang_sys::*;

use super::{Unit, text};

/// A token's location, which may be inside the expansion of a macro.
#[derive(Clone, Copy)]
pub struct Location<'u>(pub(super) CXSourceLocation, PhantomData<&'u Unit>);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct File<'u>(CXFile, PhantomData<&'u Unit>);

/// A byte of a file.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Position<'u> {
    pub file: File<'u>,
    pub offset: usize,
}

type Resolver = unsafe fn(CXSourceLocation, *mut CXFile, *mut u32, *mut u32, *mut u32);

impl PartialEq for Location<'_> {
    fn eq(&self, other: &Self) -> bool {
        unsafe { clang_equalLocations(self.0, other.0) != 0 }
    }
}

impl<'u> Location<'u> {
    pub(super) fn new(raw: CXSourceLocation) -> Self {
        Location(raw, PhantomData)
    }

    fn resolve(self, resolver: Resolver) -> Option<Position<'u>> {
        let (mut file, mut offset) = (null_mut(), 0);
        unsafe { resolver(self.0, &mut file, null_mut(), null_mut(), &mut offset) };
        (!file.is_null()).then_some(Position { file: File(file, PhantomData), offset: offset as usize })
    }

    /// Where the outermost macro is used, if the token comes from one.
    pub fn expanded(self) -> Option<Position<'u>> {
        self.resolve(clang_getExpansionLocation)
    }

    /// The same, except that the argument of a macro stands where it is written.
    pub fn written(self) -> Option<Position<'u>> {
        self.resolve(clang_getFileLocation)
    }

    /// The top bit of clang's encoding tells. It only makes columns more exact.
    pub fn is_in_macro(self) -> bool {
        self.0.int_data >> 31 != 0
    }

    pub fn is_in_system_header(self) -> bool {
        unsafe { clang_Location_isInSystemHeader(self.0) != 0 }
    }

    pub fn is_in_main_file(self) -> bool {
        unsafe { clang_Location_isFromMainFile(self.0) != 0 }
    }

    /// `file:line:column`.
    pub fn describe(self) -> Option<String> {
        let (mut file, mut line, mut column) = (null_mut(), 0, 0);
        unsafe { clang_getExpansionLocation(self.0, &mut file, &mut line, &mut column, null_mut()) };
        (!file.is_null()).then(|| format!("{}:{line}:{column}", File(file, PhantomData).name()))
    }
}

impl<'u> File<'u> {
    pub fn name(self) -> String {
        text(unsafe { clang_getFileName(self.0) })
    }

    pub fn contents(self, unit: &'u Unit) -> &'u [u8] {
        let mut size = 0;
        let start = unsafe { clang_getFileContents(unit.raw(), self.0, &mut size) };
        // SAFETY: the unit owns the buffer, and never changes it.
        if start.is_null() { &[] } else { unsafe { std::slice::from_raw_parts(start.cast(), size) } }
    }
}
