//! Parsed translation units and their errors.

use std::ffi::{CStr, CString};
use std::path::PathBuf;
use std::ptr;

use clang_sys::*;

use super::{Cursor, File, Library, Location, text};

pub struct Unit {
    index: CXIndex,
    raw: CXTranslationUnit,
}

pub enum ParseFailure {
    Crashed,
    /// The compiler's arguments were refused. libclang does not say why.
    Refused,
}

pub struct Diagnostic {
    /// `file:line:column`, unless it is about the arguments.
    pub place: Option<String>,
    pub file: Option<PathBuf>,
    pub message: String,
}

impl Unit {
    /// Parses `source`. Each of `files` is a name and the contents to take for it, whether it exists or not.
    pub fn parse(
        library: &Library,
        source: &CStr,
        arguments: &[CString],
        files: &[(&CStr, &[u8])],
    ) -> Result<Unit, ParseFailure> {
        library.install_on_this_thread();
        let arguments: Vec<_> = arguments.iter().map(|argument| argument.as_ptr()).collect();
        let in_memory = |(name, contents): &(&CStr, &[u8])| CXUnsavedFile {
            Filename: name.as_ptr(),
            Contents: contents.as_ptr().cast(),
            Length: contents.len() as _,
        };
        let mut files: Vec<_> = files.iter().map(in_memory).collect();
        let mut unit = Unit { index: unsafe { clang_createIndex(0, 0) }, raw: ptr::null_mut() };
        // Without the first, a typedef with an attribute loses `volatile`. The second shows `#pragma weak`, and the
        // third what the preprocessor drops.
        let options = CXTranslationUnit_IncludeAttributedTypes
            | CXTranslationUnit_VisitImplicitAttributes
            | CXTranslationUnit_DetailedPreprocessingRecord;
        // SAFETY: the arrays and the strings outlive the call, and libclang copies what it keeps.
        let status = unsafe {
            clang_parseTranslationUnit2(
                unit.index,
                source.as_ptr(),
                arguments.as_ptr(),
                arguments.len() as _,
                files.as_mut_ptr(),
                files.len() as _,
                options,
                &mut unit.raw,
            )
        };
        match status {
            CXError_Success => Ok(unit),
            CXError_Crashed => Err(ParseFailure::Crashed),
            _ => Err(ParseFailure::Refused),
        }
    }

    pub fn root(&self) -> Cursor<'_> {
        Cursor::new(unsafe { clang_getTranslationUnitCursor(self.raw) })
    }

    pub fn triple(&self) -> String {
        unsafe {
            let target = clang_getTranslationUnitTargetInfo(self.raw);
            let triple = text(clang_TargetInfo_getTriple(target));
            clang_TargetInfo_dispose(target);
            triple
        }
    }

    /// Every file that was read, with code in it or not.
    pub fn files(&self) -> Vec<File<'_>> {
        extern "C" fn add(file: CXFile, _: *mut CXSourceLocation, _: u32, files: CXClientData) {
            // SAFETY: `files` is the vector below, which nothing else borrows during the visit.
            unsafe { (*files.cast::<Vec<File>>()).push(File::new(file)) }
        }
        let mut files = Vec::<File>::new();
        unsafe { clang_getInclusions(self.raw, add, (&raw mut files).cast()) };
        files
    }

    /// Each stretch that the preprocessor has dropped, as its file and the lines of the directives at its ends.
    pub fn skipped_lines(&self) -> Vec<(File<'_>, u32, u32)> {
        // SAFETY: the list has that many ranges, and is read before it is freed.
        unsafe {
            let list = clang_getAllSkippedRanges(self.raw);
            let lines = (0..(*list).count as usize).map(|index| *(*list).ranges.add(index)).filter_map(|own| {
                let (file, first) = Location::new(clang_getRangeStart(own)).line()?;
                Some((file, first, Location::new(clang_getRangeEnd(own)).line()?.1))
            });
            let lines = lines.collect();
            clang_disposeSourceRangeList(list);
            lines
        }
    }

    /// The name in each `#include` that was carried out, with the file that has the directive.
    pub fn inclusions(&self) -> Vec<(String, Option<PathBuf>)> {
        type Found = Vec<(String, Option<PathBuf>)>;
        extern "C" fn note(child: CXCursor, _: CXCursor, found: CXClientData) -> CXChildVisitResult {
            if child.kind == CXCursor_InclusionDirective {
                let file =
                    Location::new(unsafe { clang_getCursorLocation(child) }).line().map(|own| own.0.name().into());
                // SAFETY: `found` is the vector below, which nothing else borrows during the visit.
                unsafe { (*found.cast::<Found>()).push((text(clang_getCursorSpelling(child)), file)) };
            }
            CXChildVisit_Continue
        }
        let mut found = Found::new();
        unsafe { clang_visitChildren(clang_getTranslationUnitCursor(self.raw), note, (&raw mut found).cast()) };
        found
    }

    pub fn file_names(&self) -> Vec<String> {
        self.files().into_iter().map(File::name).collect()
    }

    /// The places and messages of the warnings, or else of the errors. A warning stays one whatever a pragma makes of it.
    fn diagnostics(&self, wants_warnings: bool) -> Vec<(Location<'_>, String)> {
        let read = |index| unsafe {
            let raw = clang_getDiagnostic(self.raw, index);
            let is_warning = clang_getDiagnosticSeverity(raw) < CXDiagnostic_Error
                || text(clang_getDiagnosticOption(raw, ptr::null_mut())).starts_with("-W");
            let found = (is_warning == wants_warnings)
                .then(|| (Location::new(clang_getDiagnosticLocation(raw)), text(clang_getDiagnosticSpelling(raw))));
            clang_disposeDiagnostic(raw);
            found
        };
        (0..unsafe { clang_getNumDiagnostics(self.raw) }).filter_map(read).collect()
    }

    pub fn warnings(&self) -> Vec<(Location<'_>, String)> {
        self.diagnostics(true)
    }

    pub fn errors(&self) -> Vec<Diagnostic> {
        let error = |(location, message): (Location, String)| Diagnostic {
            place: location.describe(),
            file: location.expanded().map(|at| at.file.name().into()),
            message,
        };
        self.diagnostics(false).into_iter().map(error).collect()
    }

    /// Every file that was included.
    pub fn headers(&self) -> Vec<PathBuf> {
        extern "C" fn note(file: CXFile, _: *mut CXSourceLocation, depth: u32, found: CXClientData) {
            // SAFETY: `found` is the vector below, which outlives the visit.
            let found = unsafe { &mut *found.cast::<Vec<PathBuf>>() };
            found.extend((depth > 0).then(|| text(unsafe { clang_getFileName(file) }).into()));
        }
        let mut found = Vec::<PathBuf>::new();
        unsafe { clang_getInclusions(self.raw, note, (&raw mut found).cast()) };
        found
    }

    pub(super) fn raw(&self) -> CXTranslationUnit {
        self.raw
    }
}

impl Drop for Unit {
    fn drop(&mut self) {
        // SAFETY: nothing borrows the unit any more, and libclang ignores a null one.
        unsafe {
            clang_disposeTranslationUnit(self.raw);
            clang_disposeIndex(self.index);
        }
    }
}
