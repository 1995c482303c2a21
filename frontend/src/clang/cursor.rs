//! Nodes of clang's syntax tree.

use std::marker::PhantomData;

use clang_sys::*;
use smallvec::SmallVec;

use super::{ClangType, Location, Unit, text};

#[derive(Clone, Copy)]
pub struct Cursor<'u>(pub(super) CXCursor, PhantomData<&'u Unit>);

/// Tells the nodes or the types of one unit apart. It is an address, so no order may depend on it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Identity(pub(super) usize);

#[derive(Clone, Copy)]
pub enum Constant {
    Int(i128),
    Float(f64),
}

pub type Cursors<'u> = SmallVec<[Cursor<'u>; 4]>;

/// Adds a cursor to the [`Cursors`] behind `list`.
pub(super) unsafe fn collect(cursor: CXCursor, list: CXClientData) {
    unsafe { &mut *list.cast::<Cursors>() }.push(Cursor::new(cursor));
}

impl<'u> Cursor<'u> {
    pub(super) fn new(raw: CXCursor) -> Self {
        Cursor(raw, PhantomData)
    }

    fn unless_null(raw: CXCursor) -> Option<Self> {
        (unsafe { clang_isInvalid(raw.kind) } == 0).then(|| Cursor::new(raw))
    }

    pub fn kind(self) -> CXCursorKind {
        self.0.kind
    }

    pub fn is_declaration(self) -> bool {
        unsafe { clang_isDeclaration(self.kind()) != 0 }
    }

    pub fn is_expression(self) -> bool {
        (CXCursor_UnexposedExpr..CXCursor_UnexposedStmt).contains(&self.kind())
    }

    pub fn is_statement(self) -> bool {
        (CXCursor_UnexposedStmt..CXCursor_TranslationUnit).contains(&self.kind())
    }

    pub fn identity(self) -> Identity {
        Identity(self.0.data[usize::from(self.is_expression() || self.is_statement())].addr())
    }

    pub fn children(self) -> Cursors<'u> {
        extern "C" fn visit(child: CXCursor, _: CXCursor, list: CXClientData) -> CXChildVisitResult {
            if !(CXCursor_PreprocessingDirective..=CXCursor_InclusionDirective).contains(&child.kind) {
                // SAFETY: `list` is the one below, which nothing else borrows during the visit.
                unsafe { collect(child, list) };
            }
            CXChildVisit_Continue
        }
        let mut children = Cursors::new();
        unsafe { clang_visitChildren(self.0, visit, (&raw mut children).cast()) };
        children
    }

    /// All the nodes of one kind below this one.
    pub fn descendants(self, kind: CXCursorKind) -> Cursors<'u> {
        extern "C" fn visit(child: CXCursor, _: CXCursor, search: CXClientData) -> CXChildVisitResult {
            // SAFETY: `search` is the pair below, which nothing else borrows during the visit.
            let (kind, found) = unsafe { &mut *search.cast::<(CXCursorKind, Cursors)>() };
            found.extend((child.kind == *kind).then(|| Cursor::new(child)));
            CXChildVisit_Recurse
        }
        let mut search = (kind, Cursors::new());
        unsafe { clang_visitChildren(self.0, visit, (&raw mut search).cast()) };
        search.1
    }

    pub fn spelling(self) -> String {
        text(unsafe { clang_getCursorSpelling(self.0) })
    }

    pub fn ty(self) -> ClangType<'u> {
        ClangType::new(unsafe { clang_getCursorType(self.0) })
    }

    /// The name of a declaration or of a member, or else the start.
    pub fn location(self) -> Location<'u> {
        Location::new(unsafe { clang_getCursorLocation(self.0) })
    }

    /// The start, and the byte after the end.
    pub fn extent(self) -> [Location<'u>; 2] {
        unsafe {
            let range = clang_getCursorExtent(self.0);
            [clang_getRangeStart(range), clang_getRangeEnd(range)].map(Location::new)
        }
    }

    /// The token at [`Cursor::location`]. Unlike the tokens of a whole extent, it is right inside macros too.
    pub fn first_token(self) -> String {
        let unit = unsafe { clang_Cursor_getTranslationUnit(self.0) };
        self.location().token(unit).map(|token| token.0).unwrap_or_default()
    }

    /// A declaration with its macros expanded, and with or without its body or initializer.
    pub fn printed(self, is_whole: bool) -> String {
        unsafe {
            let policy = clang_getCursorPrintingPolicy(self.0);
            clang_PrintingPolicy_setProperty(policy, CXPrintingPolicy_AnonymousTagLocations, 0);
            clang_PrintingPolicy_setProperty(policy, CXPrintingPolicy_Indentation, 0);
            clang_PrintingPolicy_setProperty(policy, CXPrintingPolicy_TerseOutput, (!is_whole).into());
            clang_PrintingPolicy_setProperty(policy, CXPrintingPolicy_SuppressInitializers, (!is_whole).into());
            let printed = text(clang_getCursorPrettyPrinted(self.0, policy));
            clang_PrintingPolicy_dispose(policy);
            printed
        }
    }

    /// The value of a constant. Side effects are ignored, and the value is cut to 64 bits or rounded to `double`.
    pub fn evaluate(self) -> Option<Constant> {
        unsafe {
            let result = clang_Cursor_Evaluate(self.0);
            if result.is_null() {
                return None;
            }
            let constant = match clang_EvalResult_getKind(result) {
                CXEval_Int if clang_EvalResult_isUnsignedInt(result) != 0 => {
                    Some(Constant::Int(clang_EvalResult_getAsUnsigned(result).into()))
                }
                CXEval_Int => Some(Constant::Int(clang_EvalResult_getAsLongLong(result).into())),
                CXEval_Float => Some(Constant::Float(clang_EvalResult_getAsDouble(result))),
                _ => None,
            };
            clang_EvalResult_dispose(result);
            constant
        }
    }

    pub fn evaluate_integer(self) -> Option<i128> {
        match self.evaluate()? {
            Constant::Int(value) => Some(value),
            Constant::Float(_) => None,
        }
    }

    pub fn is_thread_local(self) -> bool {
        self.kind() == CXCursor_VarDecl && unsafe { clang_getCursorTLSKind(self.0) } != CXTLS_None
    }

    pub fn unary_operator(self) -> CXUnaryOperatorKind {
        unsafe { clang_getCursorUnaryOperatorKind(self.0) }
    }

    pub fn binary_operator(self) -> CXBinaryOperatorKind {
        unsafe { clang_getCursorBinaryOperatorKind(self.0) }
    }

    /// What a name, a member or a label refers to.
    pub fn referenced(self) -> Cursor<'u> {
        Cursor::new(unsafe { clang_getCursorReferenced(self.0) })
    }

    /// The same for every declaration of one entity.
    pub fn entity(self) -> Identity {
        Cursor::new(unsafe { clang_getCanonicalCursor(self.0) }).identity()
    }

    pub fn parent(self) -> Cursor<'u> {
        Cursor::new(unsafe { clang_getCursorSemanticParent(self.0) })
    }

    pub fn is_definition(self) -> bool {
        unsafe { clang_isCursorDefinition(self.0) != 0 }
    }

    pub fn has_initializer(self) -> bool {
        Cursor::unless_null(unsafe { clang_Cursor_getVarDeclInitializer(self.0) }).is_some()
    }

    pub fn has_attributes(self) -> bool {
        unsafe { clang_Cursor_hasAttrs(self.0) != 0 }
    }

    pub fn has_external_linkage(self) -> bool {
        unsafe { clang_getCursorLinkage(self.0) == CXLinkage_External }
    }

    pub fn is_inline(self) -> bool {
        unsafe { clang_Cursor_isFunctionInlined(self.0) != 0 }
    }

    /// The storage class as it is written.
    pub fn storage_class(self) -> CX_StorageClass {
        unsafe { clang_Cursor_getStorageClass(self.0) }
    }

    pub fn parameters(self) -> impl Iterator<Item = Cursor<'u>> {
        let count = unsafe { clang_Cursor_getNumArguments(self.0) }.max(0) as u32;
        (0..count).map(move |index| Cursor::new(unsafe { clang_Cursor_getArgument(self.0, index) }))
    }

    /// The offset of a field from its direct parent.
    pub fn bit_offset(self) -> u64 {
        unsafe { clang_Cursor_getOffsetOfField(self.0) }.max(0) as u64
    }

    pub fn bit_field_width(self) -> Option<u8> {
        unsafe { clang_getFieldDeclBitWidth(self.0) }.try_into().ok()
    }

    /// The integer type of an enumeration, or the type that a typedef names.
    pub fn underlying_type(self) -> ClangType<'u> {
        ClangType::new(match self.kind() {
            CXCursor_EnumDecl => unsafe { clang_getEnumDeclIntegerType(self.0) },
            _ => unsafe { clang_getTypedefDeclUnderlyingType(self.0) },
        })
    }
}
