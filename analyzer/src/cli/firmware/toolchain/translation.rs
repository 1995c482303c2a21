//! From one compiler's flags to those that make clang read the same C.

use sextant_frontend::{Charset, Conventions, Family};

use super::compiler::Compiler;
use super::departures::Caveats;
use super::description::redefine;
use super::meaning::{HEADERS, Meaning, REWRITES_FLOATS, meaning, opposite};
use super::target::{Target, is_big_endian};
use super::{devices, floats, value};
use crate::cli::compiler_flags::Flag;

pub struct Translation {
    pub flags: Vec<String>,
    pub conventions: Conventions,
    pub may_fuse: bool,
    pub wraps: bool,
}

/// The last of some flags that override each other.
fn last<'a>(words: &'a [String], rivals: &[&str]) -> Option<&'a str> {
    words.iter().map(String::as_str).rfind(|word| rivals.contains(word))
}

fn is_on(words: &[String], flag: &str) -> bool {
    last(words, &[flag, &opposite(flag)]) == Some(flag)
}

/// Whether a flag switches something of the language or the processor, and so loads no code into the analyzer.
fn is_feature(flag: &str) -> bool {
    ["-f", "-m", "-cl-"].iter().any(|start| flag.starts_with(start)) && !flag.contains(' ') && !flag.contains("plugin")
}

/// The encoding of the sources, if a flag names one that is known.
fn charset(words: &[String]) -> Option<Charset> {
    let mut charset = Charset::named(value(words, "-finput-charset=").filter(|name| !is_usual_charset(name))?)?;
    charset.is_kept = value(words, "-fexec-charset=").and_then(Charset::named) == Some(charset);
    Some(charset)
}

fn is_usual_charset(name: &str) -> bool {
    meaning(&format!("-finput-charset={name}"), &Target::default()) == Meaning::Harmless
}

/// Whether a flag that is not followed has no effect in this build, given the words after it.
fn is_idle(flag: &str, later: &[String], all: &[String], target: &Target) -> bool {
    let (name, setting) = flag.split_once('=').unwrap_or((flag, ""));
    let is_big = is_big_endian(all).unwrap_or(target.is(&["armeb", "thumbeb", "aarch64_be", "powerpc-", "mips-"]));
    match name {
        "-Ofast" => value(later, "-O").is_some() || later.iter().any(|word| word == "-fno-fast-math"),
        "-finput-charset" | "-fexec-charset" if charset(all).is_some() => {
            name == "-finput-charset" || charset(all).is_some_and(|own| own.is_kept)
        }
        "-mlarge" => later.iter().any(|word| word == "-msmall"),
        _ if !setting.is_empty() && value(later, &format!("{name}=")).is_some() && name != "-fplugin" => true,
        "-mlong-double" => target.is(&["avr"]) && setting == value(all, "-mdouble=").unwrap_or("32"),
        "-fsso-struct" => setting == if is_big { "big-endian" } else { "little-endian" },
        _ => later.contains(&opposite(flag)),
    }
}

/// The macros that tell how the source is optimized. Clang itself always runs without optimization.
fn optimization_macros(words: &[String], family: Family, is_fast: bool) -> Vec<String> {
    let level = value(words, "-O").unwrap_or("0");
    let mut flags = Vec::new();
    if level != "0" && family != Family::Vendor {
        flags.push("-D__OPTIMIZE__".to_owned());
        flags.extend(matches!(level, "s" | "z").then(|| "-D__OPTIMIZE_SIZE__".to_owned()));
        flags.extend((!is_on(words, "-fno-inline")).then(|| "-U__NO_INLINE__".to_owned()));
    }
    flags.extend(is_fast.then(|| "-D__FAST_MATH__".to_owned()));
    if is_fast || is_on(words, "-ffinite-math-only") {
        flags.extend(redefine("__FINITE_MATH_ONLY__", 1));
    }
    flags
}

impl Translation {
    /// `defaults` describe the compiler, and `own` are the build's.
    pub fn new(
        compiler: &Compiler,
        target: &Target,
        mut conventions: Conventions,
        (defaults, own): (Vec<Flag>, Vec<Flag>),
        caveats: &mut Caveats,
    ) -> Translation {
        let all: Vec<_> = defaults.iter().chain(&own).collect();
        let words: Vec<_> = all.iter().map(|flag| flag.word()).collect();
        let is_clang = matches!(conventions.family, Family::Clang | Family::VendorClang);
        let (mut flags, mut is_fast, mut first_own) = (Vec::new(), false, None);
        for (index, (&flag, word)) in all.iter().zip(&words).enumerate() {
            first_own = first_own.or((index == defaults.len()).then_some(flags.len()));
            let word = flag.value_of("-Xclang").unwrap_or(word);
            let kind = match flag.name() {
                "-specs" | "-B" => Meaning::Harmless,
                "-iwithprefix" | "-iwithprefixbefore" => Meaning::Unfollowed(HEADERS),
                "-Xclang" => meaning(word, target),
                name if flag.value_of(name).is_some() || name.starts_with("-fgnuc-version=") => Meaning::Passed,
                _ => meaning(word, target),
            };
            if let Some(respelled) = devices::respelled(word, target) {
                flags.extend(respelled);
                continue;
            }
            match kind {
                Meaning::Passed => flags.extend(flag.clone().into_arguments()),
                Meaning::Announced if !target.is(&["avr", "msp430"]) => flags.extend(flag.clone().into_arguments()),
                Meaning::Unfollowed(effect) if !is_idle(word, &words[index + 1..], &words, target) => {
                    is_fast |=
                        effect == REWRITES_FLOATS && matches!(word, "-ffast-math" | "-Ofast" | "-ffp-model=fast");
                    caveats.depart(word, None, effect);
                }
                // What clang makes of its own flag is the truth, as far as the syntax shows it.
                Meaning::Unknown if is_clang && is_feature(word) => {
                    flags.extend(flag.clone().into_arguments());
                    caveats.assume(format!(
                        "the flag `{word}` is not known, and is taken to change only how clang parses"
                    ));
                }
                Meaning::Unknown => caveats.pass_over(word),
                _ => {}
            }
        }
        if !conventions.is_asked || is_fast {
            let at = first_own.unwrap_or(flags.len());
            flags.splice(at..at, optimization_macros(&words, conventions.family, is_fast));
        }
        flags.extend(floats::implied_unit(&words).filter(|_| target.is_arm()).map(String::from));

        conventions.charset = charset(&words);
        // Clang takes these two and does nothing.
        if !compiler.is_named_clang() {
            conventions.has_unsigned_fields =
                last(&words, &["-funsigned-bitfields", "-fsigned-bitfields"]) == Some("-funsigned-bitfields");
            conventions.has_single_constants = is_on(&words, "-fsingle-precision-constant");
            if conventions.has_single_constants {
                flags.extend(["-Xclang", "-cl-single-precision-constant"].map(String::from));
            }
        }
        match is_on(&words, "-fpack-struct") {
            true if is_clang => flags.push("-fpack-struct".into()),
            packs => conventions.packs_records = packs,
        }
        if floats::has_excess_precision(target, &words) {
            caveats.assume("the x87 is taken to round each result to its type, which it may not do".into());
        }
        let wraps = last(&words, &["-fwrapv", "-fno-wrapv", "-ftrapv", "-fstrict-overflow"]) == Some("-fwrapv");
        Translation { flags, conventions, may_fuse: floats::may_fuse(target, &words), wraps }
    }
}
