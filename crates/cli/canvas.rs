//! `--format`, `--width` and `--dpi`: how pictures become files.

use std::path::{Path, PathBuf};

use clap::ValueEnum;
use plaque_plot::Figure;
use plaque_sweep::parse_number;

use crate::failure::Failure;
use crate::output::to_file;
use crate::suffix::{names_a_format, suffix_of};

const USUAL_DPI: f64 = 300.0;
const MOST_PIXELS_ACROSS: f64 = 16_000.0;

#[derive(Clone, Copy, Default, PartialEq, ValueEnum)]
pub enum Format {
    #[default]
    Png,
    Svg,
    Pdf,
}

#[derive(clap::Args, Default)]
pub struct Canvas {
    /// The kind of file [default: png]
    #[arg(long, value_enum)]
    format: Option<Format>,
    /// The width of the whole picture [default: 156 for a map, 174 for several panels]
    #[arg(long, value_name = "MM", allow_hyphen_values = true, value_parser = parse_width)]
    width: Option<f64>,
    /// Dots an inch, in PNG and in the lines of the other formats [default: 300]
    #[arg(long, value_name = "N", allow_hyphen_values = true, value_parser = parse_dpi)]
    dpi: Option<f64>,
}

fn within(typed: &str, range: std::ops::RangeInclusive<f64>, unit: &str) -> Result<f64, String> {
    let value = parse_number(typed).map_err(|error| error.to_string())?;
    if range.contains(&value) {
        Ok(value)
    } else {
        Err(format!("use {} to {} {unit}", range.start(), range.end()))
    }
}

fn parse_width(typed: &str) -> Result<f64, String> {
    within(typed.trim_end_matches("mm"), Figure::WIDTHS, "millimetres")
}

fn parse_dpi(typed: &str) -> Result<f64, String> {
    within(typed, Figure::DPIS, "dots an inch")
}

impl Format {
    fn suffix(self) -> &'static str {
        ["png", "svg", "pdf"][self as usize]
    }
}

impl Canvas {
    /// The pixels across the picture, or a little more.
    pub fn pixels(&self) -> usize {
        (self.width.unwrap_or(174.0) / 25.4 * self.dpi.unwrap_or(USUAL_DPI)) as usize
    }

    /// The format if the output is one file, and `None` if it is a folder.
    pub fn single_file(&self, output: &Path) -> Result<Option<Format>, Failure> {
        let named = Format::from_str(&suffix_of(output), true).ok().filter(|_| !output.is_dir());
        let problem = if named.is_none() && names_a_format(output) && !output.is_dir() {
            format!(
                "-o {}: name a folder, or a file that ends in .pdf, .png or .svg",
                output.display()
            )
        } else if named.zip(self.format).is_some_and(|(named, chosen)| named != chosen) {
            format!("-o {} and --format disagree; leave out --format", output.display())
        } else if named.or(self.format).unwrap_or_default() == Format::Png
            && self.pixels() as f64 > MOST_PIXELS_ACROSS
        {
            format!(
                "a PNG can be {MOST_PIXELS_ACROSS} pixels wide, not {}; lower --width or --dpi",
                self.pixels()
            )
        } else {
            return Ok(named);
        };
        Err(Failure::BadInput(problem))
    }

    fn in_folder(&self, folder: &Path, stem: &str) -> (PathBuf, Format) {
        let format = self.format.unwrap_or_default();
        (folder.join(format!("{stem}.{}", format.suffix())), format)
    }

    /// The file of a command's only picture: the output itself if it is named as one, or else a file in that folder.
    pub fn one_picture(&self, output: &Path, stem: &str) -> Result<(PathBuf, Format), Failure> {
        Ok(match self.single_file(output)? {
            Some(format) => (output.into(), format),
            None => self.in_folder(output, stem),
        })
    }

    pub fn save_in(&self, figure: Figure, folder: &Path, stem: &str) -> Result<(), Failure> {
        let (path, format) = self.in_folder(folder, stem);
        self.save(figure, &path, format)
    }

    /// The figure at the width that was asked for.
    pub fn sized(&self, figure: Figure) -> Figure {
        match self.width {
            Some(width) => figure.width(width),
            None => figure,
        }
    }

    /// A picture of the same name is redrawn.
    pub fn save(&self, figure: Figure, path: &Path, format: Format) -> Result<(), Failure> {
        let (figure, dpi) = (self.sized(figure), self.dpi.unwrap_or(USUAL_DPI));
        let bytes = match format {
            Format::Png => figure.to_png((dpi / 100.0) as f32)?,
            Format::Svg => figure.dpi(dpi).to_svg().into_bytes(),
            Format::Pdf => figure.dpi(dpi).to_pdf()?,
        };
        to_file(path, true, |out| Ok(out.write_all(&bytes)?))
    }
}
