//! ARM and Thumb. The mask is `PRIMASK` on the M profile, and bit 7 of `CPSR` on the others.

use sextant_ir::BinaryOp;

use super::Action::{self, *};
use super::has;
use crate::lower::masking::{Register, Special, Update};

const CONDITIONS: &str = "eq ne cs hs cc lo mi pl vs vc hi ls ge lt gt le al";
const IDLE: &str = "nop yield wfi wfe sev sevl dsb dmb isb csdb ssbb pssbb sb esb clrex bkpt dbg pld pldw pli cmp cmn \
    tst teq mcr mcr2 mcrr mcrr2 cdp cps setend vmsr fmxr";
/// They write their first operand, and may have an `s`.
const WRITING: &str = "mov movw movt mvn add addw adc adr sub subw sbc rsb rsc neg and orr orn eor bic lsl lsr asr ror \
    rrx mul mla mls sdiv udiv clz rbit rev rev16 revsh sel bfc bfi sbfx ubfx sxtb sxth uxtb uxth sxtb16 uxtb16 sxtab \
    sxtah uxtab uxtah sxtab16 uxtab16 ssat usat ssat16 usat16 pkhbt pkhtb cpy tt ttt tta ttat vmrs fmrx";
/// How the names of the other instructions start that only compute or load.
const SCRAMBLING: &str = "ldm ldc mrc mrrc smul smla smls smm smu umul umla umaal sadd ssub sasx ssax shadd shsub shasx \
    shsax uadd usub uasx usax uhadd uhsub uhasx uhsax uqadd uqsub uqasx uqsax usad qadd qsub qasx qsax qdadd qdsub vabs \
    vadd vsub vmul vnmul vdiv vneg vsqrt vcmp vcvt vmov vmla vmls vfma vfms vfnm vnml vld vpop vrint vmax vmin vsel vdup";
const STORING: &str = "stm stc stl strex swp srs vst";

pub fn decode<'t>(mnemonic: &str, operands: &[&'t str]) -> Option<Vec<Action<'t>>> {
    // A width or a data type follows a dot.
    let word = mnemonic.split('.').next().filter(|word| word.is_ascii())?;
    if word.strip_prefix("it").is_some_and(|rest| rest.len() <= 3 && rest.chars().all(|own| "te".contains(own))) {
        return Some(Vec::new());
    }
    // The unified syntax has the `s` before the condition, and the older one after it.
    let unconditional = |word: &'_ str| {
        let (stem, condition) = word.split_at(word.len().checked_sub(2)?);
        has(CONDITIONS, condition).then(|| stem.to_owned())
    };
    let older = word.strip_suffix('s').and_then(unconditional).map(|stem| stem + "s");
    let conditional = [unconditional(word), older].into_iter().flatten().find_map(|stem| plain(&stem, operands));
    match (plain(word, operands), conditional) {
        (Some(actions), _) => Some(actions),
        (None, actions) => Some([vec![Conditional], actions?].concat()),
    }
}

fn plain<'t>(word: &str, operands: &[&'t str]) -> Option<Vec<Action<'t>>> {
    let stem = word.strip_suffix('s').filter(|stem| has(WRITING, stem)).unwrap_or(word);
    let is = |operand: &str, names: &str| has(names, &operand.to_lowercase());
    let starts = |list: &str| {
        list.split_whitespace().any(|start| word.strip_prefix(start).is_some_and(|rest| rest.len() <= 5))
            && word.chars().all(char::is_alphanumeric)
    };
    let lists_counter = || operands.iter().any(|list| list.contains('{') && has_counter(list));
    let moves_base =
        || operands.last().is_some_and(|last| operands.len() > 2 && !last.starts_with('[') || last.ends_with('!'));
    let combine = |to, left, right| {
        let op = if stem == "orr" { BinaryOp::Or } else { BinaryOp::And };
        vec![Combine { to, left, op, right, complements: stem == "bic" }]
    };
    Some(match (stem, operands) {
        ("cpsid", &[flags, ..]) => Vec::from_iter(flags.contains(['i', 'I']).then_some(Mask)),
        ("cpsie", &[flags, ..]) if flags.chars().all(|flag| "aifAIF".contains(flag)) => {
            vec![if flags.contains(['i', 'I']) { Unmask } else { Lower("0") }]
        }
        ("mrs", &[to, from]) => match Special::of_arm(from) {
            Some(Special::Mask(register)) => vec![Save(register, to)],
            Some(Special::Level { .. }) => vec![SaveLevel(to)],
            _ => vec![Write(to)],
        },
        ("msr", &[to, from]) => match Special::of_arm(to)? {
            Special::Mask(register @ (Register::Primask | Register::Cpsr)) => {
                vec![Restore(register, Update::Write, from)]
            }
            Special::OtherMask => vec![Lower(from)],
            Special::Level { only_raises } => vec![SetLevel { from, only_raises }],
            Special::Plain => Vec::new(),
            Special::Mask(_) => return None,
        },
        ("b", &[target]) | ("cbz" | "cbnz", &[_, target]) => vec![Jump(target)],
        ("bl" | "blx" | "blxns", &[target]) => vec![Call(target)],
        ("bx", &[from]) if is(from, "lr r14") => vec![Return],
        ("mov", &[to, from]) if word == "mov" && is(to, "pc r15") && is(from, "lr r14") => vec![Return],
        ("pop", _) if lists_counter() => vec![Return],
        // On the A and R profiles, some of these also restore `CPSR`.
        ("bx" | "bxns" | "tbb" | "tbh", _) => vec![Disorder, Change],
        (_, &[to, ..]) if is(to, "pc r15") || starts("ldm") && lists_counter() => vec![Disorder, Change],
        ("mov", &[to, from]) => vec![Move { to, from }],
        ("orr" | "and" | "bic", &[to, right]) => combine(to, to, right),
        ("orr" | "and" | "bic", &[to, left, right]) => combine(to, left, right),
        ("push" | "vpush", _) => Vec::new(),
        _ if has(IDLE, word) => Vec::new(),
        (_, &[to, ..]) if has(WRITING, stem) => vec![Write(to)],
        _ if word == "pop" || starts(SCRAMBLING) || starts("ldrd ldrexd ldaexd") => vec![Scramble],
        (_, &[to, ..]) if starts("ldr lda") => {
            vec![if moves_base() || word.ends_with('d') { Scramble } else { Write(to) }]
        }
        _ if starts(STORING) || starts("str") && moves_base() => vec![Store, Scramble],
        _ if starts("str") => vec![Store],
        _ => return None,
    })
}

fn has_counter(list: &str) -> bool {
    list.to_lowercase().split(|next: char| !next.is_alphanumeric()).any(|name| matches!(name, "pc" | "r15"))
}
