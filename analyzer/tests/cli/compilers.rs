//! The user's compiler: which one it is, what it predefines, and what its flags mean.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use crate::{Folder, Run};

/// One source, and the ways to build it.
struct Source(Folder);

impl Source {
    fn new(text: &str) -> Source {
        Source(Folder::with(&[("main.c", text)]))
    }

    fn build(&self, command: &str) -> &Folder {
        let entry =
            serde_json::json!([{"directory": ".", "file": "main.c", "command": format!("{command} -c main.c")}]);
        self.0.write("compile_commands.json", entry.to_string());
        &self.0
    }

    fn check(&self, command: &str) -> Run {
        self.build(command).run("check -p . --format json")
    }

    #[track_caller]
    fn returns(&self, command: &str, expected: i32) {
        assert_eq!(result(self.check(command)), expected.to_string(), "{command}");
    }
}

#[track_caller]
fn result(run: Run) -> String {
    let range = run.exits(0).report().returns.unwrap();
    assert_eq!(range.min, range.max);
    range.max.to_string()
}

fn assumes(run: Run, part: &str) -> bool {
    run.exits(0).report().assumptions.iter().any(|own| own.contains(part))
}

const M4: &str = "arm-none-eabi-gcc -mcpu=cortex-m4";
const AVR: &str = "avr-gcc -mmcu=atmega328p";
const SLOTS: &str = "#if __has_include(\"board.h\")\n#include \"board.h\"\n#endif\n\
                     #ifndef SLOTS\n#define SLOTS 8\n#endif\nint main(void) { return SLOTS; }";

#[test]
fn the_byte_order_follows_the_name_and_the_flags() {
    let source = Source::new("int main(void) { int one = 1; return *(char *)&one; }");
    for big in ["arm-none-eabi-gcc -mbig-endian", "armeb-none-eabi-gcc", "aarch64_be-none-elf-gcc", "armcc --bigend"] {
        source.returns(big, 0);
    }
    for little in [M4, "powerpc-eabi-gcc -mlittle", "armeb-none-eabi-gcc -mlittle-endian", "armcl -mv7M4 -me"] {
        source.returns(little, 1);
    }
    source.check("riscv32-unknown-elf-gcc -mbig-endian").refused_with(&["-mbig-endian"]);
}

#[test]
fn flags_mean_the_same_on_the_command_line() {
    let source = Source::new(
        "enum mode { OFF, ON };\nstruct { int field : 4; } plain = {-1};\n\
         int main(void) { return sizeof(enum mode) * 100 + (16777217.0 - 16777216.0) * 50 + plain.field; }",
    );
    for (flags, expected) in [
        ("-O2", 149),
        ("--specs=nano.specs", 149),
        ("-fno-short-enums", 449),
        ("-fsingle-precision-constant", 99),
        ("-funsigned-bitfields", 165),
        ("-fno-signed-bitfields", 165),
        ("-funsigned-bitfields -fsigned-bitfields", 149),
    ] {
        source.returns(&format!("{M4} {flags}"), expected);
        assert_eq!(
            result(source.0.run(&format!("check main.c --format json -mcpu=cortex-m4 {flags}"))),
            expected.to_string()
        );
    }
}

#[test]
fn gcc_takes_a_suffix_for_double() {
    let source = Source::new("int main(void) { return (16777217.0d - 16777216.0D) * 10 + sizeof(.5d); }");
    source.returns(M4, 18);
    source.check(&format!("{M4} -fsingle-precision-constant")).refused_with(&["main.c:1:", "suffix"]);
}

#[test]
fn code_that_asks_for_the_compiler_takes_its_branch() {
    for (command, condition) in [
        (format!("{M4} -O2"), "!__clang__ && __GNUC__ >= 5 && __OPTIMIZE__ && !__OPTIMIZE_SIZE__ && !__NO_INLINE__"),
        (format!("{M4} -O2 -O0"), "!__OPTIMIZE__"),
        (format!("{AVR} -Os"), "!__clang__ && __OPTIMIZE_SIZE__ && __AVR_ENHANCED__ && __AVR_SFR_OFFSET__ == 32"),
        ("avr-gcc -mmcu=avr128da48".into(), "__AVR_AVR128DA48__ && __AVR_ARCH__ == 104 && __AVR_XMEGA__"),
        (
            "/nowhere/arm-none-eabi-gcc-6.3.1".into(),
            "__GNUC__ == 6 && __GNUC_MINOR__ == 3 && __STDC_VERSION__ == 201112",
        ),
        ("gcc -O1".into(), "!__clang__ && __GNUC__ >= 5 && __OPTIMIZE__"),
        ("/nowhere/clang-15 --target=thumbv7em-none-eabi".into(), "__clang__ && __clang_major__ == 15"),
        ("iccarm".into(), "__ICCARM__ && !__GNUC__ && !__clang__"),
    ] {
        let headers = "#include <math.h>\n#include <stdio.h>\n#include <stdlib.h>";
        let text = format!("{headers}\nint main(void) {{\n#if {condition}\nreturn 1;\n#endif\n}}");
        Source::new(&text).returns(&command, 1);
    }
}

#[test]
fn cmsis_gives_a_vendors_compiler_the_intrinsics_of_gcc() {
    let source = Source::new("#include \"cmsis_compiler.h\"\nint main(void) { return CHOICE + __ICCARM__; }");
    let header =
        "#if defined(__ICCARM__)\n#include <iccarm_builtin.h>\n#elif defined(__GNUC__)\n#define CHOICE 1\n#endif";
    source.0.write("cmsis_compiler.h", header);
    source.returns("iccarm", 2);
}

#[test]
fn the_fast_integers_are_the_compilers() {
    let source = Source::new(
        "#include <inttypes.h>\nint main(void) {\n\
         return sizeof(uint_fast8_t) * 100 + (UINT_FAST16_MAX > 65535) * 10 + _Generic(INT32_C(0), long: 1, int: 0); }",
    );
    for flags in ["", "-ffreestanding", "-nostdinc"] {
        source.returns(&format!("{M4} {flags}"), 411);
    }
    source.returns("avr-gcc -nostdinc", 101);
    source.returns("clang --target=thumbv7m-none-eabi", 100);
}

#[test]
fn a_flag_that_is_not_followed_is_refused_until_it_is_accepted() {
    let source = Source::new("int main(void) { return 0; }");
    for (compiler, flag) in [
        (M4, "-ffast-math"),
        (M4, "-Ofast"),
        (M4, "-funsafe-math-optimizations"),
        (M4, "-fsso-struct=big-endian"),
        (M4, "-fexec-charset=IBM1047"),
        (AVR, "-mint8"),
        (AVR, "-mlong-double=64"),
        ("msp430-elf-gcc -mmcu=msp430f5529", "-mlarge"),
    ] {
        let machine = compiler.split(' ').nth(1).unwrap();
        source.check(&format!("{compiler} {flag}")).refused_with(&[flag, "accepted-flags"]);
        source.0.run(&format!("check main.c {machine} {flag}")).refused_with(&[flag]);
        assert!(assumes(source.0.run(&format!("check -p . --format json --set accepted-flags=['{flag}']")), flag));
    }
    for idle in ["-ffast-math -fno-fast-math", "-Ofast -O2", "-fsso-struct=little-endian", "-finput-charset=UTF-8"] {
        assert!(!assumes(source.check(&format!("{M4} {idle}")), "`-"), "{idle}");
    }
}

#[test]
fn init_accepts_fast_math_in_the_file_and_nothing_that_changes_a_type() {
    let source = Source::new("int main(void) { return 0; }");
    source.build(&format!("{AVR} -mint8")).run("init").refused_with(&["-mint8"]);
    source.build(&format!("{M4} -ffast-math")).run("init").exits(0);
    assert!(assumes(source.0.run("check --format json"), "-ffast-math"));
}

#[test]
fn pragmas_and_attributes_are_judged_like_flags() {
    let check = |line: &str| {
        let macros = "#pragma GCC diagnostic ignored \"-Wattributes\"\n#define PRAGMA(text) _Pragma(#text)\n\
                      #define OPTIMIZE(how) __attribute__((optimize(how)))";
        Source::new(&format!("{macros}\n{line}\nint main(void) {{ return 0; }}")).check(M4)
    };
    for (line, name) in [
        ("#pragma GCC optimize(\"O2\", \"fast-math\")", "-ffast-math"),
        ("PRAGMA(GCC optimize(\"-freciprocal-math\"))", "-freciprocal-math"),
        ("OPTIMIZE(\"Ofast\")", "-Ofast"),
        ("#pragma clang fp reassociate(on)", "fp"),
        ("#pragma scalar_storage_order big-endian", "scalar_storage_order"),
        ("struct __attribute__((scalar_storage_order(\"big-endian\"))) s { int n; };", "scalar_storage_order"),
    ] {
        check(line).refused_with(&["main.c:4", name]);
    }
    for line in ["OPTIMIZE(\"O3,unroll-loops\")", "#if 0\n#pragma GCC optimize(\"Ofast\")\n#endif"] {
        check(line).exits(0);
    }
}

#[test]
fn a_product_is_fused_however_the_unit_is_named() {
    let source = Source::new(
        "#include <math.h>\n#include <sextant.h>\nint main(void) {\n\
         float side = __sextant_range_float(1.3f, 1.3f), square = __sextant_range_float(1.68999982f, 1.68999982f);\n\
         return sqrtf(square - side * side) > 0; }",
    );
    for machine in ["-mcpu=cortex-m4", "-march=armv7e-m+fp", "-march=armv8-m.main+fp"] {
        let command = format!("arm-none-eabi-gcc -O2 -mthumb {machine} -mfloat-abi=hard");
        assert!(source.check(&command).exits(1).out.contains("float-invalid"));
        source.check(&format!("{command} -ffp-contract=off")).exits(0);
    }
}

#[test]
fn no_spelling_of_a_header_or_a_macro_is_dropped() {
    let source = Source::new(SLOTS);
    fs::create_dir_all(source.0.path().join("sdk/include")).unwrap();
    for (name, text) in [
        ("small.h", "#define SLOTS 4"),
        ("sdk/include/board.h", "#define SLOTS 4"),
        ("board.cfg", "# It's small.\n-DSLOTS=4"),
        ("board.xcl", "/* It's small. */ -DSLOTS=4 // -DSLOTS=5"),
        ("board.opt", "--define=SLOTS=4"),
        ("board.specs", "%rename cpp old\n\n*cpp:\n%(old) %{mthumb:-DSLOTS=5;:%(small)}\n\n*small:\n-DSLOTS=4\n"),
    ] {
        source.0.write(name, text);
    }
    source.returns("gcc", 8);
    for command in [
        "gcc -include small.h",
        "gcc -Wp,-DSLOTS=4 -USLOTS",
        "gcc -Xpreprocessor -DSLOTS=4",
        "gcc --include=small.h",
        "gcc --imacros small.h",
        "gcc --define-macro=SLOTS=4",
        "gcc --include-directory sdk/include",
        "gcc -iprefix sdk/ -iwithprefix include",
        "gcc -B sdk",
        "gcc -specs=board.specs",
        "env CPATH=sdk/include gcc",
        "clang -Xclang -include -Xclang small.h",
        "clang --config ./board.cfg",
        "iccarm --cpu=Cortex-M4 -f board.xcl",
        "armcc --via board.cfg",
        "armcc --via=board.cfg",
        "armcc -Ielsewhere,sdk/include",
        "cl430 --cmd_file=board.opt",
        "cl430 -i sdk/include",
    ] {
        source.returns(command, 4);
    }
    source.check("gcc -specs=gone.specs").refused_with(&["gone.specs", "not found"]);
    source.check("iccarm -f gone.xcl").refused_with(&["gone.xcl"]);
}

#[test]
fn an_unknown_flag_is_named_and_an_everyday_one_is_not() {
    let source = Source::new("int main(void) { return 0; }");
    let everyday = "-mthumb -Os -g3 -std=gnu11 -Wall -pipe -ffunction-sections -fno-common -flto -MMD -MF a.d -o a.o";
    assert!(!assumes(source.check(&format!("{M4} {everyday}")), "flag `"));
    for flag in ["-fsaturate-everything", "-mnarrow-pointers", "--int-width=24"] {
        assert!(assumes(source.check(&format!("{M4} {flag}")), flag));
    }
}

#[test]
fn a_wrapper_changes_nothing_and_an_unknown_compiler_is_not_the_hosts() {
    let source = Source::new("int main(void) { return sizeof(int); }");
    for wrapper in ["ccache", "buildcache", "env LC_ALL=C", "LC_ALL=C nice -n 3 ccache"] {
        source.returns(&format!("{wrapper} {AVR}"), 2);
    }
    assert!(assumes(source.check(&format!("./launch {AVR}")), "`launch`"));
    for name in ["xc8-cc", "xc16-gcc", "sdcc", "cl2000", "ccrl", "rl78-elf-gcc", "xtensa-esp32-elf-gcc", "c51"] {
        source.check(name).refused_with(&[name, "cannot be modelled"]);
    }
    for name in ["acme-gcc", "acmecc"] {
        source.check(name).refused_with(&[name, "--ask-compiler"]);
    }
    assert_eq!(result(source.0.run("check -p . --format json --set compiler='avr-gcc'")), "2");
    assert!(assumes(source.0.run("check -p . --format json --target msp430"), "acmecc"));
}

#[test]
fn a_compiler_that_is_asked_gives_its_macros_and_its_sizes() {
    let source = Source::new("int main(void) { return BRAND * 10 + sizeof(int); }");
    let ask = |flags: &str| {
        source.0.write("acmecc", format!("#!/bin/sh\nexec clang-19 --target=msp430 -DBRAND=7 {flags} \"$@\"\n"));
        fs::set_permissions(source.0.path().join("acmecc"), fs::Permissions::from_mode(0o755)).unwrap();
        source.build("./acmecc").run("check -p . --format json --ask-compiler")
    };
    assert_eq!(result(ask("")), "72");
    ask("-U__SIZEOF_POINTER__ -D__SIZEOF_POINTER__=3").refused_with(&["`void *` a size"]);
    ask("-fno-such-flag").refused_with(&["cannot ask", "-fno-such-flag"]);
    source.0.run("check main.c --ask-compiler").refused_with(&["no compiler"]);
}

#[test]
fn options_of_optimize_are_not_hidden_by_macros() {
    let main = "int main(void) { return 0; }";
    let named = format!("#define FAST \"fast-math\"\n__attribute__((optimize(\"O2\", FAST))) {main}");
    Source::new(&named).check(M4).refused_with(&["main.c:2", "`optimize`"]);
    let silenced = format!(
        "#define DO(text) _Pragma(#text)\n#define QUIET(name) DO(GCC diagnostic ignored name)\n\
         QUIET(\"-Wattributes\")\n__attribute__((optimize(\"Ofast\"))) {main}"
    );
    Source::new(&silenced).check(M4).refused_with(&["main.c:4", "-Ofast"]);
}

#[test]
fn a_build_for_another_machine_is_not_taken_for_one_for_the_host() {
    let source = Source::new("int main(void) { return 0; }");
    source.check("C:/mingw/bin/gcc.exe").refused_with(&["`gcc`", "--target"]);
    source.check("x86_64-linux-gnu-gcc -mcpu=e200z4").refused_with(&["-mcpu=e200z4"]);
    source.check("cl430 --code_model=large").refused_with(&["--code_model=large"]);
    assert!(assumes(source.check("clang -arch armv7"), "-arch armv7"));
}

#[test]
fn the_command_line_finds_the_library_that_a_database_would() {
    let source = Source::new("#include <avr/io.h>\nint main(void) { return RAMEND + _Alignof(short[2]); }");
    source.returns(AVR, 0x900);
    assert_eq!(result(source.0.run("check -mmcu=atmega328p main.c --format json")), "2304");
    Source::new("int main(void) { return __AVR_ATtiny3224__ * __AVR_ARCH__; }")
        .returns("avr-gcc -mmcu=attiny3224", 103);
}

#[test]
fn glibc_classifies_floats_for_a_gcc_that_optimizes_for_size() {
    Source::new("#include <math.h>\nint main(void) { return fpclassify(2.0f) > 9; }").check("gcc -Os").exits(0);
}
