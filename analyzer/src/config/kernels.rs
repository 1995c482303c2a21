//! The descriptions of kernels: those that ship, and those that `environment.kernels` names.

use std::path::Path;
use std::sync::{Arc, LazyLock};

use sextant_engine::kernels::Description;
use sextant_frontend::KernelNames;
use sextant_report::text::Diagnostic;

use super::Layer;

/// A layer over another kernel comes before it.
static SHIPPED: LazyLock<Vec<Arc<Description>>> = LazyLock::new(|| {
    let texts = [
        include_str!("../../kernels/cmsis-rtos2.toml"),
        include_str!("../../kernels/freertos.toml"),
        include_str!("../../kernels/threadx.toml"),
        include_str!("../../kernels/zephyr.toml"),
        include_str!("../../kernels/posix.toml"),
    ];
    texts.map(|text| Arc::new(toml::from_str(text).expect("a test reads it"))).into()
});

pub fn shipped() -> &'static [Arc<Description>] {
    &SHIPPED
}

pub fn read(path: &Path) -> Result<Description, Diagnostic> {
    let description: Description = Layer::file(path)?.decode_as()?;
    let refuse =
        |cause| Diagnostic::error(format!("the description of a kernel in `{}` is not valid: {cause}", path.display()));
    description.check().map_err(refuse).map(|()| description)
}

pub fn names(kernel: &Description) -> KernelNames {
    KernelNames {
        name: kernel.name.clone(),
        signs: kernel.spelled(&kernel.signs).collect(),
        replaced: kernel.spelled(kernel.functions.keys().filter(|_| !kernel.keeps_bodies)).collect(),
        others: kernel.others.0.clone(),
        constants: kernel.expressions(),
        records: kernel.declarations.iter().map(|own| own.record.clone()).collect(),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn those_that_ship_are_valid() {
        assert_eq!(super::shipped().iter().map(|own| own.check()).collect::<Vec<_>>(), [const { Ok(()) }; 5]);
    }
}
