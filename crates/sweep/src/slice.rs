//! The model between a result's points, along one or two of its dimensions.

use plaque_core::{Branch, Field, Quantity, Status, SteadyStates};
use rayon::prelude::*;

use crate::plan::Columns;
use crate::{Dimension, Error, ResultFile, Sweep};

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
                |place| (self.coordinate("equilibrium", place) as usize).clamp(1, Branch::MOST) - 1;
            return self
                .equilibria(quantity, places)
                .iter()
                .zip(places)
                .map(|(all, place)| all.values[rank(place)])
                .collect();
        }
        let solve = |places| self.states(places, self.sweep.branch).values(quantity).into_reals();
        places.par_chunks(AT_ONCE).flat_map_iter(solve).collect()
    }

    /// A quantity of every equilibrium at each place.
    pub fn equilibria(&self, quantity: Quantity, places: &[Place]) -> Vec<Equilibria> {
        let solve = |places: &[Place]| {
            let states = self.states(places, Branch::All);
            let values = states.spread().values(quantity).into_reals();
            (0..places.len()).map(move |index| Equilibria {
                count: matches!(states.status()[index], Status::Ok | Status::NoEquilibrium)
                    .then_some(states.n_equilibria()[index].into()),
                values: std::array::from_fn(|rank| values[Branch::MOST * index + rank]),
            })
        };
        places.par_chunks(AT_ONCE).flat_map_iter(solve).collect()
    }

    /// A field in time at each place, as finely as it can be solved; NaN where it cannot.
    pub fn in_time(&self, field: Field, places: &[Place]) -> Vec<f64> {
        let time = |place: &Place| self.coordinate("t", place);
        let solve = |places: &[Place]| {
            let dynamics =
                self.sweep.dynamics.as_ref()?.at_times(vec![time(&places[0])], TOLERANCE).ok()?;
            let columns = self.columns(places);
            let courses = dynamics.time_courses(&columns.points(self.sweep).ok()?);
            let values: Vec<f64> =
                courses.field(field)?.iter().copied().cycle().take(places.len()).collect();
            Some(columns.blanked(&values, 1).into_owned())
        };
        let runs = places
            .par_chunks(16)
            .flat_map_iter(|places| places.chunk_by(|a, b| time(a) == time(b)));
        runs.flat_map_iter(|places| solve(places).unwrap_or(vec![f64::NAN; places.len()])).collect()
    }

    fn coordinate(&self, name: &str, place: &Place) -> f64 {
        let free =
            self.free.iter().position(|dimension| dimension.name == name).map(|axis| place[axis]);
        free.or(self.held.iter().find(|held| held.0.name == name).map(|held| held.1)).unwrap_or(0.0)
    }

    /// Places beyond a parameter's domain count as outside, as those of a formula do.
    fn columns(&self, places: &[Place]) -> Columns {
        let (mut columns, mut outside) = (Columns::default(), Vec::new());
        for column in &self.table {
            let row =
                |place| column[(self.coordinate("point", place) as usize).min(column.len() - 1)];
            columns.values.push(places.iter().map(row).collect());
        }
        for axis in &self.sweep.design.axes {
            let mut values: Vec<f64> =
                places.iter().map(|place| self.coordinate(axis.input.name, place)).collect();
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
        let (columns, fixed) = (self.columns(places), self.sweep.fixed);
        // This column gives the points their number even if nothing is swept.
        let (anchor, plain) = (plaque_core::Parameter::SigmaL, plaque_core::Points::from(fixed));
        let same = vec![fixed.get(anchor); places.len()];
        let points = columns.points(self.sweep).ok().filter(|points| points.len() == places.len());
        let mut states =
            SteadyStates::new(&points.or(plain.vary(anchor, &same).ok()).unwrap_or(plain), branch);
        columns.outside.iter().for_each(|&index| states.mark_outside_domain(index));
        states
    }
}
