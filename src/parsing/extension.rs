//! A file's extension says which language it is in. Case does not count.

use std::path::Path;

pub const AADL: &str = "aadl";

pub fn has_extension(path: impl AsRef<Path>, extensions: &[&str]) -> bool {
    (path.as_ref().extension())
        .is_some_and(|found| (extensions.iter()).any(|wanted| found.eq_ignore_ascii_case(wanted)))
}

pub fn is_aadl(path: impl AsRef<Path>) -> bool {
    has_extension(path, &[AADL])
}
