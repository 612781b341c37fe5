//! What a sweep knows of its treatments and its given start.

use std::sync::Arc;

use plaque_core::seams::laws::{Laws, SweptPoints};
use plaque_core::seams::regimen::{Part, Regimen, Setting, Source};
use plaque_core::{Dynamics, Error, Parameter, Parameters};

use super::{Columns, Dimension, Stored, Sweep};

/// Of a larger sweep, so many points are searched for one whose regimen can be meant.
const MOST_TRIED: u64 = 1 << 18;
/// That search goes through no more starts and stops than this.
const MOST_SWITCHES_TRIED: f64 = 5e6;
/// Stands for a number of periods that differs between points.
const USUAL_COUNT: f64 = 10.0;

impl Sweep {
    pub(crate) fn regimen(&self) -> &[(Setting, Source)] {
        self.dynamics.as_ref().map_or(&[], Dynamics::regimen)
    }

    /// Refuses a regimen that can be meant at no point. Other bad points get their status.
    pub(crate) fn check_regimen(&self) -> Result<(), Error> {
        let has_regimen = self.is_treated() || !self.regimen().is_empty();
        let Some(dynamics) = self.dynamics.as_ref().filter(|_| has_regimen) else {
            return Ok(());
        };
        let mut columns = Columns::default();
        let mut refusal = None;
        let mut switches = 0.0;
        let points = self.points();
        let tried = points.min(if self.regimen_may_differ() { MOST_TRIED } else { 1 });
        for turn in 0..tried {
            // A prime stride does not keep to one line of a grid.
            let spread = (u128::from(turn) * 2_305_843_009_213_693_951 % u128::from(points)) as u64;
            columns.fill(self, spread..spread + 1);
            let point = columns.points(self, 1)?;
            match dynamics.check_regimen(&point, 0) {
                Ok(()) => return Ok(()),
                Err(error) => refusal = refusal.or(Some(error)),
            }
            if switches > MOST_SWITCHES_TRIED {
                // The run checks the rest, and it can be stopped.
                return Ok(());
            }
            let periods =
                dynamics.treatments(&point, 0).into_iter().map(|each| each.count.clamp(1.0, 1e5));
            switches += 2.0 * periods.sum::<f64>();
        }
        refusal.map_or(Ok(()), Err)
    }

    /// Whether anything that [`Dynamics::check_regimen`] reads differs between points.
    fn regimen_may_differ(&self) -> bool {
        let is_read = |parameter: &Parameter| {
            *parameter == Parameter::Kappa
                || Parameter::OF_TREATMENT.contains(parameter)
                || self.regimen().iter().any(|each| matches!(each.0, Setting::Treatment(_, Part::Factor(rate)) if rate == *parameter))
        };
        !self.formulas.regimen.is_empty() || self.swept().iter().any(is_read)
    }

    /// Roughly how often a point's treatments start or stop, beyond that of its parameters.
    pub(crate) fn usual_jumps(&self) -> u64 {
        let periods = self.regimen().iter().map(|&(setting, source)| match (setting, source) {
            (Setting::Treatment(_, Part::Count), Source::Number(count)) => count.min(1e5),
            (Setting::Treatment(_, Part::Count), Source::Column(_)) => USUAL_COUNT,
            (Setting::Treatment(_, Part::Factor(_)), _) => 1.0,
            _ => 0.0,
        });
        2 * periods.sum::<f64>() as u64
    }
}

/// One point, in numbers.
pub struct Point {
    /// All of them.
    pub parameters: Parameters,
    /// A user's, if it has any.
    pub laws: Option<Arc<Laws>>,
    /// What it solves for in time, if anything.
    pub dynamics: Option<Dynamics>,
    /// What it stores.
    pub stored: Stored,
}

/// The laws and the regimen of a [`Sweep`].
pub trait LawsAndRegimen {
    /// Those of its `[rates]` and `[equations]`, if it has any.
    fn laws(&self) -> Option<&Arc<Laws>>;

    /// Whether a name in its laws changes along one of its dimensions.
    fn laws_change_along(&self, dimension: &Dimension) -> bool;

    /// Whether a treatment or a given start changes along one of its dimensions.
    fn regimen_changes_along(&self, dimension: &Dimension) -> bool;

    /// The sweep of its first point alone, with every formula worked out.
    fn first_point(&self) -> Result<Point, Error>;
}

impl LawsAndRegimen for Sweep {
    fn laws(&self) -> Option<&Arc<Laws>> {
        self.laws.as_ref()
    }

    fn laws_change_along(&self, dimension: &Dimension) -> bool {
        let reached = &self.reached_along(dimension)[self.column_meanings().len()..];
        self.columns_of_laws().into_iter().any(|place| reached[place])
    }

    fn regimen_changes_along(&self, dimension: &Dimension) -> bool {
        let (reached, of_laws) = (self.reached_along(dimension), self.columns_of_laws());
        let mut own = reached[self.column_meanings().len()..].iter().enumerate();
        own.any(|(place, &is_reached)| is_reached && !of_laws.contains(&place))
    }

    fn first_point(&self) -> Result<Point, Error> {
        let mut columns = Columns::default();
        columns.fill(self, 0..1);
        let points = columns.points(self, 1)?;
        Ok(Point {
            parameters: points.iter().next().unwrap_or(self.fixed),
            laws: points.laws_at(0).map(Into::into),
            dynamics: self.dynamics.as_ref().map(|dynamics| dynamics.at_point(&points, 0)),
            stored: self.stored.clone(),
        })
    }
}
