//! Numbers for people to read.

pub use plaque_pictures::significant;

/// A count with commas between thousands.
pub fn count(count: u64) -> String {
    indicatif::HumanCount(count).to_string()
}

pub fn counted(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", count(number), if number == 1 { "" } else { "s" })
}

pub fn bytes(bytes: u64) -> String {
    indicatif::DecimalBytes(bytes).to_string()
}

pub fn duration(seconds: f64) -> String {
    let units = [(172_800.0, 86_400.0, "days"), (7200.0, 3600.0, "h"), (120.0, 60.0, "min")];
    let (_, size, name) =
        units.into_iter().find(|unit| seconds >= unit.0).unwrap_or((0.0, 1.0, "s"));
    format!("{} {name}", significant(seconds / size, 3))
}
