//! Finds the equilibria of many points, and the one that each empty lesion reaches.
//!
//! Without feedback the march finds them all, and only a choice among several needs a course. With feedback no one
//! tool can be relied on. So many starts follow the march, the course from empty is always taken, and a point that
//! fails the check on its indices gets more of both.

use std::collections::BTreeMap;
use std::ops::Range;

use super::attractor::{self, End, Lesion};
use super::census::{Census, Outcome};
use super::newton::Newton;
use super::reading::Details;
use super::state::{SteadyState, distance};
use super::watch::Attractor;
use super::{Solver, march, starts};
use crate::general::system::{H, System, Unknowns};
use crate::general::time::run::Case;
use crate::model::finding::Trouble;
use crate::numerics::GoOn;
use crate::{Cause, Parameter};

/// The starts of each round. Later rounds are for the points that fail their check or have none, for those at which
/// the march has missed an equilibrium, and for those with many or with a large amount. There a whole pair can hide,
/// which no check shows.
const STARTS: [Range<usize>; 3] = [0..16, 16..64, 64..512];
/// The shares of the way from one equilibrium to another at which later rounds start too. Beside a fold, the one
/// that is missing is close to its partner.
const BETWEEN: [f64; 3] = [0.5, 0.02, 0.98];
/// A threshold within this share of a root counts as being at it.
const BESIDE: f64 = 1e-9;

/// What is wanted beside the equilibria.
#[derive(Clone, Copy)]
pub struct Wanted {
    /// The one that the empty lesion reaches.
    pub attractor: bool,
    /// How far the point is from folds and Hopf points.
    pub margins: bool,
}

struct Survey<'a> {
    solver: &'a Solver<'a>,
    system: &'a System,
    points: Vec<Census>,
    wanted: Wanted,
    go_on: GoOn<'a>,
}

/// `None` if interrupted.
pub fn outcomes(solver: &Solver, wanted: Wanted, go_on: GoOn) -> Option<Vec<Outcome>> {
    let points = Vec::from_iter((0..solver.cases.len()).map(|_| Census::default()));
    let mut survey = Survey { solver, system: &solver.compiled.system, points, wanted, go_on };
    survey.march()?;
    survey.try_starts(0, |point| point.is_thorough)?;
    survey.follow_from_empty()?;
    survey.follow_beyond_saddles()?;
    survey.try_starts(1, |point| {
        point.fails_its_check()
            || point.has_escaped_the_march()
            || point.has_lines()
            || point.has_at_least(3)
            || point.has_large_amount()
    })?;
    survey.follow_beyond_saddles()?;
    survey.try_starts(2, |point| point.may_lack_some() || point.has_at_least(5))?;
    Some(survey.points.into_iter().map(|point| point.outcome(wanted.attractor)).collect())
}

impl Survey<'_> {
    fn those(&self, is_meant: impl Fn(&Census) -> bool) -> Vec<usize> {
        (0..self.points.len()).filter(|&index| is_meant(&self.points[index])).collect()
    }

    fn march(&mut self) -> Option<()> {
        let (has_feedback, margins) = (self.system.has_feedback, self.wanted.margins);
        let march = async |newton: Newton<'_>, _| march::roots(newton, has_feedback, margins).await;
        let mut roots = Vec::new();
        for (index, marched) in self.solver.search(&self.those(|_| true), march, self.go_on)? {
            self.points[index].is_thorough = has_feedback || marched.was_lost;
            self.points[index].has_lost_its_march = marched.was_lost;
            self.points[index].near_miss = marched.near_miss;
            self.points[index].may_fold = marched.may_fold;
            roots.push((index, marched.roots));
        }
        self.offer(&roots)?;
        self.points.iter_mut().for_each(|point| point.marched = point.found.len());
        Some(())
    }

    /// After the first round, a missing equilibrium is likely to be beside a known one, or between two.
    fn try_starts(&mut self, round: usize, is_meant: impl Fn(&Census) -> bool) -> Option<()> {
        let indices = self.those(is_meant);
        let Self { solver, system, points, .. } = self;
        let search = async |newton: Newton<'_>, index: usize| {
            let known = points[index].roots();
            let kappa = solver.cases.get(index, Parameter::Kappa);
            let mut starts = starts::spread(STARTS[round].clone(), system.amounts, kappa);
            if let Some(on_a_line) = points[index].found.iter().find(|state| state.free != 0) {
                // Only these starts can lead to the end of each line at which its amount is absent.
                for amount in (H..system.amounts).filter(|&i| on_a_line.unknowns[i] == 0.0) {
                    starts.iter_mut().step_by(2).for_each(|start| start[amount] = 0.0);
                }
            }
            let mut roots = Vec::new();
            for (rank, root) in known.iter().enumerate().filter(|_| round > 0) {
                roots.extend(march::roots_beside(newton, root).await);
                for &share in &BETWEEN[..2 * round - 1] {
                    starts.extend(known[..rank].iter().map(|other| between(root, other, share)));
                }
                if starts::has_large_amount(root, system.amounts) {
                    for start in starts::spread(STARTS[0].clone(), system.amounts, kappa) {
                        starts.push(starts::beside_large_amounts(root, &start, system.amounts));
                    }
                }
            }
            roots.extend(starts::roots(newton, &starts, &known).await);
            roots
        };
        let roots = solver.search(&indices, search, self.go_on)?;
        self.offer(&roots)
    }

    /// Adds those of each point's roots that are new equilibria.
    fn offer(&mut self, roots: &[(usize, Vec<Unknowns>)]) -> Option<()> {
        for rank in 0..roots.iter().map(|own| own.1.len()).max().unwrap_or(0) {
            let due = roots.iter().filter_map(|(index, own)| Some((*index, *own.get(rank)?)));
            self.examine(&Vec::from_iter(due), Census::admits)?;
        }
        Some(())
    }

    /// Adds the roots that their points admit, and returns the index of each root among its point's equilibria.
    fn examine(
        &mut self,
        roots: &[(usize, Unknowns)],
        admits: impl Fn(&mut Census, &SteadyState, &Details) -> bool,
    ) -> Option<Vec<(usize, Option<usize>)>> {
        let free_beside = self.free_beside(roots);
        let Self { solver, system, points, wanted, go_on } = self;
        let mut places = Vec::new();
        solver.each_read(roots, |balances, batch| {
            let details = balances.details();
            let (mut admitted, mut to_count) = (Vec::new(), Vec::new());
            for (&(index, unknowns), details) in batch.iter().zip(&details) {
                let point = &mut points[index];
                let mut state = SteadyState::new(system, unknowns, details);
                state.free |= free_beside.get(&index).unwrap_or(&0);
                let is_admitted = admits(point, &state, details);
                admitted.push((state, is_admitted));
                to_count.push(Some(state).filter(|_| {
                    is_admitted && (wanted.attractor || wanted.margins || point.is_thorough)
                }));
            }
            let modes = solver.unstable_modes(balances, &to_count, go_on)?;
            for (lane, (mut state, is_admitted)) in admitted.into_iter().enumerate() {
                let (index, _) = batch[lane];
                state.set_modes(modes[lane]);
                if is_admitted {
                    points[index].add(state);
                }
                places.push((index, points[index].index_of(&state)));
            }
            Some(())
        })?;
        Some(places)
    }

    /// For each point, the unknowns that are free on either side of its root. A line of equilibria can end at a
    /// threshold, where the slopes of only one side show it.
    fn free_beside(&self, roots: &[(usize, Unknowns)]) -> BTreeMap<usize, u32> {
        let mut free = BTreeMap::new();
        if !(self.system.has_feedback && self.solver.cases.laws.has_kinks()) {
            return free;
        }
        for side in [BESIDE, -BESIDE] {
            // Each unknown moves by another share, so that a threshold on a ratio is crossed too.
            let moved = |root: Unknowns| {
                std::array::from_fn(|i| root[i] * (1.0 + side * (1 + i * i) as f64))
            };
            let states = Vec::from_iter(roots.iter().map(|&(index, root)| (index, moved(root))));
            self.solver.each_read(&states, |balances, batch| {
                for (&(index, _), details) in batch.iter().zip(balances.details()) {
                    *free.entry(index).or_default() |= details.conditioning.free;
                }
                Some(())
            });
        }
        free
    }

    fn follow_from_empty(&mut self) -> Option<()> {
        let mut lesions = Vec::new();
        for point in &mut self.points {
            point.evident().inspect(|&index| point.settle(Ok(index), 0));
        }
        for (index, point) in self.points.iter().enumerate() {
            let has_a_choice = self.wanted.attractor && point.evident().is_none();
            if !(point.is_thorough || has_a_choice || point.found.is_empty()) {
                continue;
            }
            let known = point.known();
            let has_divides = known.may_settle() && point.found.len() > 1;
            let tolerance = if !point.is_thorough {
                attractor::COARSE
            } else if point.has_lines() || (has_divides && self.wanted.attractor) {
                attractor::STRICT
            } else {
                attractor::ROUGH
            };
            let start = attractor::empty(self.solver.cases, index);
            let must_be_sure = self.wanted.attractor || point.found.is_empty();
            lesions.push(Lesion { start, known, tolerance, must_be_sure });
        }
        for (index, End { attractor, moved, .. }) in self.solver.ends(&lesions, self.go_on)? {
            let end = self.equilibrium_of(index, attractor)?;
            self.points[index].settle(end, moved);
        }
        Some(())
    }

    /// Beyond a saddle lies another equilibrium, or the way to infinity.
    fn follow_beyond_saddles(&mut self) -> Option<()> {
        for rank in 0..self.points.iter().map(|point| point.found.len()).max().unwrap_or(0) {
            let mut saddles = Vec::new();
            for index in self.those(|point| point.fails_its_check() && !point.runs_away) {
                let found = &self.points[index].found;
                let saddle = found.get(rank).filter(|state| state.index < 0 && found.len() > 1);
                saddles.extend(saddle.map(|&saddle| (index, saddle)));
            }
            let mut starts = Vec::new();
            self.solver
                .distributions(&saddles, |index, m| starts.push(self.beyond(index, rank, m)));
            let mut lesions = Vec::new();
            for start in starts {
                let known = self.points[start.index].known();
                lesions.push(Lesion {
                    start,
                    known,
                    tolerance: attractor::ROUGH,
                    must_be_sure: false,
                });
            }
            for (index, End { attractor, .. }) in self.solver.ends(&lesions, self.go_on)? {
                let end = self.equilibrium_of(index, attractor)?;
                self.points[index].runs_away |= end.is_err_and(Trouble::is_runaway);
            }
        }
        Some(())
    }

    /// A lesion on the far side of a point's saddle, seen from the nearest other equilibrium. `m` is the saddle's m_j.
    fn beyond(&self, index: usize, rank: usize, m: &[f64]) -> Case {
        let mut others =
            Vec::from_iter(self.points[index].found.iter().map(|state| state.unknowns));
        let saddle = others.remove(rank);
        others.sort_by(|a, b| distance(a, &saddle).total_cmp(&distance(b, &saddle)));
        let amounts = between(&saddle, &others[0], -0.25);
        let growth = amounts[self.system.amounts] / saddle[self.system.amounts];
        let cells = m.iter().map(|cells| cells * growth).collect();
        Case { amounts, cells, growth_time: 0.0, ..Case::empty(self.solver.cases, index) }
    }

    /// The index of the one at which a course has ended, which is added if it is new. `None` if interrupted.
    fn equilibrium_of(
        &mut self,
        index: usize,
        attractor: Attractor,
    ) -> Option<Result<usize, Trouble>> {
        let (end, runaway) = match attractor {
            Attractor::Listed(rank) => return Some(Ok(rank)),
            Attractor::Lacking(trouble) => return Some(Err(trouble)),
            Attractor::Unlisted(end, runaway) => (end, runaway),
        };
        // Newton's method would slide along a line of equilibria, so there the course has the last word.
        let is_on_a_line = |_: &mut Census, state: &SteadyState, details: &Details| {
            state.free != 0 && details.conditioning.is_balanced && runaway.is_none()
        };
        let mut rank = self.examine(&[(index, end)], is_on_a_line)?[0].1;
        if rank.is_none() {
            let polish = async |newton: Newton<'_>, _| newton.polish(end).await;
            let polished = self.solver.search(&[index], polish, self.go_on)?[0].1;
            let free = self.solver.free_unknowns();
            if let Some(root) = polished.filter(|root| distance(&root[..free], &end) < 1e-3) {
                rank = self.examine(&[(index, root)], Census::admits)?[0].1;
            }
        }
        Some(rank.ok_or(runaway.map_or(Trouble::Failed(Cause::Search), Trouble::Found)))
    }
}

/// This share of the way from one state to another, in their logarithms. An amount that either lacks stays.
fn between(from: &Unknowns, to: &Unknowns, share: f64) -> Unknowns {
    std::array::from_fn(|i| {
        let ratio = to[i] / from[i];
        if ratio.is_normal() { from[i] * libm::pow(ratio.clamp(1e-4, 1e4), share) } else { from[i] }
    })
}
