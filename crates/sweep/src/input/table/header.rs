//! Finds a point table's header, its separator and its columns.

use plaque_core::Parameter;

use super::{names, parse_number};

/// The header must be within this many lines of the top.
const MOST_LINES: usize = 1000;
/// Longer lines are data of some other kind.
const LONGEST_LINE: usize = 1_000_000;

pub struct Header {
    /// From 1.
    pub line: usize,
    /// Where the rows start in the text.
    pub end: usize,
    /// A space stands for any run of blanks.
    pub separator: u8,
    pub names: Vec<String>,
}

pub fn reader(text: &str, separator: u8) -> csv::Reader<&[u8]> {
    csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes())
}

/// The cells of a record, without stray blanks and quotes.
pub fn cells(record: &csv::StringRecord, separator: u8) -> impl Iterator<Item = &str> {
    let is_padding = |c: char| c.is_whitespace() || matches!(c, '"' | '\u{feff}' | '\u{200b}');
    record
        .iter()
        .filter(move |cell| separator != b' ' || !cell.is_empty())
        .map(move |cell| cell.trim_matches(is_padding))
}

fn split(line: &str, separator: u8) -> Vec<String> {
    let record = reader(line, separator).records().next().and_then(Result::ok).unwrap_or_default();
    cells(&record, separator).map(String::from).collect()
}

fn is_number(cell: &str) -> bool {
    parse_number(&cell.replace(',', ".")).is_ok()
}

/// The last line that names a parameter before the numbers start. A title may name one too.
pub fn find(text: &str) -> Option<Header> {
    let (mut found, mut end): (Option<Header>, usize) = (None, 0);
    for (index, line) in text
        .split_inclusive('\n')
        .take(MOST_LINES)
        .take_while(|l| l.len() < LONGEST_LINE)
        .enumerate()
    {
        end += line.len();
        if found
            .as_ref()
            .is_some_and(|header| split(line, header.separator).iter().any(|cell| is_number(cell)))
        {
            break;
        }
        // NumPy writes its header as a comment. Among equals the last separator wins.
        let splits =
            b" |\t;,".map(|separator| (separator, split(line.trim_start_matches("# "), separator)));
        let score = |(_, cells): &(u8, Vec<String>)| {
            let known = cells.iter().filter(|cell| names::parameter(cell).is_ok()).count();
            let near =
                cells.iter().filter(|cell| names::misspelt_parameter(cell).is_some()).count();
            (known, near, cells.len() > 1)
        };
        // Spaces separate only where nothing else does.
        let is_marked = line.trim().contains(['|', '\t', ';', ',']);
        let best = splits.into_iter().skip(is_marked.into()).max_by_key(score);
        if let Some((separator, names)) = best
            .filter(|best| score(best) > (0, 0, true) && !best.1.iter().any(|cell| is_number(cell)))
        {
            found = Some(Header { line: index + 1, end, separator, names });
        }
    }
    found
}

impl Header {
    /// The parameter columns with their positions. Other named columns add a warning.
    pub fn columns(&self, warnings: &mut Vec<String>) -> Result<Vec<(Parameter, usize)>, String> {
        let mut columns: Vec<(Parameter, usize)> = Vec::new();
        for (position, name) in self.names.iter().enumerate() {
            let shown = names::excerpt(name);
            match (names::parameter(name), names::misspelt_parameter(name)) {
                (Ok(parameter), _) if columns.iter().any(|column| column.0 == parameter) => {
                    return Err(format!("two columns are {}; remove one", parameter.name()));
                }
                (Ok(parameter), _) => columns.push((parameter, position)),
                (_, Some(meant)) => {
                    let meant = meant.name();
                    return Err(format!(
                        "the column `{shown}` is no parameter; did you mean `{meant}`? Rename or remove it"
                    ));
                }
                _ if name.is_empty() => {}
                _ => warnings.push(format!("the column `{shown}` is no parameter, and is ignored")),
            }
        }
        Ok(columns)
    }
}
