//! The C library as a whole, and the errors in `[start]` and `[functions]`.

use std::collections::BTreeSet;
use std::path::Path;

use sextant_ir::AlarmKind;

use crate::{Folder, run_in};

/// The functions of ISO C17 by header. A name that ends in `*` also has the suffixes `f` and `l`.
const C17: &[(&str, &str)] = &[
    (
        "complex",
        "cabs* cacos* cacosh* carg* casin* casinh* catan* catanh* ccos* ccosh* cexp* cimag* clog* conj* cpow* \
        cproj* creal* csin* csinh* csqrt* ctan* ctanh*",
    ),
    (
        "ctype",
        "isalnum isalpha isblank iscntrl isdigit isgraph islower isprint ispunct isspace isupper isxdigit tolower \
        toupper",
    ),
    (
        "fenv",
        "feclearexcept fegetenv fegetexceptflag fegetround feholdexcept feraiseexcept fesetenv fesetexceptflag \
        fesetround fetestexcept feupdateenv",
    ),
    ("inttypes", "imaxabs imaxdiv strtoimax strtoumax wcstoimax wcstoumax"),
    ("locale", "localeconv setlocale"),
    (
        "math",
        "acos* acosh* asin* asinh* atan* atan2* atanh* cbrt* ceil* copysign* cos* cosh* erf* erfc* exp* exp2* \
        expm1* fabs* fdim* floor* fma* fmax* fmin* fmod* frexp* hypot* ilogb* ldexp* lgamma* llrint* llround* log* \
        log10* log1p* log2* logb* lrint* lround* modf* nan* nearbyint* nextafter* nexttoward* pow* remainder* remquo* \
        rint* round* scalbln* scalbn* sin* sinh* sqrt* tan* tanh* tgamma* trunc*",
    ),
    ("setjmp", "longjmp setjmp"),
    ("signal", "raise signal"),
    (
        "stdio",
        "clearerr fclose feof ferror fflush fgetc fgetpos fgets fopen fprintf fputc fputs fread freopen fscanf \
        fseek fsetpos ftell fwrite getc getchar perror printf putc putchar puts remove rename rewind scanf setbuf \
        setvbuf snprintf sprintf sscanf tmpfile tmpnam ungetc vfprintf vfscanf vprintf vscanf vsnprintf vsprintf vsscanf",
    ),
    (
        "stdlib",
        "_Exit abort abs aligned_alloc at_quick_exit atexit atof atoi atol atoll bsearch calloc div exit free \
        getenv labs ldiv llabs lldiv malloc mblen mbstowcs mbtowc qsort quick_exit rand realloc srand strtod strtof \
        strtol strtold strtoll strtoul strtoull system wcstombs wctomb",
    ),
    (
        "string",
        "memchr memcmp memcpy memmove memset strcat strchr strcmp strcoll strcpy strcspn strerror strlen strncat \
        strncmp strncpy strpbrk strrchr strspn strstr strtok strxfrm",
    ),
    (
        "threads",
        "call_once cnd_broadcast cnd_destroy cnd_init cnd_signal cnd_timedwait cnd_wait mtx_destroy mtx_init \
        mtx_lock mtx_timedlock mtx_trylock mtx_unlock thrd_create thrd_current thrd_detach thrd_equal thrd_exit \
        thrd_join thrd_sleep thrd_yield tss_create tss_delete tss_get tss_set",
    ),
    ("time", "asctime clock ctime difftime gmtime localtime mktime strftime time timespec_get"),
    ("uchar", "c16rtomb c32rtomb mbrtoc16 mbrtoc32"),
    (
        "wchar",
        "btowc fgetwc fgetws fputwc fputws fwide fwprintf fwscanf getwc getwchar mbrlen mbrtowc mbsinit mbsrtowcs \
        putwc putwchar swprintf swscanf ungetwc vfwprintf vfwscanf vswprintf vswscanf vwprintf vwscanf wcrtomb wcscat \
        wcschr wcscmp wcscoll wcscpy wcscspn wcsftime wcslen wcsncat wcsncmp wcsncpy wcspbrk wcsrchr wcsrtombs wcsspn \
        wcsstr wcstod wcstof wcstok wcstol wcstold wcstoll wcstombs wcstoul wcstoull wcsxfrm wctob wmemchr wmemcmp \
        wmemcpy wmemmove wmemset wprintf wscanf",
    ),
    (
        "wctype",
        "iswalnum iswalpha iswblank iswcntrl iswctype iswdigit iswgraph iswlower iswprint iswpunct iswspace \
        iswupper iswxdigit towctrans towlower towupper wctrans wctype",
    ),
];
const LEFT_OUT: [&str; 2] = ["complex", "threads"];
const TARGETS: [&str; 4] = ["", " --target thumbv7m-none-eabi", " --target avr", " --target powerpc-none-eabi"];

fn functions() -> impl Iterator<Item = (&'static str, String)> {
    C17.iter().flat_map(|&(header, names)| {
        names.split(' ').flat_map(move |name| {
            let suffixes = if name.ends_with('*') { &["", "f", "l"][..] } else { &[""] };
            suffixes.iter().map(move |suffix| (header, name.trim_end_matches('*').to_owned() + suffix))
        })
    })
}

/// Each function is called with the parameters that the bundled header declares, and `pointer` and `number` in them.
fn calls(pointer: &str, number: &str) -> String {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../frontend/include/libc");
    let headers: String =
        C17.iter().map(|(header, _)| std::fs::read_to_string(folder.join(format!("{header}.h"))).unwrap()).collect();
    let headers = headers.replace("void (*)(int)))(int)", "void *)").replace("(*)(const void *, const void *)", "*");
    let headers = ["(*)(void *)", "(*)(void)"].iter().fold(headers, |text, function| text.replace(function, "*"));
    let mut text: String = C17.iter().map(|(header, _)| format!("#include <{header}.h>\n")).collect();
    text += "long long __sextant_range_int(long long, long long); void *anywhere(void); long zeros[64];\n";
    text += "int run(int count, ...) { __builtin_va_list list; __builtin_va_start(list, count); switch (count) {\n";
    for (index, (_, name)) in functions().enumerate() {
        let declared = [" ", "*"].iter().find_map(|before| headers.split_once(&format!("{before}{name}(")));
        let parameters = declared.unwrap_or_else(|| panic!("`{name}` is not declared")).1.split(')').next().unwrap();
        let argument = |ty: &str| match ty.trim() {
            "void" | "..." => None,
            "__builtin_va_list" => Some("list".to_owned()),
            ty if ty.contains('*') || ["jmp_buf", "thrd_start_t", "tss_dtor_t"].contains(&ty) => {
                Some(format!("(void *){pointer}"))
            }
            "wctrans_t" => Some("0".to_owned()),
            _ => Some(number.to_owned()),
        };
        let arguments: Vec<_> = parameters.split(',').filter_map(argument).collect();
        text += &format!("case {index}: ({name})({}); break;\n", arguments.join(", "));
    }
    text + "} return 0; }\nint main(int count, char **words) { return run(count); }\n"
}

#[test]
fn every_function_of_c17_is_modelled_or_deliberately_unsupported() {
    let (source, first_line) = (calls("zeros", "0"), C17.len() as u32 + 3);
    let folder = Folder::with(&[("main.c", &source)]);
    let left_out: BTreeSet<_> = functions().filter(|(header, _)| LEFT_OUT.contains(header)).map(|own| own.1).collect();
    for target in TARGETS {
        let report = folder.run(&format!("check --format json main.c{target}")).exits(1).report();
        assert!(report.assumptions.iter().all(|line| !line.contains("has no body")), "{:?}", report.assumptions);
        let alarms = report.alarms.iter().filter(|alarm| alarm.kind == AlarmKind::Unsupported);
        let unsupported = alarms.map(|alarm| functions().nth((alarm.line - first_line) as usize).unwrap().1);
        assert_eq!(&unsupported.collect::<BTreeSet<_>>() ^ &left_out, BTreeSet::new(), "{target}");
    }
}

#[test]
fn no_argument_makes_a_model_fail() {
    let any = "__sextant_range_int(-0x7fffffffffffffff, 0x7fffffffffffffff)";
    let either = "(__sextant_range_int(0, 1) ? zeros + __sextant_range_int(0, 70) : 0)";
    for (pointer, number) in [("0", "1"), ("anywhere()", any), (either, any), ("\"%s%n\"", "-1"), ("run", "3")] {
        let folder = Folder::with(&[("main.c", &calls(pointer, number))]);
        for target in &TARGETS[..3] {
            folder.run(&format!("check --format json main.c{target}")).exits(1);
        }
    }
}

#[test]
fn the_cases_hold_with_the_bundled_headers() {
    let cases = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/cases/library");
    for case in
        "builtins characters exit_functions formats heap numerals signals sorting streams strings time wide".split(' ')
    {
        for target in ["thumbv7m-none-eabi", "powerpc-none-eabi"] {
            run_in(&cases, &format!("check -I.. --target {target} {case}.c")).exits(0);
        }
    }
}

#[test]
fn a_bad_interface_is_refused_with_its_key() {
    let source = "struct s { int n; char *p; } g; int f(int *, int); int e(struct s *s, int n) { return f(&g.n, n); }";
    for (toml, parts) in [
        ("start.arguments.m = [0, 1]", &["`start.arguments`: `m`", "did you mean"][..]),
        ("start.arguments.'s->q' = [0, 1]", &["`s->q`", "nothing of this name"]),
        ("start.arguments.n = { elements = 2 }", &["`n`", "no pointer"]),
        ("start.arguments.s = { elements = -1 }", &["`s`", "must be whole"]),
        ("start.arguments.s = { elements = 's.n' }", &["`s.n` is no single integer"]),
        ("start.arguments.s = { string = true }", &["a string is made of"]),
        ("start.arguments.s = { element = 2 }", &["sextant.toml:3", "elements"]),
        ("start.globals.'g.n' = [3e10, 4e10]", &["`g.n`", "no value"]),
        ("functions.ff.returns = [0, 1]", &["`functions.ff`", "did you mean `f`"]),
        ("functions.f.returns = [1]", &["`functions.f`", "[lowest, highest]"]),
        ("functions.f.arguments = [{ writes = '$1' }]", &["argument 1", "no integer argument"]),
        ("functions.f.arguments = [{}, { reads = 1 }]", &["argument 2", "no pointer"]),
        ("functions.f.arguments = [{}, {}, {}]", &["it has 2"]),
        ("functions.f.modifies = 'h'", &["no global `h`"]),
        ("stubs = ['none/*.c']", &["`stubs`", "matches no file"]),
    ] {
        let toml = format!("sources = ['a.c']\nentry = 'e'\n{toml}\n");
        Folder::with(&[("a.c", source), ("sextant.toml", &toml)]).run("check").refused_with(parts);
    }
}
