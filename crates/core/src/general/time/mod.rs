//! Solutions in time under any laws, with their global error checked.

mod classes;
mod distributions;
mod equations;
mod faint;
mod noise;
pub(super) mod run;
mod stepper;

use std::collections::BTreeMap;
use std::sync::Arc;

use plaque_lanes::Isa;

use super::steady::{self, SteadyState};
use super::system::{System, Unknowns};
use super::{Cases, H, L, OWN};
use crate::integrate::Task;
use crate::integrate::refinement::{Refined, Round, Verdict, agree, refine, tolerances};
use crate::model::cause::NEAR_ROUNDING;
use crate::model::fields::{IN_TIME_COUNT, NEGLIGIBLE};
use crate::model::finding::Trouble;
use crate::model::key::Key;
use crate::numerics::GoOn;
use crate::observe::observer::GaugeReading;
use crate::regimen::start::FirstCells;
use crate::{Cause, Field, Parameter, Start};
use faint::{Faint, regimes};
use run::{Case, FIRST_SIZE, Follows, Run, Snapshot, Watch};

/// The first pass allows each step this many tolerances. Its solution is then off by about a tenth of that.
const FIRST_PASS: f64 = 48.0;
const REFINEMENT: f64 = 16.0;
const COARSEST: f64 = 1e-4;
/// Two solutions must differ by less than this many tolerances. The finer is then within 10, even if it has
/// gained only a factor 2.5 in place of [`REFINEMENT`].
const AGREEMENT: f64 = 15.0;
/// A lesion that stays empty has the f of one with this influx, for as long as that is below the ceiling.
const FAINT_INFLUX: f64 = 1e-50;
const FAINT_CEILING: f64 = 1e-15;

#[derive(Clone, Default)]
pub struct Course {
    /// For each time, the fields of [`Field::IN_TIME`] and then the user's amounts.
    pub rows: Vec<Vec<f64>>,
    pub readings: Vec<GaugeReading>,
}

pub type Outcome = Result<Course, Trouble>;

pub struct Solver<'a> {
    task: Task<'a>,
    cases: Cases,
    /// The equilibrium of each point, if they start from those.
    starts: Vec<Option<SteadyState>>,
    system: Arc<System>,
}

impl<'a> Solver<'a> {
    pub fn new(task: Task<'a>, cases: Cases, starts: Vec<Option<SteadyState>>) -> Self {
        let system = System::in_time(&cases.laws, Some(task.protocol));
        Self { task, cases, starts, system }
    }

    fn follows(&self) -> Follows<'a> {
        let Task { protocol, gauges, .. } = self.task;
        let classes = gauges.is_some_and(|gauges| gauges.sums.is_some());
        Follows { classes, curves: false, protocol: Some(protocol), gauges }
    }

    /// The outcome of each of the chosen points, with its index. `None` if interrupted.
    pub fn courses(&self, indices: &[usize], go_on: GoOn) -> Option<Vec<(usize, Outcome)>> {
        let mut outcomes = self.checked_courses(indices, false, go_on)?;
        let stays_empty = |index, course: &Course| {
            let is_empty = |row: &Vec<f64>| row[Field::AM as usize] + row[Field::L as usize] == 0.0;
            let lacks_influx = self.cases.laws.uses(Parameter::SigmaL)
                && self.cases.get(index, Parameter::SigmaL) == 0.0;
            lacks_influx && course.rows.iter().all(is_empty) && self.case(index).is_bare()
        };
        let empty = outcomes
            .iter()
            .filter(|(index, outcome)| outcome.as_ref().is_ok_and(|own| stays_empty(*index, own)));
        let empty = Vec::from_iter(empty.map(|outcome| outcome.0));
        if empty.is_empty() {
            return Some(outcomes);
        }
        let limits = BTreeMap::from_iter(
            self.with_faint_influx(&empty, go_on)?.checked_courses(&empty, true, go_on)?,
        );
        for (index, outcome) in &mut outcomes {
            if let (Ok(course), Some(limit)) = (outcome, limits.get(index)) {
                for (time, row) in course.rows.iter_mut().enumerate() {
                    row[Field::F as usize] = limit
                        .as_ref()
                        .map_or(f64::NAN, |limit| limit.rows[time][Field::F as usize]);
                }
            }
        }
        Some(outcomes)
    }

    fn with_faint_influx(&self, indices: &[usize], go_on: GoOn) -> Option<Self> {
        let (mut cases, mut starts) = (self.cases.clone(), self.starts.clone());
        indices.iter().for_each(|&index| cases.set(index, Parameter::SigmaL, FAINT_INFLUX));
        if !starts.is_empty() {
            let chosen = cases.chosen(indices.iter().copied());
            let outcomes =
                steady::Solver::new(self.task.isa, &chosen, &[]).equilibria(false, go_on)?;
            for (&index, outcome) in indices.iter().zip(outcomes) {
                starts[index] = outcome.found.first().copied();
            }
        }
        Some(Self {
            task: Task { gauges: None, ..self.task },
            cases,
            starts,
            system: self.system.clone(),
        })
    }

    /// A point at t = 0.
    fn case(&self, index: usize) -> Case {
        let Task { protocol, points, .. } = self.task;
        let mut case = Case::empty(&self.cases, index);
        case.schedule = protocol.schedule(points, index);
        if let Some(state) = self.starts.get(index).copied().flatten() {
            for amount in 0..self.system.amounts {
                let is_total = self.cases.laws.is_running_total(amount);
                case.amounts[amount] = if is_total { 0.0 } else { state.amount(amount) };
            }
            if state.fields()[Field::M as usize] > 0.0 {
                let solver = steady::Solver::new(Isa::SCALAR, &self.cases, &[]);
                solver.distributions(&[(index, state)], |_, m| case.cells = m.into());
            }
        } else if protocol.start == Start::Given {
            let state = protocol.regimen.given_state(points, index);
            (case.amounts[L], case.amounts[H]) = (state[2], state[3]);
            for (place, name) in (OWN..).zip(self.cases.laws.own_amounts()) {
                case.amounts[place] = protocol.regimen.given(Key::Amount(name), points, index);
            }
            if state[0] > 0.0 {
                let capacity = self.cases.capacity(index);
                case.cells =
                    FirstCells::of(state, capacity).distribution(self.cases.classes(index) - 1);
            }
        }
        let firsts = protocol
            .lifespans(points, index)
            .into_iter()
            .chain(case.schedule.phases.iter().map(|phase| phase.start));
        let is_empty = case.cells.is_empty() && case.amounts == Unknowns::default();
        case.growth_time *=
            if is_empty { firsts.filter(|&time| time > 0.0).fold(1.0, f64::min) } else { 0.0 };
        case.amounts[H] = protocol.held_h.unwrap_or(case.amounts[H]);
        for (floor, amount) in case.floors.iter_mut().zip(case.amounts) {
            *floor = if amount > 0.0 { 0.0 } else { *floor };
        }
        case
    }

    fn tolerances(&self) -> impl Iterator<Item = f64> {
        tolerances((FIRST_PASS * self.task.protocol.tolerance).min(COARSEST), REFINEMENT)
    }

    /// How far two solutions may differ. Rounding is no smaller in the finer one.
    fn agreement(&self) -> f64 {
        let tolerance = self.task.protocol.tolerance;
        tolerance * if tolerance < NEAR_ROUNDING { 3.0 } else { AGREEMENT }
    }

    /// Where output times cut the steps short, each pass stops at one more time between them.
    fn advance(
        &self,
        run: &mut dyn Run,
        time: usize,
        pass: usize,
        go_on: GoOn,
        watch: Watch,
    ) -> Option<()> {
        let times = &self.task.protocol.times;
        let (from, to) = (time.checked_sub(1).map_or(0.0, |before| times[before]), times[time]);
        for piece in 1..=pass {
            run.advance_to(from + (to - from) * piece as f64 / (pass + 1) as f64, go_on, watch)?;
        }
        run.advance_to(to, go_on, watch)
    }

    /// If it `is_faint`, only f counts.
    fn checked_courses(
        &self,
        indices: &[usize],
        is_faint: bool,
        go_on: GoOn,
    ) -> Option<Vec<(usize, Outcome)>> {
        let solve = |round: Round, indices: &[usize], earlier: &BTreeMap<_, _>| {
            let mut courses = Vec::new();
            for group in self.cases.groups(self.task.isa, &self.system, indices) {
                for batch in group.batches() {
                    let cases = Vec::from_iter(
                        batch.iter().map(|&index| self.case_after(index, earlier.get(&index))),
                    );
                    let mut run =
                        group.begin(&self.system, &cases, round.tolerance, self.follows());
                    let solved = self.pass(&mut *run, &cases, round.number, is_faint, go_on)?;
                    courses.extend(batch.iter().copied().zip(solved));
                }
            }
            Some(courses)
        };
        let judge = |_, _, coarse: Option<&Outcome>, fine: &Outcome| match (coarse, fine) {
            (Some(Ok(coarse)), Ok(fine)) => Verdict::of(self.agree(coarse, fine, is_faint)),
            (Some(Err(_)), Err(_)) | (_, Err(Trouble::Failed(_))) => Verdict::Settled,
            _ => Verdict::InDoubt,
        };
        let outcome = |Refined { index, solution, is_settled }| {
            (index, if is_settled { solution } else { Err(Trouble::Failed(Cause::Sensitive)) })
        };
        Some(refine(indices, self.tolerances(), solve, judge)?.into_iter().map(outcome).collect())
    }

    /// An amount that has stayed tiny in an earlier pass is followed more closely.
    fn case_after(&self, index: usize, earlier: Option<&Outcome>) -> Case {
        let mut case = self.case(index);
        let Some(Ok(course)) = earlier else { return case };
        for amount in OWN..self.system.amounts {
            let largest =
                course.rows.iter().map(|row| row[IN_TIME_COUNT + amount - OWN]).fold(0.0, f64::max);
            if (NEGLIGIBLE..FIRST_SIZE).contains(&largest) {
                case.floors[amount] = case.floors[amount].min(0.01 * largest);
            }
        }
        case
    }

    fn pass(
        &self,
        run: &mut dyn Run,
        cases: &[Case],
        pass: usize,
        is_faint: bool,
        go_on: GoOn,
    ) -> Option<Vec<Outcome>> {
        let lipid = self.system.amounts + 1;
        let level = |snapshot: &Snapshot| snapshot.unknowns[lipid] + snapshot.unknowns[L];
        let ceiling = if is_faint { FAINT_CEILING } else { f64::INFINITY };
        let mut faints = vec![Faint::default(); cases.len()];
        let mut loads = faints.clone();
        let mut courses = vec![Course::default(); cases.len()];
        let varies =
            self.system.varied.iter().any(|varied| varied.name != Parameter::SigmaL.name());
        let regimes =
            Vec::from_iter(cases.iter().map(|case| regimes(&case.schedule.phases, varies)));
        for (time, &end) in self.task.protocol.times.iter().enumerate() {
            self.advance(run, time, pass, go_on, &mut |lane, snapshot| {
                faints[lane].note(
                    level(snapshot),
                    snapshot.unknowns[lipid] / level(snapshot),
                    regimes[lane][snapshot.phase],
                );
                loads[lane].note(
                    snapshot.unknowns[lipid - 1],
                    snapshot.load,
                    regimes[lane][snapshot.phase],
                );
                level(snapshot) < ceiling
            })?;
            for (lane, course) in courses.iter_mut().enumerate() {
                let snapshot = run.snapshot(lane);
                let mut row = self.row(snapshot);
                let phase = cases[lane]
                    .schedule
                    .phases
                    .partition_point(|phase| phase.start < end * cases[lane].schedule.drive.unit)
                    .max(1)
                    - 1;
                if !(NEGLIGIBLE..ceiling).contains(&level(snapshot))
                    && let Some(limit) =
                        faints[lane].limit(regimes[lane][phase], self.task.protocol.tolerance)
                {
                    row[Field::F as usize] = limit;
                }
                if row[Field::M as usize] <= NEGLIGIBLE
                    && let Some(limit) =
                        loads[lane].limit(regimes[lane][phase], self.task.protocol.tolerance)
                {
                    row[Field::Mu as usize] = limit;
                }
                course.rows.push(row);
            }
        }
        let outcomes = courses.into_iter().zip(run.finish(self.task.protocol.end()));
        Some(
            outcomes
                .map(|(course, readings)| Ok(Course { readings: readings?, ..course }))
                .collect(),
        )
    }

    /// The two ratios are 0 in an empty lesion.
    fn row(&self, &Snapshot { ref unknowns, load, .. }: &Snapshot) -> Vec<f64> {
        let cells = self.system.amounts;
        let mu = if unknowns[cells] > NEGLIGIBLE { load.clamp(0.0, 1.0) } else { 0.0 };
        let field =
            |&field: &Field| match steady::field_of(field, |index| unknowns[index], cells, [mu; 3])
            {
                share if field == Field::F && share.is_nan() => 0.0,
                value => value,
            };
        Field::IN_TIME.iter().map(field).chain(unknowns[OWN..cells].iter().copied()).collect()
    }

    fn agree(&self, coarse: &Course, fine: &Course, only_f: bool) -> bool {
        let readings_agree =
            GaugeReading::agree(&coarse.readings, &fine.readings, self.agreement());
        let (coarse, fine) = (&coarse.rows, &fine.rows);
        let is_checked = |&column: &usize| !only_f || column == Field::F as usize;
        readings_agree
            && (0..fine[0].len()).filter(is_checked).all(|column| {
                let pairs =
                    coarse.iter().zip(fine).map(|(coarse, fine)| (coarse[column], fine[column]));
                // A ratio in a faded lesion may be unknown.
                agree(pairs.filter(|pair| !pair.1.is_nan()), self.agreement())
            })
    }
}

impl Case {
    /// Whether it starts with neither cells nor lipid.
    fn is_bare(&self) -> bool {
        self.cells.is_empty() && self.amounts[L] == 0.0
    }
}
