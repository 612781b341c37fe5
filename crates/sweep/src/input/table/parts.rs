//! What a workbook knows beside its cells, from the XML files inside it (ECMA-376, part 1).

use std::collections::HashMap;
use std::io::{BufReader, Cursor};
use std::ops::RangeInclusive;

use quick_xml::events::{BytesStart, Event};
use zip::ZipArchive;

pub type Problem = Box<dyn std::error::Error>;

/// Rows and columns, from 0.
pub struct Area {
    pub rows: RangeInclusive<usize>,
    pub columns: RangeInclusive<usize>,
}

#[derive(Default)]
pub struct Layout {
    pub hidden_rows: Vec<usize>,
    pub merged: Vec<Area>,
    /// The totals rows of its tables.
    pub totals: Vec<Area>,
    /// The cells that array formulas fill. Only the first of each says so.
    pub arrays: Vec<Area>,
    /// The row and the column of each cell that is shown as a percentage.
    pub percentages: Vec<(usize, usize)>,
}

pub struct Parts<'a> {
    archive: ZipArchive<Cursor<&'a [u8]>>,
    /// The place of each file in the archive, by its [`normalised`] name.
    places: HashMap<Vec<u8>, usize>,
    /// The name and the file of each sheet.
    sheets: Vec<(String, String)>,
    /// Whether each style of cells shows percentages.
    shows_percentages: Vec<bool>,
    /// A program wrote it that leaves the formulas for Excel to compute.
    pub awaits_calculation: bool,
    /// Excel computes its formulas only when it is told to.
    pub is_manual: bool,
}

/// The built-in number formats 0% and 0.00%.
const PERCENT_FORMATS: [&str; 2] = ["9", "10"];

/// Parts are found as calamine finds them, so that every sheet that it reads is checked.
impl<'a> Parts<'a> {
    pub fn new(bytes: &'a [u8]) -> Result<Self, Problem> {
        let archive = ZipArchive::new(Cursor::new(bytes))?;
        let places = archive.file_names_raw().map(normalised).zip(0..).collect();
        let (sheets, shows_percentages, awaits_calculation, is_manual) = Default::default();
        let mut parts =
            Self { archive, places, sheets, shows_percentages, awaits_calculation, is_manual };
        let main = parts.links("")?.into_iter().rfind(|link| link.kind == "officeDocument");
        let workbook = main.ok_or("it names no workbook")?.target;
        let links = parts.links(&workbook)?;
        let styles = links.iter().find(|link| link.kind == "styles");
        if let Some(styles) = styles.filter(|styles| parts.has(&styles.target)) {
            parts.shows_percentages = parts.percent_styles(&styles.target)?;
        }
        let (mut sheets, mut awaits_calculation, mut is_manual) = (Vec::new(), false, false);
        parts.scan(&workbook, |name, tag| match name {
            "sheet" => {
                let link =
                    links.iter().rfind(|link| Some(&link.id) == attribute(tag, "id").as_ref());
                sheets.extend(attribute(tag, "name").zip(link.map(|link| link.target.clone())));
            }
            "calcPr" => {
                awaits_calculation = is_set(tag, "fullCalcOnLoad");
                is_manual = attribute(tag, "calcMode").as_deref() == Some("manual");
            }
            _ => {}
        })?;
        Ok(Self { sheets, awaits_calculation, is_manual, ..parts })
    }

    /// The bytes of all its files, once they are unpacked.
    pub fn unpacked_size(&mut self) -> u64 {
        let len = self.archive.len();
        let size = |place| self.archive.by_index_raw(place).map_or(0, |file| file.size());
        (0..len).map(size).fold(0, u64::saturating_add)
    }

    pub fn layout(&mut self, sheet: &str) -> Result<Layout, Problem> {
        let mut layout = Layout::default();
        let own = self.sheets.iter().find(|own| own.0 == sheet).cloned();
        let (_, file) = own.ok_or_else(|| format!("the sheet {sheet:?} has no part"))?;
        let shows_percentages = self.shows_percentages.clone();
        // Both count from 1, and a tag may leave them out.
        let (mut row, mut column) = (0usize, 0);
        self.scan(&file, |name, tag| match name {
            "row" => {
                row = attribute(tag, "r")
                    .and_then(|r| r.parse().ok())
                    .unwrap_or(row.saturating_add(1));
                column = 0;
                layout.hidden_rows.extend(row.checked_sub(1).filter(|_| is_set(tag, "hidden")));
            }
            "c" if shows_percentages.contains(&true) => {
                let place = attribute(tag, "r").and_then(|r| corner(&r));
                let place = place.unwrap_or((row.saturating_sub(1), column));
                column = place.1 + 1;
                let style = attribute(tag, "s").and_then(|s| s.parse::<usize>().ok());
                if shows_percentages.get(style.unwrap_or(0)) == Some(&true) {
                    layout.percentages.push(place);
                }
            }
            "f" if matches!(attribute(tag, "t").as_deref(), Some("array" | "dataTable")) => {
                layout.arrays.extend(area(tag));
            }
            "mergeCell" => layout.merged.extend(area(tag)),
            _ => {}
        })?;
        for link in self.links(&file)?.into_iter().filter(|link| link.kind == "table") {
            self.scan(&link.target, |name, tag| {
                if name == "table" && is_set(tag, "totalsRowCount") {
                    let last = |all: Area| Area { rows: *all.rows.end()..=*all.rows.end(), ..all };
                    layout.totals.extend(area(tag).map(last));
                }
            })?;
        }
        Ok(layout)
    }

    fn percent_styles(&mut self, file: &str) -> Result<Vec<bool>, Problem> {
        let mut formats = Vec::from(PERCENT_FORMATS.map(String::from));
        let (mut styles, mut is_of_cells) = (Vec::new(), false);
        self.scan(file, |name, tag| match name {
            "numFmt" if attribute(tag, "formatCode").is_some_and(|code| scales_by_100(&code)) => {
                formats.extend(attribute(tag, "numFmtId"));
            }
            "cellXfs" | "cellStyleXfs" => is_of_cells = name == "cellXfs",
            "xf" if is_of_cells => {
                styles.push(attribute(tag, "numFmtId").is_some_and(|id| formats.contains(&id)));
            }
            _ => {}
        })?;
        Ok(styles)
    }

    /// The files that a file refers to; for "", those of the whole archive.
    fn links(&mut self, file: &str) -> Result<Vec<Link>, Problem> {
        let (folder, name) = file.rsplit_once('/').unwrap_or(("", file));
        let list = resolved(folder, &format!("_rels/{name}.rels"));
        let mut links = Vec::new();
        if !self.has(&list) {
            return Ok(links);
        }
        self.scan(&list, |_, tag| {
            if let Some(target) = attribute(tag, "Target") {
                let [id, kind] = ["Id", "Type"].map(|key| attribute(tag, key).unwrap_or_default());
                let kind = kind.rsplit('/').next().unwrap_or_default().into();
                links.push(Link { id, target: resolved(folder, &target), kind });
            }
        })?;
        Ok(links)
    }

    fn has(&self, file: &str) -> bool {
        self.places.contains_key(&normalised(file.as_bytes()))
    }

    /// Hands over each opening tag of a file.
    fn scan(&mut self, file: &str, mut take: impl FnMut(&str, &BytesStart)) -> Result<(), Problem> {
        let place = self.places.get(&normalised(file.as_bytes()));
        let entry = self
            .archive
            .by_index(*place.ok_or_else(|| format!("its part {file:?} is missing"))?)?;
        let mut reader = quick_xml::Reader::from_reader(BufReader::new(entry));
        let mut buffer = Vec::new();
        loop {
            match reader.read_event_into(&mut buffer)? {
                Event::Start(tag) | Event::Empty(tag) => take(tag.local_name().as_ref(), &tag),
                Event::Eof => return Ok(()),
                _ => {}
            }
            buffer.clear();
        }
    }
}

struct Link {
    id: String,
    target: String,
    /// The last word of its type.
    kind: String,
}

/// Neither the case of a file's name nor the way its slashes lean counts.
fn normalised(name: &[u8]) -> Vec<u8> {
    name.iter().map(|&byte| if byte == b'\\' { b'/' } else { byte.to_ascii_lowercase() }).collect()
}

/// A % sign does, unless it is quoted or escaped.
fn scales_by_100(format: &str) -> bool {
    let mut unquoted = format.split('"').step_by(2);
    unquoted.any(|part| part.replace("\\%", "").replace("_%", "").contains('%'))
}

fn resolved(folder: &str, target: &str) -> String {
    let target = &target.replace('\\', "/");
    let folder = if target.starts_with('/') { "" } else { folder };
    let mut path = Vec::from_iter(folder.split('/').filter(|step| !step.is_empty()));
    for step in target.split('/').filter(|step| !["", "."].contains(step)) {
        if step == ".." {
            path.pop();
        } else {
            path.push(step);
        }
    }
    path.join("/")
}

fn attribute(tag: &BytesStart, name: &str) -> Option<String> {
    let found = tag.attributes().flatten().find(|each| each.key.local_name().as_ref() == name)?;
    Some(quick_xml::escape::unescape(&found.value).ok()?.into_owned())
}

fn is_set(tag: &BytesStart, name: &str) -> bool {
    matches!(attribute(tag, name).as_deref(), Some("1" | "true"))
}

/// The row and the column of a reference such as B4.
fn corner(text: &str) -> Option<(usize, usize)> {
    let (letters, digits) = text.split_at(text.find(|c: char| c.is_ascii_digit())?);
    let place = |sum: usize, letter: u8| sum.checked_mul(26)?.checked_add(usize::from(letter & 31));
    let column = letters.bytes().filter(|&letter| letter != b'$').try_fold(0, place)?;
    Some((digits.parse::<usize>().ok()?.checked_sub(1)?, column.checked_sub(1)?))
}

/// From a reference such as A1:B4.
fn area(tag: &BytesStart) -> Option<Area> {
    let reference = attribute(tag, "ref")?;
    let (from, to) = reference.split_once(':')?;
    let ((top, left), (bottom, right)) = (corner(from)?, corner(to)?);
    Some(Area { rows: top..=bottom, columns: left..=right })
}
