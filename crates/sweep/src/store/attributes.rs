//! The root attributes: everything needed to know what a file holds.

use std::collections::BTreeSet;
use std::path::Path;

use plaque_core::Parameter;

use super::table;
use super::values::{read_scalar, read_text, write_scalar, write_text};
use crate::input::{Known, parse_stored};
use crate::plan::Tiling;
use crate::{Error, Shard, Sweep};

/// The newest format. A sweep is written in the oldest that can hold it.
const FORMAT_VERSION: i64 = 5;
const PLAQUE_VERSION: &str = env!("CARGO_PKG_VERSION");

/// What a file holds.
#[derive(Clone, Copy)]
pub struct Header<'a> {
    pub sweep: &'a Sweep,
    pub tiling: Tiling,
    /// The releases that computed the numbers, as [`releases`] joins them.
    pub version: &'a str,
    /// The shards that fill it in place, if any do.
    pub sharers: Option<u64>,
}

impl<'a> Header<'a> {
    pub fn new(sweep: &'a Sweep, shard: Option<Shard>) -> Self {
        // The tiles decide which points a shard has, and it may be merged with one of an earlier release.
        let tile_points =
            if shard.is_some() { sweep.released_tile_points() } else { sweep.tile_points() };
        let tiling = Tiling { points: sweep.points(), tile_points, shard };
        Self { sweep, tiling, version: PLAQUE_VERSION, sharers: None }
    }

    /// Why the tiles of `other` are not ours, if they are not. Its release does not matter.
    pub fn differences(&self, other: &Header) -> Option<String> {
        let here = self.tiling.tile_points;
        let there = other.tiling.tile_points;
        let tiles = format!("a tile has {there} points there and {here} here");
        // Release 0.2.0 may have taken its labels from another column.
        let compares_labels = ![self, other].iter().any(|header| header.version.ends_with("0.2.0"));
        let differences =
            self.other_order(other).or(self.sweep.differences(other.sweep, compares_labels));
        let [ours, theirs] = [self, other].map(|header| header.sweep.formulas.need_format_5);
        let reading = "release 0.4.0 gave another meaning to t_start in a drug, or to `mode` or `foam_share` in [derived]";
        let differences = differences.or((ours != theirs).then(|| reading.into()));
        differences.or_else(|| self.other_layout(other)).or((here != there).then_some(tiles))
    }

    /// Tiles are copied and resumed by the place of each variable, and not by its name.
    fn other_layout(&self, other: &Header) -> Option<String> {
        let [ours, theirs] = [self, other].map(|header| {
            Vec::from_iter(header.sweep.tile_variables().into_iter().map(|variable| {
                let shape = Vec::from_iter(variable.dimensions.iter().map(|side| side.len));
                (variable.name, variable.kind, shape)
            }))
        });
        let place = (0..ours.len().max(theirs.len())).find(|&k| ours.get(k) != theirs.get(k))?;
        let name = &ours.get(place).or(theirs.get(place))?.0;
        Some(format!("`{name}` has another place, type or shape"))
    }

    /// The usual reason for another layout, which has a simple fix.
    fn other_order(&self, other: &Header) -> Option<String> {
        let [ours, theirs] = [self, other].map(|header| {
            Vec::from_iter(header.sweep.tile_variables().into_iter().map(|variable| variable.name))
        });
        let (here, there) = ours.iter().zip(&theirs).find(|(here, there)| here != there)?;
        (BTreeSet::from_iter(&ours) == BTreeSet::from_iter(&theirs)).then(|| format!(
            "the datasets are in another order, with `{there}` there in the place of `{here}` here; put the lines of [derived] and [equations] in one order"
        ))
    }

    pub fn write(&self, file: &hdf5::File) -> hdf5::Result<()> {
        let sweep = self.sweep;
        write_scalar(file, "format_version", sweep.format_version())?;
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
            sweep.starts_steady().then(|| write_text(file, "start", "steady")).transpose()?;
            (dynamics.start() == plaque_core::Start::Given)
                .then(|| write_text(file, "start", "given"))
                .transpose()?;
            dynamics.held_h().map(|level| write_scalar(file, "hold_H", level)).transpose()?;
        }
        if let Some(table) = &sweep.design.table {
            table::write_outline(file, &table.outline)?;
        }
        if let Some(top) = sweep.formula_j_max {
            write_scalar(file, "largest_J", top)?;
        }
        self.tiling.shard.map_or(Ok(()), |shard| write_text(file, "shard", &shard.to_string()))
    }
}

/// Each release in the lists once, such as "0.1.0, 0.2.0".
pub fn releases<'a>(lists: impl IntoIterator<Item = &'a str>) -> String {
    let all: BTreeSet<&str> = lists.into_iter().flat_map(|list| list.split(", ")).collect();
    Vec::from_iter(all).join(", ")
}

fn method(sweep: &Sweep) -> &'static str {
    match &sweep.dynamics {
        None => "steady",
        Some(dynamics) if sweep.solves_distributions_in_time() => {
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
        Header { sweep: &self.sweep, tiling: self.tiling, version: &self.version, sharers: None }
    }

    /// Refuses another sweep, or another share of it.
    pub fn check_belongs_to(&self, header: &Header, path: &Path) -> Result<(), Error> {
        let is_other_shard = self.tiling.shard != header.tiling.shard;
        let other_shard = is_other_shard.then(|| "it is another shard".into());
        match header.differences(&self.header()).or(other_shard) {
            Some(differences) => Err(Error::unusable(
                path,
                format!("it belongs to a different sweep: {differences}"),
            )),
            None => Ok(()),
        }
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
        let table = has("table_columns").then(|| table::read_outline(file)).transpose()?;
        let text = read_text(file, "sweep")?;
        if table.is_none() && text.contains("[points]") {
            return Err("the point table's attributes are missing".into());
        }
        let formula_j_max = read_scalar::<u32>(file, "largest_J").ok().map(u64::from);
        let sweep = parse_stored(&text, path, Known { table, formula_j_max, format })?;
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
