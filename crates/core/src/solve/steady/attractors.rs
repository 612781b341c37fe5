//! What each empty lesion does in the long run, whichever branch is stored.

use std::borrow::Cow;

use plaque_lanes::Isa;

use super::SteadyStates;
use crate::general::OWN;
use crate::general::steady::{Neighbours, cycles};
use crate::model::fields::CYCLING;
use crate::numerics::GoOn;
use crate::{Behaviour, Branch, Error, Finding, Quantity, Status, Values};

/// Each list has one entry for each point.
#[derive(Clone, Debug, Default)]
pub struct Attractors {
    behaviours: Vec<Behaviour>,
    periods: Vec<f64>,
    /// The least and the greatest value of each quantity; empty unless cycles were asked for.
    extremes: Vec<(Quantity, Vec<[f64; 2]>)>,
    /// The points that lack some of that, and why.
    doubts: Vec<(usize, Finding)>,
}

impl Attractors {
    /// From the states that are reached. `None` if interrupted.
    fn of(reached: &SteadyStates, with_cycles: bool, go_on: GoOn) -> Option<Self> {
        let len = reached.status.len();
        let behaviour = |index: usize| match (reached.status[index], reached.finding(index)) {
            (Status::Ok, _) => Behaviour::Rests,
            (Status::NoEquilibrium, Some(Finding::Oscillates)) => Behaviour::Oscillates,
            (Status::NoEquilibrium, Some(Finding::Unstable)) => Behaviour::Unknown,
            (Status::NoEquilibrium, _) => Behaviour::Unbounded,
            _ => Behaviour::Unknown,
        };
        let behaviours = Vec::from_iter((0..len).map(behaviour));
        let those = |meant| Vec::from_iter((0..len).filter(|&index| behaviours[index] == meant));
        let (unknown, oscillating) = (those(Behaviour::Unknown), those(Behaviour::Oscillates));
        let doubts = unknown.into_iter().map(|index| (index, Finding::UnknownBehaviour)).collect();
        let mut all = Self { behaviours, periods: vec![f64::NAN; len], doubts, ..Self::default() };
        if !with_cycles {
            return Some(all);
        }
        let mut quantities = Vec::from(CYCLING.map(Quantity::Field));
        if let Some(laws) = reached.general.as_ref().map(|general| &general.cases.laws) {
            let solved =
                (OWN..).zip(laws.own_amounts()).filter(|own| !laws.is_running_total(own.0));
            quantities.extend(solved.map(|(_, name)| Quantity::Amount(name)));
        }
        for quantity in quantities {
            let steady = reached.values(quantity).into_reals();
            all.extremes.push((quantity, steady.into_iter().map(|value| [value; 2]).collect()));
        }
        let Some(general) = &reached.general else { return Some(all) };
        for (index, cycle) in cycles(&general.solver(&[]), &oscillating, go_on)? {
            let Some(cycle) = cycle else {
                all.doubts.push((index, Finding::UnsettledCycle));
                continue;
            };
            all.periods[index] = cycle.period;
            for ((_, extremes), found) in all.extremes.iter_mut().zip(cycle.extremes) {
                extremes[index] = found;
            }
        }
        Some(all)
    }

    /// Each point so many times over.
    pub fn repeated(&self, times: usize) -> Self {
        fn repeat<T: Copy>(values: &[T], times: usize) -> Vec<T> {
            values.iter().flat_map(|&value| std::iter::repeat_n(value, times)).collect()
        }
        Self {
            behaviours: repeat(&self.behaviours, times),
            periods: repeat(&self.periods, times),
            extremes: self.extremes.iter().map(|(of, all)| (*of, repeat(all, times))).collect(),
            doubts: Vec::new(),
        }
    }

    fn value(&self, quantity: Quantity, index: usize) -> f64 {
        let (name, end) = match quantity {
            Quantity::Least(name) => (name, 0),
            Quantity::Greatest(name) => (name, 1),
            _ => return self.periods[index],
        };
        let found = self.extremes.iter().find(|(of, _)| of.name() == name);
        found.map_or(f64::NAN, |(_, extremes)| extremes[index][end])
    }
}

impl SteadyStates {
    /// Works out what these quantities need of the empty lesions, once for all of them. Their points may have
    /// `neighbours` on a grid.
    #[doc(hidden)]
    pub fn prepare_attractors(
        &mut self,
        quantities: &[Quantity],
        neighbours: Option<Neighbours>,
        go_on: &mut dyn FnMut() -> bool,
    ) -> Result<(), Error> {
        if quantities.iter().any(Quantity::is_of_attractor) {
            let with_cycles = quantities.iter().any(Quantity::needs_cycle);
            let found = self.find_attractors(with_cycles, neighbours, go_on);
            self.attractors = Some(found.ok_or(Error::Interrupted)?);
        }
        Ok(())
    }

    /// The points that lack some of what was [prepared](Self::prepare_attractors), with the reason.
    #[doc(hidden)]
    pub fn doubts(&self) -> impl Iterator<Item = (usize, Finding)> {
        let doubts = self.attractors.iter().flat_map(|attractors| &attractors.doubts);
        doubts.copied().filter(|&(index, _)| !self.is_withdrawn(index))
    }

    fn is_withdrawn(&self, index: usize) -> bool {
        !matches!(self.status[index], Status::Ok | Status::NoEquilibrium)
    }

    /// `None` if interrupted.
    fn find_attractors(
        &self,
        with_cycles: bool,
        neighbours: Option<Neighbours>,
        go_on: GoOn,
    ) -> Option<Attractors> {
        if self.branch == Branch::Reached {
            return Attractors::of(self, with_cycles, go_on);
        }
        let (mut reached, points) = (Self::default(), self.points.points());
        if let Some(general) = &self.general {
            reached.reset(&points, None);
            let cases = general.cases.clone();
            reached.solve_general(Isa::best(), cases, neighbours, Branch::Reached, go_on).ok()?;
        } else {
            reached.solve(&points, Branch::Reached, go_on).ok()?;
        }
        Attractors::of(&reached, with_cycles, go_on)
    }

    pub(super) fn of_attractors(&self, quantity: Quantity) -> Values<'_> {
        let with_cycles = quantity.needs_cycle();
        let attractors = match &self.attractors {
            Some(kept) if !(with_cycles && kept.extremes.is_empty()) => Cow::Borrowed(kept),
            _ => Cow::Owned(
                self.find_attractors(with_cycles, None, &mut || true).unwrap_or_default(),
            ),
        };
        let points = 0..attractors.behaviours.len();
        if with_cycles {
            let value = |index| {
                if self.is_withdrawn(index) { f64::NAN } else { attractors.value(quantity, index) }
            };
            return Values::Real(points.map(value).collect());
        }
        let code =
            |index| if self.is_withdrawn(index) { 0 } else { attractors.behaviours[index] as u8 };
        Values::Codes(points.map(code).collect())
    }
}
