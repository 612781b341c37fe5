//! Where the stored branch jumps from one equilibrium to another.
//!
//! Two stable equilibria have a saddle between them. Of two neighbouring points, one has jumped if
//! their L lie on different sides of the saddle that either has.

use std::collections::{BTreeSet, HashMap};

use plaque_core::{Field, Quantity};
use plaque_sweep::{Dimension, Place, Slice};

use crate::Error;
use crate::reduce::Marks;
use crate::view::{Held, View};

const L: Quantity = Quantity::Field(Field::L);

/// The pairs of neighbouring pixels across which the branch jumps. Pixels are in row-major order over
/// the coordinates, of which the second may be a single one.
pub fn find(
    view: &View,
    held: &Held,
    free: &[Dimension],
    [x, y]: [&[f64]; 2],
    marks: &Marks,
) -> Result<Vec<[usize; 2]>, Error> {
    let mut pairs = Vec::new();
    if view.allowance.is_spent() {
        return Ok(pairs);
    }
    for pixel in 0..x.len() * y.len() {
        let right = (pixel + y.len() < x.len() * y.len()).then_some(pixel + y.len());
        for next in right.into_iter().chain(((pixel + 1) % y.len() > 0).then_some(pixel + 1)) {
            if marks.has_several(pixel) || marks.has_several(next) {
                pairs.push([pixel, next]);
            }
        }
    }
    if pairs.is_empty() {
        return Ok(pairs);
    }
    let pixels = BTreeSet::from_iter(pairs.as_flattened().iter().copied());
    let places: Vec<Place> =
        pixels.iter().map(|pixel| [x[pixel / y.len()], y[pixel % y.len()]]).collect();
    let slice = view.slice(free, held)?;
    let saddles = saddles(&slice, &places);
    let found: HashMap<usize, (f64, Option<f64>)> =
        pixels.into_iter().zip(slice.steady(L, &places).into_iter().zip(saddles)).collect();
    pairs.retain(|pair| {
        let [(here, _), (there, _)] = pair.map(|pixel| found[&pixel]);
        // Where neither has a saddle, a strip narrower than a pixel lies between them.
        let mut saddles = pair.iter().filter_map(|pixel| found[pixel].1).peekable();
        saddles.peek().is_none()
            || saddles.any(|saddle| here.min(there) < saddle && saddle < here.max(there))
    });
    Ok(pairs)
}

/// The L of each place's saddle. Of three equilibria it is the middle one; only fewer need eigenvalues.
fn saddles(slice: &Slice, places: &[Place]) -> Vec<Option<f64>> {
    let found = slice.equilibria(L, places);
    let mut saddles: Vec<_> =
        found.iter().map(|all| (all.count == Some(3)).then_some(all.values[1])).collect();
    let fewer = Vec::from_iter((0..places.len()).filter(|&index| saddles[index].is_none()));
    let stable = slice
        .equilibria(Quantity::Stable, &Vec::from_iter(fewer.iter().map(|&index| places[index])));
    for (index, stable) in fewer.into_iter().zip(stable) {
        let rank = (0..stable.count.unwrap_or(0)).find(|&rank| stable.values[rank] == 0.0);
        saddles[index] = rank.map(|rank| found[index].values[rank]);
    }
    saddles
}
