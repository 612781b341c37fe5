//! The pixels that lack a value, each with its reason, and those whose steady state is unstable.

use plaque_core::{Behaviour, Branch, Quantity, Status};
use plaque_plot::Colour;
use plaque_sweep::{Place, Role, Variable};

use crate::reduce::{Codes, Marks, reduce};
use crate::view::View;
use crate::window::Bins;
use crate::{Error, style};

/// Where a code is not stored, it is first solved at about so many pixels along each axis.
const FIRST_SAMPLES: usize = 48;

pub struct Flag {
    pub colour: Colour,
    pub label: &'static str,
    /// For each pixel, whether it has this one.
    pub pixels: Vec<bool>,
}

/// In the order in which they are painted.
pub fn without_value(
    view: &View,
    variable: &Variable,
    bins: &[&Bins],
    marks: &Marks,
) -> Result<Vec<Flag>, Error> {
    let having = |status| Vec::from_iter(marks.status.iter().map(|codes| codes.has(status as u8)));
    let needs_equilibrium = view.follows_a_branch(variable) || variable.role == Role::Status;
    let flag = |(status, colour, label)| Flag { colour, label, pixels: having(status) };
    let mut flags = Vec::from_iter(style::flags(needs_equilibrium, view.may_oscillate()).map(flag));
    let explains_status = needs_equilibrium && view.may_oscillate();
    if !(explains_status || view.is_of_attractor(variable)) {
        return Ok(flags);
    }
    let mut wanted = having(Status::NoEquilibrium);
    let mut lacking = vec![Behaviour::Oscillates, Behaviour::Unbounded];
    if !explains_status {
        wanted.fill(true);
        let has_period = variable.quantity == Some(Quantity::CyclePeriod);
        lacking = Vec::from_iter(
            [Behaviour::Unbounded].into_iter().chain(has_period.then_some(Behaviour::Rests)),
        );
    }
    let behaviours = codes(view, Quantity::Behaviour, bins, marks, &wanted)?;
    for behaviour in lacking {
        let pixels = Vec::from_iter(behaviours.iter().map(|codes| codes.has(behaviour as u8)));
        if explains_status {
            flags[0].pixels.iter_mut().zip(&pixels).for_each(|(own, is_told)| *own &= !is_told);
        }
        let (colour, label) = style::BEHAVIOURS[behaviour as usize];
        flags.insert(usize::from(explains_status), Flag { colour, label, pixels });
    }
    Ok(flags)
}

/// For each pixel, whether the variable is of an equilibrium that is unstable. Empty if none can be.
pub fn unstable(
    view: &View,
    variable: &Variable,
    bins: &[&Bins],
    marks: &Marks,
) -> Result<Vec<bool>, Error> {
    let sweep = view.file.sweep();
    let is_known = sweep.laws().is_some() || view.stored(Quantity::Stable).is_some();
    let is_marked = view.follows_a_branch(variable) && variable.quantity != Some(Quantity::Stable);
    if !(is_known && is_marked)
        || sweep.branch() == Branch::Reached
        || view.request.across.is_some()
    {
        return Ok(Vec::new());
    }
    let ranks = marks.held.iter().find(|held| held.0.along == plaque_sweep::Along::Equilibria);
    let has_state = |(status, counts): (&Codes, &Codes)| {
        status.is_only(Status::Ok as u8)
            && counts.lowest() as usize > ranks.map_or(0, |held| held.1)
    };
    let wanted = Vec::from_iter(marks.status.iter().zip(&marks.counts).map(has_state));
    Ok(codes(view, Quantity::Stable, bins, marks, &wanted)?
        .into_iter()
        .map(|codes| codes.has(0))
        .collect())
}

/// The codes of a quantity in the pixels that are `wanted`: as they are stored, or else from the model.
fn codes(
    view: &View,
    quantity: Quantity,
    bins: &[&Bins],
    marks: &Marks,
    wanted: &[bool],
) -> Result<Vec<Codes>, Error> {
    let mut all = vec![Codes::default(); wanted.len()];
    if !wanted.contains(&true) || view.request.across.is_some() {
        return Ok(all);
    }
    if let Some(variable) = view.stored(quantity) {
        all = reduce(view, variable, &marks.held, bins)?;
    } else if !view.allowance.is_spent() {
        let slice =
            view.slice(&Vec::from_iter(bins.iter().map(|own| own.window.dimension)), &marks.held)?;
        let lines =
            [0, 1].map(|axis| bins.get(axis).map_or(vec![0.0], |own| own.middles(view.file)));
        let found = sampled(&lines, wanted, &|places| slice.steady(quantity, places));
        all = found.into_iter().map(|code| code.map_or(Codes::default(), Codes::of)).collect();
    }
    Ok(all
        .into_iter()
        .zip(wanted)
        .map(|(codes, &is_wanted)| if is_wanted { codes } else { Codes::default() })
        .collect())
}

/// Solves a coarse lattice of the wanted pixels, and halves its spacing. A new pixel takes the code of those around it,
/// unless they differ.
fn sampled(
    [xs, ys]: &[Vec<f64>; 2],
    wanted: &[bool],
    solve: &dyn Fn(&[Place]) -> Vec<f64>,
) -> Vec<Option<u8>> {
    let mut codes: Vec<Option<u8>> = vec![None; wanted.len()];
    let coarsest = xs.len().max(ys.len()).div_ceil(FIRST_SAMPLES).next_power_of_two();
    for stride in
        std::iter::successors(Some(coarsest), |&stride| (stride > 1).then_some(stride / 2))
    {
        let ends = |index: usize, len: usize| {
            let below = index - index % (2 * stride);
            [below, index.next_multiple_of(2 * stride)].into_iter().filter(move |&end| end < len)
        };
        let mut due = Vec::new();
        for i in (0..xs.len()).step_by(stride) {
            for k in (0..ys.len()).step_by(stride).filter(|k| wanted[i * ys.len() + k]) {
                let around = ends(i, xs.len())
                    .flat_map(|i| ends(k, ys.len()).map(move |k| i * ys.len() + k));
                let known = Vec::from_iter(around.filter_map(|pixel| codes[pixel]));
                let is_inside = i.next_multiple_of(2 * stride) < xs.len()
                    && k.next_multiple_of(2 * stride) < ys.len();
                match known.first() {
                    Some(&code)
                        if stride < coarsest
                            && is_inside
                            && known.iter().all(|&own| own == code) =>
                    {
                        codes[i * ys.len() + k] = Some(code);
                    }
                    _ => due.push((i * ys.len() + k, [xs[i], ys[k]])),
                }
            }
        }
        let (pixels, places): (Vec<usize>, Vec<Place>) = due.into_iter().unzip();
        for (pixel, code) in pixels.into_iter().zip(solve(&places)) {
            codes[pixel] = (!code.is_nan()).then_some(code as u8);
        }
    }
    codes
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    #[test]
    fn a_disc_is_found_from_few_of_its_pixels() {
        let lines = [300, 211].map(|len| Vec::from_iter((0..len).map(f64::from)));
        let code = |&[x, y]: &Place| f64::from((x - 250.0).hypot(y - 90.0) < 70.0);
        let wanted = Vec::from_iter((0..300 * 211).map(|pixel| pixel / 211 > 20));
        let solved = Cell::new(0);
        let found = sampled(&lines, &wanted, &|places| {
            solved.set(solved.get() + places.len());
            places.iter().map(code).collect()
        });
        let wrong = (0..wanted.len()).filter(|&pixel| {
            let expected = code(&[lines[0][pixel / 211], lines[1][pixel % 211]]) as u8;
            found[pixel] != wanted[pixel].then_some(expected)
        });
        // The rim may bulge between two pixels that are both outside.
        assert!(wrong.count() < 20 && solved.get() < wanted.len() / 10, "{}", solved.get());
    }
}
