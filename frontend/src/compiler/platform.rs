//! What the target and the flags decide, learned from constants that clang computes before each source.

use clang_sys::CXCursor_EnumDecl;
use sextant_ir::{AvrCore, CLibrary, Family, Interrupt, Target};

use super::Conventions;
use crate::clang::{Cursor, Unit};

/// Included before anything else. [`Platform::of`] reads the constants in this order.
pub const PRELUDE: &str = "\
#pragma clang system_header
enum __sextant_machine {
    __sextant_big_endian = __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__,
    __sextant_pointer_size = sizeof(void *),
    __sextant_int_size = sizeof(int),
    __sextant_long_size = sizeof(long),
    __sextant_size_size = sizeof(sizeof 0),
    __sextant_char_is_signed = (char)-1 < 0,
    __sextant_long_long_align = __alignof__(long long),
    __sextant_long_double_align = __alignof__(long double),
#if defined(__SEXTANT_NEWLIB_NANO)
    __sextant_library = 2,
#elif __has_include(<newlib.h>)
    __sextant_library = 1,
#elif defined(__AVR__)
    __sextant_library = 3,
#elif __has_include(<gnu/libc-version.h>)
    __sextant_library = 0,
#else
    __sextant_library = 4,
#endif
    __sextant_va_list_decays =
        !__builtin_types_compatible_p(__typeof__((void)0, *(__builtin_va_list *)0), __builtin_va_list),
#ifdef __GNUC_GNU_INLINE__
    __sextant_gnu_inline = 1,
#else
    __sextant_gnu_inline = 0,
#endif
#if defined __AVR__ && __AVR_ARCH__ + 0 > 100
    __sextant_has_interrupt_levels = 1,
#else
    __sextant_has_interrupt_levels = 0,
#endif
#ifndef __AVR__
    __sextant_status_register = 0
#elif __AVR_ARCH__ + 0 >= 100
    __sextant_status_register = 0x3f
#else
    __sextant_status_register = 0x5f
#endif
};
/* GCC lets a naked function hold C, and clang does not. */
#define naked __nothrow__
#define __naked__ __nothrow__
extern unsigned char __sextant_interrupt_mask, __sextant_base_priority;
#include \"annotations.h\"
";

/// In the order of their numbers in the prelude.
const LIBRARIES: [CLibrary; 5] =
    [CLibrary::Glibc, CLibrary::Newlib, CLibrary::NewlibNano, CLibrary::AvrLibc, CLibrary::Unknown];

pub struct Platform {
    pub target: Target,
    pub conventions: Conventions,
    pub va_list_is_array: bool,
    /// Whether `inline` means what it did in GNU C89.
    pub has_gnu_inline: bool,
}

impl Platform {
    pub fn of(unit: &Unit, declarations: &[Cursor], conventions: Conventions) -> Option<Platform> {
        let prelude = declarations.iter().find(|declaration| declaration.kind() == CXCursor_EnumDecl)?;
        let mut values = prelude.children().into_iter().map(enumerator_value);
        let mut next = || u8::try_from(values.next()??).ok();
        let mut target = Target {
            triple: unit.triple(),
            avr: None,
            is_big_endian: next()? != 0,
            pointer_bits: next()?.checked_mul(8)?,
            int_bits: next()?.checked_mul(8)?,
            long_bits: next()?.checked_mul(8)?,
            size_bits: next()?.checked_mul(8)?,
            char_is_signed: next()? != 0,
            max_align: next()?.max(next()?).into(),
            library: *LIBRARIES.get(usize::from(next()?))?,
        };
        let (va_list_is_array, has_gnu_inline) = (next()? != 0, next()? != 0);
        let (has_interrupt_levels, status_register) = (next()? != 0, next()?);
        target.avr = (status_register != 0).then_some(AvrCore { status_register, has_interrupt_levels });
        Some(Platform { target, conventions, va_list_is_array, has_gnu_inline })
    }

    /// How a handler that has this attribute is entered.
    pub fn interrupt(&self, attribute: &str) -> Interrupt {
        let is_classic_avr = self.target.avr.is_some_and(|core| !core.has_interrupt_levels);
        match attribute {
            "interrupt" if is_classic_avr => Interrupt::Unmasked,
            _ if is_classic_avr || self.target.family() == Family::Msp430 => Interrupt::Masked,
            _ => Interrupt::Prioritized,
        }
    }
}

/// The value that is written after an enumerator.
fn enumerator_value(enumerator: Cursor) -> Option<i128> {
    enumerator.children().last()?.evaluate_integer()
}
