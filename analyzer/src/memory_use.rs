//! The allocator, and how much memory the process holds.

/// The allocator that the binary installs.
pub use mimalloc::MiMalloc as Allocator;

/// The resident set in units of 2^20 bytes, stacks and libclang's heap included, or 0 where the system does not tell.
///
/// A call takes some microseconds, so poll it every few thousand statements rather than at each one.
pub fn resident_megabytes() -> u64 {
    let status = std::fs::read("/proc/self/status").unwrap_or_default();
    String::from_utf8_lossy(&status)
        .lines()
        .find_map(|line| line.strip_prefix("VmRSS:")?.split_whitespace().next()?.parse::<u64>().ok())
        .map_or(0, |kilobytes| kilobytes / 1024)
}

#[cfg(test)]
mod tests {
    #[test]
    #[cfg(target_os = "linux")]
    fn counts_memory_that_is_in_use() {
        let block = std::hint::black_box(vec![1u8; 64 << 20]);
        assert!(super::resident_megabytes() >= 64);
        drop(block);
    }
}
