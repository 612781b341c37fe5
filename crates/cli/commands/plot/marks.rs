//! `--mark`: the user's points, in each picture whose axes their table has.

use std::path::Path;

use plaque_pictures::Picture;
use plaque_sweep::ResultFile;
use plaque_sweep::internal::views::MarkedPoints;

use crate::failure::Failure;
use crate::output::say;

pub struct Marks {
    points: MarkedPoints,
    /// For the legend.
    name: String,
}

impl Marks {
    pub fn read(path: &Path, file: &ResultFile) -> Result<Self, Failure> {
        let points = MarkedPoints::read(path, file.sweep())?;
        points.notes.iter().for_each(say);
        if let [(only, _)] = points.columns[..] {
            return Err(Failure::BadInput(format!(
                "--mark {}: a mark needs two columns that are named as a picture's axes, and only {only} is; name the other as its axis or field",
                path.display()
            )));
        }
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let name = name.trim_end_matches(".gz");
        Ok(Self { points, name: name.rsplit_once('.').map_or(name, |(stem, _)| stem).into() })
    }

    fn has(&self, axes: &[&str; 2]) -> bool {
        axes.iter().all(|axis| self.points.columns.iter().any(|column| column.0 == *axis))
    }

    /// Refuses a figure that would have no mark at all.
    pub fn check_some_fit(&self, pictures: &[Picture]) -> Result<(), Failure> {
        let all = Vec::from_iter(pictures.iter().flat_map(Picture::axes));
        match all.first().filter(|_| !all.iter().any(|axes| self.has(axes))) {
            Some([x, y]) => Err(Failure::BadInput(format!(
                "--mark: the picture has {x} across and {y} upwards; give the table columns with these names"
            ))),
            None => Ok(()),
        }
    }

    pub fn applied(&self, mut picture: Picture) -> Picture {
        let unfit = Vec::from_iter(picture.axes().filter(|axes| !self.has(axes)));
        let note = |[x, y]: [&str; 2]| {
            format!(
                "--mark: {y} against {x} has no marks, since the table lacks one of these columns"
            )
        };
        picture.notes.extend(unfit.into_iter().map(note));
        picture.marked(&self.points.columns, &self.points.labels, &self.name)
    }
}
