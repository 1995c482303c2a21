use sextant_frontend::Options;

use crate::{assert_lists, flat, load_with, on};

#[test]
fn sizes_and_byte_order_come_from_the_target() {
    let source = "#include <stdint.h>\n#include <limits.h>\n#include <stdarg.h>\n#include <sextant.h>\n\
                  int f(int n, ...) { va_list a; va_start(a, n); return va_arg(a, int32_t) + INT_MAX; }";
    for (triple, expected) in [
        ("thumbv7em-none-eabi", (32, 32, false, false)),
        ("avr", (16, 16, false, true)),
        ("powerpc-none-eabi", (32, 32, true, false)),
        ("riscv32", (32, 32, false, false)),
        ("msp430", (16, 16, false, true)),
    ] {
        let target = load_with(&[source], on(triple), 1).unwrap().program.target;
        assert_eq!(
            (target.int_bits, target.pointer_bits, target.is_big_endian, target.char_is_signed),
            expected,
            "{triple}"
        );
    }
    let wide = load_with(&["void *f(void) { return u\"a\"; }"], on("powerpc-none-eabi"), 1).unwrap();
    assert_lists(&wide.program, r#"{@0: "\x00a\x00\x00"}"#);
}

#[test]
fn a_cross_target_never_sees_the_headers_of_the_host() {
    let error = load_with(&["#include <unistd.h>"], on("avr"), 1).err().unwrap();
    assert_eq!(error, "0.c:1:10: 'unistd.h' file not found");
}

#[test]
fn the_host_library_is_called_plainly_whatever_the_flags() {
    let flags = ["-O2", "-D_FORTIFY_SOURCE=2", "-fno-such-flag"].map(String::from).into();
    let source = "#include <ctype.h>\n#include <string.h>\nint f(char *p) { strcpy(p, p + 9); return isdigit(*p); }";
    let output = load_with(&[source], Options { flags, ..Options::default() }, 1).unwrap();
    let names: Vec<_> = output.program.functions.iter().map(|function| &function.name).collect();
    assert_eq!(names, ["f", "strcpy", "isdigit"], "{}", flat(&output.program));
    assert_eq!(output.notices, ["ignored an unknown argument: '-fno-such-flag'"]);
}
