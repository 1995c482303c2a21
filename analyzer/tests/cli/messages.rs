//! The values, the addresses and the registers that messages quote.

use sextant_report::{Alarm, Status};

use crate::Folder;

const SVD: &str = r#"<?xml version="1.0"?>
<device><size>32</size><peripherals>
  <peripheral><name>ADC</name><baseAddress>0x40012000</baseAddress><registers>
    <register><name>SR</name><addressOffset>0</addressOffset></register>
    <register><name>DR</name><addressOffset>4</addressOffset></register>
  </registers></peripheral>
</peripherals></device>"#;

fn alarm(source: &str, flags: &str) -> Alarm {
    let folder = Folder::with(&[("a.c", source), ("chip.svd", SVD)]);
    let mut alarms = folder.run(format!("check a.c --format json {flags}").trim_end()).exits(1).report().alarms;
    assert_eq!(alarms.len(), 1, "{alarms:#?}");
    alarms.remove(0)
}

#[test]
fn a_message_has_the_values_of_every_context_that_fails() {
    let calls = "volatile unsigned char v; int t[4];
        int main(void) { if (v) get(FIRST); if (v) get(1); if (v) get(LAST); }";
    let cases = [
        ("return t[i];", "9", "v", "index `i` of `t[i]` may be outside [0, 3]: it is in [0, 255]"),
        ("return t[i];", "9", "-2", "index `i` of `t[i]` is outside [0, 3]: it is in [-2, 9]"),
        ("int *p = t; return p[i];", "4", "6", "the access is of 4 bytes at offset [16, 24]"),
        ("return 6 / i;", "0", "v", "divisor `i` may be zero: it is in [0, 255]"),
        ("return 1 << i;", "40", "50", "shift count `i` is outside [0, 31]: it is in [40, 50]"),
        ("return i * 2000000000;", "2", "3", "it is in [4000000000, 6000000000]"),
        ("float f = i; return f * 0x1p127f > 0;", "2", "8", "overflows for operands in [2.0, 8.0] and "),
    ];
    for (body, first, last, wanted) in cases {
        let source = format!("extern int t[4]; static int get(int i) {{ {body} }}\n{calls}");
        let alarm = alarm(&source, &format!("-DFIRST={first} -DLAST={last}"));
        assert!(alarm.message.contains(wanted) && alarm.status == Status::Possible, "{alarm:#?}");
    }
}

#[test]
fn a_message_has_the_values_of_the_turns_that_are_not_unrolled() {
    let source = "volatile unsigned char v; int t[4];
        int main(void) { for (int turn = 0; turn < 1000 && v; turn++) if (v) t[turn + (v & 7)] = 1; }";
    let message = alarm(source, "").message;
    assert!(message.ends_with("it is in [0, 1006]"), "{message}");
}

#[test]
fn addresses_are_hexadecimal_and_registers_are_named() {
    let flags = "--target thumbv7m-none-eabi --set environment.svd='chip.svd'";
    let data = alarm("char t[16]; int main(void) { return t[*(volatile unsigned *)0x40012004]; }", flags);
    assert!(data.message.ends_with("; `*0x40012004` is the register `ADC.DR`"), "{data:#?}");
    assert!(data.why[0].message.starts_with("the register `ADC.DR` at 0x40012004 has no declared range"), "{data:#?}");
    assert!(data.help.unwrap().contains("`\"ADC.DR\" = [0, 15]` under `[environment.inputs]`"));

    let source = "volatile unsigned char v; int main(void) { return ((volatile unsigned *)0x40012004)[v]; }";
    let message = alarm(source, flags).message;
    let wanted = "its address is in [0x40012004, 0x40012400]; the first is the register `ADC.DR` at 0x40012004";
    assert!(message.ends_with(wanted), "{message}");
}
