//! Finding and loading libclang and its built-in headers.

use std::env;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use clang_sys::{SharedLibrary, clang_createIndex, clang_disposeIndex, clang_getClangVersion};

use super::overflow;

const OLDEST_VERSION: u32 = 19;
/// Newer versions are found too, but by a slower search.
const NEWEST_KNOWN_VERSION: u32 = 23;

const ADVICE: &str = "install it (on Debian or Ubuntu: `apt install libclang1-19 libclang-common-19-dev`), \
                      or set LIBCLANG_PATH to the library or its folder";

pub struct Library {
    shared: Arc<SharedLibrary>,
    /// The folder whose `include` holds `<stddef.h>` and the other freestanding headers.
    pub resources: PathBuf,
    /// Its whole version.
    pub banner: String,
}

impl Library {
    /// Loads the library on the first call. The error says what to install.
    pub fn get() -> Result<&'static Library, &'static str> {
        static LIBRARY: OnceLock<Result<Library, String>> = OnceLock::new();
        LIBRARY.get_or_init(Library::load).as_ref().map_err(String::as_str)
    }

    pub(super) fn install_on_this_thread(&self) {
        clang_sys::set_library(Some(self.shared.clone()));
        thread_local!(static GUARD: () = overflow::widen_guard());
        GUARD.with(|_| ());
    }

    fn load() -> Result<Library, String> {
        // SAFETY: Rust code takes a lock to read the environment, and libclang, the only C code here that reads it,
        // is not loaded yet. Neither setting has any other interface.
        unsafe {
            // Otherwise libclang parses on a thread of its own, whose 8 MB of stack deep expressions overflow.
            env::set_var("LIBCLANG_NOTHREADS", "1");
            // The search of `clang-sys` runs programs and walks whole folder trees.
            if let (None, Some(path)) = (env::var_os("LIBCLANG_PATH"), usual_path()) {
                env::set_var("LIBCLANG_PATH", path);
            }
        }
        let missing = |cause| format!("libclang {OLDEST_VERSION} or newer cannot be loaded: {ADVICE}\n{cause}");
        let shared = Arc::new(clang_sys::load_manually().map_err(missing)?);
        let path = shared.path().display();
        clang_sys::set_library(Some(shared.clone()));
        let banner = clang_getClangVersion::is_loaded().then(|| super::text(unsafe { clang_getClangVersion() }));
        let version = banner.as_deref().and_then(major_version).filter(|&version| version >= OLDEST_VERSION);
        let version = version.ok_or_else(|| format!("{path} is not libclang {OLDEST_VERSION} or newer: {ADVICE}"))?;
        let resources = resources(shared.path(), version).ok_or_else(|| {
            format!(
                "the built-in headers of {path} are missing: install them \
                 (on Debian or Ubuntu: `apt install libclang-common-{version}-dev`)"
            )
        })?;
        // The first index installs libclang's crash handlers.
        unsafe { clang_disposeIndex(clang_createIndex(0, 0)) };
        overflow::survive();
        Ok(Library { shared, resources, banner: banner.unwrap_or_default() })
    }
}

fn usual_path() -> Option<PathBuf> {
    let multiarch = format!("/usr/lib/{}-linux-gnu", env::consts::ARCH);
    let candidates = (OLDEST_VERSION..=NEWEST_KNOWN_VERSION).flat_map(|version| {
        [
            format!("/usr/lib/llvm-{version}/lib/libclang-{version}.so.1"),
            format!("{multiarch}/libclang-{version}.so.{version}"),
            format!("/usr/lib64/libclang.so.{version}.1"),
            format!("/usr/lib/libclang.so.{version}.1"),
            format!("/opt/homebrew/opt/llvm@{version}/lib/libclang.dylib"),
        ]
    });
    candidates.map(PathBuf::from).find(|path| path.exists())
}

fn major_version(banner: &str) -> Option<u32> {
    banner.split_once("version ")?.1.split('.').next()?.parse().ok()
}

fn resources(library: &Path, version: u32) -> Option<PathBuf> {
    let real = library.canonicalize().ok()?;
    let beside = [library, &real].into_iter().filter_map(Path::parent).flat_map(|lib| [lib.into(), lib.join("../lib")]);
    let usual = [format!("/usr/lib/llvm-{version}/lib"), "/usr/lib".into()].map(PathBuf::from);
    let mut folders = beside.chain(usual).map(|lib| lib.join(format!("clang/{version}")));
    folders.find(|folder| folder.join("include/stddef.h").exists())
}
