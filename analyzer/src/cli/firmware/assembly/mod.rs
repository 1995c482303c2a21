//! Start-up code in assembly, for GNU as, Keil or IAR: its tables of addresses, and what each routine calls.

mod preprocessor;

use std::collections::{BTreeMap, BTreeSet};

use self::preprocessor::Statement;
use super::expression::is_in_name;

const WORDS: &str = ".word .long .4byte .int dcd dc32";
const SECTIONS: &str = ".section .text .data .bss .pushsection .popsection .previous area section rseg";
const GAPS: &str = ".space .skip .zero space";
/// What else takes up room.
const DATA: &str = ".byte .short .hword .2byte .quad .8byte .ascii .asciz .string .incbin .org .fill dcb dcw dc8 dc16";
/// The directives of Keil and IAR that have no dot.
const DIRECTIVES: &str = "export import extern public pubweak proc endp align alignrom thumb preserve8 require8 module \
    data end code require ltorg";
const CONDITIONS: &str = "eq ne cs hs cc lo mi pl vs vc hi ls ge lt gt le eqz nez lez gez ltz gtz ltu geu gtu leu";

fn has(list: &str, word: &str) -> bool {
    list.split_whitespace().any(|own| own == word)
}

/// The symbol of an operand such as `handler + 1`, `=handler` or `|handler|`.
fn symbol(operand: &str) -> Option<&str> {
    let name = operand.trim_start_matches(['(', '=', '|', ' ']).split(|own| !is_in_name(own)).next()?;
    let is_numbered = name.strip_suffix(['f', 'b']).is_some_and(|number| number.parse::<u32>().is_ok());
    (is_numbered || name.starts_with(|own: char| !own.is_ascii_digit())).then_some(name)
}

#[derive(Debug, PartialEq, Eq)]
pub struct Slot {
    pub name: String,
    /// In words from the start of its table, if all that comes before it has a known size.
    pub index: Option<u64>,
}

/// A run of words, or of jumps in a section for vectors.
#[derive(Debug, Default)]
pub struct Table {
    pub line: usize,
    /// Whether its section or its label says that it holds vectors.
    pub is_named: bool,
    /// Those that hold a symbol.
    pub slots: Vec<Slot>,
    bytes: Option<u64>,
}

impl Table {
    pub fn at(&self, index: u64) -> Option<&str> {
        self.slots.iter().find(|slot| slot.index == Some(index)).map(|slot| slot.name.as_str())
    }
}

/// What a routine does, in the order of its text.
#[derive(Debug, PartialEq, Eq)]
pub enum Step {
    /// It calls a symbol from elsewhere, or jumps to one.
    Call { name: String, is_sure: bool },
    /// A loop that stores, as those do that give the static variables their values.
    Fill,
    /// Any instruction that stores.
    Store,
}

#[derive(Clone, Copy, PartialEq)]
enum Transfer {
    None,
    Call,
    Jump,
    Branch,
}

#[derive(Default)]
pub struct Assembly {
    pub tables: Vec<Table>,
    /// The instructions of each section are together. An empty statement follows the last.
    code: Vec<Statement>,
    labels: BTreeMap<String, Vec<usize>>,
    aliases: BTreeMap<String, String>,
}

fn transfer(statement: &Statement) -> Transfer {
    let mnemonic = statement.mnemonic.split('.').next().unwrap_or_default();
    let to_counter = statement.operands.first().is_some_and(|own| own.eq_ignore_ascii_case("pc"));
    let pops_counter = mnemonic == "pop" && statement.operands.iter().any(|own| own.to_lowercase().contains("pc"));
    match mnemonic {
        "bl" | "blx" | "call" | "rcall" | "jal" | "jalr" => Transfer::Call,
        "b" | "bx" | "j" | "jr" | "jmp" | "rjmp" | "tail" | "ret" | "mret" | "reti" => Transfer::Jump,
        _ if to_counter || pops_counter => Transfer::Jump,
        "cbz" | "cbnz" => Transfer::Branch,
        _ if mnemonic.strip_prefix('b').is_some_and(|rest| has(CONDITIONS, rest)) => Transfer::Branch,
        _ => Transfer::None,
    }
}

impl Assembly {
    /// `defines` are the `NAME` or `NAME=VALUE` of the command line. An error starts with the line.
    pub fn parse(text: &str, defines: &[String], is_arm: bool) -> Result<Assembly, String> {
        let (mut assembly, mut sections) = (Assembly::default(), BTreeMap::<String, Vec<Statement>>::new());
        let mut section = ".text".to_owned();
        for statement in preprocessor::statements(text, defines, is_arm)? {
            match (statement.mnemonic.as_str(), &statement.operands[..]) {
                (".set" | ".equ" | ".thumb_set", [name, value]) if statement.values[1].is_none() => {
                    assembly.aliases.extend(symbol(value).map(|value| (name.clone(), value.to_owned())));
                }
                (word, operands) if has(SECTIONS, word) => {
                    section = operands.first().map_or(word, |own| own).to_owned()
                }
                _ => {}
            }
            sections.entry(section.clone()).or_default().push(statement);
        }
        for (name, statements) in sections {
            assembly.add_tables(&name, &statements);
            for statement in statements {
                for label in &statement.labels {
                    assembly.labels.entry(label.clone()).or_default().push(assembly.code.len());
                }
                let word = statement.mnemonic.as_str();
                if has(WORDS, word) || !word.is_empty() && !word.starts_with('.') && !has(DIRECTIVES, word) {
                    assembly.code.push(statement);
                }
            }
            assembly.code.push(Statement::default());
        }
        Ok(assembly)
    }

    fn add_tables(&mut self, section: &str, statements: &[Statement]) {
        let says_so = |name: &str| ["vect", "intvec"].iter().any(|word| name.to_lowercase().contains(word));
        let (mut open, mut branch, mut is_named, mut has_label) = (None::<Table>, None, false, false);
        for statement in statements {
            let (word, [first, second]) = (statement.mnemonic.as_str(), statement.values);
            if !statement.labels.is_empty() {
                (is_named, has_label) = (statement.labels.iter().any(|label| says_so(label)), true);
                self.tables.extend(open.take_if(|table| is_named && !table.is_named));
            }
            let is_jump = transfer(statement) == Transfer::Jump
                && open.as_ref().map_or(is_named || says_so(section), |table| table.is_named && !has_label);
            let size = match word {
                _ if has(WORDS, word) => Some(4),
                _ if has(GAPS, word) => first,
                ".fill" => first
                    .zip(if statement.operands.len() > 1 { second } else { Some(1) })
                    .and_then(|own| own.0.checked_mul(own.1)),
                _ if word.contains("align") && open.is_some() && first.is_none_or(|own| own > 2) => None,
                _ if has(DATA, word) || is_jump => None,
                _ if word.is_empty() || word.starts_with('.') || has(DIRECTIVES, word) || has(SECTIONS, word) => {
                    continue;
                }
                // Code has a label. Without one this is a macro from another file, which may give any number of words.
                _ if open.is_some() && !has_label => None,
                _ => {
                    self.tables.extend(open.take());
                    is_named = false;
                    continue;
                }
            };
            if open.is_none() && !has(WORDS, word) && !is_jump {
                continue;
            }
            let table = open.get_or_insert_with(|| {
                branch = statement.branch;
                Table {
                    line: statement.line,
                    is_named: is_named || says_so(section),
                    slots: Vec::new(),
                    bytes: Some(0),
                }
            });
            table.bytes = table.bytes.filter(|_| statement.branch == branch && !is_jump);
            has_label = false;
            let entries = if has(WORDS, word) { &statement.operands[..] } else { &[] };
            let target = statement.operands.last().and_then(|own| symbol(own)).filter(|_| is_jump);
            table.slots.extend(target.map(|name| Slot { name: name.into(), index: None }));
            for entry in entries {
                let index = table.bytes.filter(|bytes| bytes % 4 == 0).map(|bytes| bytes / 4);
                table.slots.extend(symbol(entry).map(|name| Slot { name: name.into(), index }));
                table.bytes = table.bytes.and_then(|bytes| bytes.checked_add(4));
            }
            if entries.is_empty() {
                table.bytes = table.bytes.zip(size).and_then(|(bytes, size)| bytes.checked_add(size));
            }
        }
        self.tables.extend(open);
    }

    /// What a name stands for, unless another source defines it.
    pub fn alias(&self, name: &str) -> Option<&str> {
        self.aliases.get(name).map(String::as_str)
    }

    pub fn labels(&self) -> impl Iterator<Item = &str> {
        self.labels.keys().map(String::as_str)
    }

    fn position(&self, name: &str, from: usize) -> Option<usize> {
        let numbered =
            |end| name.strip_suffix(end).filter(|own| own.parse::<u32>().is_ok()).and_then(|own| self.labels.get(own));
        match (numbered('f'), numbered('b')) {
            (Some(all), _) => all.iter().copied().find(|&at| at > from),
            (_, Some(all)) => all.iter().copied().rfind(|&at| at <= from),
            _ if name == "." => Some(from),
            _ => self.labels.get(name)?.first().copied(),
        }
    }

    /// The symbol that an instruction goes to, itself or through a register or a word that was loaded with it.
    fn target(&self, at: usize) -> Option<&str> {
        let statement = &self.code[at];
        let name = symbol(statement.operands.last()?)?;
        let is_indirect = has("bx blx jr jalr", &statement.mnemonic) && name.len() <= 3;
        let sets = |own: &&Statement| own.operands.len() > 1 && own.operands[0].eq_ignore_ascii_case(name);
        let load = if is_indirect { self.code[at.saturating_sub(8)..at].iter().rfind(sets)? } else { statement };
        let operand = load.operands.last()?;
        match load.mnemonic.split('.').next()? {
            "ldr" if operand.starts_with('=') => symbol(operand),
            "ldr" => symbol(self.code[self.position(operand, at)?].operands.first()?),
            "la" | "lla" | "adr" => symbol(operand),
            "pop" | "mov" => None,
            _ => Some(name).filter(|_| !is_indirect),
        }
    }

    /// What the routine at a label does. A name that `is_elsewhere` has a definition which replaces a weak one here.
    pub fn steps(&self, label: &str, is_elsewhere: &dyn Fn(&str) -> bool) -> Option<Vec<Step>> {
        let (mut steps, mut seen) = (Vec::new(), BTreeSet::new());
        self.add_steps(self.labels.get(label)?[0], is_elsewhere, &mut seen, &mut steps, 0);
        Some(steps)
    }

    fn add_steps(
        &self,
        start: usize,
        is_elsewhere: &dyn Fn(&str) -> bool,
        seen: &mut BTreeSet<usize>,
        steps: &mut Vec<Step>,
        depth: usize,
    ) {
        let local =
            |at: usize| self.target(at).filter(|name| !is_elsewhere(name)).and_then(|name| self.position(name, at));
        let (mut pending, mut own) = (vec![start], BTreeSet::new());
        while let Some(at) = pending.pop() {
            let word = &self.code[at].mnemonic;
            if word.is_empty() || has(WORDS, word) || !seen.insert(at) {
                continue;
            }
            own.insert(at);
            let kind = transfer(&self.code[at]);
            pending.extend((kind != Transfer::Jump).then_some(at + 1));
            pending.extend(local(at).filter(|_| matches!(kind, Transfer::Jump | Transfer::Branch)));
        }
        let (mut last_store, mut skipped_to) = (None, 0);
        for &at in own.range(start..).chain(own.range(..start)) {
            let statement = &self.code[at];
            if statement.mnemonic.starts_with("st") || has("sw sh sb sd", &statement.mnemonic) {
                last_store = Some(at);
                steps.push(Step::Store);
            }
            match (transfer(statement), local(at)) {
                (Transfer::None, _) => {}
                (Transfer::Call, Some(to)) if depth < 16 => self.add_steps(to, is_elsewhere, seen, steps, depth + 1),
                (_, Some(to)) if to <= at => steps.extend((last_store >= Some(to)).then_some(Step::Fill)),
                (kind, Some(to)) => skipped_to = skipped_to.max(if kind == Transfer::Branch { to } else { 0 }),
                (kind, None) => {
                    let is_sure =
                        kind != Transfer::Branch && at >= skipped_to && statement.branch == self.code[start].branch;
                    steps.extend(self.target(at).map(|name| Step::Call { name: name.into(), is_sure }));
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn slots(text: &str) -> Vec<(String, Option<u64>)> {
        let assembly = Assembly::parse(text, &["WITH_CAN".into(), "COUNT=2".into()], true).unwrap();
        assembly.tables.into_iter().flat_map(|table| table.slots).map(|slot| (slot.name, slot.index)).collect()
    }

    fn named(slots: &[(&str, Option<u64>)]) -> Vec<(String, Option<u64>)> {
        slots.iter().map(|(name, index)| (name.to_string(), *index)).collect()
    }

    #[test]
    fn slots_are_counted_through_gaps_macros_and_conditions() {
        let text = ".macro irq name, fallback=idle\n.word \\name\\()_isr\n.endm\n.equ RESERVED, 3\n\
            .section .vectors\ntable: .word top, reset + 1 @ .word no\n.space RESERVED * 4 /* .word no */\n\
            irq uart\n.rept COUNT\n.long 0\n.endr\n#ifdef WITH_USB\n.word usb\n#elif defined WITH_CAN && COUNT > 1\n\
            .word can\n#else\n.word no\n#endif\n.irp n, 1, 2\n.word timer\\n\n.endr\n.fill 2, 4, 0; .word last";
        let expected =
            [("top", 0), ("reset", 1), ("uart_isr", 5), ("can", 8), ("timer1", 9), ("timer2", 10), ("last", 13)];
        assert_eq!(slots(text), named(&expected.map(|(name, index)| (name, Some(index)))));
    }

    #[test]
    fn no_slot_has_a_number_after_something_of_unknown_size() {
        for unknown in
            ["#if FROM_HEADER\n.word 0\n#endif", "FROM_HEADER x", ".space N", ".rept N\n.word 0\n.endr", ".align 6"]
        {
            let text = format!("#include \"chip.h\"\n.word first\n{unknown}\n.word second");
            assert_eq!(slots(&text), named(&[("first", Some(0)), ("second", None)]), "{unknown}");
        }
    }

    #[test]
    fn a_routine_is_followed_through_loops_registers_and_subroutines() {
        let call = |name: &str, is_sure| Step::Call { name: name.into(), is_sure };
        let gnu = "reset: ldr r0, =early\nblx r0\nbl copy\ncbz r1, 1f\nbl maybe\n1: bl weak\nb main\nbl never\n\
            copy: b 2f\n1: str r0, [r1]\n2: cmp r1, r2\nbcc 1b\nbx lr\nweak: bx lr";
        let steps = Assembly::parse(gnu, &[], true).unwrap().steps("reset", &|name| name == "weak").unwrap();
        assert_eq!(
            steps,
            [
                call("early", true),
                Step::Store,
                Step::Fill,
                call("maybe", false),
                call("weak", true),
                call("main", true)
            ]
        );

        let keil = " AREA RESET, DATA\n__Vectors DCD top ; DCD no\n DCD reset\n AREA |.text|, CODE\nreset PROC\n\
            \x20EXPORT reset [WEAK]\n LDR R0, =init\n BLX R0\n LDR R0, =__main\n BX R0\n ENDP";
        assert_eq!(slots(keil), named(&[("top", Some(0)), ("reset", Some(1))]));
        let steps = Assembly::parse(keil, &[], true).unwrap().steps("reset", &|_| false).unwrap();
        assert_eq!(steps, [call("init", true), call("__main", true)]);
    }

    #[test]
    fn endless_macros_are_an_error() {
        for text in [".macro m\nm\n.endm\n\nm", "\n\n\n\n.rept 0xffffffff\n.endr"] {
            assert!(Assembly::parse(text, &[], true).err().unwrap().starts_with("5: its macros are past the limit"));
        }
    }
}
