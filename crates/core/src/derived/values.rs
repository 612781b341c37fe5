//! The values of a user's results, at a steady state and in time.

use std::sync::Arc;

use plaque_formula::Expression;

use super::gauges::Known;
use super::{Derived, OfCourse, Operand};
use crate::integrate::Task;
use crate::model::key::Source;
use crate::model::summary::Summary;
use crate::observe::gauges::Gauges;
use crate::{
    Cause, Dynamics, Error, Field, Parameter, Points, Quantity, Status, SteadyStates, TimeCourses,
};

/// Which of a course's times a formula is wanted at.
#[derive(Clone, Copy, PartialEq)]
enum Times {
    Zero,
    Last,
    Stored,
}

/// What is known of some points while their results are worked out.
struct Study<'a> {
    derived: &'a Derived,
    dynamics: &'a Dynamics,
    points: &'a Points<'a>,
    courses: TimeCourses,
    /// For each function of the course that is known by now, its value at each point.
    numbers: Vec<Vec<f64>>,
    /// Each summary from t = 0 on, at the stored times or at the last of them; point by point.
    summaries: Vec<(Quantity, Vec<f64>)>,
}

impl Derived {
    /// `leaf` gives the `len` values of each operand that is no result. `columns` keeps those that have been asked for.
    fn evaluate(
        &self,
        expression: &Expression,
        len: usize,
        leaf: &dyn Fn(usize) -> Vec<f64>,
        columns: &mut [Vec<f64>],
    ) -> Vec<f64> {
        expression.each_column(&mut |column| {
            if columns[column].is_empty() {
                columns[column] = match self.operands[column] {
                    Operand::Result(index) => {
                        self.evaluate(&self.definitions[index].expression, len, leaf, columns)
                    }
                    _ => leaf(column),
                };
            }
        });
        let mut values = vec![0.0; len];
        expression.evaluate(columns, &mut values);
        values
    }

    /// One result at each of the steady states, of which each point may have several.
    pub fn steady_values(
        &self,
        name: &str,
        points: &Points,
        states: &SteadyStates,
        foam_load: f64,
    ) -> Vec<f64> {
        let status = states.status();
        let (len, places_a_point) = (status.len(), status.len() / points.len().max(1));
        let leaf = &|column: usize| match self.operands[column] {
            Operand::Value(source) | Operand::Treated(_, source) => {
                (0..len).map(|place| points.value(source, place / places_a_point)).collect()
            }
            Operand::Quantity(Quantity::Level(_)) => vec![0.0; len],
            Operand::Quantity(Quantity::FoamShare) => states.summary(Summary::FoamShare(foam_load)),
            Operand::Quantity(quantity) => states.values(quantity).into_reals(),
            _ => vec![f64::NAN; len],
        };
        let Some(definition) = self.definitions.iter().find(|each| each.name == name) else {
            return vec![f64::NAN; len];
        };
        let columns = &mut vec![Vec::new(); self.operands.len()];
        blanked(self.evaluate(&definition.expression, len, leaf, columns), status)
    }

    /// Whether a result in time needs the lipid distribution.
    pub fn needs_distribution_in_time(&self) -> bool {
        let is_at_an_end = |each: &Operand| matches!(each, Operand::OfCourse(_, of) if self.needs_of(of).summary.is_some());
        self.summarises_stored_times() || self.operands.iter().any(is_at_an_end)
    }

    fn summarises_stored_times(&self) -> bool {
        self.is_in_time
            && self
                .definitions
                .iter()
                .any(|each| each.needs.summary.is_some() && each.needs.steady.is_none())
    }

    /// As [`Dynamics::time_courses_while`], and they also have these results.
    pub fn time_courses(
        &self,
        dynamics: &Dynamics,
        points: &Points,
        foam_load: f64,
        go_on: &mut dyn FnMut() -> bool,
    ) -> TimeCourses {
        let mut study = Study {
            derived: self,
            dynamics,
            points,
            courses: TimeCourses::unsolved(&dynamics.protocol, points),
            numbers: vec![Vec::new(); self.operands.len()],
            summaries: Vec::new(),
        };
        if study.solve(foam_load, go_on).is_none() {
            return TimeCourses::unsolved(&dynamics.protocol, points);
        }
        let in_time = self.in_time().map(|quantity| (quantity, Times::Stored));
        for (quantity, times) in
            in_time.chain(self.endpoints().map(|quantity| (quantity, Times::Last)))
        {
            if let Some(definition) =
                self.definitions.iter().find(|each| each.name == quantity.name())
            {
                let values = study.evaluate(&definition.expression, times);
                study.courses.named.push((quantity, blanked(values, study.courses.status())));
            }
        }
        study.courses
    }
}

/// With NaN in the share of each point that has no answer.
fn blanked(mut values: Vec<f64>, status: &[Status]) -> Vec<f64> {
    let width = (values.len() / status.len().max(1)).max(1);
    for (own, _) in values.chunks_mut(width).zip(status).filter(|each| *each.1 != Status::Ok) {
        own.fill(f64::NAN);
    }
    values
}

impl<'a> Study<'a> {
    /// The functions of the course that wait for so many integrations, each with its column and its argument.
    fn functions_due(
        &self,
        round: usize,
    ) -> impl Iterator<Item = (usize, OfCourse, &'a Expression)> + use<'a> {
        let derived = self.derived;
        derived.operands.iter().enumerate().filter_map(move |(column, operand)| match operand {
            Operand::OfCourse(function, argument) if derived.needs[column].rounds == round => {
                Some((column, *function, argument))
            }
            _ => None,
        })
    }

    /// One value for each point.
    fn per_point(&self, source: Source) -> Vec<f64> {
        (0..self.points.len()).map(|index| self.points.value(source, index)).collect()
    }

    /// A function of the course may use another, and then takes one more integration. `None` if interrupted.
    fn solve(&mut self, foam_load: f64, go_on: &mut dyn FnMut() -> bool) -> Option<()> {
        let Self { derived, dynamics, points, .. } = *self;
        self.courses.find_starts(&dynamics.protocol, points, go_on)?;
        let failures = self.summarise(foam_load, go_on)?;
        self.find_ends(0);
        let rounds = derived.needs.iter().map(|needs| needs.rounds).fold(1, usize::max);
        for round in 1..=rounds {
            let due = self.functions_due(round).filter(|(_, function, _)| function.follows_steps());
            let measured = Vec::from_iter(due.map(|(column, ..)| column));
            let gauges = (!measured.is_empty()).then(|| Arc::new(self.gauges(&measured)));
            let readings = self.courses.integrate(
                Task { gauges: gauges.as_ref(), ..Task::new(&dynamics.protocol, points) },
                go_on,
            )?;
            for (column, values) in measured.into_iter().zip(readings) {
                self.numbers[column] = self.completed(column, values);
            }
            self.find_ends(round);
        }
        for (index, cause) in failures {
            if self.courses.status()[index] == Status::Ok {
                self.courses.mark_failed_by(index, cause);
            }
        }
        Some(())
    }

    fn gauges(&self, measured: &[usize]) -> Gauges {
        let known = Known {
            amounts: &self.courses.amounts,
            regimen: self.dynamics.regimen(),
            capacities: (0..self.points.len())
                .map(|index| self.points.get(Parameter::Kappa, index) - 1.0)
                .collect(),
            numbers: &mut |column| match self.derived.operands[column] {
                Operand::Treated(_, source) => self.per_point(source),
                _ => self.evaluate(&Expression::Column(column), Times::Zero),
            },
        };
        self.derived.gauges(measured, known, self.dynamics.tolerance())
    }

    /// Works out each `initial` and `final` that waited for this round.
    fn find_ends(&mut self, round: usize) {
        for (column, function, argument) in self.functions_due(round) {
            match function {
                OfCourse::Initial => self.numbers[column] = self.evaluate(argument, Times::Zero),
                OfCourse::Final => self.numbers[column] = self.evaluate(argument, Times::Last),
                _ => {}
            }
        }
    }

    /// What the steps gave for a function of the course, with what they cannot see.
    fn completed(&self, column: usize, mut values: Vec<f64>) -> Vec<f64> {
        let Operand::OfCourse(function, ref argument) = self.derived.operands[column] else {
            return values;
        };
        // The gauge of a trough measures the peak of its negative. The sum turns −0 into 0.
        let sign = if function == OfCourse::Trough { -1.0 } else { 1.0 };
        values.iter_mut().for_each(|value| *value = sign * *value + 0.0);
        // A dose or a treatment may come at the very end, and a course may have no step at all.
        let end = self.dynamics.protocol.end();
        let reads_a_drug = self.derived.reads(column, |each| matches!(each, Quantity::Level(_)));
        if end == 0.0 || reads_a_drug || self.derived.has_treated_names() {
            for (value, last) in values.iter_mut().zip(self.evaluate(argument, Times::Last)) {
                match function {
                    OfCourse::Peak if last > *value => *value = last,
                    OfCourse::Trough if last < *value => *value = last,
                    OfCourse::When if last >= 0.5 && *value > end => *value = end,
                    _ => {}
                }
            }
        }
        // In a lesion that stays empty, f is a limit that is known only at the stored times.
        let reads_f = self.derived.reads(column, |each| each == Quantity::Field(Field::F));
        for (index, value) in values.iter_mut().enumerate() {
            if reads_f && self.courses.stays_empty(self.points, index) {
                *value = f64::NAN;
            }
        }
        values
    }

    /// Returns the points whose distribution fails. `None` if interrupted.
    fn summarise(
        &mut self,
        foam_load: f64,
        go_on: &mut dyn FnMut() -> bool,
    ) -> Option<Vec<(usize, Cause)>> {
        if !self.derived.needs_distribution_in_time() {
            return Some(Vec::new());
        }
        let mut dynamics = self.dynamics.clone();
        let times = &mut dynamics.protocol.times;
        if !self.derived.summarises_stored_times() {
            *times = vec![self.dynamics.protocol.end()];
        }
        if times[0] > 0.0 {
            times.insert(0, 0.0);
        }
        let width = times.len();
        for quantity in self.derived.quantities().filter(|quantity| quantity.is_summary()) {
            self.summaries.push((quantity, vec![f64::NAN; self.points.len() * width]));
        }
        let take = &mut |index: usize, time: usize, cells: &[f64]| {
            for (quantity, values) in &mut self.summaries {
                if let Some(summary) = Summary::of(*quantity, foam_load) {
                    let mut value = Vec::new();
                    summary.extend(&mut value, cells, cells.len());
                    values[index * width + time] = value[0];
                }
            }
            true
        };
        let outcomes = match dynamics.stream_distributions(self.points, &(), &mut |_| go_on(), take)
        {
            Ok(outcomes) => outcomes,
            Err(Error::Interrupted) => return None,
            Err(refusal) => vec![Err(refusal); self.points.len()],
        };
        let mut failures = Vec::new();
        for (index, outcome) in outcomes.into_iter().enumerate() {
            if let Err(error) = outcome {
                failures.push((index, error.failure().unwrap_or(Cause::Distribution)));
            }
        }
        Some(failures)
    }

    /// Point by point.
    fn evaluate(&self, expression: &Expression, times: Times) -> Vec<f64> {
        let chosen = match times {
            Times::Zero => &[0.0],
            Times::Last => &[self.dynamics.protocol.end()],
            Times::Stored => self.dynamics.times(),
        };
        let (points, width) = (self.points.len(), chosen.len());
        let repeated = |value: &dyn Fn(usize) -> f64| {
            (0..points).flat_map(|index| std::iter::repeat_n(value(index), width)).collect()
        };
        let leaf = &|column: usize| match self.derived.operands[column] {
            Operand::Value(source) => repeated(&|index| self.points.value(source, index)),
            Operand::Treated(name, source) => {
                let mut values: Vec<f64> = repeated(&|index| self.points.value(source, index));
                let factors =
                    self.courses.factors(&self.dynamics.protocol, self.points, name, chosen);
                values.iter_mut().zip(factors).for_each(|(value, factor)| *value *= factor);
                values
            }
            Operand::Time => chosen.repeat(points),
            Operand::Quantity(quantity) => self.quantity(quantity, times, width),
            _ => repeated(&|index| self.numbers[column][index]),
        };
        self.derived.evaluate(
            expression,
            points * width,
            leaf,
            &mut vec![Vec::new(); self.numbers.len()],
        )
    }

    /// `width` values for each point.
    fn quantity(&self, quantity: Quantity, times: Times, width: usize) -> Vec<f64> {
        let all = match self.summaries.iter().find(|each| each.0 == quantity) {
            Some((_, values)) => values.into(),
            None if times == Times::Zero => {
                return self.courses.initial(&self.dynamics.protocol, self.points, quantity);
            }
            None => self.courses.values(quantity).unwrap_or_default(),
        };
        let mut chosen = Vec::new();
        for row in all.chunks((all.len() / self.points.len().max(1)).max(1)) {
            chosen.extend(if times == Times::Zero { &row[..1] } else { &row[row.len() - width..] });
        }
        chosen
    }
}
