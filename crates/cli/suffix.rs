//! Keeps one format out of a file whose name promises another.

use std::path::Path;

use plaque_sweep::{Setting, Spelling};

use crate::failure::{FLAGS, Failure};

const HDF5: &[&str] = &["h5", "hdf5", "hdf", "he5", "nc", "nc4"];
const CSV: &[&str] = &["csv", "txt", "dat"];
const OTHERS: &[&str] = &[
    "tsv", "tab", "xlsx", "xlsm", "xls", "ods", "json", "toml", "yaml", "yml", "xml", "sbml",
    "html", "png", "svg", "pdf", "eps", "jpg", "jpeg", "tif", "tiff", "gif", "mat", "npy", "npz",
    "pkl", "rds", "rdata", "parquet", "feather", "zarr", "sqlite", "gz", "bz2", "xz", "zst", "zip",
    "tar",
];

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Hdf5,
    Csv,
}

pub fn suffix_of(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

pub fn names_hdf5(path: &Path) -> bool {
    HDF5.contains(&&*suffix_of(path))
}

pub fn names_a_format(path: &Path) -> bool {
    [HDF5, CSV, OTHERS].iter().any(|suffixes| suffixes.contains(&&*suffix_of(path)))
}

/// `-o -` stands for stdout.
pub fn is_stdout(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// A suffix that names no format is the user's own affair.
pub fn check_suffix(path: &Path, kind: Kind) -> Result<(), Failure> {
    check_suffix_for(path, kind, FLAGS).map_err(Failure::BadInput)
}

/// Checks the suffix of a file, in the words of any front end.
pub fn check_suffix_for(path: &Path, kind: Kind, spelling: Spelling) -> Result<(), String> {
    let (name, own, foreign, hint) = match kind {
        Kind::Hdf5 => ("HDF5", HDF5, CSV, ", and get CSV from it with `plaque export`"),
        Kind::Csv => ("CSV", CSV, HDF5, ""),
    };
    let suffix = suffix_of(path);
    // Plain .dat says nothing of what is inside.
    let is_foreign = suffix != "dat" && (foreign.contains(&&*suffix) || OTHERS.contains(&&*suffix));
    if is_foreign || (kind == Kind::Hdf5 && is_stdout(path)) {
        return Err(format!(
            "{} {}: this command writes {name}; end the name in .{}{hint}",
            spelling.of(Setting::Output),
            path.display(),
            own[0]
        ));
    }
    Ok(())
}
