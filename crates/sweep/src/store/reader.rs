//! Reads a result, a shard or a partial file.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use ndarray::ArrayD;

use super::attributes::Stored;
use super::boxes::{gather, scan_codes};
use super::ledger::Ledger;
use super::{Header, TileFile, copies, layout, table};
use crate::plan::Role;
use crate::{Dimension, Error, Shard, Sweep, Tally, Variable};

pub(super) const HDF5_SIGNATURE: &[u8; 8] = b"\x89HDF\r\n\x1a\n";

/// The points that are done, and all points.
type Done = (u64, u64);

/// An open result file. It is never written to.
pub struct ResultFile {
    path: PathBuf,
    hdf5: hdf5::File,
    stored: Stored,
    variables: Vec<Variable>,
    /// Present in shards and partial files.
    tiles: Option<TileFile>,
    done_points: u64,
    is_complete: OnceLock<bool>,
}

impl ResultFile {
    /// Opens the file, and checks that it is a result in a known format.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let unusable = |problem: String| Error::unusable(path, problem);
        let damaged = |error| unusable(format!("it is damaged: {error}"));
        let file =
            File::open(path).map_err(|error| unusable(format!("cannot read it: {error}")))?;
        let ledger = Ledger::find(&file).map_err(damaged)?;
        let hdf5 = super::hdf5_options().open(path).map_err(|error| {
            let mut start = [0; 8];
            let is_hdf5 = file.read_exact_at(&mut start, 0).is_ok() && &start == HDF5_SIGNATURE;
            unusable(if is_hdf5 {
                format!("it is truncated or damaged ({error})")
            } else {
                "it is not an HDF5 file, so neither a plaque result nor a netCDF-4 copy of one"
                    .into()
            })
        })?;
        let stored = Stored::read(&hdf5, path)?;
        let tiles = ledger
            .map(|ledger| TileFile::new(file, ledger, &stored.header()))
            .transpose()
            .map_err(damaged)?;
        if let Some(tiles) = &tiles {
            layout::check(&hdf5, &stored.header(), &tiles.ledger.extents)
                .map_err(|error| unusable(format!("it no longer matches its sweep: {error}")))?;
        }
        let done_points = match &tiles {
            Some(tiles) => {
                let slots = (0..)
                    .zip(tiles.checksums().map_err(damaged)?)
                    .filter(|&(_, checksum)| checksum != 0);
                slots.map(|(slot, _)| stored.tiling.tile(slot).len()).sum()
            }
            None if stored.tiling.shard.is_some()
                || path.extension().is_some_and(|suffix| suffix == "partial") =>
            {
                return Err(unusable("it is truncated: its ledger of tiles is missing".into()));
            }
            None => stored.tiling.points,
        };
        let variables = match tiles {
            Some(_) => stored.sweep.variables(),
            None => copies::check(&hdf5, &stored.sweep).map_err(|problem| {
                unusable(format!(
                    "it no longer matches its sweep: {problem}. Use the original, or a plain copy of it"
                ))
            })?,
        };
        let is_complete = OnceLock::new();
        Ok(Self { path: path.into(), hdf5, stored, variables, tiles, done_points, is_complete })
    }

    /// The variables that it holds: those of its sweep, unless it is a copy that left some out.
    pub fn variables(&self) -> &[Variable] {
        &self.variables
    }

    /// The sweep that it holds.
    pub fn sweep(&self) -> &Sweep {
        &self.stored.sweep
    }

    /// Which shard it is, if it is one.
    pub fn shard(&self) -> Option<Shard> {
        self.stored.tiling.shard
    }

    /// The points that are done, and the points that it will hold.
    pub fn progress(&self) -> (u64, u64) {
        (self.done_points, self.stored.tiling.held_points())
    }

    /// Whether it holds all those points. A copy of a partial file may list tiles that it lacks, so in
    /// a shard or a partial file this may read them all.
    pub fn is_complete(&self) -> bool {
        let (done, all) = self.progress();
        let check = || done == all && self.tiles.as_ref().is_none_or(TileFile::is_sound);
        *self.is_complete.get_or_init(check)
    }

    /// Its format version.
    pub fn format_version(&self) -> i64 {
        self.stored.format
    }

    /// The release that computed it; several, separated by commas, if one finished another's work.
    pub fn plaque_version(&self) -> &str {
        &self.stored.version
    }

    /// When it was started, in UTC.
    pub fn created(&self) -> &str {
        &self.stored.created
    }

    /// How it was solved: `steady`, `odes`, or the method of its distributions in time.
    pub fn method(&self) -> &str {
        &self.stored.method
    }

    /// Counts the outcomes of the points written so far.
    pub fn tally(&self) -> Result<Tally, Error> {
        let mut tally = Tally::default();
        for variable in
            self.variables.iter().filter(|v| matches!(v.role, Role::Count | Role::Status))
        {
            let dataset = self.hdf5.dataset(&variable.name).map_err(|error| self.damaged(error))?;
            scan_codes(&dataset, |codes| tally.count(variable.role, codes))
                .map_err(|error| self.damaged(error))?;
        }
        Ok(tally)
    }

    /// The coordinates of one of the file's dimensions, by index. Indices past the end give the last.
    pub fn coordinates(&self, dimension: &Dimension) -> impl Fn(usize) -> f64 {
        let is_ours = self.sweep().all_dimensions().contains(dimension);
        let coordinate = self.sweep().coordinates(dimension);
        let last = dimension.len - 1;
        move |index| if is_ours { coordinate(last.min(index as u64)) } else { f64::NAN }
    }

    /// The values of a variable at the chosen indices of each of its dimensions. Memory beyond the
    /// answer is bounded. Shards and partial files are refused.
    pub fn read(&self, name: &str, indices: &[Vec<usize>]) -> Result<ArrayD<f64>, Error> {
        self.check_whole()?;
        let variable = self.variables.iter().find(|variable| variable.name == name);
        let variable = variable
            .ok_or_else(|| Error::Argument(format!("the result has no variable `{name}`")))?;
        let shape: Vec<usize> =
            variable.dimensions.iter().map(|dimension| dimension.len as usize).collect();
        let fits = |(chosen, len): (&Vec<usize>, &usize)| {
            chosen.iter().max().is_some_and(|index| index < len)
        };
        if indices.len() != shape.len() || !indices.iter().zip(&shape).all(fits) {
            return Err(Error::Argument(format!(
                "the indices do not fit `{name}`, whose shape is {shape:?}"
            )));
        }
        let dataset = self.hdf5.dataset(name).map_err(|error| self.damaged(error))?;
        gather(&dataset, &indices.iter().map(Vec::as_slice).collect::<Vec<_>>())
            .map_err(|error| self.damaged(error))
    }

    /// The labels of these rows of its point table; none if the table had no column of text.
    pub fn labels(&self, rows: std::ops::Range<usize>) -> Result<Vec<String>, Error> {
        table::read_labels(&self.hdf5, rows).map_err(|error| self.damaged(error))
    }

    pub(crate) fn table_columns(&self) -> Result<Vec<Vec<f64>>, Error> {
        let Some(table) = &self.sweep().design.table else { return Ok(Vec::new()) };
        let read = |name| {
            let values: Vec<f64> = self.hdf5.dataset(name)?.read_raw()?;
            if values.len() as u64 == table.outline.rows {
                Ok(values)
            } else {
                Err("a column has the wrong length".into())
            }
        };
        table
            .outline
            .inputs
            .iter()
            .map(|input| read(input.name).map_err(|error| self.damaged(error)))
            .collect()
    }

    /// Its sweep, with what the layout of a file needs of the point table.
    pub(crate) fn sweep_for_layout(&self) -> Result<Sweep, Error> {
        let mut sweep = self.sweep().clone();
        if let Some(table) = &mut sweep.design.table {
            let labels = table::read_all_labels(&self.hdf5, table.outline.rows as usize);
            table.labels = labels.map_err(|error| self.damaged(error))?.into();
            if !sweep.design.axes.is_empty() {
                table.columns = self.table_columns()?.into();
            }
        }
        Ok(sweep)
    }

    /// Refuses a shard or a partial file, and says what to do with it.
    pub fn check_whole(&self) -> Result<(), Error> {
        match (self.shard(), self.progress()) {
            (_, (done, all)) if done < all => Err(Error::unusable(
                &self.path,
                "it is unfinished; run its sweep again to finish it",
            )),
            (Some(shard), _) => Err(Error::unusable(
                &self.path,
                format!("it is only the shard {shard}; join the shards with `plaque merge`"),
            )),
            _ if self.is_complete() => Ok(()),
            _ => Err(Error::unusable(
                &self.path,
                "a tile fails its checksum, as in a copy made during a run; run its sweep again to mend it",
            )),
        }
    }

    /// Refuses a file that holds another sweep, or another share of it.
    pub(crate) fn check_belongs_to(&self, header: &Header) -> Result<(), Error> {
        self.stored.check_belongs_to(header, &self.path)
    }

    pub(crate) fn header(&self) -> Header<'_> {
        self.stored.header()
    }

    pub(crate) fn into_tiles(self) -> Result<TileFile, Error> {
        self.tiles.ok_or_else(|| {
            Error::unusable(&self.path, "it is a whole result, with no ledger of tiles")
        })
    }

    fn damaged(&self, error: hdf5::Error) -> Error {
        Error::unusable(&self.path, format!("it is damaged ({error})"))
    }
}

/// A [`ResultFile`] that shards fill in place.
#[doc(hidden)]
impl ResultFile {
    /// The progress of each shard that fills it in place, or of the shard that it is.
    pub fn progress_by_shard(&self) -> Result<Vec<(Shard, Done)>, Error> {
        let Some((tiles, deal)) =
            self.tiles.as_ref().and_then(|tiles| Some((tiles, tiles.ledger.deal?)))
        else {
            return Ok(Vec::from_iter(self.shard().map(|shard| (shard, self.progress()))));
        };
        let checksums = tiles.checksums().map_err(|error| Error::unusable(&self.path, error))?;
        let points = |slots: &[u64]| slots.iter().map(|&slot| tiles.tiling.tile(slot).len()).sum();
        let progress = |shard| {
            let mut slots = deal.slots(shard);
            let all = points(&slots);
            slots.retain(|&slot| checksums[slot as usize] != 0);
            (shard, (points(&slots), all))
        };
        Ok(deal.shards().map(progress).collect())
    }
}
