//! The shell command that builds a reproducer with the sanitizer for its error, and runs it.

use sextant_ir::AlarmKind;

use super::Build;
use crate::Journal;

/// Only those that see the error, since others may object to what the analysis accepts.
fn sanitizers(kind: AlarmKind) -> Option<&'static str> {
    use AlarmKind::*;
    Some(match kind {
        DivisionByZero => "address,integer-divide-by-zero,float-divide-by-zero",
        // The processor traps, and this sanitizer says where.
        FloatOverflow | FloatInvalid => "address",
        DanglingPointer | InvalidFree | ConstWrite | MemoryLeak => "address",
        OutOfBounds => "address,array-bounds,vla-bound,bool",
        NullDereference => "address,null,nonnull-attribute,returns-nonnull-attribute",
        InvalidCall => "address,function,builtin",
        Uninitialized => "memory",
        Assertion => "address,unreachable",
        SignedOverflow => "address,signed-integer-overflow,shift-base",
        InvalidShift => "address,shift",
        ConversionOverflow => "address,float-cast-overflow",
        Misaligned => "address,alignment",
        InvalidPointerArithmetic => "address,array-bounds,null,pointer-overflow,pointer-compare,pointer-subtract",
        UnsignedWrap => "address,unsigned-integer-overflow,unsigned-shift-base",
        Narrowing => "address,implicit-conversion",
        MemberOverrun | DataRace | LostUpdate | Deadlock | Unsequenced | Unsupported => return None,
    })
}

fn quoted(word: &str) -> String {
    match !word.is_empty() && word.chars().all(|own| own.is_ascii_alphanumeric() || "+,-./:=_".contains(own)) {
        true => word.into(),
        false => format!("'{}'", word.replace('\'', r"'\''")),
    }
}

/// What the C file needs of the compiler and the linker.
#[derive(Default)]
pub struct Needs {
    pub has_loads: bool,
    /// The functions of the library that it stands in front of.
    pub wrapped: Vec<String>,
}

/// Its lines. Each but the last ends in `&&`.
pub fn lines(build: &Build, journal: &Journal, kind: AlarmKind, needs: &Needs) -> Result<Vec<String>, String> {
    let sanitizers = sanitizers(kind).ok_or_else(|| format!("no sanitizer sees a `{}`", kind.name()))?;
    let ending = if journal.errors.len() == 1 { " -fno-sanitize-recover=all" } else { "" };
    let loads = if needs.has_loads { " -fsanitize-coverage=inline-8bit-counters,trace-loads" } else { "" };
    let (file, mut lines) = (quoted(&build.file), Vec::new());
    lines.push(r#"t=$(mktemp -d) && : >"$t/sextant.h" &&"#.to_owned());
    lines.push(format!(r#"cc="${{CLANG:-clang}} -gdwarf-4 -w -ffp-contract=off -fsanitize={sanitizers}{ending}" &&"#));
    let mut objects = String::new();
    for (part, (_, flags)) in (1..).zip(&build.sources) {
        let flags: String = flags.iter().map(|flag| format!(" {}", quoted(flag))).collect();
        let own = format!(r#"-I"$t" -idirafter . -D__SEXTANT__ -DWITNESS_PART={part}"#);
        lines.push(format!(r#"$cc{loads}{flags} {own} -xc -c {file} -o "$t/{part}.o" &&"#));
        objects += &format!(r#" "$t/{part}.o""#);
    }
    // The first definition of a name wins, as that of a stub does in the analysis. What is undefined is never called.
    let wraps: String = needs.wrapped.iter().map(|name| format!(",--wrap={name}")).collect();
    let linker = format!("-lm -no-pie -Wl,-z,muldefs,--unresolved-symbols=ignore-all{wraps}");
    lines.push(format!(r#"$cc -xc {file} -xnone{objects} {linker} -o "$t/run" &&"#));
    let options = match kind {
        AlarmKind::MemoryLeak if journal.has_returned => "LSAN_OPTIONS=use_stacks=0:use_registers=0",
        AlarmKind::MemoryLeak => "ASAN_OPTIONS=detect_leaks=1",
        AlarmKind::InvalidPointerArithmetic => "ASAN_OPTIONS=detect_leaks=0:detect_invalid_pointer_pairs=2",
        AlarmKind::Uninitialized => "MSAN_OPTIONS=handle_abort=1",
        _ => "ASAN_OPTIONS=detect_leaks=0:handle_abort=1",
    };
    let symbolizer = "external_symbolizer_path=$(command -v llvm-symbolizer || command -v addr2line)";
    lines.push(format!(r#"{options}:{symbolizer} "$t/run""#));
    Ok(lines)
}
