//! Factors that are formulas of the time and of drugs, and what their bounds say of a stretch of time.

use plaque_formula::{Expression, Function, Hidden, Interval, Operator, parse};

use super::doses::Body;
use crate::Points;
use crate::model::key::{Key, Part, Source};
use crate::model::parameters::{LARGEST_VALUE, ROUNDING};

/// Where bounds leave its domain but no value is known to, a stretch is halved so often.
const DEEPEST_DOUBT: u32 = 10;
/// The time at which it leaves its domain is found by halving so often.
const DEEPEST_SEARCH: u32 = 44;

/// What a name in a factor stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Term {
    /// t
    Time,
    /// The time since this period of its treatment began.
    Since,
    /// The level of the drug with this index.
    Drug(usize),
    /// A number of the point's.
    Value(Source),
}

/// A factor that is a formula in time, or that acts on a name in a user's laws.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Varying {
    /// The index of its treatment.
    pub treatment: usize,
    /// What it acts on.
    pub part: Part,
    /// As it was typed, if it changes in time.
    pub text: Option<String>,
    /// Its columns count through the terms.
    pub expression: Expression,
    /// What its names stand for.
    pub terms: Vec<Term>,
}

/// A time from which nothing jumps for a while.
#[derive(Clone, Copy)]
pub struct Moment<'a> {
    pub time: f64,
    pub since: f64,
    pub bodies: &'a [Body<f64>],
    /// The values of the factor's terms that are numbers, in order.
    pub values: &'a [f64],
}

impl Varying {
    /// Reads a formula. `meaning` knows its names. An error gives the cause and the fix.
    pub fn read(
        treatment: usize,
        part: Part,
        text: &str,
        meaning: &mut dyn FnMut(&str) -> Result<Term, String>,
    ) -> Result<Self, String> {
        let (mut names, mut terms) = (Vec::<String>::new(), Vec::new());
        let expression = parse(text, &mut |name| {
            if !names.iter().any(|known| known == name) {
                terms.push(meaning(name)?);
                names.push(name.into());
            }
            Ok(Expression::Column(names.iter().take_while(|known| *known != name).count()))
        })?;
        if expression.jumps_with(&|column| !matches!(terms[column], Term::Value(_))) {
            return Err("a factor may not round or compare the time or a drug; let t_start, t_stop and `every` switch it, or use hill(x, K, n), min or max".into());
        }
        let expression = expression.without_overflow();
        Ok(Self { treatment, part, text: Some(text.into()), expression, terms })
    }

    /// A factor that stays the same while it is in force.
    pub fn constant(treatment: usize, part: Part, source: Source) -> Self {
        Self {
            treatment,
            part,
            text: None,
            expression: Expression::Column(0),
            terms: vec![Term::Value(source)],
        }
    }

    /// Where it stands.
    pub fn key(&self) -> Key {
        Key::Treatment(self.treatment, self.part)
    }

    pub(crate) fn sources(&self) -> impl Iterator<Item = Source> {
        self.terms
            .iter()
            .filter_map(|&term| if let Term::Value(source) = term { Some(source) } else { None })
    }

    pub(crate) fn differs_between_points(&self) -> bool {
        self.sources().any(|source| matches!(source, Source::Column(_)))
    }

    pub(crate) fn at_point(&self, points: &Points, index: usize) -> Self {
        let fixed = |&term: &Term| match term {
            Term::Value(source) => Term::Value(Source::Number(points.value(source, index))),
            _ => term,
        };
        Self { terms: self.terms.iter().map(fixed).collect(), ..self.clone() }
    }

    /// Whether it may have a pulse or a kink between two doses.
    pub(crate) fn needs_stops(&self) -> bool {
        let may_turn = |part: &Expression| {
            matches!(
                part,
                Expression::Call(
                    Function::Abs | Function::Sin | Function::Cos | Function::Exp | Function::Tanh,
                    _
                ) | Expression::Binary(Operator::Least | Operator::Greatest, _)
            )
        };
        self.terms.iter().any(|term| matches!(term, Term::Time | Term::Since))
            || self
                .expression
                .applies(&may_turn, &|column| matches!(self.terms[column], Term::Drug(_)))
    }

    /// Its bounds, given those of the terms that are no numbers.
    pub(crate) fn bounds(
        &self,
        values: &[f64],
        of_term: impl Fn(Term) -> Interval,
    ) -> (Interval, Hidden) {
        let mut values = values.iter().copied();
        let columns = self.terms.iter().map(|&term| match term {
            Term::Value(_) => Interval::of(values.next().unwrap_or(f64::NAN)),
            _ => of_term(term),
        });
        let mut hidden = Hidden::Nothing;
        (self.expression.bounds(&Vec::from_iter(columns), &mut hidden), hidden)
    }

    /// Its bounds between two delays after a moment.
    pub(crate) fn between(&self, moment: Moment, from: f64, to: f64) -> (Interval, Hidden) {
        self.bounds(moment.values, |term| match term {
            Term::Drug(drug) => moment.bodies[drug].levels_between(from, to),
            Term::Since => Interval(moment.since + from, moment.since + to),
            _ => Interval(moment.time + from, moment.time + to),
        })
    }

    pub(crate) fn allows(&self, Interval(least, most): Interval) -> bool {
        let is_high_enough = match self.part {
            Part::Factor(rate) if !rate.allows(0.0) => least > 0.0,
            _ => least >= -ROUNDING,
        };
        is_high_enough && most <= LARGEST_VALUE
    }

    /// The first delay between these two at which it is outside its domain.
    pub(crate) fn first_outside(
        &self,
        moment: Moment,
        [from, to]: [f64; 2],
        depth: u32,
    ) -> Option<f64> {
        let is_inside = |from, to| self.allows(self.between(moment, from, to).0);
        if is_inside(from, to) {
            return None;
        } else if !is_inside(from, from) {
            return Some(from);
        } else if depth >= DEEPEST_DOUBT && is_inside(to, to) {
            return None;
        } else if depth == DEEPEST_SEARCH {
            return Some(to);
        }
        let middle = 0.5 * (from + to);
        self.first_outside(moment, [from, middle], depth + 1)
            .or_else(|| self.first_outside(moment, [middle, to], depth + 1))
    }
}
