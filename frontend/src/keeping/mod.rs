//! Lowered units that are kept from run to run.
//!
//! A unit is found by its source and all that the compiler is told, and is used if its [`Dependencies`] still hold.

mod dependencies;
mod lookups;

use std::path::Path;

use serde::{Deserialize, Serialize};
use sextant_ir::Memo;
use twox_hash::XxHash3_128;

use crate::compiler::{Compiler, Ignored};
use crate::error::Error;
use crate::kernels::KernelNames;
use crate::module::Module;
pub use dependencies::{Dependencies, Disk};
pub use lookups::Folders;

/// What a source is compiled with, beside its compiler.
#[derive(Clone, Copy, Debug, Default)]
pub struct Request<'a> {
    /// The intrinsics that some unit defines.
    pub redefined: &'a [String],
    pub marker: Option<&'a str>,
    pub kernels: &'a [KernelNames],
}

#[derive(Serialize, Deserialize)]
pub struct Compiled {
    pub module: Module,
    pub ignored: Vec<Ignored>,
    /// Of the rest. Only a unit that has gone by a store has one.
    #[serde(skip)]
    pub digest: Option<u128>,
}

pub struct Keeper<'a> {
    store: &'a dyn Memo,
    disk: Disk,
}

pub fn hash(bytes: &[u8]) -> u128 {
    XxHash3_128::oneshot(bytes)
}

impl<'a> Keeper<'a> {
    /// It looks at each file once, so it is for one loading of a program.
    pub fn new(store: &'a dyn Memo) -> Keeper<'a> {
        Keeper { store, disk: Disk::default() }
    }

    pub fn compile(&self, compiler: &Compiler, path: &Path, request: Request) -> Result<Compiled, Error> {
        let describe = |text| format!("unit {text} {path:?} {request:?} {}", compiler.describe());
        let key = self.disk.digest(path).map(|text| hash(describe(text).as_bytes()));
        if let Some(compiled) = key.and_then(|key| self.recall(compiler, key)) {
            return Ok(compiled);
        }
        tracing::debug!(target: "sextant::cache", "`{}` is parsed", path.display());
        let mut dependencies = None;
        let mut compiled = crate::compile(compiler, path, request, |unit| {
            dependencies = Dependencies::of(unit, compiler, path, &self.disk);
        })?;
        let Ok(bytes) = postcard::to_stdvec(&compiled) else { return Ok(compiled) };
        compiled.digest = Some(hash(&bytes));
        if let Some((key, head)) = key.zip(dependencies.and_then(|own| postcard::to_stdvec(&own).ok())) {
            self.store.put(key, &[head, bytes].concat());
        }
        Ok(compiled)
    }

    fn recall(&self, compiler: &Compiler, key: u128) -> Option<Compiled> {
        let bytes = self.store.get(key)?;
        let (dependencies, bytes) = postcard::take_from_bytes::<Dependencies>(&bytes).ok()?;
        let mut compiled: Compiled =
            dependencies.hold(compiler, &self.disk).then(|| postcard::from_bytes(bytes).ok())??;
        compiled.digest = Some(hash(bytes));
        compiled.module.marked.iter_mut().for_each(|own| own.charset = compiler.conventions.charset);
        compiler.texts.adopt(dependencies.remarks);
        Some(compiled)
    }
}
