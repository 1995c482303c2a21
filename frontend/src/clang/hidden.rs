//! Two facts that libclang has no function for, read from the node behind a cursor.
//!
//! Both are the first member after the 16 bytes of `clang::Expr`. They are read only from versions that are known to
//! have this layout. With any other, the answer is `None`, and the construct is reported as not modelled.

use std::ffi::c_void;

use clang_sys::{CXCursor_GenericSelectionExpr, CXCursor_UnaryExpr, CXCursorKind, CXType, CXType_Unexposed};

use super::{ClangType, Cursor, Library};

const EXPR_SIZE: usize = 16;

impl<'u> Cursor<'u> {
    fn first_member<T: Copy>(self, kind: CXCursorKind) -> Option<T> {
        let is_readable = self.kind() == kind && Library::get().is_ok_and(Library::has_known_layout);
        // SAFETY: an expression's cursor holds the address of its node, and both callers' nodes have a `T` there.
        is_readable.then(|| unsafe { self.0.data[1].byte_add(EXPR_SIZE).cast::<T>().read() })
    }

    /// Which of its `count` associations a `_Generic` selects.
    pub fn selected_association(self, count: usize) -> Option<usize> {
        // `unsigned NumAssocs : 15, ResultIndex : 15`
        let bits = self.first_member::<u32>(CXCursor_GenericSelectionExpr)? as usize;
        let (stored_count, index) = (bits & 0x7fff, (bits >> 15) & 0x7fff);
        (stored_count == count && index < count).then_some(index)
    }

    /// The type that a `sizeof` of variable size measures.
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
