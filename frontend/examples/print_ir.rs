//! Prints the IR of a program: `print_ir [--target=TRIPLE] [FLAG...] FILE.c...`, with each flag as one argument.

use std::process::ExitCode;

use sextant_frontend::{Options, STACK_SIZE, load};

fn main() -> ExitCode {
    let mut options = Options::default();
    for argument in std::env::args().skip(1) {
        match argument.strip_prefix("--target=") {
            Some(triple) => options.target = Some(triple.into()),
            None if argument.starts_with('-') => options.flags.push(argument),
            None => options.sources.push(argument.into()),
        }
    }
    let pool = rayon::ThreadPoolBuilder::new().stack_size(STACK_SIZE).build().expect("threads can be started");
    pool.install(|| match load(&options) {
        Ok(output) => {
            output.notices.iter().for_each(|notice| eprintln!("{notice}"));
            let listing = output.program.to_string();
            print!("{listing}");
            ExitCode::SUCCESS
        }
        Err(error) => {
            eprintln!("{error}");
            ExitCode::from(2)
        }
    })
}
