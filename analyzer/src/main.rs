use sextant::memory_use::Allocator;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

fn main() -> std::process::ExitCode {
    sextant::run(std::env::args_os())
}
