//! The values of a user's results in time.

use std::collections::BTreeMap;
use std::sync::Arc;

use plaque_formula::Expression;

use super::gauges::Known;
use super::needs::Needs;
use super::values::blanked;
use super::{Derived, OfCourse, Operand, is_span};
use crate::integrate::Task;
use crate::model::key::Source;
use crate::model::summary::Summary;
use crate::numerics::GoOn;
use crate::observe::gauges::{Gauges, Measured, SAME_TIME};
use crate::{Cause, Dynamics, Error, Field, Parameter, Points, Quantity, Status, TimeCourses};

/// Which of a course's times a formula is wanted at.
#[derive(Clone, Copy, PartialEq)]
enum Times {
    Zero,
    Last,
    Stored,
}

/// Gives a column of a point from its m_j, at one of the times or else at t = 0.
type OfCells<'a> = &'a dyn Fn(usize, usize, Option<usize>, &[f64]) -> f64;

/// What is known of some points while their results are worked out.
struct Study<'a> {
    derived: &'a Derived,
    dynamics: &'a Dynamics,
    points: &'a Points<'a>,
    courses: TimeCourses,
    /// For each function of the course that is known by now, its value at each point.
    numbers: Vec<Vec<f64>>,
    /// For each summary and sum, its values from t = 0 on, at the stored times or at the last of them; point by point.
    of_cells: Vec<Vec<f64>>,
    /// The points whose distribution has failed.
    failures: Vec<(usize, Cause)>,
}

impl Derived {
    /// Whether a result in time needs the lipid distribution.
    pub fn needs_distribution_in_time(&self) -> bool {
        self.distribution_times(|needs| needs.summary.is_some() || needs.sum).is_some()
    }

    /// Whether a function of the course follows a sum between the stored times, which takes the whole chain.
    pub fn follows_a_sum(&self) -> bool {
        self.operands.iter().any(|operand| {
            matches!(operand, Operand::OfCourse(function, of, _) if function.follows_steps() && self.needs_of(of).sum)
        })
    }

    /// The times at which the formulas that have this need want the distribution, beside t = 0.
    fn distribution_times(&self, has_need: fn(Needs) -> bool) -> Option<Times> {
        let is_stored = |needs: Needs| self.is_in_time && has_need(needs) && needs.steady.is_none();
        if self.definitions.iter().any(|each| is_stored(each.needs)) {
            return Some(Times::Stored);
        }
        let needs_an_end = |operand: &Operand| matches!(operand, Operand::OfCourse(function, of, _) if *function != OfCourse::Area && has_need(self.needs_of(of)));
        self.operands.iter().any(needs_an_end).then_some(Times::Last)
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
            of_cells: vec![Vec::new(); self.operands.len()],
            failures: Vec::new(),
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

impl<'a> Study<'a> {
    /// The functions of the course that wait for so many integrations, each with its column and its argument.
    fn functions_due(
        &self,
        round: usize,
    ) -> impl Iterator<Item = (usize, OfCourse, &'a Expression)> + use<'a> {
        let derived = self.derived;
        derived.operands.iter().enumerate().filter_map(move |(column, operand)| match operand {
            Operand::OfCourse(function, argument, _) if derived.needs[column].rounds == round => {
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
        self.summarise(foam_load, go_on)?;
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
            if round == 1 {
                self.add_up_cells(go_on)?;
            }
            for (column, readings) in measured.into_iter().zip(readings) {
                self.numbers[column] = self.completed(column, &readings);
            }
            self.find_ends(round);
        }
        for &(index, cause) in &self.failures {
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
    fn completed(&self, column: usize, readings: &[Measured]) -> Vec<f64> {
        let mut values = Vec::from_iter(readings.iter().map(|reading| reading.value));
        let Operand::OfCourse(function, ref argument, ref span) = self.derived.operands[column]
        else {
            return values;
        };
        if function == OfCourse::TimeOfPeak {
            let time = |peak: &Measured| if peak.value.is_nan() { f64::NAN } else { peak.time };
            values = readings.iter().map(time).collect();
        }
        // The gauge of a trough measures the peak of its negative. The sum turns −0 into 0.
        let sign = if function == OfCourse::Trough { -1.0 } else { 1.0 };
        values.iter_mut().for_each(|value| *value = sign * *value + 0.0);
        // A dose or a treatment may come at the very end, and a course may have no step at all.
        let end = self.dynamics.protocol.end();
        let reads_a_drug = self.derived.reads(column, |each| matches!(each, Quantity::Level(_)));
        let [from, to] = match span {
            Some(span) => span.each_ref().map(|time| self.evaluate(time, Times::Last)),
            None => [0.0, end].map(|time| vec![time; values.len()]),
        };
        let may_miss_the_end =
            end == 0.0 || reads_a_drug || self.derived.has_treated_names() || span.is_some();
        if may_miss_the_end && function != OfCourse::Area {
            let lasts = self.evaluate(argument, Times::Last);
            for index in (0..values.len()).filter(|&index| to[index] >= end * (1.0 - SAME_TIME)) {
                let (value, last) = (&mut values[index], lasts[index]);
                match function {
                    OfCourse::Peak if last > *value => *value = last,
                    OfCourse::Trough if last < *value => *value = last,
                    OfCourse::When if last >= 0.5 && *value > end => *value = end,
                    OfCourse::TimeOfPeak if self.is_above(last, readings[index].value) => {
                        *value = end
                    }
                    _ => {}
                }
            }
        }
        // In a lesion that stays empty, f is a limit that is known only at the stored times.
        let reads_f = self.derived.reads(column, |each| each == Quantity::Field(Field::F));
        for (index, value) in values.iter_mut().enumerate() {
            let lacks_f = reads_f && self.courses.stays_empty(self.points, index);
            if lacks_f || !is_span([from[index], to[index]], end) {
                *value = f64::NAN;
            }
        }
        values
    }

    /// Whether a value is higher than a peak by more than their errors.
    fn is_above(&self, value: f64, peak: f64) -> bool {
        value - 10.0 * self.dynamics.tolerance() * value.abs() > peak
    }

    /// `None` if interrupted.
    fn summarise(&mut self, foam_load: f64, go_on: GoOn) -> Option<()> {
        let derived = self.derived;
        let Some(times) = derived.distribution_times(|needs| needs.summary.is_some()) else {
            return Some(());
        };
        let summary_in = |column: usize| match derived.operands[column] {
            Operand::Quantity(quantity) => Summary::of(quantity, foam_load),
            _ => None,
        };
        let columns = (0..derived.operands.len()).filter(|&column| summary_in(column).is_some());
        self.read_cells(&Vec::from_iter(columns), times, go_on, &|column, _, _, m| {
            let mut value = Vec::new();
            summary_in(column).inspect(|summary| summary.extend(&mut value, m, m.len()));
            value[0]
        })
    }

    /// Works out the sums, once the fields are known. `None` if interrupted.
    fn add_up_cells(&mut self, go_on: GoOn) -> Option<()> {
        let derived = self.derived;
        let Some(times) = derived.distribution_times(|needs| needs.sum) else { return Some(()) };
        let is_in_time = |&column: &usize| {
            matches!(derived.operands[column], Operand::Sum(_))
                && derived.needs[column].steady.is_none()
        };
        let columns = Vec::from_iter((0..derived.operands.len()).filter(is_in_time));
        let mut numbers = BTreeMap::new();
        for column in columns.iter().flat_map(|&sum| derived.read_in_sum(sum)) {
            let operand = &Expression::Column(column);
            numbers.insert(column, [Times::Zero, times].map(|times| self.evaluate(operand, times)));
        }
        let width = self.times(times).len();
        self.read_cells(&columns, times, go_on, &|column, point, time, m| {
            let number = |own: usize| match (time, &numbers[&own]) {
                (None, [first, _]) => first[point],
                (Some(time), [_, later]) => later[point * width + time],
            };
            match &derived.operands[column] {
                Operand::Sum(share) => derived.add_up(share, m, &number),
                _ => f64::NAN,
            }
        })
    }

    /// Solves the distributions, and keeps the values of these columns. `None` if interrupted.
    fn read_cells(
        &mut self,
        columns: &[usize],
        times: Times,
        go_on: GoOn,
        value: OfCells,
    ) -> Option<()> {
        let mut dynamics = self.dynamics.clone();
        dynamics.protocol.times = self.times(times).into();
        let added = usize::from(dynamics.protocol.times[0] > 0.0);
        dynamics.protocol.times.splice(..0, vec![0.0; added]);
        let width = dynamics.protocol.times.len();
        for &column in columns {
            self.of_cells[column] = vec![f64::NAN; self.points.len() * width];
        }
        let take = &mut |point: usize, time: usize, m: &[f64]| {
            for &column in columns {
                self.of_cells[column][point * width + time] =
                    value(column, point, time.checked_sub(added), m);
            }
            true
        };
        let outcomes = match dynamics.stream_distributions(self.points, &(), &mut |_| go_on(), take)
        {
            Ok(outcomes) => outcomes,
            Err(Error::Interrupted) => return None,
            Err(refusal) => vec![Err(refusal); self.points.len()],
        };
        for (index, outcome) in outcomes.into_iter().enumerate() {
            if let Err(error) = outcome {
                self.failures.push((index, error.failure().unwrap_or(Cause::Distribution)));
            }
        }
        Some(())
    }

    fn times(&self, times: Times) -> &'a [f64] {
        let stored = self.dynamics.times();
        match times {
            Times::Zero => &[0.0],
            Times::Last => &stored[stored.len() - 1..],
            Times::Stored => stored,
        }
    }

    /// Point by point.
    fn evaluate(&self, expression: &Expression, times: Times) -> Vec<f64> {
        let chosen = self.times(times);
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
            Operand::EatenLipid => self.eaten_lipid(times),
            Operand::Time => chosen.repeat(points),
            Operand::Quantity(quantity) if !quantity.is_summary() => self.quantity(quantity, times),
            Operand::Quantity(_) | Operand::Sum(_) => self.at_times(&self.of_cells[column], times),
            _ => repeated(&|index| self.numbers[column][index]),
        };
        self.derived.evaluate(
            expression,
            points * width,
            leaf,
            &mut vec![Vec::new(); self.numbers.len()],
        )
    }

    /// (κ − 1)·M·μ. A lesion that has faded away may have no μ, and then has no lipid to speak of.
    fn eaten_lipid(&self, times: Times) -> Vec<f64> {
        let [cells, lipid, loads] = [Field::M, Field::AM, Field::Mu]
            .map(|field| self.quantity(Quantity::Field(field), times));
        let width = self.times(times).len();
        let eaten = |place: usize| {
            if loads[place].is_nan() {
                return lipid[place] - cells[place];
            }
            (self.points.get(Parameter::Kappa, place / width) - 1.0) * cells[place] * loads[place]
        };
        (0..cells.len()).map(eaten).collect()
    }

    fn quantity(&self, quantity: Quantity, times: Times) -> Vec<f64> {
        match times {
            Times::Zero => self.courses.initial(&self.dynamics.protocol, self.points, quantity),
            _ => self.at_times(&self.courses.values(quantity).unwrap_or_default(), times),
        }
    }

    /// Of each point's row, the first value or the last few.
    fn at_times(&self, all: &[f64], times: Times) -> Vec<f64> {
        let (width, mut chosen) = (self.times(times).len(), Vec::new());
        for row in all.chunks((all.len() / self.points.len().max(1)).max(1)) {
            chosen.extend(if times == Times::Zero { &row[..1] } else { &row[row.len() - width..] });
        }
        chosen
    }
}
