//! Stands in for `bindgen` in the build script of `libmseed-sys`.
//!
//! That script compiles libmseed and then generates Rust declarations, which needs libclang.
//! `lowrate-formats` declares the few C functions that it calls, so no generated ones are used.
//! This crate accepts the script's calls and writes an empty file: a C compiler is then enough.

use std::{convert::Infallible, fs, io, path::Path};

#[derive(Default)]
pub struct Builder;

pub struct Bindings;

#[derive(Default)]
pub struct CargoCallbacks;

macro_rules! accept {
    ($($option:ident),*) => {$(
        pub fn $option<T>(self, _: T) -> Self {
            self
        }
    )*};
}

impl Builder {
    accept!(header, parse_callbacks, clang_arg, allowlist_type, allowlist_var, allowlist_function);

    pub fn generate(self) -> Result<Bindings, Infallible> {
        Ok(Bindings)
    }
}

impl Bindings {
    pub fn write_to_file(&self, path: impl AsRef<Path>) -> io::Result<()> {
        fs::write(path, "")
    }
}

impl CargoCallbacks {
    pub fn new() -> Self {
        Self
    }
}
