//! A page as a file.

pub mod pdf;
pub mod png;
pub mod svg;
