//! Firmware projects: compilation databases, SVD files, `init`, and files as people save them.

use std::fs;
use std::path::Path;
use std::process::Command;

use sextant_ir::AlarmKind;

use crate::{Folder, Run};

fn has_notice(run: &Run, parts: &[&str]) -> bool {
    run.report().notices.iter().any(|notice| parts.iter().all(|part| notice.contains(part)))
}

/// Each entry is a file, and the JSON of its other members.
fn database(entries: &[(&str, &str)]) -> String {
    let entries: Vec<_> =
        entries.iter().map(|(file, rest)| format!(r#"{{"directory": "..", "file": "{file}", {rest}}}"#)).collect();
    format!("[{}]", entries.join(","))
}

#[test]
fn a_database_gives_the_sources_their_flags_and_the_target() {
    let json = database(&[
        (
            "a b.c",
            r#""command": "arm-none-eabi-gcc -mcpu=cortex-m0 -fstack-usage --specs=nano.specs @flags.rsp -c 'a b.c'""#,
        ),
        ("part.c", r#""arguments": ["arm-none-eabi-gcc", "-mcpu=cortex-m0", "-DN=2", "-c", "part.c"]"#),
        ("start.S", r#""command": "arm-none-eabi-gcc -c start.S""#),
        ("ui.cpp", r#""command": "arm-none-eabi-g++ -c ui.cpp""#),
    ]);
    let main =
        "#include <n.h>\nint part(void);\nint main(void) { return N + part() + sizeof(long) + sizeof(enum { A }); }";
    let folder = Folder::with(&[
        ("build/compile_commands.json", &json),
        ("flags.rsp", "-I \"my include\"\r\n-DTEN=10"),
        ("my include/n.h", "#define N (10 * TEN)"),
        ("a b.c", main),
        ("part.c", "int part(void) { return N * 10; }"),
    ]);
    let run = folder.run("check -p build --format json").exits(0);
    assert_eq!(run.report().returns.unwrap().max.to_string(), "125");
    assert!(has_notice(&run, &["start.S", "assembly"]) && has_notice(&run, &["ui.cpp", "C++"]));
}

#[test]
fn a_build_of_several_programs_says_how_to_choose() {
    let json = database(&[
        ("app.c", r#""command": "cc -c app.c -o app/app.o""#),
        ("boot.c", r#""command": "cc -c boot.c -o boot/boot.o""#),
        ("lib.c", r#""command": "cc -DN=1 -c lib.c -o app/lib.o""#),
        ("lib.c", r#""command": "cc -DN=0 -c lib.c -o boot/lib.o""#),
    ]);
    let main = "extern int n; int main(void) { return 1 / n; }";
    let folder =
        Folder::with(&[("b/compile_commands.json", &json), ("app.c", main), ("boot.c", main), ("lib.c", "int n = N;")]);
    folder.run("check -p b").refused_with(&["`lib.c` is compiled twice", "-DN=0", "exclude"]);
    folder.run("check -p b --set exclude=['-DN=0']").refused_with(&["`main` is defined twice", "exclude"]);
    folder.run("check -p b --set exclude=['boot/*']").exits(0);
    folder.run("check -p b --set exclude=['app/*']").exits(1);
    folder.run("check -p app.c").refused_with(&["no compilation database", "line 1"]);
}

const SVD: &str = r#"<?xml version="1.0"?>
<device><size>32</size><peripherals>
  <peripheral><name>ADC1</name><baseAddress>0x40012000</baseAddress><registers>
    <register><name>SR</name><addressOffset>0</addressOffset></register>
    <register><dim>2</dim><dimIncrement>4</dimIncrement><name>DR%s</name><addressOffset>0x10</addressOffset></register>
  </registers></peripheral>
  <peripheral derivedFrom="ADC1"><name>ADC2</name><baseAddress>0x40012100</baseAddress></peripheral>
</peripherals></device>"#;

#[test]
fn an_svd_file_declares_and_names_registers() {
    let folder = Folder::with(&[
        ("main.c", "char table[16];\nint main(void) { return table[*(volatile unsigned *)AT]; }"),
        ("chip.svd", SVD),
        ("broken.svd", &SVD.replace("0x10<", "ten<")),
        (
            "sextant.toml",
            "sources = ['main.c']\ntarget = 'thumbv7m-none-eabi'\n[environment]\nsvd = 'chip.svd'\ninputs.ADC2.DR1 = [0, 15]",
        ),
    ]);
    folder.run("check -DAT=0x40012114").exits(0);
    assert!(folder.run("check -DAT=0x40012110").exits(1).out.contains("index"));
    let alarm = folder.run("check -DAT=0x40012118 --format json").exits(1).report().alarms.remove(0);
    assert!(alarm.message.contains("0x40012118") && alarm.help.unwrap().contains("`environment.mmio`"));
    folder.run("check --set environment.svd='broken.svd'").refused_with(&["broken.svd:5:", "`ten` is not a number"]);
}

#[test]
fn sources_and_headers_mean_the_same_however_they_are_saved() {
    let main = "// é\n#include \"n.h\"\nint main(void) {\n  return 1 / N;\n}\n";
    let encodings: [fn(&str) -> Vec<u8>; 6] = [
        |text| format!("\u{feff}{}", text.replace('\n', "\r\n")).into(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect(),
        |text| text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.chars().map(|character| character as u8).collect(),
        // The second byte of this Shift-JIS character is that of a backslash.
        |text| text.split('é').map(str::as_bytes).collect::<Vec<_>>().join(&b"\x95\x5c"[..]),
    ];
    for encode in encodings {
        let folder = Folder::with(&[("é/n.h", "")]);
        fs::write(folder.path().join("é/main.c"), encode(main)).unwrap();
        fs::write(folder.path().join("é/n.h"), encode("// é\n#define N 0\n")).unwrap();
        let alarms = folder.run("check é/main.c --format json").exits(1).report().alarms;
        assert_eq!(
            (alarms.len(), alarms[0].kind, alarms[0].line, alarms[0].column),
            (1, AlarmKind::DivisionByZero, 4, 12)
        );
    }
}

#[test]
fn includes_written_on_windows_are_resolved_with_a_notice() {
    let folder = Folder::with(&[
        ("src/main.c", "#include \"..\\Inc\\Board.H\"\n#include <String.h>\nint main(void) { return 1 / N; }"),
        ("inc/board.h", "#include <HAL\\pins.h>"),
        ("sdk/hal/Pins.h", "#define N 1"),
    ]);
    let run = folder.run("check src/main.c -Isdk --target avr --format json").exits(0);
    assert!(has_notice(&run, &["main.c:1", "`../inc/board.h`"]) && has_notice(&run, &["board.h:1", "`hal/Pins.h`"]));
    folder.run("check src/main.c").refused_with(&["pins.h", "not found", "generates this header", "`include-dirs`"]);
}

#[test]
fn a_race_names_both_accesses_and_a_forgotten_handler_is_pointed_out() {
    let folder =
        Folder::with(&[("a.c", "int n;\nvoid TIM2_IRQHandler(void) { n = 1; }\nint main(void) { return n; }")]);
    assert!(has_notice(
        &folder.run("check a.c --format json").exits(0),
        &["a.c:2", "`TIM2_IRQHandler`", "never analyzed"]
    ));
    let run = folder.run("check a.c --set environment.interrupts=[{handler='TIM2_IRQHandler'}]").exits(1);
    assert!(run.out.contains("read of `n` at a.c:3 races with the write of `n` at a.c:2"), "{}", run.out);
    folder
        .run("check a.c --set environment.interrupts=[{handler='TIM3_IRQHandler'}]")
        .refused_with(&["did you mean `TIM2"]);
}

#[test]
fn real_c_libraries_work_as_sysroots() {
    let portable = "#include <ctype.h>\n#include <stdio.h>\n#include <string.h>\n\
                    int main(void) { char a[4]; strcpy(a, \"abc\"); fprintf(stderr, \"%s\", a); return isdigit(a[0]) != 0; }";
    let avr = "#include <avr/wdt.h>\n#include <util/atomic.h>\nlong n;\nISR(INT0_vect) { n = 1; }\n\
               int main(void) { sei(); ATOMIC_BLOCK(ATOMIC_RESTORESTATE) { n = 2; } return LATE; }";
    let config = "sources = ['avr.c']\ntarget = 'avr'\nflags = ['-mmcu=atmega328p', '--sysroot=/usr/lib/avr']\n\
                  environment = { mmio = [{ start = 0x20, size = 0xe0 }], interrupts = [{ handler = '__vector_1' }] }";
    let folder = Folder::with(&[("a.c", portable), ("avr.c", avr), ("sextant.toml", config)]);
    folder.run("check a.c --target thumbv7m-none-eabi -isystem /usr/include/newlib").exits(0);
    folder.run("check a.c --target avr --sysroot /usr/lib/avr -mmcu=atmega328p").exits(0);
    folder.run("check -DLATE=0").exits(0);
    assert!(folder.run("check -DLATE=n>0").exits(1).out.contains("data-race"));
}

#[test]
fn init_finds_step_functions_inputs_and_missing_functions() {
    let model =
        "#include \"model.h\"\nvolatile int pedal;\nvoid m_initialize(void) {}\nvoid m_step(void) { drive(pedal); }";
    let folder = Folder::with(&[("gen/model.c", model), ("inc/model.h", "void drive(int);")]);
    folder.run("init").exits(0);
    let text = folder.read("sextant.toml");
    for part in ["init = [\"m_initialize\"]", "function = \"m_step\"", "# pedal = [", "#   drive"] {
        assert!(text.contains(part), "no {part:?} in:\n{text}");
    }
    folder.run("check").exits(0);
    folder.run("init").refused_with(&["--force"]);
}

#[test]
fn the_tutorial_goes_from_init_to_a_proof() {
    let (example, folder) = (Path::new(env!("CARGO_MANIFEST_DIR")).join("../examples/fan"), Folder::with(&[]));
    let cmake =
        Command::new("cmake").arg("-S").arg(example).arg("-B").arg(folder.path().join("build")).output().unwrap();
    assert!(cmake.status.success(), "{}", String::from_utf8_lossy(&cmake.stderr));
    folder.run("init").exits(0);
    assert!(folder.run("check").exits(1).out.contains("curve[step]"));
    fs::write(folder.path().join("sextant.toml"), folder.read("sextant.toml") + "0x40012008 = [0, 4095]\n").unwrap();
    folder.run("check").exits(0);
    assert!(folder.run("check -DFORGET_TO_MASK").exits(1).out.contains("data-race"));
}

#[test]
fn the_idioms_of_vendor_headers_are_followed() {
    let library = "#pragma clang system_header\n#include <stdint.h>\n\
        #define __LPM(address) ({ uint8_t byte; __asm__(\"lpm %0, Z\" : \"=r\"(byte) : \"z\"(address)); byte; })\n\
        #define pgm_read_byte(address) __LPM((uint16_t)(address))\n\
        char *strcpy_P(char *, const char *), *__itoa(int, char *, int), *elsewhere(void);\n\
        int printf_P(const char *, ...);\nvoid eeprom_read_block(void *, const void *, unsigned);\n\
        extern inline __attribute__((gnu_inline)) char *unused(void) { return elsewhere(); }\n";
    let main = "#include <avr/pgmspace.h>\nstatic const char text[] __attribute__((progmem)) = \"abc\";\nint main(void) {\n\
        char copy[4];\nconst char *next = text;\nwhile (pgm_read_byte(next)) next++;\n\
        __asm__ volatile(\"nop\" ::: \"memory\", \"vfpcc\");\nprintf_P(text, strcpy_P(copy, text));\n\
        __itoa(999 + EXTRA, copy, 10);\nif (copy[0]) eeprom_read_block(copy, 0, 4 + MORE);\nreturn next - text;\n}\n";
    let folder = Folder::with(&[("sdk/avr/pgmspace.h", library), ("main.c", main)]);
    let run = |line: &str| folder.run(&format!("{line} --target avr -isystem sdk main.c"));
    let proof = run("check -DEXTRA=0 -DMORE=0").exits(0).out;
    assert!(proof.contains("the result is 3") && proof.contains("read and write streams are not analyzed"), "{proof}");
    for (flags, line) in [("-DEXTRA=1 -DMORE=0", 9), ("-DEXTRA=0 -DMORE=1", 10)] {
        assert_eq!(run(&format!("check --format json {flags}")).exits(1).report().alarms[0].line, line);
    }
    run("init -DEXTRA=0 -DMORE=0").exits(0);
    assert!(!folder.read("sextant.toml").contains("unused") && !folder.read("sextant.toml").contains("missing"));
}

#[test]
fn init_lets_the_counter_of_a_delay_loop_keep_its_value() {
    let main = "volatile int ready; int main(void) { for (volatile int i = 0; i < 100; i++) ready = 1; return 0; }";
    let folder = Folder::with(&[("main.c", main)]);
    folder.run("check main.c").exits(1);
    folder.run("init").exits(0);
    assert!(folder.read("sextant.toml").contains("\nsoftware-volatiles = [\"i\", \"ready\"]\n"));
    folder.run("check").exits(0);
}

#[test]
fn no_function_of_a_vector_table_is_left_out_in_silence() {
    let main = "int main(void); void install(void (*)(void)); extern char stack[];\n\
        static void boot(void) { main(); } static void timer(void) {} void poll(void) {} void late(void) {}\n\
        __attribute__((section(\".boot\"), used)) static void *const table[] = { stack, boot, [15] = timer, poll };\n\
        int main(void) { poll(); install(late); }";
    let folder = Folder::with(&[("main.c", main)]);
    let run = folder.run("check main.c --target thumbv7m-none-eabi --format json").exits(0);
    assert!(has_notice(&run, &["`boot`", "reset vector"]) && has_notice(&run, &["`late`", "never analyzed"]));
    assert!(has_notice(&run, &["`timer`", "vector table"]) && has_notice(&run, &["`poll`", "only where it is called"]));
    assert!(run.report().assumptions.iter().any(|assumption| assumption.contains("`timer`")));

    folder.run("init main.c --target thumbv7m-none-eabi").exits(0);
    let lists = |name: &str| folder.read("sextant.toml").contains(&format!("handler = \"{name}\""));
    assert_eq!(["timer", "poll", "boot"].map(lists), [true, true, false]);
}

#[test]
fn an_intrinsic_that_another_file_defines_masks_by_what_it_does() {
    let main =
        "void __disable_irq(void); int n; void on_tick(void) { n++; } int main(void) { __disable_irq(); return n; }";
    let folder = Folder::with(&[("main.c", main), ("port.c", "void __disable_irq(void) {}")]);
    let has_race = |files: &str| {
        let line = format!("check {files} --format json --set environment.interrupts=[{{handler='on_tick'}}]");
        folder.run(&line).report().alarms.iter().any(|alarm| alarm.kind == AlarmKind::DataRace)
    };
    assert_eq!(["main.c", "main.c port.c"].map(has_race), [false, true]);
}
