//! Between natural order and lane order, in which lane p holds the rows p·n .. (p + 1)·n.

use crate::{Lanes, MAX_LANES, transposed};

/// Puts `natural` into `lanes` lanes, a square of the vectors `R` at a time.
#[inline(always)]
pub fn to_lanes<R: Lanes>(half: R, lanes: usize, natural: &[f64], out: &mut [f64]) {
    let rows = out.len() / lanes;
    let whole = rows - rows % R::LANES;
    for first in (0..lanes).step_by(R::LANES) {
        for row in (0..whole).step_by(R::LANES) {
            let mut square = [half; MAX_LANES];
            for lane in 0..R::LANES {
                square[lane] = half.load(&natural[(first + lane) * rows + row..]);
            }
            let square = transposed(square);
            for i in 0..R::LANES {
                square[i].store(&mut out[(row + i) * lanes + first..]);
            }
        }
    }
    for row in whole..rows {
        for lane in 0..lanes {
            out[row * lanes + lane] = natural[lane * rows + row];
        }
    }
}

/// The reverse. `out` may be shorter.
#[inline(always)]
pub fn from_lanes<R: Lanes>(half: R, lanes: usize, values: &[f64], out: &mut [f64]) {
    let rows = values.len() / lanes;
    let whole = rows - rows % R::LANES;
    for first in (0..lanes).step_by(R::LANES) {
        for row in (0..whole).step_by(R::LANES) {
            let mut square = [half; MAX_LANES];
            for i in 0..R::LANES {
                square[i] = half.load(&values[(row + i) * lanes + first..]);
            }
            let square = transposed(square);
            for lane in 0..R::LANES {
                let at = (first + lane) * rows + row;
                if at + R::LANES <= out.len() {
                    square[lane].store(&mut out[at..]);
                } else if at < out.len() {
                    let rest = out.len() - at;
                    out[at..].copy_from_slice(&square[lane].spill()[..rest]);
                }
            }
        }
    }
    for row in whole..rows {
        for lane in 0..lanes {
            if let Some(slot) = out.get_mut(lane * rows + row) {
                *slot = values[row * lanes + lane];
            }
        }
    }
}
