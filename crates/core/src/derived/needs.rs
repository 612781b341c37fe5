//! What each part of a user's results depends on, and which combinations have no meaning.

use plaque_formula::Expression;

use super::{Derived, OfCourse, Operand};
use crate::Quantity;

/// In all formulas together.
const MOST_OF_COURSE: usize = 200;

/// What a formula depends on.
#[derive(Clone, Copy, Debug, Default)]
pub struct Needs {
    /// It changes along a course.
    pub changes: bool,
    /// It has no meaning at a steady state.
    pub time: bool,
    /// It has t, a drug or a function of the course, which a user's sum cannot hold.
    pub clock: bool,
    /// A quantity that exists only at a steady state, and one that comes from the distribution.
    pub steady: Option<Quantity>,
    pub summary: Option<Quantity>,
    /// It has a quantity of what the empty lesion reaches.
    pub attractor: bool,
    /// It has a sum over the cells that changes, and one whose value jumps as the lesion changes.
    pub sum: bool,
    pub jumping_sum: bool,
    /// The integrations that must come before it is known.
    pub rounds: usize,
}

impl Needs {
    fn and(self, other: Self) -> Self {
        Self {
            changes: self.changes || other.changes,
            time: self.time || other.time,
            clock: self.clock || other.clock,
            steady: self.steady.or(other.steady),
            summary: self.summary.or(other.summary),
            attractor: self.attractor || other.attractor,
            sum: self.sum || other.sum,
            jumping_sum: self.jumping_sum || other.jumping_sum,
            rounds: self.rounds.max(other.rounds),
        }
    }
}

impl Derived {
    pub(super) fn needs_of(&self, expression: &Expression) -> Needs {
        let mut needs = Needs::default();
        expression.each_column(&mut |column| needs = needs.and(self.needs[column]));
        needs
    }

    /// The column of an operand, which is added if it is new.
    pub(super) fn column_of(&mut self, operand: Operand) -> Result<Expression, String> {
        if let Some(column) = self.operands.iter().position(|known| *known == operand) {
            return Ok(Expression::Column(column));
        }
        let changing = Needs { changes: true, ..Needs::default() };
        self.needs.push(match operand {
            Operand::Value(_) | Operand::Load | Operand::Class => Needs::default(),
            Operand::Treated(..) | Operand::Quantity(Quantity::Amount(_)) | Operand::EatenLipid => {
                changing
            }
            Operand::Time => Needs { time: true, clock: true, ..changing },
            Operand::Result(index) => self.definitions[index].needs,
            Operand::Quantity(quantity) if quantity.is_summary() => {
                Needs { summary: Some(quantity), ..changing }
            }
            Operand::Quantity(Quantity::Level(_)) => Needs { clock: true, ..changing },
            Operand::Quantity(quantity) if Quantity::all_in_time().contains(&quantity) => changing,
            Operand::Quantity(quantity) => {
                Needs { steady: Some(quantity), attractor: quantity.is_of_attractor(), ..changing }
            }
            Operand::Sum(ref share) => self.needs_of_sum(share),
            Operand::OfCourse(function, ref argument, ref span) => {
                self.needs_of_course(function, argument, span.as_ref().map_or(&[], |ends| ends))?
            }
        });
        self.operands.push(operand);
        Ok(Expression::Column(self.operands.len() - 1))
    }

    fn needs_of_sum(&self, share: &Expression) -> Needs {
        let is_state = |column: usize| {
            self.needs[column].changes && !matches!(self.operands[column], Operand::Treated(..))
        };
        let within = self.needs_of(share);
        let jumping_sum = within.jumping_sum || share.jumps_with(&is_state);
        // A drug that a rate has acts on the lesion, so the steps follow it.
        Needs { changes: true, sum: true, jumping_sum, clock: false, ..within }
    }

    fn needs_of_course(
        &self,
        function: OfCourse,
        argument: &Expression,
        span: &[Expression],
    ) -> Result<Needs, String> {
        let (within, name) = (self.needs_of(argument), function.name());
        if self.operands.iter().filter(|each| matches!(each, Operand::OfCourse(..))).count()
            == MOST_OF_COURSE
        {
            return Err(format!(
                "there are more than {MOST_OF_COURSE} functions of the course; use fewer"
            ));
        }
        if let Some(quantity) = within.steady {
            return Err(only_steady(quantity));
        }
        if let Some(summary) = within.summary.filter(|_| function.follows_steps()) {
            let summary = summary.name();
            return Err(format!(
                "{summary} is not solved between the stored times, so {name}() cannot take it; use initial({summary}), final({summary}) or dynamics/{summary}, or a sum such as sum(a >= 0.9) / M"
            ));
        }
        if within.jumping_sum && function.follows_steps() {
            return Err(format!(
                "{name}() cannot take a sum that rounds or compares a field, since that jumps as each class passes; use hill(x, K, n) in it"
            ));
        }
        if function == OfCourse::When {
            self.check_condition(argument)?;
        }
        let of_span =
            span.iter().map(|time| self.needs_of(time)).fold(Needs::default(), Needs::and);
        if of_span.changes {
            return Err(format!(
                "the span of {name}() needs two times that do not change along the course, as in {name}(…, 28, 35)"
            ));
        }
        let rounds = match function {
            OfCourse::Initial if !within.sum => within.rounds,
            OfCourse::Initial | OfCourse::Final => within.rounds.max(1),
            _ => within.rounds.max(of_span.rounds) + 1,
        };
        Ok(Needs { time: true, clock: true, rounds, ..Needs::default() })
    }

    fn check_condition(&self, condition: &Expression) -> Result<(), String> {
        let is_extreme_of = |side: &Expression, other: &Expression| match *self.unfolded(side) {
            Expression::Column(column) => {
                matches!(&self.operands[column], Operand::OfCourse(OfCourse::Peak | OfCourse::Trough, of, _) if of == other)
            }
            _ => false,
        };
        if let Some(([a, b], _)) = self.comparison(condition) {
            if is_extreme_of(a, b) || is_extreme_of(b, a) {
                return Err("a course only touches its own peak or trough, so rounding would decide this time; use time_of_peak(L), or compare with a share of the peak, as in when(L > 0.99 * peak(L))".into());
            }
        } else if !self.compares(condition) {
            return Err("when() takes a comparison, as in when(L < 2)".into());
        }
        Ok(())
    }

    /// Whether it has a comparison in it, or a result that may be one.
    fn compares(&self, expression: &Expression) -> bool {
        let is_result = |column: usize| matches!(self.operands[column], Operand::Result(_));
        let expression = self.unfolded(expression);
        expression.jumps_with(&|_| true)
            || (!expression.operands().is_empty() && expression.uses(&is_result))
    }
}

pub fn only_steady(quantity: Quantity) -> String {
    format!(
        "{} belongs to a steady state, and has no course in time; use it in a result of steady states alone",
        quantity.name()
    )
}
