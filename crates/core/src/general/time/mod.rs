//! Solutions in time under any laws, with their global error checked.
//!
//! Step control bounds only the local error. So each point is solved twice, the second time with a much
//! finer tolerance and never in the same steps, and again until two solutions agree.

mod equations;
mod faint;
pub(super) mod run;
mod stepper;

use std::sync::Arc;

use plaque_lanes::Isa;

use super::cases::Group;
use super::rest::{self, Rest};
use super::system::{System, Unknowns};
use super::{Cases, GoOn, H, L, OWN, Trouble};
use crate::cause::NEAR_ROUNDING;
use crate::dynamics::first_cells::FirstCells;
use crate::model::fields::IN_TIME_COUNT;
use crate::seams::regimen::{Regimen, Setting};
use crate::{Cause, Dynamics, Field, Parameter, Points, Start};
use faint::{Faint, NEGLIGIBLE, regimes};
use run::{Case, FIRST_SIZE, Glance, Run, Watch};

/// The first pass allows each step this many tolerances. Its solution is then off by about a tenth of that.
const FIRST_PASS: f64 = 48.0;
const REFINEMENT: f64 = 16.0;
const COARSEST: f64 = 1e-4;
const FINEST: f64 = 1e-15;
/// Two solutions must differ by less than this many tolerances. The finer is then within 10, even if it has
/// gained only a factor 2.5 in place of [`REFINEMENT`].
const AGREEMENT: f64 = 15.0;
/// A lesion that stays empty has the f of one with this influx, for as long as that is below the ceiling.
const FAINT_INFLUX: f64 = 1e-50;
const FAINT_CEILING: f64 = 1e-15;
/// Distributions of a vector of points wait for their turn in at most so many numbers.
const MOST_WAITING: usize = 1 << 22;

/// For each time, the fields of [`Field::IN_TIME`] and then the user's amounts.
pub type Course = Vec<Vec<f64>>;

pub struct Solver<'a> {
    isa: Isa,
    dynamics: &'a Dynamics,
    points: &'a Points<'a>,
    cases: Cases,
    /// The equilibrium of each point, if they start from those.
    starts: Vec<Option<Rest>>,
    system: Arc<System>,
}

impl<'a> Solver<'a> {
    pub fn new(
        isa: Isa,
        dynamics: &'a Dynamics,
        points: &'a Points,
        cases: Cases,
        starts: Vec<Option<Rest>>,
    ) -> Self {
        let system = System::new(&cases.laws, &[], dynamics.held_h().is_some()).into();
        Self { isa, dynamics, points, cases, starts, system }
    }

    /// The outcome of each of the chosen points, with its index. `None` if interrupted.
    pub fn courses(
        &self,
        indices: &[usize],
        go_on: GoOn,
    ) -> Option<Vec<(usize, Result<Course, Trouble>)>> {
        let mut outcomes = self.checked_courses(indices, false, go_on)?;
        let stays_empty = |index, course: &Course| {
            let is_empty = |row: &Vec<f64>| row[Field::AM as usize] + row[Field::L as usize] == 0.0;
            let lacks_influx = self.cases.laws.uses(Parameter::SigmaL)
                && self.cases.get(index, Parameter::SigmaL) == 0.0;
            lacks_influx && course.iter().all(is_empty) && self.case(index).is_bare()
        };
        let empty = outcomes
            .iter()
            .filter(|(index, outcome)| outcome.as_ref().is_ok_and(|own| stays_empty(*index, own)));
        let empty = Vec::from_iter(empty.map(|outcome| outcome.0));
        if empty.is_empty() {
            return Some(outcomes);
        }
        let limits = std::collections::BTreeMap::from_iter(
            self.with_faint_influx(&empty, go_on)?.checked_courses(&empty, true, go_on)?,
        );
        for (index, outcome) in &mut outcomes {
            if let (Ok(course), Some(limit)) = (outcome, limits.get(index)) {
                for (time, row) in course.iter_mut().enumerate() {
                    row[Field::F as usize] =
                        limit.as_ref().map_or(f64::NAN, |limit| limit[time][Field::F as usize]);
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
            let outcomes = rest::Solver::new(self.isa, &chosen, &[]).equilibria(false, go_on)?;
            for (&index, outcome) in indices.iter().zip(outcomes) {
                starts[index] = outcome.found.first().copied();
            }
        }
        Some(Self { cases, starts, system: self.system.clone(), ..*self })
    }

    /// A point at t = 0.
    fn case(&self, index: usize) -> Case {
        let Self { dynamics, points, .. } = self;
        let mut case = Case::empty(&self.cases, index);
        case.phases = dynamics.schedule(points, index).phases;
        if let Some(rest) = self.starts.get(index).copied().flatten() {
            let limit = rest.at_its_limit();
            case.amounts = limit.unknowns;
            if limit.unknowns[self.system.amounts] > 0.0 {
                let solver = rest::Solver::new(Isa::SCALAR, &self.cases, &[]);
                solver.distributions(&[(index, rest)], |_, m| case.cells = m.into());
            }
        } else if dynamics.start() == Start::Given {
            let state = dynamics.given_state(points, index);
            (case.amounts[L], case.amounts[H]) = (state[2], state[3]);
            for (place, name) in (OWN..).zip(self.cases.laws.own_amounts()) {
                case.amounts[place] = dynamics.given(Setting::Amount(name), points, index);
            }
            if state[0] > 0.0 {
                let capacity = self.cases.get(index, Parameter::Kappa) - 1.0;
                case.cells =
                    FirstCells::of(state, capacity).distribution(self.cases.classes(index) - 1);
            }
        }
        let firsts =
            dynamics.times().iter().copied().chain(case.phases.iter().map(|phase| phase.start));
        let is_empty = case.cells.is_empty() && case.amounts == Unknowns::default();
        case.growth_time *=
            if is_empty { firsts.filter(|&time| time > 0.0).fold(1.0, f64::min) } else { 0.0 };
        case.amounts[H] = dynamics.held_h().unwrap_or(case.amounts[H]);
        for (floor, amount) in case.floors.iter_mut().zip(case.amounts) {
            *floor = if amount > 0.0 { 0.0 } else { *floor };
        }
        case
    }

    /// `None` once no pass is fine enough.
    fn tolerance_of(&self, pass: usize) -> Option<f64> {
        let tolerance =
            (FIRST_PASS * self.dynamics.tolerance()).min(COARSEST) / REFINEMENT.powi(pass as i32);
        (tolerance > FINEST).then_some(tolerance)
    }

    /// How far two solutions may differ. Rounding is no smaller in the finer one.
    fn agreement(&self) -> f64 {
        let tolerance = self.dynamics.tolerance();
        tolerance * if tolerance < NEAR_ROUNDING { 3.0 } else { AGREEMENT }
    }

    /// Where output times cut the steps short, each pass lands on one more time between them.
    fn advance(
        &self,
        run: &mut Run,
        time: usize,
        pass: usize,
        go_on: GoOn,
        watch: Watch,
    ) -> Option<()> {
        let times = self.dynamics.times();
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
    ) -> Option<Vec<(usize, Result<Course, Trouble>)>> {
        let mut outcomes = Vec::new();
        let mut earlier: Vec<Option<Result<Course, Trouble>>> = vec![None; self.cases.len()];
        let mut waiting = indices.to_vec();
        for pass in 0.. {
            let Some(tolerance) = self.tolerance_of(pass).filter(|_| !waiting.is_empty()) else {
                break;
            };
            for group in self.cases.groups(self.isa, &self.system, &std::mem::take(&mut waiting)) {
                for batch in group.batches() {
                    let cases = Vec::from_iter(
                        batch.iter().map(|&index| self.case_after(index, &earlier[index])),
                    );
                    let mut run = Run::new(&group, &self.system, &cases, tolerance, false);
                    for (&index, fine) in
                        batch.iter().zip(self.pass(&mut run, &cases, pass, is_faint, go_on)?)
                    {
                        let is_final = match (&earlier[index], &fine) {
                            (Some(Ok(coarse)), Ok(fine)) => self.agree(coarse, fine, is_faint),
                            (Some(Err(_)), Err(_)) | (_, Err(Trouble::Failed(_))) => true,
                            _ => false,
                        };
                        if is_final {
                            earlier[index] = None;
                            outcomes.push((index, fine));
                        } else {
                            earlier[index] = Some(fine);
                            waiting.push(index);
                        }
                    }
                }
            }
        }
        outcomes.extend(
            waiting.into_iter().map(|index| (index, Err(Trouble::Failed(Cause::Sensitive)))),
        );
        Some(outcomes)
    }

    /// An amount that has stayed tiny in an earlier pass is followed more closely.
    fn case_after(&self, index: usize, earlier: &Option<Result<Course, Trouble>>) -> Case {
        let mut case = self.case(index);
        let Some(Ok(course)) = earlier else { return case };
        for amount in OWN..self.system.amounts {
            let largest =
                course.iter().map(|row| row[IN_TIME_COUNT + amount - OWN]).fold(0.0, f64::max);
            if (NEGLIGIBLE..FIRST_SIZE).contains(&largest) {
                case.floors[amount] = case.floors[amount].min(0.01 * largest);
            }
        }
        case
    }

    fn pass(
        &self,
        run: &mut Run,
        cases: &[Case],
        pass: usize,
        is_faint: bool,
        go_on: GoOn,
    ) -> Option<Vec<Result<Course, Trouble>>> {
        let lipid = self.system.amounts + 1;
        let level = |glance: &Glance| glance.unknowns[lipid] + glance.unknowns[L];
        let ceiling = if is_faint { FAINT_CEILING } else { f64::INFINITY };
        let mut faints = vec![Faint::default(); cases.len()];
        let mut loads = faints.clone();
        let mut courses = vec![Course::new(); cases.len()];
        let regimes = Vec::from_iter(cases.iter().map(|case| regimes(&case.phases)));
        for (time, &end) in self.dynamics.times().iter().enumerate() {
            self.advance(run, time, pass, go_on, &mut |lane, glance| {
                faints[lane].note(
                    level(glance),
                    glance.unknowns[lipid] / level(glance),
                    regimes[lane][glance.phase],
                );
                loads[lane].note(
                    glance.unknowns[lipid - 1],
                    glance.load,
                    regimes[lane][glance.phase],
                );
                level(glance) < ceiling
            })?;
            for (lane, course) in courses.iter_mut().enumerate() {
                let glance = run.glance(lane);
                let mut row = self.row(glance);
                let phase =
                    cases[lane].phases.partition_point(|phase| phase.start < end).max(1) - 1;
                if !(NEGLIGIBLE..ceiling).contains(&level(glance))
                    && let Some(limit) =
                        faints[lane].limit(regimes[lane][phase], self.dynamics.tolerance())
                {
                    row[Field::F as usize] = limit;
                }
                if row[Field::M as usize] <= NEGLIGIBLE
                    && let Some(limit) =
                        loads[lane].limit(regimes[lane][phase], self.dynamics.tolerance())
                {
                    row[Field::Mu as usize] = limit;
                }
                course.push(row);
            }
        }
        Some(
            courses
                .into_iter()
                .enumerate()
                .map(|(lane, course)| run.trouble(lane).map_or(Ok(course), Err))
                .collect(),
        )
    }

    /// The two ratios are 0 in an empty lesion.
    fn row(&self, &Glance { ref unknowns, load, .. }: &Glance) -> Vec<f64> {
        let cells = self.system.amounts;
        let mu = if unknowns[cells] > NEGLIGIBLE { load.clamp(0.0, 1.0) } else { 0.0 };
        let field =
            |&field: &Field| match rest::field_of(field, |index| unknowns[index], cells, [mu; 3]) {
                share if field == Field::F && share.is_nan() => 0.0,
                value => value,
            };
        Field::IN_TIME.iter().map(field).chain(unknowns[OWN..cells].iter().copied()).collect()
    }

    fn agree(&self, coarse: &Course, fine: &Course, only_f: bool) -> bool {
        let is_checked = |&column: &usize| !only_f || column == Field::F as usize;
        (0..fine[0].len()).filter(is_checked).all(|column| {
            let largest = fine.iter().fold(NEGLIGIBLE, |largest, row| row[column].max(largest));
            let allowed = self.agreement() * largest;
            let agrees = |a: f64, b: f64| (a - b).abs() < allowed || b.is_nan();
            coarse.iter().zip(fine).all(|(coarse, fine)| agrees(coarse[column], fine[column]))
        })
    }

    /// Hands over m_j with the index of its point and of its time, in that order. A point that fails skips
    /// its later times, and another gets its number of steps. `take` returns whether to go on, and `go_on` gets the points that are done.
    pub fn distributions(
        &self,
        indices: &[usize],
        go_on: &mut dyn FnMut(f64) -> bool,
        take: &mut dyn FnMut(usize, usize, &[f64]) -> bool,
    ) -> Option<Vec<Result<u64, Trouble>>> {
        let times = self.dynamics.times().len();
        let classes = indices.iter().map(|&index| self.cases.classes(index)).max().unwrap_or(1);
        let mut outcomes = Vec::new();
        for window in indices.chunks((MOST_WAITING / (times * classes)).clamp(1, 64)) {
            let done = window[0] as f64;
            let go_on = &mut |share: f64| go_on(done + share * window.len() as f64);
            if window.len() == 1 {
                outcomes.extend(self.checked_distributions(window, go_on, &mut |_, time, m| {
                    take(window[0], time, m)
                })?);
                continue;
            }
            let mut waiting = vec![Vec::new(); window.len()];
            outcomes.extend(self.checked_distributions(window, go_on, &mut |place, _, m| {
                waiting[place].push(m.to_vec());
                true
            })?);
            for (&index, snapshots) in window.iter().zip(waiting) {
                snapshots.iter().enumerate().all(|(time, m)| take(index, time, m)).then_some(())?;
            }
        }
        Some(outcomes)
    }

    /// Two passes run side by side, so that no snapshot is kept. `take` gets a point's place among the indices.
    fn checked_distributions(
        &self,
        indices: &[usize],
        go_on: &mut dyn FnMut(f64) -> bool,
        take: &mut dyn FnMut(usize, usize, &[f64]) -> bool,
    ) -> Option<Vec<Result<u64, Trouble>>> {
        let mut progress = Vec::from_iter(indices.iter().map(|&index| Progress {
            index,
            taken: 0,
            outcome: None,
        }));
        for pass in 0.. {
            let waiting = Vec::from_iter(
                progress.iter().filter(|each| each.outcome.is_none()).map(|each| each.index),
            );
            let Some(fine) = self.tolerance_of(pass + 1).filter(|_| !waiting.is_empty()) else {
                break;
            };
            for group in self.cases.groups(self.isa, &self.system, &waiting) {
                for batch in group.batches() {
                    let places = Vec::from_iter(
                        batch.iter().map(|index| indices.partition_point(|other| other < index)),
                    );
                    self.side_by_side(&group, (pass, fine), &places, &mut progress, go_on, take)?;
                }
            }
        }
        Some(
            progress
                .iter()
                .map(|each| each.outcome.unwrap_or(Err(Trouble::Failed(Cause::Distribution))))
                .collect(),
        )
    }

    fn side_by_side(
        &self,
        group: &Group,
        (pass, tolerance): (usize, f64),
        places: &[usize],
        progress: &mut [Progress],
        go_on: &mut dyn FnMut(f64) -> bool,
        take: &mut dyn FnMut(usize, usize, &[f64]) -> bool,
    ) -> Option<()> {
        let times = self.dynamics.times().len();
        let cases = Vec::from_iter(places.iter().map(|&place| self.case(progress[place].index)));
        let mut runs = [REFINEMENT * tolerance, tolerance]
            .map(|own| Run::new(group, &self.system, &cases, own, true));
        let (mut coarse, mut fine) = (vec![0.0; group.classes], vec![0.0; group.classes]);
        let mut active = Vec::from_iter(0..places.len());
        for time in 0..times {
            for (own_pass, run) in (pass..).zip(&mut runs) {
                self.advance(
                    run,
                    time,
                    own_pass,
                    &mut || go_on(time as f64 / times as f64),
                    &mut |_, _| true,
                )?;
            }
            for lane in std::mem::take(&mut active) {
                let own = &mut progress[places[lane]];
                runs[0].distribution(lane, &mut coarse);
                runs[1].distribution(lane, &mut fine);
                let peak = fine.iter().fold(NEGLIGIBLE, |peak, &m| m.max(peak));
                let allowed = self.agreement() * peak;
                let agrees = runs[0].trouble(lane).is_none()
                    && coarse.iter().zip(&fine).all(|(a, b)| (a - b).abs() < allowed);
                own.outcome = runs[1].trouble(lane).map(Err);
                if own.outcome.is_some() || (time == own.taken && !agrees) {
                    runs.iter_mut().for_each(|run| run.stop(lane));
                    continue;
                }
                if time == own.taken {
                    take(places[lane], time, &fine).then_some(())?;
                    own.taken += 1;
                }
                own.outcome = (own.taken == times).then(|| Ok(runs[1].steps(lane)));
                active.push(lane);
            }
        }
        Some(())
    }
}

/// How far the distribution of one point has come.
struct Progress {
    index: usize,
    /// The times that have been handed over.
    taken: usize,
    outcome: Option<Result<u64, Trouble>>,
}

impl Case {
    /// Whether it starts with neither cells nor lipid.
    fn is_bare(&self) -> bool {
        self.cells.is_empty() && self.amounts[L] == 0.0
    }
}
