use sextant::memory_use::Allocator;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

fn main() -> std::process::ExitCode {
    sextant::Analyzer::new().run(std::env::args_os())
}
