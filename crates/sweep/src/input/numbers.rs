//! Numbers in the cells of a table.

use crate::Error;
use crate::number::parse_number;
use crate::plan::names::excerpt;

/// A cell's number, which may have a decimal comma, or the exponent of Fortran or Mathematica. TRUE is 1 and
/// FALSE is 0, as R, pandas and Excel write them.
fn parse_cell(cell: &str) -> Result<f64, Error> {
    if let Some(truth) = truth_of(cell) {
        return Ok(truth);
    }
    parse_number(cell).or_else(|error| {
        let usual = cell.replace(',', ".").replace("*^", "e").replace(['D', 'd'], "e");
        // A bare 1D2 is more likely a label.
        let is_label = !cell.contains(['.', ',', '+', '-', '*']);
        parse_number(&usual).ok().filter(|_| !is_label).ok_or(error)
    })
}

pub fn truth_of(cell: &str) -> Option<f64> {
    let place = ["false", "true"].iter().position(|word| cell.eq_ignore_ascii_case(word));
    place.map(|place| place as f64)
}

pub fn is_number(cell: &str) -> bool {
    parse_cell(cell).is_ok()
}

/// Where a cell is: its line and its column's name.
pub type Spot = (usize, &'static str);

/// What a table has shown of one mark, the point or the comma.
#[derive(Default)]
struct Mark {
    first: Option<(Spot, String)>,
    /// Some cell cannot be read with this mark between thousands.
    is_decimal: bool,
    /// It is in a column of reals, and not only in J.
    is_in_a_real: bool,
}

/// Reads the cells of a table, whose decimal mark is known only once all have been seen.
#[derive(Default)]
pub struct Cells {
    point: Mark,
    comma: Mark,
}

impl Cells {
    pub fn parse(&mut self, cell: &str, place: Spot, is_count: bool) -> Result<f64, String> {
        if cell.is_empty() {
            return Err("the cell is empty; fill it in, or remove the row".into());
        }
        for (symbol, mark) in [('.', &mut self.point), (',', &mut self.comma)] {
            if let Some((whole, rest)) = cell.split_once(symbol) {
                mark.first.get_or_insert_with(|| (place, excerpt(cell)));
                let may_be_thousands = whole.len() <= 3
                    && whole.starts_with(|c| matches!(c, '1'..='9'))
                    && rest.len() == 3
                    && rest.bytes().all(|byte| byte.is_ascii_digit());
                mark.is_decimal |= !may_be_thousands;
                mark.is_in_a_real |= !is_count;
            }
        }
        parse_cell(cell).map_err(|error| error.to_string())
    }

    /// Refuses a table whose numbers can be read in two ways. Semicolons between cells go with
    /// decimal commas, and other separators with points.
    pub fn check(&self, separator: u8) -> Result<(), (Spot, String)> {
        const FIX: &str = "write all numbers with a decimal point and nothing between thousands";
        if let (Some((_, point)), Some((place, comma))) = (&self.point.first, &self.comma.first) {
            return Err((
                *place,
                format!("`{comma}` has a comma, but `{point}` has a point; {FIX}"),
            ));
        }
        for (mark, is_usual) in [(&self.point, separator != b';'), (&self.comma, separator == b';')]
        {
            let is_trusted = mark.is_decimal || (is_usual && mark.is_in_a_real);
            if let Some((place, cell)) = mark.first.as_ref().filter(|_| !is_trusted) {
                return Err((
                    *place,
                    format!("`{cell}` may have a decimal mark or a thousands separator; {FIX}"),
                ));
            }
        }
        Ok(())
    }
}
