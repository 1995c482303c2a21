//! What each kind of alarm means.

use std::io::{self, Write};

use sextant_ir::AlarmKind;

pub struct Description {
    pub title: &'static str,
    pub meaning: &'static str,
    /// Entries of the Common Weakness Enumeration.
    pub weaknesses: &'static [(u32, &'static str)],
    /// Of ISO/IEC 9899:2011. C17 has the same clauses.
    pub clause: &'static str,
    pub example: &'static str,
    pub advice: &'static str,
}

const CALCULATION: (u32, &str) = (682, "Incorrect Calculation");
const WRAPAROUND: (u32, &str) = (190, "Integer Overflow or Wraparound");
const UNDERFLOW: (u32, &str) = (191, "Integer Underflow");

pub fn describe(kind: AlarmKind) -> Description {
    use AlarmKind::*;
    match kind {
        DivisionByZero => Description {
            title: "Division by zero",
            meaning: "The right operand of `/` or `%` is zero, as an integer or as a float.",
            weaknesses: &[(369, "Divide By Zero")],
            clause: "C11 6.5.5, paragraph 5",
            example: "int mean(int sum, int n) { return sum / n; }",
            advice: "Test the divisor, or declare the range of the input that it comes from.",
        },
        FloatOverflow => Description {
            title: "Floating-point overflow",
            meaning: "An operation or a conversion on finite floats gives an infinity.",
            weaknesses: &[CALCULATION],
            clause: "C11 6.5, paragraph 5, and 6.3.1.5",
            example: "for (;;) integral = integral * 1.01f + error;",
            advice: "Saturate the value that grows, or declare the ranges of the inputs.",
        },
        FloatInvalid => Description {
            title: "Invalid floating-point operation",
            meaning: "An operation gives NaN, or a function of <math.h> gets an argument outside its domain.",
            weaknesses: &[CALCULATION],
            clause: "C11 6.5, paragraph 5, and 7.12.1",
            example: "double side(double area) { return sqrt(area); }",
            advice: "Test the argument. A float input with no declared range may be NaN or infinite.",
        },
        OutOfBounds => Description {
            title: "Access out of bounds",
            meaning: "A read or a write falls outside its object, past an inner array, or at a fixed address that is \
                      no declared device.",
            weaknesses: &[(125, "Out-of-bounds Read"), (787, "Out-of-bounds Write")],
            clause: "C11 6.5.6, paragraph 8",
            example: "int table[4]; for (int i = 0; i <= 4; i++) table[i] = 0;",
            advice: "Test the index, or declare the range of its input. List device addresses in `environment.mmio`.",
        },
        NullDereference => Description {
            title: "Null dereference",
            meaning: "A null pointer is read or written through, or is passed or returned where a declaration \
                      excludes one.",
            weaknesses: &[(476, "NULL Pointer Dereference")],
            clause: "C11 6.5.3.2, paragraph 4",
            example: "int *p = malloc(sizeof *p); *p = 1;",
            advice: "Test the pointer, or give a body to the function that it comes from.",
        },
        DanglingPointer => Description {
            title: "Dangling pointer",
            meaning: "A pointer is used after its block was freed or its variable left its scope.",
            weaknesses: &[(416, "Use After Free"), (825, "Expired Pointer Dereference")],
            clause: "C11 6.2.4, paragraph 2",
            example: "free(node); next = node->next;",
            advice: "Use the object before its end, or let it live longer.",
        },
        InvalidFree => Description {
            title: "Invalid free",
            meaning: "`free` or `realloc` gets a pointer that is neither null nor the start of a live allocated block.",
            weaknesses: &[(415, "Double Free"), (590, "Free of Memory not on the Heap")],
            clause: "C11 7.22.3.3, paragraph 2",
            example: "free(buffer); free(buffer);",
            advice: "Free each block once, by the pointer that its allocation returned.",
        },
        ConstWrite => Description {
            title: "Write to a read-only object",
            meaning: "An object or a member that is defined `const`, or a string literal, is written.",
            weaknesses: &[(758, "Reliance on Undefined, Unspecified, or Implementation-Defined Behavior")],
            clause: "C11 6.7.3, paragraph 6, and 6.4.5, paragraph 7",
            example: "char *name = \"pump\"; name[0] = 'P';",
            advice: "Write to a copy, or remove `const` from the definition.",
        },
        InvalidCall => Description {
            title: "Invalid call",
            meaning: "A call goes through a pointer to no function, disagrees with the function's definition, or \
                      breaks the promise of `restrict` or a precondition of a library function.",
            weaknesses: &[(628, "Function Call with Incorrectly Specified Arguments")],
            clause: "C11 6.5.2.2, paragraph 9, and 7.1.4",
            example: "void (*handler)(void) = 0; handler();",
            advice: "Test the pointer, and declare the function in one header that its definition includes too.",
        },
        Uninitialized => Description {
            title: "Use of an uninitialized value",
            meaning: "A value is used before it is written. Copying unwritten bytes is no error.",
            weaknesses: &[(457, "Use of Uninitialized Variable")],
            clause: "C11 6.3.2.1, paragraph 2, and 6.7.9, paragraph 10",
            example: "int gain; if (fast) gain = 2; return gain;",
            advice: "Write the variable on every path, or initialize it where it is declared.",
        },
        Assertion => Description {
            title: "Failed assertion",
            meaning: "The condition of `assert`, `__sextant_assert` or `__builtin_assume` is false, code that is declared \
                      unreachable is reached, or a `noreturn` function returns.",
            weaknesses: &[(617, "Reachable Assertion")],
            clause: "C11 7.2.1.1",
            example: "assert(duty <= PERIOD);",
            advice: "See the ranges of its operands in the HTML report, or with `__sextant_show`.",
        },
        SignedOverflow => Description {
            title: "Signed overflow",
            meaning: "The result of an operation on signed integers does not fit its type.",
            weaknesses: &[WRAPAROUND, UNDERFLOW],
            clause: "C11 6.5, paragraph 5",
            example: "int uptime; for (;;) uptime++;",
            advice: "Saturate, or compute in a wider type. For a counter of cycles, set `environment.max-ticks`.",
        },
        InvalidShift => Description {
            title: "Invalid shift",
            meaning: "The count of a shift is negative or at least the width of the type, or a negative number is \
                      shifted left.",
            weaknesses: &[(1335, "Incorrect Bitwise Shift of Integer")],
            clause: "C11 6.5.7, paragraphs 3 and 4",
            example: "uint32_t mask(unsigned bits) { return (1u << bits) - 1; }",
            advice: "Test or mask the count, and shift unsigned values.",
        },
        ConversionOverflow => Description {
            title: "Overflow in a conversion from a float",
            meaning: "A float is converted to an integer type that cannot hold its integral part.",
            weaknesses: &[(681, "Incorrect Conversion between Numeric Types")],
            clause: "C11 6.3.1.4, paragraph 1",
            example: "int16_t bias = (int16_t)velocity;",
            advice: "Saturate the float first, with tests that NaN fails too.",
        },
        Misaligned => Description {
            title: "Misaligned access",
            meaning: "An object is accessed at an address that is no multiple of its type's alignment.",
            weaknesses: &[(704, "Incorrect Type Conversion or Cast")],
            clause: "C11 6.3.2.3, paragraph 7",
            example: "uint32_t word = *(uint32_t *)(frame + 1);",
            advice: "Use `memcpy`, or align the buffer with `_Alignas`.",
        },
        InvalidPointerArithmetic => Description {
            title: "Invalid pointer arithmetic",
            meaning: "A pointer is moved outside its object, or pointers into different objects are subtracted or \
                      ordered.",
            weaknesses: &[(823, "Use of Out-of-range Pointer Offset")],
            clause: "C11 6.5.6, paragraphs 8 and 9, and 6.5.8, paragraph 5",
            example: "for (p = table + 3; p >= table; p--) *p = 0;",
            advice: "Test the index before adding it. Only one element past the end may be pointed at.",
        },
        DataRace => Description {
            title: "Data race",
            meaning: "Two contexts that can preempt each other access one object without protection, and one writes.",
            weaknesses: &[(362, "Concurrent Execution using Shared Resource with Improper Synchronization")],
            clause: "C11 5.1.2.4, paragraph 25, and 5.1.2.3, paragraph 5",
            example: "void timer_isr(void) { milliseconds++; }  /* main reads it with interrupts on */",
            advice: "Access the object in a critical section, or make it atomic.",
        },
        LostUpdate => Description {
            title: "Lost update",
            meaning: "A shared variable is written with a value made from an earlier read, and another context can write it in between.",
            weaknesses: &[(362, "Concurrent Execution using Shared Resource with Improper Synchronization")],
            clause: "C11 6.5.16.2, paragraph 3",
            example: "events &= ~DONE;  /* a handler sets another bit of the volatile `events` */",
            advice: "Read and write the variable in one critical section, or with one atomic operation.",
        },
        Deadlock => Description {
            title: "Deadlock",
            meaning: "Tasks can wait for each other's locks for ever, or a task for its own.",
            weaknesses: &[(833, "Deadlock")],
            clause: "C11 7.26.4.3, paragraph 2",
            example: "lock(&bus); lock(&log);  /* another task locks them in the other order */",
            advice: "Take the locks in one order everywhere, and give each back on every path.",
        },
        UnsignedWrap => Description {
            title: "Unsigned wrap-around",
            meaning: "An operation on unsigned integers wraps. C defines this, but it is seldom meant.",
            weaknesses: &[WRAPAROUND, UNDERFLOW],
            clause: "C11 6.2.5, paragraph 9",
            example: "size_t room = capacity - used;",
            advice: "Compare the operands first.",
        },
        Narrowing => Description {
            title: "Conversion that changes a value",
            meaning: "An integer is converted to a type that cannot hold it.",
            weaknesses: &[(197, "Numeric Truncation Error")],
            clause: "C11 6.3.1.3",
            example: "uint8_t level = adc_result;",
            advice: "Saturate or mask the value first.",
        },
        MemoryLeak => Description {
            title: "Memory leak",
            meaning: "The last pointer to an allocated block is lost. C allows this, but the memory is gone.",
            weaknesses: &[(401, "Missing Release of Memory after Effective Lifetime")],
            clause: "C11 7.22.3",
            example: "buffer = malloc(64); buffer = malloc(128);",
            advice: "Free the block on every path.",
        },
        MemberOverrun => Description {
            title: "Access past an array member",
            meaning: "A pointer that was made from an array member of a struct is used outside that member, though \
                      inside the object. A pointer that was made from the struct may cover all of it.",
            weaknesses: &[(119, "Improper Restriction of Operations within the Bounds of a Memory Buffer")],
            clause: "C11 6.5.6, paragraph 8",
            example: "struct { char name[8]; int is_admin; } user; strcpy(user.name, \"operator\");",
            advice: "Bound the access by the member's size, or make the pointer from the struct. If the code spans \
                     members on purpose, switch this check off under `[checks]`.",
        },
        Unsequenced => Description {
            title: "Unsequenced accesses",
            meaning: "An expression writes a scalar and accesses it again with no sequence point between, or assigns \
                      a struct from one that overlaps it in part.",
            weaknesses: &[(758, "Reliance on Undefined, Unspecified, or Implementation-Defined Behavior")],
            clause: "C11 6.5, paragraph 2, and 6.5.16.1, paragraph 3",
            example: "head = head++ % SIZE;",
            advice: "Give the side effect a statement of its own.",
        },
        Unsupported => Description {
            title: "Construct that is not modelled",
            meaning: "A run reaches a construct whose effect Sextant does not know. It need not be an error.",
            weaknesses: &[],
            clause: "none",
            example: "swapcontext(&current, &next);",
            advice: "Give the analysis a plainer version under `#ifdef __SEXTANT__`.",
        },
    }
}

/// One line for each kind.
pub fn write_list(out: &mut dyn Write) -> io::Result<()> {
    AlarmKind::ALL.iter().try_for_each(|&kind| writeln!(out, "{:<28}{}", kind.name(), describe(kind).title))
}

pub fn write(kind: AlarmKind, out: &mut dyn Write) -> io::Result<()> {
    use AlarmKind::*;
    let (name, Description { title, meaning, weaknesses, clause, example, advice }) = (kind.name(), describe(kind));
    writeln!(out, "{name}: {title}\n\n{meaning}\n\n    {example}\n")?;
    let weaknesses: Vec<_> = weaknesses.iter().map(|(number, name)| format!("CWE-{number} ({name})")).collect();
    let weaknesses = if weaknesses.is_empty() { "no CWE applies".into() } else { weaknesses.join(", ") };
    let afterwards = match kind {
        Unsupported => "whatever it may touch becomes unknown",
        _ if kind.can_be_accepted() && !matches!(kind, FloatOverflow | FloatInvalid) => "every run goes on",
        _ => "only the runs without the error go on",
    };
    let switch = match (kind.can_be_accepted(), kind.is_on_by_default()) {
        (false, _) => "always on".into(),
        (true, true) => format!("on; `checks.{name} = false` accepts the behaviour"),
        (true, false) => format!("off; `checks.{name} = true` switches it on"),
    };
    let justify = format!("/* sextant-justify({name}): REASON */");
    let rows = [
        ("Weakness", &*weaknesses),
        ("Standard", clause),
        ("Afterwards", afterwards),
        ("Check", &switch),
        ("To remove", advice),
        ("To justify", &justify),
    ];
    rows.iter().try_for_each(|(label, text)| writeln!(out, "{label:<12}{text}"))
}
