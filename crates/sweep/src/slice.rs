//! The model between a result's points, along one or two of its dimensions.
//!
//! Each question becomes a sweep that stores only its answer, which the engine solves at the places asked for.

use std::sync::Arc;

use plaque_core::internal::laws::{Swing, lipid_balances, swings};
use plaque_core::internal::regimen::{Protocol, Rule};
use plaque_core::{
    Branch, Equilibrium, Error as Refusal, Field, Parameter, Points, Quantity, Status, SteadyStates,
};
use rayon::prelude::*;

use crate::allowance::Allowance;
use crate::engine::{Batch, Solver};
use crate::plan::Columns;
use crate::{Along, Dimension, Error, ResultFile, Role, Sweep, Variable};

const AT_ONCE: usize = 512;
/// Of the general solver, for whom these fill two vectors.
const SEARCHES_AT_ONCE: usize = 32;
/// The finest that the fields in time allow.
const TOLERANCE: f64 = 1e-12;
/// About as many as one lipid balance takes.
const STEPS_OF_A_BALANCE: usize = 10;

/// The coordinates along a slice's free dimensions. With only one, the second is ignored.
pub type Place = [f64; 2];

/// A result's sweep with all but one or two dimensions held. It solves the model anew, anywhere.
pub struct Slice<'a> {
    sweep: &'a Sweep,
    table: Arc<[Vec<f64>]>,
    free: Vec<Dimension>,
    held: Vec<(Dimension, f64)>,
    allowance: Arc<Allowance>,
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
            table: self.table_columns()?.into(),
            free: free.iter().take(2).copied().collect(),
            held,
            allowance: Allowance::endless().into(),
        })
    }
}

impl Slice<'_> {
    /// A quantity of the stored equilibrium at each place; NaN where there is none.
    pub fn steady(&self, quantity: Quantity, places: &[Place]) -> Vec<f64> {
        let branch = if quantity.is_of_attractor() { Branch::Reached } else { self.sweep.branch };
        if branch == Branch::All {
            let rank =
                |place| (self.along(Along::Equilibria, place) as usize).clamp(1, Branch::MOST) - 1;
            return self
                .equilibria(quantity, places)
                .iter()
                .zip(places)
                .map(|(all, place)| all.values[rank(place)])
                .collect();
        }
        let sweep = &self.sweep.asking_steady(branch, Some(quantity));
        let solve = |places| self.solve(sweep, places).values;
        places.par_chunks(AT_ONCE).flat_map_iter(solve).collect()
    }

    /// A quantity of every equilibrium at each place.
    pub fn equilibria(&self, quantity: Quantity, places: &[Place]) -> Vec<Equilibria> {
        let sweep = &self.sweep.asking_steady(Branch::All, Some(quantity));
        let solve = |places| {
            let Answers { values, counts } = self.solve(sweep, places);
            counts.into_iter().enumerate().map(move |(index, count)| Equilibria {
                count,
                values: std::array::from_fn(|rank| values[Branch::MOST * index + rank]),
            })
        };
        places.par_chunks(AT_ONCE).flat_map_iter(solve).collect()
    }

    /// A field in time at each place, as finely as it can be solved; NaN where it cannot.
    pub fn in_time(&self, field: Field, places: &[Place]) -> Vec<f64> {
        self.in_time_within(Quantity::Field(field), places, TOLERANCE)
    }

    fn solve(&self, sweep: &Sweep, places: &[Place]) -> Answers {
        let variables = sweep.tile_variables();
        let mut bytes = vec![Vec::new(); variables.len()];
        let batch = Batch {
            columns: &self.columns(places),
            len: places.len(),
            first: 0,
            run: None,
            search: None,
        };
        let is_solved = self.may_take(0)
            && Solver::with_variables(sweep, (&variables).into())
                .solve_batch(batch, &mut bytes, &|_| self.may_take(1))
                .is_ok();
        let width =
            if sweep.stores_all_branches() && sweep.stored.is_steady { Branch::MOST } else { 1 };
        let mut answers = Answers {
            values: vec![f64::NAN; width * places.len()],
            counts: vec![None; places.len()],
        };
        if is_solved {
            answers.decode(&variables, &bytes);
        }
        answers
    }

    /// Whether the allowance has so many steps. Those of a shortcut are too cheap to count.
    fn may_take(&self, steps: usize) -> bool {
        let counted = if self.sweep.laws.is_some() { steps } else { 0 };
        self.allowance.take(counted, self.sweep.classes())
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
        for column in self.table.iter() {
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
        columns.outside.sort_unstable();
        columns.outside.dedup();
        columns
    }
}

struct Answers {
    /// One for each place, or for each of its equilibria.
    values: Vec<f64>,
    counts: Vec<Option<usize>>,
}

impl Answers {
    /// Reads them from the bytes of each variable.
    fn decode(&mut self, variables: &[Variable], bytes: &[Vec<u8>]) {
        let of_role = |role| {
            let place = variables.iter().position(|variable| variable.role == role);
            place.map_or(&[][..], |place| &bytes[place])
        };
        let statuses = of_role(Role::Status);
        for (index, (&status, &count)) in statuses.iter().zip(of_role(Role::Count)).enumerate() {
            let is_known = status == Status::Ok as u8 || status == Status::NoEquilibrium as u8;
            self.counts[index] = is_known.then_some(count.into());
        }
        let Some(asked) = variables.iter().position(|variable| variable.quantity.is_some()) else {
            return;
        };
        if !variables[asked].holds_codes() {
            let stored = bytes[asked].as_chunks().0;
            let firsts = stored.iter().step_by((stored.len() / self.values.len().max(1)).max(1));
            for (value, &bytes) in self.values.iter_mut().zip(firsts) {
                *value = f64::from_ne_bytes(bytes);
            }
            return;
        }
        let width = self.values.len() / self.counts.len().max(1);
        for (place, &code) in bytes[asked].iter().enumerate() {
            // A code is 0 also where there is no equilibrium.
            let point = place / width;
            let has_one =
                statuses[point] == Status::Ok as u8 && Some(place % width) < self.counts[point];
            let is_of_point = variables[asked].quantity == Some(Quantity::Behaviour);
            self.values[place] = if has_one || is_of_point { code.into() } else { f64::NAN };
        }
    }
}

impl Sweep {
    fn asking_steady(&self, branch: Branch, quantity: Option<Quantity>) -> Self {
        let stored = self.stored.only(Vec::from_iter(quantity), Vec::new());
        Self { branch, dynamics: None, stored, ..self.clone() }
    }

    fn asking_in_time(&self, quantity: Quantity, time: f64, tolerance: f64) -> Option<Self> {
        let own = self.dynamics.as_ref()?;
        // A function of the course covers all of it.
        let end = *own.times().last()?;
        let times = match quantity {
            Quantity::Endpoint(_) => vec![end],
            Quantity::Derived(_) if time < end => vec![time, end],
            _ => vec![time],
        };
        let dynamics = Some(own.at_times(times, tolerance).ok()?);
        Some(Self {
            dynamics,
            stored: self.stored.only(Vec::new(), vec![quantity]),
            ..self.clone()
        })
    }
}

/// What level curves, folds and pictures ask of a [`Slice`].
#[doc(hidden)]
impl Slice<'_> {
    /// A copy in which a dimension is held at another coordinate.
    #[must_use]
    pub fn with_held(&self, dimension: Dimension, at: f64) -> Self {
        let held = self
            .held
            .iter()
            .map(|&(each, own)| (each, if each == dimension { at } else { own }))
            .collect();
        let allowance = self.allowance.clone();
        Self {
            sweep: self.sweep,
            table: self.table.clone(),
            free: self.free.clone(),
            held,
            allowance,
        }
    }

    /// A slice that has no more answers once this allowance is spent.
    #[must_use]
    pub fn within(self, allowance: &Arc<Allowance>) -> Self {
        Self { allowance: allowance.clone(), ..self }
    }

    /// The number of equilibria at each place; `None` where that is not known.
    pub fn counts(&self, places: &[Place]) -> Vec<Option<usize>> {
        let sweep = &self.sweep.asking_steady(Branch::Low, None);
        let solve = |places| self.solve(sweep, places).counts;
        places.par_chunks(AT_ONCE).flat_map_iter(solve).collect()
    }

    /// The model's [`lipid_balances`] at each place and its L; NaN outside the domain.
    pub fn lipid_balances(&self, places: &[Place], lipid: &[f64]) -> Vec<[f64; 2]> {
        let columns = self.columns(places);
        let points = columns.points(self.sweep, places.len()).ok();
        let Some(points) = points.filter(|_| self.may_take(STEPS_OF_A_BALANCE)) else {
            return vec![[f64::NAN; 2]; places.len()];
        };
        let mut balances = lipid_balances(&points, lipid);
        columns.outside.iter().for_each(|&index| balances[index] = [f64::NAN; 2]);
        balances
    }

    /// The model's [`swings`] at each place; `None` outside the domain.
    pub fn swings(&self, places: &[Place]) -> Vec<Option<Vec<Swing>>> {
        let solve = |places: &[Place]| {
            let columns = self.columns(places);
            let Ok(points) = columns.points(self.sweep, places.len()) else {
                return vec![None; places.len()];
            };
            let mut found = swings(&points, &mut || self.may_take(1));
            columns.outside.iter().for_each(|&index| found[index] = None);
            found
        };
        places.par_chunks(SEARCHES_AT_ONCE).flat_map_iter(solve).collect()
    }

    /// Any quantity in time at each place, to this tolerance; NaN where it cannot be solved.
    pub fn in_time_within(&self, quantity: Quantity, places: &[Place], tolerance: f64) -> Vec<f64> {
        let time = |place: &Place| self.along(Along::Time, place);
        let solve = |places: &[Place]| {
            let sweep =
                self.sweep.asking_in_time(quantity, time(&places[0]), tolerance.max(TOLERANCE))?;
            Some(self.solve(&sweep, places).values)
        };
        let at_once = places.len().div_ceil(rayon::current_num_threads()).clamp(1, 16);
        let runs = places
            .par_chunks(at_once)
            .flat_map_iter(|places| places.chunk_by(|a, b| time(a) == time(b)));
        runs.flat_map_iter(|places| solve(places).unwrap_or(vec![f64::NAN; places.len()])).collect()
    }

    /// The stored equilibrium at a place, unless all are stored.
    pub fn equilibrium(&self, place: Place) -> Option<Equilibrium> {
        let branch = Some(self.sweep.branch).filter(|&branch| branch != Branch::All)?;
        let columns = Some(self.columns(&[place])).filter(|columns| columns.outside.is_empty())?;
        SteadyStates::new(&columns.points(self.sweep, 1).ok()?, branch).equilibrium(0)
    }

    /// The times at which it gets a dose of some drug.
    pub fn dose_times(&self, place: Place) -> Vec<f64> {
        self.of_protocol(place, |protocol, point| {
            let drugs = self.sweep.regimen().doses(point, 0);
            drugs
                .iter()
                .flat_map(|drug| drug.doses_until(protocol.end()))
                .map(|dose| dose[0])
                .collect()
        })
    }

    /// Nothing if the point at a place is refused.
    fn of_protocol<T>(&self, place: Place, read: impl Fn(&Protocol, &Points) -> Vec<T>) -> Vec<T> {
        let columns = self.columns(&[place]);
        let (Some(dynamics), Ok(point)) = (&self.sweep.dynamics, columns.points(self.sweep, 1))
        else {
            return Vec::new();
        };
        let is_allowed = columns.outside.is_empty() && dynamics.protocol().check(&point, 0).is_ok();
        if is_allowed { read(dynamics.protocol(), &point) } else { Vec::new() }
    }

    /// Whether each place is refused since a count, or J, is not whole there.
    pub fn lack_whole_numbers(&self, places: &[Place]) -> Vec<bool> {
        let columns = self.columns(places);
        let is_off_axis = |place: &Place| {
            self.free.iter().zip(place).any(|(axis, at)| !axis.is_continuous() && at.fract() != 0.0)
        };
        let mut lacks = Vec::from_iter(places.iter().map(is_off_axis));
        for (index, refusal) in &columns.refusals {
            lacks[*index] |= matches!(refusal, Refusal::Domain { parameter: Parameter::J, value, .. } if value.fract() != 0.0);
        }
        if let (Some(dynamics), Ok(points)) =
            (&self.sweep.dynamics, columns.points(self.sweep, places.len()))
        {
            for (index, lacks) in lacks.iter_mut().enumerate() {
                *lacks |= matches!(
                    dynamics.protocol().check(&points, index),
                    Err(Refusal::Regimen { rule: Rule::Whole, .. })
                );
            }
        }
        lacks
    }

    /// The times between which the point at a place is treated.
    pub fn treated_periods(&self, place: Place) -> Vec<(f64, f64)> {
        self.of_protocol(place, |protocol, point| protocol.treated_periods(point, 0))
    }
}
