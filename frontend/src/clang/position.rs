//! Source locations and files.

use std::marker::PhantomData;
use std::ops::Range;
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

    /// Such a token is spelled in no file. Unlike one from the command line, it has a line of its own there.
    pub fn is_made_by_preprocessor(self) -> bool {
        let (mut file, mut column) = (null_mut(), 0);
        if self.is_in_macro() {
            unsafe { clang_getSpellingLocation(self.0, &mut file, null_mut(), &mut column, null_mut()) };
        }
        file.is_null() && column == 1
    }

    pub fn is_in_system_header(self) -> bool {
        unsafe { clang_Location_isInSystemHeader(self.0) != 0 }
    }

    pub fn is_in_main_file(self) -> bool {
        unsafe { clang_Location_isFromMainFile(self.0) != 0 }
    }

    /// The token that is spelled at or after this place, and its end.
    pub(super) fn token(self, unit: CXTranslationUnit) -> Option<(String, Location<'u>)> {
        let (mut tokens, mut count) = (null_mut(), 0);
        // SAFETY: the first token is read only if there is one, and before the array is freed.
        unsafe {
            clang_tokenize(unit, clang_getRange(self.0, self.0), &mut tokens, &mut count);
            let token = (count > 0).then(|| {
                let end = clang_getRangeEnd(clang_getTokenExtent(unit, *tokens));
                (text(clang_getTokenSpelling(unit, *tokens)), Location::new(end))
            });
            clang_disposeTokens(unit, tokens, count);
            token
        }
    }

    /// The tokens from here on, each with its line, as they are spelled in a file, a macro or a `_Pragma`.
    pub fn tokens(self, unit: &'u Unit) -> impl Iterator<Item = (String, u32)> {
        let all = std::iter::successors(self.token(unit.raw()), |(_, end)| end.token(unit.raw()));
        all.filter(|(text, _)| !text.starts_with("//") && !text.starts_with("/*")).map(|(text, end)| {
            let mut line = 0;
            unsafe { clang_getSpellingLocation(end.0, null_mut(), &mut line, null_mut(), null_mut()) };
            (text, line)
        })
    }

    pub(super) fn line(self) -> Option<(File<'u>, u32)> {
        let (mut file, mut line) = (null_mut(), 0);
        unsafe { clang_getExpansionLocation(self.0, &mut file, &mut line, null_mut(), null_mut()) };
        (!file.is_null()).then_some((File(file, PhantomData), line))
    }

    /// `file:line:column`.
    pub fn describe(self) -> Option<String> {
        let (mut file, mut line, mut column) = (null_mut(), 0, 0);
        unsafe { clang_getExpansionLocation(self.0, &mut file, &mut line, &mut column, null_mut()) };
        (!file.is_null()).then(|| format!("{}:{line}:{column}", File(file, PhantomData).name()))
    }
}

impl<'u> Position<'u> {
    pub fn location(self, unit: &'u Unit) -> Location<'u> {
        Location::new(unsafe { clang_getLocationForOffset(unit.raw(), self.file.0, self.offset as u32) })
    }
}

impl<'u> File<'u> {
    pub(super) fn new(raw: CXFile) -> Self {
        File(raw, PhantomData)
    }

    /// The bytes that the preprocessor has dropped.
    pub fn skipped(self, unit: &'u Unit) -> Vec<Range<usize>> {
        let offset = |raw| Location::new(raw).expanded().map(|at| at.offset);
        // SAFETY: the list has that many ranges, and is read before it is freed.
        unsafe {
            let list = clang_getSkippedRanges(unit.raw(), self.0);
            let ranges = (0..(*list).count as usize).map(|index| *(*list).ranges.add(index));
            let bytes =
                ranges.filter_map(|own| Some(offset(clang_getRangeStart(own))?..offset(clang_getRangeEnd(own))?));
            let bytes = bytes.filter(|own| !own.is_empty()).collect();
            clang_disposeSourceRangeList(list);
            bytes
        }
    }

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
