//! What the user's compiler does otherwise than clang, and the arguments and headers that make clang do it too.

use crate::text::Charset;

/// Whose rules the sources are read by.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Family {
    #[default]
    Clang,
    Gcc,
    /// A vendor's build of clang, with a C library of its own.
    VendorClang,
    /// One of IAR, Keil or TI, which is neither.
    Vendor,
}

/// The choices of a compiler and its flags that clang has no flag for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Conventions {
    pub family: Family,
    /// Whether a bit-field is unsigned unless it says `signed`.
    pub has_unsigned_fields: bool,
    /// Whether a floating constant with no suffix is a `float`.
    pub has_single_constants: bool,
    /// Whether every struct is as if it were declared `packed`.
    pub packs_records: bool,
    /// Whether the flags define the macros that the compiler itself has given.
    pub is_asked: bool,
    pub charset: Option<Charset>,
}

/// The annotation that `signed` leaves on a declaration, since clang does not keep the keyword.
pub const SIGNED: &str = "signed";

/// Clang defines these and no other compiler does.
const CLANGS_OWN: &str = "__clang__ __clang_major__ __clang_minor__ __clang_patchlevel__ __clang_version__ __llvm__ \
                          __clang_literal_encoding__ __clang_wide_literal_encoding__ __BITINT_MAXWIDTH__";
const GNU: &str = "__GNUC__ __GNUC_MINOR__ __GNUC_PATCHLEVEL__";

impl Conventions {
    /// Whether no type is aligned unless the source asks for it.
    pub fn is_bytewise(self, triple: &str) -> bool {
        matches!(self.family, Family::Gcc | Family::Vendor) && triple.split('-').next() == Some("avr")
    }

    /// They precede the user's flags, which override them.
    pub(super) fn arguments(self) -> Vec<String> {
        let absent: &[&str] = match self.family {
            Family::Clang | Family::VendorClang => &[],
            Family::Gcc => &[CLANGS_OWN],
            Family::Vendor => &[CLANGS_OWN, GNU],
        };
        let absent = absent.iter().flat_map(|names| names.split(' ')).map(|name| format!("-U{name}"));
        let signed = ["signed", "__signed", "__signed__"].into_iter().filter(|_| self.has_unsigned_fields);
        let signed = signed.map(|keyword| format!("-D{keyword}={keyword} __attribute((annotate(\"{SIGNED}\")))"));
        // Each release of clang may choose another standard.
        ["-std=gnu17".to_owned()].into_iter().chain(absent).chain(signed).collect()
    }

    /// The bundled headers that are read before each source.
    pub(super) fn headers(self, triple: &str) -> impl Iterator<Item = &'static str> {
        let description = match self.family {
            _ if self.is_asked => Some("compilers/asked"),
            Family::Clang => None,
            Family::Gcc => Some("compilers/gcc"),
            Family::VendorClang | Family::Vendor => Some("compilers/integers"),
        };
        description.into_iter().chain(self.is_bytewise(triple).then_some("compilers/bytewise"))
    }
}
