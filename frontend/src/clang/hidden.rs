//! Two facts that libclang has no function for, read from the node behind a cursor.
//!
//! Both are the first member after the 16 bytes of `clang::Expr`. They are read only from a library that gives the
//! right answers for a sample. With any other, the answer is `None`, and the construct is reported as not modelled.

use std::ffi::c_void;
use std::sync::OnceLock;

use clang_sys::{CXCursor_GenericSelectionExpr, CXCursor_UnaryExpr, CXCursorKind, CXType, CXType_Unexposed};

use super::{ClangType, Cursor, Library, Unit};

const EXPR_SIZE: usize = 16;

const SAMPLE: &[u8] = b"int a = _Generic(0, char: 0, long: 0, int: 0, float: 0, default: 0), b = sizeof a;";

/// `unsigned NumAssocs : 15, ResultIndex : 15`
fn count_and_index(bits: u32) -> (usize, usize) {
    (bits as usize & 0x7fff, (bits as usize >> 15) & 0x7fff)
}

fn has_known_layout() -> bool {
    static IS_KNOWN: OnceLock<bool> = OnceLock::new();
    let passes = || {
        let unit = Unit::parse(Library::get().ok()?, c"sample.c", &[], &[(c"sample.c", SAMPLE)]).ok()?;
        let [selection, size] =
            [CXCursor_GenericSelectionExpr, CXCursor_UnaryExpr].map(|kind| unit.root().descendants(kind).pop());
        let operand = size?.children().pop()?.identity().0;
        Some(count_and_index(selection?.read()) == (5, 2) && size?.read::<usize>() == operand)
    };
    *IS_KNOWN.get_or_init(|| cfg!(target_pointer_width = "64") && passes() == Some(true))
}

impl<'u> Cursor<'u> {
    fn read<T: Copy>(self) -> T {
        // SAFETY: an expression's cursor holds the address of its node. Both kinds of node have operands, so at least a
        // pointer follows their `Expr`, and any bits are a value of the callers' types.
        unsafe { self.0.data[1].byte_add(EXPR_SIZE).cast::<T>().read() }
    }

    fn first_member<T: Copy>(self, kind: CXCursorKind) -> Option<T> {
        (self.kind() == kind && has_known_layout()).then(|| self.read())
    }

    /// Which of its `count` associations a `_Generic` selects.
    pub fn selected_association(self, count: usize) -> Option<usize> {
        let (stored_count, index) = count_and_index(self.first_member(CXCursor_GenericSelectionExpr)?);
        (stored_count == count && index < count).then_some(index)
    }

    /// The type that a `sizeof` measures.
    pub fn measured_type(self) -> Option<ClangType<'u>> {
        // `union { TypeSourceInfo *Ty; Stmt *Ex; }`
        let operand = self.first_member::<*const c_void>(CXCursor_UnaryExpr)?;
        if let Some(expression) = self.children().iter().find(|child| child.identity().0 == operand.addr()) {
            return Some(expression.ty());
        }
        // SAFETY: an operand that is no child is a `TypeSourceInfo`, which starts with its type.
        let ty = unsafe { operand.cast::<*mut c_void>().read() };
        Some(ClangType::new(CXType { kind: CXType_Unexposed, data: [ty, self.0.data[2].cast_mut()] }).canonical())
    }
}
