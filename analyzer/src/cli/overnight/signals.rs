//! Interrupts and crashes. The handlers only leave a number, which the supervisor turns into a report.

// A signal handler cannot be installed otherwise.
#![allow(unsafe_code)]

use std::process::{Child, Command};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicI32};

use libc::c_int;

use crate::cli::Exit;

const INTERRUPTS: [(c_int, &str); 4] =
    [(libc::SIGINT, "SIGINT"), (libc::SIGTERM, "SIGTERM"), (libc::SIGHUP, "SIGHUP"), (libc::SIGXCPU, "SIGXCPU")];
const CRASHES: [(c_int, &str); 5] = [
    (libc::SIGSEGV, "SIGSEGV: a stack overflow or a bad access"),
    (libc::SIGBUS, "SIGBUS: a stack overflow or a bad access"),
    (libc::SIGABRT, "SIGABRT: an abort, as when the system refuses memory"),
    (libc::SIGILL, "SIGILL"),
    (libc::SIGFPE, "SIGFPE"),
];
/// How long a thread that has crashed waits for the report. It may hold a lock that the supervisor needs.
const PATIENCE_SECONDS: u32 = 20;

static INTERRUPT: AtomicI32 = AtomicI32::new(0);
static IS_INSISTENT: AtomicBool = AtomicBool::new(false);
static CRASH: AtomicI32 = AtomicI32::new(0);
static IS_SUPERVISED: AtomicBool = AtomicBool::new(false);

extern "C" fn on_interrupt(signal: c_int) {
    if INTERRUPT.swap(signal, SeqCst) == libc::SIGINT && signal == libc::SIGINT {
        IS_INSISTENT.store(true, SeqCst);
    }
}

extern "C" fn on_crash(signal: c_int) {
    const LAST_WORDS: &[u8] =
        b"error: internal fault: Sextant has crashed, by a stack overflow or for lack of memory\n";
    CRASH.store(signal, SeqCst);
    for _ in (0..PATIENCE_SECONDS).take_while(|_| IS_SUPERVISED.load(SeqCst)) {
        // SAFETY: a handler may call `sleep`.
        unsafe { libc::sleep(1) };
    }
    // SAFETY: a handler may call `write`, and the buffer has that length.
    unsafe { libc::write(libc::STDERR_FILENO, LAST_WORDS.as_ptr().cast(), LAST_WORDS.len()) };
    exit_now();
}

/// Ends the process without running the destructors of libclang, which another thread may be using.
pub fn exit_now() -> ! {
    // SAFETY: `_exit` has no precondition.
    unsafe { libc::_exit(Exit::Incomplete as c_int) }
}

/// Installs a handler, if one is given, and returns the one before.
fn exchange(signal: c_int, handler: Option<libc::sighandler_t>) -> libc::sighandler_t {
    // SAFETY: an all-zero `sigaction` is valid, and the handlers of this module do only what a handler may.
    unsafe {
        let [mut new, mut old]: [libc::sigaction; 2] = std::mem::zeroed();
        // After an overflow there is room only on the alternate stack that Rust gives each thread.
        (new.sa_sigaction, new.sa_flags) = (handler.unwrap_or_default(), libc::SA_ONSTACK | libc::SA_RESTART);
        libc::sigaction(signal, if handler.is_some() { &new } else { std::ptr::null() }, &mut old);
        old.sa_sigaction
    }
}

fn catch(signal: c_int, handler: extern "C" fn(c_int)) {
    exchange(signal, Some(handler as libc::sighandler_t));
}

/// To be called before libclang is loaded, whose own handlers then pass on what is not a crash of its parser.
pub fn catch_crashes() {
    CRASHES.iter().for_each(|&(signal, _)| catch(signal, on_crash));
    // A file that grows past `ulimit -f` is then a failed write, as on a full disk.
    exchange(libc::SIGXFSZ, Some(libc::SIG_IGN));
}

pub fn catch_interrupts() {
    let is_under_nohup = exchange(libc::SIGHUP, None) == libc::SIG_IGN;
    let wanted = INTERRUPTS.iter().filter(|(signal, _)| *signal != libc::SIGHUP || !is_under_nohup);
    wanted.for_each(|&(signal, _)| catch(signal, on_interrupt));
}

pub fn set_supervised(is_supervised: bool) {
    IS_SUPERVISED.store(is_supervised, SeqCst);
}

fn name(table: &[(c_int, &'static str)], signal: &AtomicI32) -> Option<&'static str> {
    table.iter().find(|entry| entry.0 == signal.load(SeqCst)).map(|entry| entry.1)
}

/// Why the run is to stop, if a signal has asked for that.
pub fn interruption() -> Option<String> {
    name(&INTERRUPTS, &INTERRUPT).map(|name| format!("interrupted by {name}"))
}

/// Whether Ctrl-C was pressed twice.
pub fn is_insistent() -> bool {
    IS_INSISTENT.load(SeqCst)
}

pub fn crash() -> Option<String> {
    name(&CRASHES, &CRASH).map(|name| format!("internal fault ({name})"))
}

/// Asks a child that has not been waited for to stop.
pub fn terminate(child: &Child) {
    // SAFETY: `kill` touches no memory, and the id is the child's until it is waited for.
    unsafe { libc::kill(child.id() as libc::pid_t, libc::SIGTERM) };
}

/// Makes a child stop when the thread that starts it is killed.
#[cfg(target_os = "linux")]
pub fn tie(command: &mut Command) {
    use std::os::unix::process::CommandExt;
    // SAFETY: the closure makes one system call, and neither locks nor allocates.
    unsafe {
        command.pre_exec(|| {
            libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGTERM as libc::c_ulong);
            Ok(())
        })
    };
}

#[cfg(not(target_os = "linux"))]
pub fn tie(_: &mut Command) {}
