//! What formulas give over a whole sweep, found before any work.

use plaque_core::Parameter;

use super::{Axis, Columns, Sweep, Values};

/// A finer grid is surveyed on a coarser one, with the same ends.
const MOST_POINTS: u64 = 1 << 26;
const AT_ONCE: u64 = 1 << 12;

/// The parameter to blame, and why.
type Refusal = (Parameter, String);

impl Sweep {
    /// Refuses formulas that leave no point inside the domain, and finds the largest J that they give.
    pub(crate) fn survey(&mut self) -> Result<(), Refusal> {
        let Some(first) = self.formulas.varying().next() else { return Ok(()) };
        let needs_classes = self.stored.has_distributions()
            || self.laws.is_some()
            || self.formulas.vary_in_time
            || self.stored.derived.is_some();
        let needs_j_max = needs_classes && self.formulas.varying().any(|p| p == Parameter::J);
        let (reduced, is_whole) = self.reduced();
        if needs_j_max && !is_whole {
            return Err((
                Parameter::J,
                format!(
                    "with distributions or laws, formulas may span {MOST_POINTS} points; make J an axis"
                ),
            ));
        }
        let mut columns = Columns::default();
        let mut j_max = 1.0f64;
        let mut has_point = false;
        for start in (0..reduced.points()).step_by(AT_ONCE as usize) {
            let end = reduced.points().min(start + AT_ONCE);
            columns.fill(&reduced, start..end);
            has_point |= (columns.outside.len() as u64) < end - start;
            if has_point && !needs_j_max {
                return Ok(());
            }
            // Points outside are solved too, with stand-ins.
            j_max = columns
                .of(self, Parameter::J)
                .unwrap_or_default()
                .iter()
                .fold(j_max, |j_max, &here| j_max.max(here));
        }
        if has_point {
            self.formula_j_max = Some(j_max as u64);
            return Ok(());
        }
        let inputs = self.design.inputs().len();
        reduced.design.fill(0..1, &mut columns.values);
        self.formulas.evaluate(&mut columns.values, inputs);
        let mut firsts = self.formulas.varying().zip(&columns.values[inputs..]);
        let (parameter, example) = firsts
            .find_map(|(p, value)| Some((p, p.check(value).err()?.to_string())))
            .unwrap_or((first, String::new()));
        let tried = if is_whole { "" } else { " that was tried" };
        Err((
            parameter,
            format!("every point{tried} is outside the domain. At the first, {example}"),
        ))
    }

    /// The sweep without what no formula uses, and whether that is all that it lacks.
    fn reduced(&self) -> (Self, bool) {
        let mut reduced = self.clone();
        let inputs = self.design.inputs().len();
        let first_axis = inputs - self.design.axes.len();
        let thinned = |axis: &Axis, len: u64| {
            let index = |step: u64| {
                u128::from(step) * u128::from(axis.values.len() - 1) / u128::from(len.max(2) - 1)
            };
            Axis::new(
                axis.input,
                Values::List((0..len).map(|step| axis.values.at(index(step) as u64)).collect()),
            )
        };
        for (position, axis) in (first_axis..).zip(&mut reduced.design.axes) {
            if !self.formulas.reach_of(position, inputs)[inputs..].contains(&true) {
                *axis = thinned(axis, 1);
            }
        }
        let is_whole = reduced.points() <= MOST_POINTS || self.design.axes.is_empty();
        while reduced.points() > MOST_POINTS
            && let Some(longest) = reduced
                .design
                .axes
                .iter_mut()
                .filter(|axis| axis.values.len() > 1)
                .max_by_key(|axis| axis.values.len())
        {
            *longest = thinned(longest, longest.values.len().div_ceil(2).min(1 << 20));
        }
        (reduced, is_whole)
    }
}
