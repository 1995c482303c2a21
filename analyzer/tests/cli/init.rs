//! `sextant init` on whole trees: start-up code, linker scripts, devices, kernels and several programs.

use sextant_ir::AlarmKind;
use toml::{Table, Value};

use crate::{Folder, Run};

const SCRIPT: &str = include_str!("../../../fuzz/seeds/linker_scripts/board.ld");
const GNU: &str = include_str!("../../../fuzz/seeds/assembly/gnu.S");
const KEIL: &str = include_str!("../../../fuzz/seeds/assembly/keil.s");

const MAIN: &str = "int divisor = 1, speed; void clocks(void) {} void board(void) { speed = 5; }\n\
    void on_nmi(void) {} void on_tick(void) {} void serial(void) { divisor = 0; } void error_handler(void) { speed = 0; }\n\
    int main(void) { *(volatile unsigned *)0xe000e100 = ~0u; return 10 / speed +\n10 / divisor; }";

/// A tree whose database compiles each of its C and `.S` files with these flags.
fn built(files: &[(&str, &str)], flags: &str) -> Folder {
    let sources = files.iter().map(|file| file.0).filter(|name| name.ends_with(".c") || name.ends_with(".S"));
    with_commands(files, &Vec::from_iter(sources.map(|name| (name, flags))))
}

fn with_commands(files: &[(&str, &str)], commands: &[(&str, &str)]) -> Folder {
    let entry = |(file, flags): &(&str, &str)| {
        let command = format!("arm-none-eabi-gcc -mcpu=cortex-m3 {flags} -c {file}");
        serde_json::json!({ "directory": ".", "file": file, "command": command })
    };
    let folder = Folder::with(files);
    folder.write("compile_commands.json", serde_json::Value::from_iter(commands.iter().map(entry)).to_string());
    folder
}

struct Written {
    file: Table,
    said: String,
}

impl Written {
    fn by(folder: &Folder) -> Written {
        let Run { err, .. } = folder.run("init --force").exits(0);
        Written { file: toml::from_str(&folder.read("sextant.toml")).unwrap(), said: err }
    }

    fn get(&self, path: &str) -> Option<&Value> {
        let mut keys = path.split('.');
        let first = self.file.get(keys.next()?)?;
        keys.try_fold(first, |value, key| value.get(key))
    }

    fn list(&self, path: &str) -> &[Value] {
        self.get(path).map_or(&[], |list| list.as_array().unwrap())
    }

    fn names(&self, path: &str) -> Vec<&str> {
        self.list(path).iter().map(|own| own.get("handler").unwrap_or(own).as_str().unwrap()).collect()
    }

    #[track_caller]
    fn says(&self, part: &str) {
        assert!(self.said.contains(part), "no {part:?} in:\n{}", self.said);
    }
}

/// The lines with an alarm of a kind.
fn lines(folder: &Folder, kind: AlarmKind) -> Vec<u32> {
    let report = folder.run("check --format json").report();
    report.alarms.iter().filter(|alarm| alarm.kind == kind).map(|alarm| alarm.line).collect()
}

#[test]
fn a_table_in_assembly_gives_the_handlers_and_what_runs_before_main() {
    let folder = built(&[("main.c", MAIN), ("start.S", GNU)], "");
    let written = Written::by(&folder);
    assert_eq!(written.names("environment.interrupts"), ["on_nmi", "on_tick", "serial"]);
    assert_eq!([written.names("start.before-data"), written.names("start.after-data")], [["clocks"], ["board"]]);
    written.says("the vector table is at start.S:13");
    assert_eq!(lines(&folder, AlarmKind::DivisionByZero), [4]);
}

#[test]
fn a_slot_gives_the_number_by_which_its_handler_is_enabled() {
    let main = "volatile int events; void serial(void) { events |= 1; }\n\
        int main(void) { *(volatile unsigned *)0xe000e100 = 1 << 2; events |= 2; }";
    for (flags, irq, is_lost) in [("", 1, false), ("-DWITH_RADIO", 2, true)] {
        let folder = built(&[("main.c", main), ("start.S", GNU)], flags);
        assert_eq!(Written::by(&folder).list("environment.interrupts")[0]["irq"].as_integer(), Some(irq));
        assert_eq!(!lines(&folder, AlarmKind::LostUpdate).is_empty(), is_lost);
    }
}

#[test]
fn start_up_code_that_the_database_lacks_is_chosen_by_the_handlers_that_it_names() {
    let other = KEIL.replace("serial", "ethernet");
    let written = Written::by(&built(&[("main.c", MAIN), ("a/start.s", &other), ("b/start.s", KEIL)], ""));
    assert_eq!(written.names("environment.interrupts"), ["on_nmi", "on_tick", "serial"]);
    assert_eq!(written.names("start.before-data"), ["clocks"]);
    written.says("b/start.s:3, which is taken to be part of the build");
}

#[test]
fn with_no_table_handlers_are_guessed_and_that_is_said() {
    let written = Written::by(&built(&[("main.c", "void TIM2_IRQHandler(void) {} int main(void) {}")], ""));
    assert_eq!(written.names("environment.interrupts"), ["TIM2_IRQHandler"]);
    written.says("taken for handlers by their names: `TIM2_IRQHandler`");
}

#[test]
fn start_up_code_in_c_runs_over_the_sections_of_the_linker_script() {
    let start = "extern unsigned stack_top[], data_start[], data_end[], data_image[], bss_start[], bss_end[];\n\
        int run(void); void idle(void) {} void serial(void) __attribute__((weak, alias(\"idle\")));\n\
        void timer(void) __attribute__((weak, alias(\"idle\")));\n\
        void reset(void) { unsigned *from = data_image;\n\
        for (unsigned *to = data_start; to < data_end;) *to++ = *from++;\n\
        for (unsigned *to = bss_start; to < bss_end;) *to++ = 0;\nrun(); }\n\
        __attribute__((section(\".vectors\"), used)) void *const vectors[] = { stack_top, reset, [16] = serial, timer };";
    let main = "extern char heap_start[], heap_end[]; extern const unsigned char settings[]; int scale = 3, count;\n\
        void serial(void) {} int run(void) { heap_end[-1] = 1; heap_start[255] = settings[4095];\n\
        if (settings[0]) heap_start[256] = 1;\nif (settings[1]) heap_start[-1] = 1;\nreturn count / scale; }";
    let folder = built(&[("start.c", start), ("main.c", main), ("ld/board.ld", SCRIPT)], "");
    let written = Written::by(&folder);
    assert_eq!(written.get("entry").unwrap().as_str(), Some("reset"));
    assert_eq!(written.get("environment.symbols.settings").unwrap().as_integer(), Some(0x800_f000));
    let mut handlers = written.names("environment.interrupts");
    handlers.sort_unstable();
    assert_eq!(handlers, ["idle", "serial"]);
    let alarms = folder.run("check --format json").exits(1).report().alarms;
    assert_eq!(Vec::from_iter(alarms.iter().map(|own| (&*own.file, own.line))), [("main.c", 3), ("main.c", 4)]);
}

#[test]
fn the_script_that_the_build_names_is_taken_and_a_doubt_is_told() {
    let main = "extern char settings[]; int main(void) { return settings[1]; }";
    let other = SCRIPT.replace("0x0800f000", "0x0801f000");
    let files = [("main.c", main), ("a.ld", SCRIPT), ("b.ld", &other)];
    let written = Written::by(&built(&files, "-Wl,-T,b.ld"));
    assert_eq!(written.get("environment.symbols.settings").unwrap().as_integer(), Some(0x801_f000));
    Written::by(&built(&files, "")).says("though `b.ld` would fit too");
}

#[test]
fn broken_scripts_and_start_up_code_are_warnings_with_their_places() {
    let files = [("main.c", MAIN), ("start.S", ".macro m\nm\n.endm\nm"), ("a.ld", "\nMEMORY { RAM : ORIGIN = 0x }")];
    let written = Written::by(&built(&files, "-Ta.ld"));
    for part in ["a.ld:2: `0x` is no number", "start.S:4: its macros are past the limit", "no vector table is found"] {
        written.says(part);
    }
    Written::by(&built(&files[..1], "-Tgone.ld")).says("the linker script `gone.ld` is not there");
    let folder = built(&files, "-Ta.ld");
    ["a.ld", "start.S"].into_iter().for_each(|name| folder.write(name, b"\x7fELF\x01\0\0\0\xff\xfe\0"));
    Written::by(&folder).says("cannot read the linker script `a.ld`");
}

/// A device with one peripheral, which has one register.
fn svd(name: &str, base: u32) -> String {
    format!(
        "<device><name>D</name><size>32</size><peripherals><peripheral><name>{name}</name><baseAddress>{base}</baseAddress>\
         <addressBlock><offset>0</offset><size>1024</size><usage>registers</usage></addressBlock><registers><register>\
         <name>DR</name><addressOffset>8</addressOffset></register></registers></peripheral></peripherals></device>"
    )
}

#[test]
fn flash_is_stable_only_if_what_erases_it_is_known() {
    let main = "#define DIVISOR (*(const unsigned char *)0x0800f000)\nint main(void) { if (!DIVISOR) return 0;\n\
        int n = 9 / DIVISOR; *(volatile unsigned *)0x40022008 = 1;\nreturn n / DIVISOR; }";
    for (peripheral, expected) in [("Flash", &[4][..]), ("ADC", &[3, 4])] {
        let folder = built(&[("main.c", main), ("a.ld", SCRIPT), ("a.svd", &svd(peripheral, 0x4002_2000))], "");
        Written::by(&folder);
        assert_eq!(lines(&folder, AlarmKind::DivisionByZero), expected);
    }
}

#[test]
fn the_svd_file_is_that_of_the_devices_header() {
    let main = "#include \"acme42.h\"\nint main(void) { return ADC_DR & 1; }";
    let header = "#define __NVIC_PRIO_BITS 4U /* of 8 */\n#define ADC_DR (*(volatile unsigned *)0x40001008)";
    let (own, other) = (svd("ADC", 0x4000_1000), svd("ADC", 0x4000_2000));
    let folder = built(&[("main.c", main), ("acme42.h", header), ("ACME41.svd", &other), ("ACME42.svd", &own)], "");
    let written = Written::by(&folder);
    written.says("the device's header is `acme42.h`");
    assert_eq!(written.get("environment.priority-bits").unwrap().as_integer(), Some(4));
    assert_eq!(written.get("environment.svd").unwrap().as_str(), Some("ACME42.svd"));
    assert!(!folder.read("sextant.toml").contains("0x40001"));
    folder.run("check --set environment.inputs.ADC.DR=[0,9]").exits(0);
}

#[test]
fn a_volatile_is_softwares_only_if_no_device_can_have_its_address() {
    let main = "volatile int flag, by_dma, by_driver, by_debugger, in_assembly; void driver(volatile int *);\n\
        __attribute__((section(\".shared\"))) volatile int mailbox;\n\
        int main(void) { flag = by_dma = by_driver = mailbox = in_assembly = 1; driver(&by_driver);\n\
        *(volatile unsigned *)0x40020010 = (unsigned)&by_dma; return by_debugger; }";
    let written = Written::by(&built(&[("main.c", main), ("fast.S", "ldr r0, =in_assembly")], ""));
    assert_eq!(written.names("environment.software-volatiles"), ["flag"]);
}

#[test]
fn bootloaders_and_other_boards_are_left_out() {
    let main = "int pin(void), work(int); int main(void) { return work(pin()) + BOARD; }";
    let files = [
        ("boot/main.c", "int main(void) { return 0; }"),
        ("app/main.c", main),
        ("app/work.c", "int work(int pin) { return pin * 10; }"),
        ("app/boards/one/pins.c", "int pin(void) { return 1; } /* the larger */"),
        ("app/boards/two/pins.c", "int pin(void) { return 2; }"),
    ];
    let mut commands = Vec::from_iter(files.map(|file| (file.0, "-DBOARD=1")));
    commands.push(("app/main.c", "-DBOARD=2"));
    let folder = with_commands(&files, &commands);
    let written = Written::by(&folder);
    assert_eq!(written.names("exclude"), ["-DBOARD=2", "boot/*", "app/boards/two/*"]);
    written.says("left out `boot/*`: it defines `main`, as `app/main.c` does");
    assert!(folder.run("check").exits(0).out.contains("the result is 11"));
}

#[test]
fn a_program_gets_the_libraries_that_are_built_for_its_chip() {
    let files = [
        ("main.c", "int clock(void), port(void); int main(void) { return 100 * CHIP + 10 * clock() + port(); }"),
        ("port.c", "int port(void) { return CHIP; }"),
        ("one.c", "int clock(void) { return 1; }"),
        ("two.c", "/* This is the larger. */ int clock(void) { return 2; }"),
    ];
    let objects = [("main", "small", 1), ("main", "large", 2), ("port", "usb2", 2), ("port", "usb1", 1)];
    let objects = objects.into_iter().chain([("one", "hal1", 1), ("two", "hal2", 2)]);
    let commands = Vec::from_iter(
        objects.map(|(name, to, chip)| (format!("{name}.c"), format!("-DCHIP={chip} -o out/{to}/{name}.o"))),
    );
    let folder = with_commands(&files, &Vec::from_iter(commands.iter().map(|own| (&*own.0, &*own.1))));
    for (choice, result) in [("", 111), (" --program large", 222), (" --program small", 111)] {
        folder.run(&format!("init --force --no-check{choice}")).exits(0);
        let out = folder.run("check").exits(0).out;
        assert!(out.contains(&format!("the result is {result}")), "{choice}: {out}");
    }
    folder.run("init --force --program huge").refused_with(&["no program is called `huge`"]);
}

#[test]
fn the_handlers_of_a_kernel_are_not_the_programs() {
    let port =
        "static volatile int nesting; void SysTick_Handler(void) {} void vPortEnterCritical(void) { nesting++; }";
    let main = "void vTaskStartScheduler(void); void serial(void) {} int main(void) { vTaskStartScheduler(); }";
    let written = Written::by(&built(
        &[("main.c", main), ("port.c", port), ("start.S", &GNU.replace("on_tick", "SysTick_Handler"))],
        "",
    ));
    written.says("the RTOS is FreeRTOS");
    assert_eq!(written.names("environment.interrupts"), ["serial"]);
    assert!(written.names("environment.software-volatiles").is_empty());
}

#[test]
fn the_quick_check_names_what_ends_the_analysis_early() {
    let main = "int work(int n) { return n + 1; } unsigned base(int n) { return n << 28; }\n\
        int main(void) { int n = *(volatile char *)base(6);\nn = work(n); return work(n); }";
    let folder = built(&[("main.c", main)], "");
    let written = Written::by(&folder);
    for part in ["every run stops at these errors", "main.c:2: ", "0x60000000"] {
        written.says(part);
    }
    assert!(!folder.run("init --force --no-check").exits(0).err.contains("main.c:2"));
}

#[test]
fn the_enable_bits_of_an_avr_come_from_its_header() {
    let header = "#define _SFR_MEM8(address) (*(volatile unsigned char *)(address))
        #define _SFR_IO8(address) _SFR_MEM8((address) + 0x20)
        #define _VECTOR(number) __vector_##number
        #define EIMSK _SFR_IO8(0x1D)
        #define INT0 0
        #define TIMSK1 _SFR_MEM8(0x6F)
        #define OCIE1A 1
        #define UCSR0B _SFR_MEM8(0xC1)
        #define RXCIE0 7
        #define ADCSRA _SFR_MEM8(0x7A)
        #define ADIE 3
        #define SPIE 7
        #define INT0_vect _VECTOR(1)
        #define TIMER1_COMPA_vect _VECTOR(11)
        #define SPI_STC_vect _VECTOR(17)
        #define USART_RX_vect _VECTOR(18)
        #define ADC_vect _VECTOR(21)
        #define ISR(vector) __attribute__((signal)) void vector(void)\n";
    let main = "#include \"part.h\"
        ISR(INT0_vect) {} ISR(TIMER1_COMPA_vect) {} ISR(SPI_STC_vect) {} ISR(USART_RX_vect) {} ISR(ADC_vect) {}
        int main(void) { EIMSK = 1; TIMSK1 = 2; UCSR0B = 0x80; for (;;) {} }";
    let folder = Folder::with(&[("part.h", header), ("main.c", main)]);
    folder.run("init main.c -mmcu=atmega328p").exits(0);
    let text = folder.read("sextant.toml");
    for wanted in [
        "\"__vector_1\", enable-bits = { address = 0x3d, mask = 0x01 } }",
        "\"__vector_11\", enable-bits = { address = 0x6f, mask = 0x02 } }",
        "\"__vector_18\", enable-bits = { address = 0xc1, mask = 0x80 } }",
        // The bit of the first follows another register, and the code does not name the register of the second.
        "\"__vector_17\" }",
        "\"__vector_21\" }",
    ] {
        assert!(text.contains(wanted), "no {wanted:?} in:\n{text}");
    }
}
