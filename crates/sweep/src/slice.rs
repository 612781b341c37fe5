//! The model between a result's points, along one or two of its dimensions.

use plaque_core::{
    Branch, Dynamics, Equilibrium, Field, Points, Quantity, Status, SteadyStates, Summary,
    lipid_balances,
};
use rayon::prelude::*;

use crate::plan::Columns;
use crate::{Along, Dimension, Error, ResultFile, Sweep};

const AT_ONCE: usize = 512;
/// The finest that the fields in time allow.
const TOLERANCE: f64 = 1e-12;

/// The coordinates along a slice's free dimensions. With only one, the second is ignored.
pub type Place = [f64; 2];

/// A result's sweep with all but one or two dimensions held. It solves the model anew, anywhere.
pub struct Slice<'a> {
    sweep: &'a Sweep,
    table: Vec<Vec<f64>>,
    free: Vec<Dimension>,
    held: Vec<(Dimension, f64)>,
}

/// Every equilibrium at one place, by increasing L.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Equilibria {
    /// `None` if the solver fails, or a formula leaves its domain.
    pub count: Option<usize>,
    /// The quantity that was asked for, padded with NaN.
    pub values: [f64; Branch::MOST],
}

impl ResultFile {
    /// The slice along the first two of `free`. Other dimensions stay at their index in `held`, or
    /// else at their first.
    pub fn slice(
        &self,
        free: &[Dimension],
        held: &[(Dimension, usize)],
    ) -> Result<Slice<'_>, Error> {
        let coordinate = |dimension: Dimension| {
            let index = held.iter().find(|held| held.0 == dimension).map_or(0, |held| held.1);
            (dimension, self.coordinates(&dimension)(index))
        };
        let held = self.sweep().all_dimensions().into_iter().map(coordinate).collect();
        Ok(Slice {
            sweep: self.sweep(),
            table: self.table_columns()?,
            free: free.iter().take(2).copied().collect(),
            held,
        })
    }
}

impl Slice<'_> {
    /// A quantity of the stored equilibrium at each place; NaN where there is none.
    pub fn steady(&self, quantity: Quantity, places: &[Place]) -> Vec<f64> {
        if self.sweep.stores_all_branches() {
            let rank =
                |place| (self.along(Along::Equilibria, place) as usize).clamp(1, Branch::MOST) - 1;
            return self
                .equilibria(quantity, places)
                .iter()
                .zip(places)
                .map(|(all, place)| all.values[rank(place)])
                .collect();
        }
        let solve = |places| self.values(self.states(places, self.sweep.branch), places, quantity);
        places.par_chunks(AT_ONCE).flat_map_iter(solve).collect()
    }

    /// A quantity of every equilibrium at each place.
    pub fn equilibria(&self, quantity: Quantity, places: &[Place]) -> Vec<Equilibria> {
        let solve = |places: &[Place]| {
            let states = self.states(places, Branch::All);
            let values = self.values(states.spread(), places, quantity);
            (0..places.len()).map(move |index| Equilibria {
                count: count_at(&states, index),
                values: std::array::from_fn(|rank| values[Branch::MOST * index + rank]),
            })
        };
        places.par_chunks(AT_ONCE).flat_map_iter(solve).collect()
    }

    /// The number of equilibria at each place; `None` where that is not known.
    #[doc(hidden)]
    pub fn counts(&self, places: &[Place]) -> Vec<Option<usize>> {
        let solve = |places: &[Place]| {
            let states = self.states(places, Branch::Low);
            (0..places.len()).map(move |index| count_at(&states, index))
        };
        places.par_chunks(AT_ONCE).flat_map_iter(solve).collect()
    }

    /// The model's [`lipid_balances`] at each place and its L; NaN outside the domain.
    #[doc(hidden)]
    pub fn lipid_balances(&self, places: &[Place], lipid: &[f64]) -> Vec<[f64; 2]> {
        let columns = self.columns(places);
        let Ok(points) = columns.points(self.sweep, places.len()) else {
            return vec![[f64::NAN; 2]; places.len()];
        };
        let mut balances = lipid_balances(&points, lipid);
        columns.outside.iter().for_each(|&index| balances[index] = [f64::NAN; 2]);
        balances
    }

    /// A field in time at each place, as finely as it can be solved; NaN where it cannot.
    pub fn in_time(&self, field: Field, places: &[Place]) -> Vec<f64> {
        self.in_time_within(Quantity::Field(field), places, TOLERANCE)
    }

    /// The same for any quantity, to this tolerance.
    #[doc(hidden)]
    pub fn in_time_within(&self, quantity: Quantity, places: &[Place], tolerance: f64) -> Vec<f64> {
        let time = |place: &Place| self.along(Along::Time, place);
        let solve = |places: &[Place]| {
            let dynamics = self.sweep.dynamics.as_ref()?;
            let dynamics =
                dynamics.at_times(vec![time(&places[0])], tolerance.max(TOLERANCE)).ok()?;
            let columns = self.columns(places);
            let points = &columns.points(self.sweep, places.len()).ok()?;
            let values = if quantity.is_summary() {
                self.summaries_in_time(dynamics, points, quantity)?
            } else {
                dynamics.time_courses(points).values(quantity)?.into_owned()
            };
            Some(columns.blanked(&values, 1).into_owned())
        };
        let at_once = places.len().div_ceil(rayon::current_num_threads()).clamp(1, 16);
        let runs = places
            .par_chunks(at_once)
            .flat_map_iter(|places| places.chunk_by(|a, b| time(a) == time(b)));
        runs.flat_map_iter(|places| solve(places).unwrap_or(vec![f64::NAN; places.len()])).collect()
    }

    fn summaries_in_time(
        &self,
        dynamics: Dynamics,
        points: &Points,
        quantity: Quantity,
    ) -> Option<Vec<f64>> {
        let summary = Summary::of(quantity, self.sweep.stored.foam_load)?;
        let mut values = Vec::new();
        let take = &mut |point, _, m: &[f64]| {
            values.resize(point, f64::NAN);
            summary.extend(&mut values, m, m.len());
            true
        };
        let dynamics = dynamics.choosing_for(self.sweep.classes());
        dynamics.stream_distributions(points, &(), &mut |_| true, take).ok()?;
        values.resize(points.len(), f64::NAN);
        Some(values)
    }

    fn values(&self, mut states: SteadyStates, places: &[Place], quantity: Quantity) -> Vec<f64> {
        if let Quantity::Sensitivity(of, by) = quantity {
            return self.sweep.sensitivity(&states, &self.columns(places), of, by);
        }
        match Summary::of(quantity, self.sweep.stored.foam_load) {
            Some(summary) => states.summary(summary),
            None if quantity == Quantity::Stable => {
                // Its code is 0 also where the stability is unknown.
                states.prepare(&[quantity]);
                let codes = states.values(quantity).into_reals().into_iter().zip(states.status());
                codes
                    .map(|(code, &status)| if status == Status::Ok { code } else { f64::NAN })
                    .collect()
            }
            None => states.values(quantity).into_reals(),
        }
    }

    /// The stored equilibrium at a place, unless all are stored.
    #[doc(hidden)]
    pub fn equilibrium(&self, place: Place) -> Option<Equilibrium> {
        let branch = Some(self.sweep.branch).filter(|&branch| branch != Branch::All)?;
        self.states(&[place], branch).equilibrium(0)
    }

    /// The times between which the point at a place is treated.
    #[doc(hidden)]
    pub fn treated_periods(&self, place: Place) -> Vec<(f64, f64)> {
        let columns = self.columns(&[place]);
        match (&self.sweep.dynamics, columns.points(self.sweep, 1)) {
            (Some(dynamics), Ok(points)) if columns.outside.is_empty() => {
                dynamics.treated_periods(&points, 0)
            }
            _ => Vec::new(),
        }
    }

    fn along(&self, along: Along, place: &Place) -> f64 {
        self.coordinate(|dimension| dimension.along == along, place)
    }

    fn coordinate(&self, is_meant: impl Fn(&Dimension) -> bool, place: &Place) -> f64 {
        let free = self.free.iter().position(&is_meant).map(|axis| place[axis]);
        let held = self.held.iter().find(|held| is_meant(&held.0)).map(|held| held.1);
        free.or(held).unwrap_or(0.0)
    }

    /// Places beyond a parameter's domain count as outside, as those of a formula do.
    fn columns(&self, places: &[Place]) -> Columns {
        let mut columns = Columns::default();
        let mut outside = Vec::new();
        for column in &self.table {
            let row =
                |place| column[(self.along(Along::Rows, place) as usize).min(column.len() - 1)];
            columns.values.push(places.iter().map(row).collect());
        }
        for axis in &self.sweep.design.axes {
            let mut values: Vec<f64> = places
                .iter()
                .map(|place| self.coordinate(|d| d.name == axis.input.name, place))
                .collect();
            for (index, value) in values.iter_mut().enumerate() {
                if axis.input.check(*value).is_err() {
                    outside.push(index);
                    *value = axis.values.at(0);
                }
            }
            columns.values.push(values);
        }
        columns.complete(self.sweep);
        columns.outside.extend(outside);
        columns
    }

    fn states(&self, places: &[Place], branch: Branch) -> SteadyStates {
        let columns = self.columns(places);
        let stand_ins = Points::repeating(self.sweep.fixed, places.len());
        let points = columns.points(self.sweep, places.len()).unwrap_or(stand_ins);
        let mut states = SteadyStates::new(&points, branch);
        columns.outside.iter().for_each(|&index| states.mark_outside_domain(index));
        states
    }
}

fn count_at(states: &SteadyStates, index: usize) -> Option<usize> {
    matches!(states.status()[index], Status::Ok | Status::NoEquilibrium)
        .then_some(states.n_equilibria()[index].into())
}
