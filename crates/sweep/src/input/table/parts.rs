//! What a workbook knows beside its cells, from the XML files inside it (ECMA-376, part 1).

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
}

pub struct Parts<'a> {
    archive: ZipArchive<Cursor<&'a [u8]>>,
    /// The name and the file of each sheet.
    sheets: Vec<(String, String)>,
    /// A program wrote it that leaves the formulas for Excel to compute.
    pub awaits_calculation: bool,
    /// Excel computes its formulas only when it is told to.
    pub is_manual: bool,
}

const WORKBOOK: &str = "xl/workbook.xml";

impl<'a> Parts<'a> {
    pub fn new(bytes: &'a [u8]) -> Result<Self, Problem> {
        let archive = ZipArchive::new(Cursor::new(bytes))?;
        let mut parts =
            Self { archive, sheets: Vec::new(), awaits_calculation: false, is_manual: false };
        let links = parts.links(WORKBOOK)?;
        let (mut sheets, mut awaits_calculation, mut is_manual) = (Vec::new(), false, false);
        parts.scan(WORKBOOK, |name, tag| match name {
            "sheet" => {
                let link =
                    links.iter().find(|link| Some(&link.id) == attribute(tag, "id").as_ref());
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

    pub fn layout(&mut self, sheet: &str) -> Result<Layout, Problem> {
        let mut layout = Layout::default();
        let Some((_, file)) = self.sheets.iter().find(|own| own.0 == sheet).cloned() else {
            return Ok(layout);
        };
        let mut row = 0;
        self.scan(&file, |name, tag| match name {
            "row" => {
                row = attribute(tag, "r").and_then(|r| r.parse().ok()).unwrap_or(row + 1usize);
                layout.hidden_rows.extend(row.checked_sub(1).filter(|_| is_set(tag, "hidden")));
            }
            "mergeCell" => layout.merged.extend(area(tag)),
            _ => {}
        })?;
        for link in self.links(&file)?.into_iter().filter(|link| link.is_table) {
            self.scan(&link.target, |name, tag| {
                if name == "table" && is_set(tag, "totalsRowCount") {
                    let last = |all: Area| Area { rows: *all.rows.end()..=*all.rows.end(), ..all };
                    layout.totals.extend(area(tag).map(last));
                }
            })?;
        }
        Ok(layout)
    }

    /// The files that a file refers to.
    fn links(&mut self, file: &str) -> Result<Vec<Link>, Problem> {
        let (folder, name) = file.rsplit_once('/').unwrap_or(("", file));
        let mut links = Vec::new();
        self.scan(&format!("{folder}/_rels/{name}.rels"), |_, tag| {
            if let Some((id, target)) = attribute(tag, "Id").zip(attribute(tag, "Target")) {
                let is_table = attribute(tag, "Type").is_some_and(|kind| kind.ends_with("/table"));
                links.push(Link { id, target: resolved(folder, &target), is_table });
            }
        })?;
        Ok(links)
    }

    /// Hands over each opening tag of a file, if there is such a file.
    fn scan(&mut self, file: &str, mut take: impl FnMut(&str, &BytesStart)) -> Result<(), Problem> {
        let Ok(entry) = self.archive.by_name(file) else { return Ok(()) };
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
    is_table: bool,
}

fn resolved(folder: &str, target: &str) -> String {
    let mut path = Vec::from_iter(folder.split('/').filter(|_| !target.starts_with('/')));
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

/// From a reference such as A1:B4.
fn area(tag: &BytesStart) -> Option<Area> {
    let corner = |text: &str| {
        let (letters, digits) = text.split_at(text.find(|c: char| c.is_ascii_digit())?);
        let place =
            |sum: usize, letter: u8| sum.checked_mul(26)?.checked_add(usize::from(letter & 31));
        let column = letters.bytes().try_fold(0, place)?;
        Some((digits.parse::<usize>().ok()?.checked_sub(1)?, column.checked_sub(1)?))
    };
    let reference = attribute(tag, "ref")?;
    let (from, to) = reference.split_once(':')?;
    let ((top, left), (bottom, right)) = (corner(from)?, corner(to)?);
    Some(Area { rows: top..=bottom, columns: left..=right })
}
