//! Lowering and whole analyses, on programs of the test suite.

use std::path::Path;

use criterion::{Criterion, criterion_group, criterion_main};
use sextant::analysis::analyze;
use sextant::config::Config;
use sextant::memory_use::Allocator;
use sextant_frontend::{Options, STACK_SIZE, load};

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

const CASES: [&str; 4] = ["core/pointers", "control/pid", "control/biquad_cascade", "control/interpolation"];

fn programs(criterion: &mut Criterion) {
    let cases = Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("tests/cases");
    let pool = rayon::ThreadPoolBuilder::new().stack_size(STACK_SIZE).build().expect("threads can be started");
    for name in CASES {
        let mut options = Options::default();
        options.sources.push(cases.join(name).with_extension("c"));
        options.flags.push(format!("-I{}", cases.display()));
        let lower = || pool.install(|| load(&options)).expect("the case is valid C").program;
        criterion.bench_function(&format!("lowering/{name}"), |bencher| bencher.iter(lower));
        let (program, config) = (lower(), Config::default());
        criterion.bench_function(&format!("analysis/{name}"), |bencher| bencher.iter(|| analyze(&program, &config)));
    }
}

criterion_group! {
    name = benches;
    // An analysis leaves its memory to the end of the process, so there are few of them.
    config = Criterion::default().sample_size(10).measurement_time(std::time::Duration::from_secs(1));
    targets = programs
}
criterion_main!(benches);
