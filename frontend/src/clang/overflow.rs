//! What makes an overflow of the parser's stack harmless.

/// Moves libclang's crash handler to the alternate stack that Rust gives each thread. It can then turn an overflow of
/// the parser's stack into a failed parse, which no limit on the source text could prevent, because of macros.
#[cfg(unix)]
pub fn survive() {
    for signal in [libc::SIGSEGV, libc::SIGBUS] {
        // SAFETY: an all-zero `sigaction` is valid, and the handler that is written back is the one that was read.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            if libc::sigaction(signal, std::ptr::null(), &mut action) == 0 {
                action.sa_flags |= libc::SA_ONSTACK;
                libc::sigaction(signal, &action, std::ptr::null_mut());
            }
        }
    }
}

#[cfg(not(unix))]
pub fn survive() {}

/// Forbids the far end of this thread's stack. The usual guard is one page, and the parser has larger frames: it may
/// step over that page and write into what lies beyond, which is often the stack of another thread.
#[cfg(target_os = "linux")]
pub fn widen_guard() {
    const GUARD: usize = 1 << 20;
    // SAFETY: `pthread_getattr_np` fills the attributes before they are read. The pages belong to this thread's stack,
    // and are checked to be far from those in use.
    unsafe {
        let (mut attributes, mut low, mut size) = (std::mem::zeroed(), std::ptr::null_mut(), 0);
        if libc::pthread_getattr_np(libc::pthread_self(), &mut attributes) == 0 {
            let is_known = libc::pthread_attr_getstack(&attributes, &mut low, &mut size) == 0;
            if is_known && (&raw const size).addr().saturating_sub(low.addr()) > 8 * GUARD {
                libc::mprotect(low, GUARD, libc::PROT_NONE);
            }
            libc::pthread_attr_destroy(&mut attributes);
        }
    }
}

#[cfg(not(target_os = "linux"))]
pub fn widen_guard() {}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    #[test]
    fn no_frame_of_the_parser_steps_over_the_guard() {
        let forbidden_below = || {
            super::widen_guard();
            let maps = std::fs::read_to_string("/proc/self/maps").unwrap();
            let mappings = Vec::from_iter(maps.lines().map(|line| {
                let (range, rest) = line.split_once(' ').unwrap();
                let (low, high) = range.split_once('-').unwrap();
                let [low, high] = [low, high].map(|bound| usize::from_str_radix(bound, 16).unwrap());
                (low..high, rest.starts_with("---"))
            }));
            let own = mappings.iter().position(|(range, _)| range.contains(&(&raw const maps).addr())).unwrap();
            let (below, is_forbidden) = &mappings[own - 1];
            if *is_forbidden { below.len() } else { 0 }
        };
        let thread = std::thread::Builder::new().stack_size(64 << 20).spawn(forbidden_below).unwrap();
        assert!(thread.join().unwrap() >= 1 << 20);
    }
}
