//! The root attributes: everything needed to know what a file holds.

use std::path::Path;

use hdf5::types::VarLenUnicode;
use hdf5::{H5Type, Location};
use plaque_core::Parameter;

use crate::input::parse_stored;
use crate::plan::{TableOutline, Tiling};
use crate::{Error, Shard, Sweep};

const FORMAT_VERSION: i64 = 1;
const PLAQUE_VERSION: &str = env!("CARGO_PKG_VERSION");

/// What a file holds.
#[derive(Clone, Copy)]
pub struct Header<'a> {
    pub sweep: &'a Sweep,
    pub tiling: Tiling,
    /// The release that computes the numbers.
    pub version: &'a str,
}

impl<'a> Header<'a> {
    pub fn new(sweep: &'a Sweep, shard: Option<Shard>) -> Self {
        let tiling = Tiling { points: sweep.points(), tile_points: sweep.tile_points(), shard };
        Self { sweep, tiling, version: PLAQUE_VERSION }
    }

    /// Why tiles of `other` cannot go with ours, if they cannot.
    pub fn differences(&self, other: &Header) -> Option<String> {
        let is_other_release =
            self.version != other.version || self.tiling.tile_points != other.tiling.tile_points;
        let release = format!("plaque {} wrote that, and {} this", other.version, self.version);
        self.sweep.differences(other.sweep).or(is_other_release.then_some(release))
    }

    pub fn write(&self, file: &hdf5::File) -> hdf5::Result<()> {
        let sweep = self.sweep;
        write_scalar(file, "format_version", FORMAT_VERSION)?;
        write_text(file, "plaque_version", self.version)?;
        write_text(file, "created", &format!("{:.0}", jiff::Timestamp::now()))?;
        write_text(file, "sweep", &sweep.to_toml())?;
        write_text(file, "branch", sweep.branch.name())?;
        write_text(file, "method", method(sweep))?;
        write_scalar(file, "tile_points", self.tiling.tile_points)?;
        for (parameter, value) in sweep.fixed() {
            match parameter {
                Parameter::J => write_scalar(file, parameter.name(), value as i64)?,
                _ => write_scalar(file, parameter.name(), value)?,
            }
        }
        if let Some(dynamics) = &sweep.dynamics {
            write_scalar(file, "tolerance", dynamics.tolerance())?;
            dynamics.held_h().map(|level| write_scalar(file, "hold_H", level)).transpose()?;
        }
        if let Some(outline) = sweep.design.table().map(|table| &table.outline) {
            let names: Vec<&str> =
                outline.parameters.iter().map(|parameter| parameter.name()).collect();
            write_text(file, "table_columns", &names.join(" "))?;
            write_scalar(file, "table_rows", outline.rows)?;
            write_scalar(file, "table_largest_J", outline.largest_j)?;
            write_scalar(file, "table_checksum", outline.digest)?;
        }
        self.tiling.shard.map_or(Ok(()), |shard| write_text(file, "shard", &shard.to_string()))
    }
}

fn method(sweep: &Sweep) -> &'static str {
    match &sweep.dynamics {
        None => "steady",
        Some(dynamics) if sweep.output.distribution => {
            dynamics.method_for(sweep.classes()).unwrap_or_default().name()
        }
        Some(_) => "odes",
    }
}

/// A header as read from a file.
pub struct Stored {
    pub format: i64,
    pub sweep: Sweep,
    pub tiling: Tiling,
    pub version: String,
    pub created: String,
    pub method: String,
}

impl Stored {
    pub fn header(&self) -> Header<'_> {
        Header { sweep: &self.sweep, tiling: self.tiling, version: &self.version }
    }

    pub fn read(file: &hdf5::File, path: &Path) -> Result<Self, Error> {
        let unusable = |problem: String| Error::unusable(path, problem);
        let format = read_scalar::<i64>(file, "format_version").ok().filter(|&format| format >= 1);
        let format =
            format.ok_or_else(|| unusable("this HDF5 file is not a plaque result".into()))?;
        if format > FORMAT_VERSION {
            return Err(unusable(format!(
                "it has the newer format version {format}, and this plaque reads up to {FORMAT_VERSION}; upgrade plaque"
            )));
        }
        Self::read_known(file, path, format)
            .map_err(|error| unusable(format!("it is damaged, or not a plaque result ({error})")))
    }

    fn read_known(
        file: &hdf5::File,
        path: &Path,
        format: i64,
    ) -> Result<Self, Box<dyn std::error::Error>> {
        let present = file.attr_names()?;
        let has = |name: &str| present.iter().any(|present| present == name);
        let table = has("table_columns").then(|| read_outline(file)).transpose()?;
        let text = read_text(file, "sweep")?;
        if table.is_none() && text.contains("[points]") {
            return Err("the point table's attributes are missing".into());
        }
        let sweep = parse_stored(&text, path, table)?;
        let shard = if has("shard") { Some(read_text(file, "shard")?.parse()?) } else { None };
        let tiling = Tiling {
            points: sweep.points(),
            tile_points: read_scalar::<u64>(file, "tile_points")?.max(1),
            shard,
        };
        let [version, created, method] =
            ["plaque_version", "created", "method"].map(|name| read_text(file, name));
        Ok(Self { format, sweep, tiling, version: version?, created: created?, method: method? })
    }
}

fn read_outline(file: &hdf5::File) -> hdf5::Result<TableOutline> {
    let known =
        |name: &str| Parameter::ALL.iter().copied().find(|parameter| parameter.name() == name);
    let parameters = read_text(file, "table_columns")?.split(' ').map(known).collect::<Option<_>>();
    Ok(TableOutline {
        parameters: parameters.ok_or("a table column is unknown")?,
        rows: read_scalar::<u64>(file, "table_rows")?.max(1),
        largest_j: read_scalar::<u32>(file, "table_largest_J")?.into(),
        digest: read_scalar(file, "table_checksum")?,
    })
}

pub fn write_scalar<T: H5Type>(place: &Location, name: &str, value: T) -> hdf5::Result<()> {
    place.new_attr::<T>().create(name)?.write_scalar(&value)
}

pub fn write_text(place: &Location, name: &str, text: &str) -> hdf5::Result<()> {
    write_scalar(place, name, text.parse::<VarLenUnicode>().map_err(|error| error.to_string())?)
}

fn read_scalar<T: H5Type>(place: &Location, name: &str) -> hdf5::Result<T> {
    place.attr(name)?.read_scalar()
}

fn read_text(place: &Location, name: &str) -> hdf5::Result<String> {
    let text = read_scalar::<VarLenUnicode>(place, name)?;
    Ok(String::from_utf8_lossy(text.as_bytes()).into_owned())
}
