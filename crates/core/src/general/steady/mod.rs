//! Equilibria under any laws: the search, the choice among them, and what can be asked of one.

mod attractor;
mod balance;
mod census;
mod compiled;
mod conditioning;
mod cycle;
mod eigenvalues;
mod envelope;
mod front;
mod horner;
mod march;
mod newton;
mod reading;
mod returns;
mod shared;
mod stability;
mod starts;
mod state;
mod survey;
mod totals;
mod watch;

use std::collections::BTreeMap;

use plaque_lanes::Isa;

use super::lockstep::{Request, lockstep};
use super::system::Unknowns;
use super::{Cases, L};
use crate::Status;
use crate::model::spectrum::{Accuracy, LARGEST_J_FOR_RELAXATION, Spectrum, Swing};
use crate::numerics::GoOn;
use attractor::{End, Lesion};
use balance::{SteadyBalances, rounding_of_sums};
pub use census::Outcome;
use compiled::Compiled;
pub use cycle::cycles;
use newton::Newton;
use reading::{Balances, Frequency};
pub use shared::{Neighbours, SharedSearch};
use state::Modes;
pub use state::{Slopes, SteadyState, field_of};

/// The laws of some points, ready to solve.
pub struct Solver<'a> {
    isa: Isa,
    cases: &'a Cases,
    compiled: Compiled,
}

/// A point, by its index among the cases, and one of its equilibria.
pub type Placed = (usize, SteadyState);

impl<'a> Solver<'a> {
    /// It can give derivatives `by` these inputs.
    pub fn new(isa: Isa, cases: &'a Cases, by: &[usize]) -> Self {
        Self { isa, cases, compiled: Compiled::of(&cases.laws, by) }
    }

    /// Every equilibrium of each point, and if it `needs_attractor` the one that is reached. `None` if interrupted.
    pub fn equilibria(&self, needs_attractor: bool, go_on: GoOn) -> Option<Vec<Outcome>> {
        let wanted = survey::Wanted { attractor: needs_attractor, margins: false };
        let mut outcomes = survey::outcomes(self, wanted, go_on)?;
        totals::accumulate(self, &mut outcomes, go_on)?;
        Some(outcomes)
    }

    /// As [`equilibria`](Self::equilibria), for points of a grid that share the search.
    pub fn equilibria_among(
        &self,
        neighbours: Neighbours,
        needs_attractor: bool,
        go_on: GoOn,
    ) -> Option<Vec<Outcome>> {
        shared::outcomes(self, neighbours, needs_attractor, go_on)
    }

    /// How many unknowns need iterating. M and A_M follow by themselves, unless a rate reads them.
    fn free_unknowns(&self) -> usize {
        let system = &self.compiled.system;
        if system.reads_cells { system.unknowns.len() } else { system.amounts }
    }

    /// Runs a search for each of these points, which gets its index. `None` if interrupted.
    fn search<T>(
        &self,
        indices: &[usize],
        search: impl AsyncFn(Newton, usize) -> T,
        go_on: GoOn,
    ) -> Option<Vec<(usize, T)>> {
        let system = &self.compiled.system;
        let (free, cells) = (self.free_unknowns(), system.reads_cells.then_some(system.amounts));
        let mut results = Vec::new();
        self.each_batch(indices, |balances, batch| {
            let rounding = rounding_of_sums(self.cases.classes(batch[0]));
            let requests = Vec::from_iter(batch.iter().map(|_| Request::default()));
            let start =
                |(request, &index)| search(Newton { request, free, cells, rounding }, index);
            let found = lockstep(requests.iter().zip(batch).map(start), || {
                balances.read(&requests);
                go_on()
            })?;
            results.extend(batch.iter().copied().zip(found));
            Some(())
        })?;
        Some(results)
    }

    /// Where each lesion ends, with the index of its point.
    fn ends(&self, lesions: &[Lesion], go_on: GoOn) -> Option<Vec<(usize, End)>> {
        let ends = attractor::ends(self.isa, &self.compiled.system, self.cases, lesions, go_on)?;
        Some(lesions.iter().map(|lesion| lesion.start.index).zip(ends).collect())
    }

    /// Hands over the points a vector at a time, each with balances that have their inputs.
    fn each_batch(
        &self,
        indices: &[usize],
        mut work: impl FnMut(&mut dyn Balances, &[usize]) -> Option<()>,
    ) -> Option<()> {
        for group in self.cases.groups(self.isa, &self.compiled.system, indices) {
            self.compiled.with_balances(group.isa, group.classes, |balances| {
                let mut inputs = Vec::new();
                for batch in group.batches() {
                    inputs.clear();
                    inputs.extend(batch.iter().map(|&index| self.cases.inputs(index)));
                    balances.load(&inputs);
                    work(balances, batch)?;
                }
                Some(())
            })?;
        }
        Some(())
    }

    /// Hands over the points a vector at a time, with balances that were read at some unknowns of each point. `work` gets those, with the ones
    /// that follow from the others. No point may come twice.
    fn each_read(
        &self,
        states: &[(usize, Unknowns)],
        mut work: impl FnMut(&mut dyn Balances, &[(usize, Unknowns)]) -> Option<()>,
    ) -> Option<()> {
        let by_index = BTreeMap::from_iter(states.iter().copied());
        self.each_batch(&Vec::from_iter(by_index.keys().copied()), |balances, batch| {
            let mut unknowns = Vec::from_iter(batch.iter().map(|index| by_index[index]));
            balances.read_closely(&mut unknowns);
            work(balances, &Vec::from_iter(batch.iter().copied().zip(unknowns)))
        })
    }

    /// Hands over the points a vector at a time, with balances that were read at a steady state of each.
    fn each_steady(
        &self,
        states: &[Placed],
        mut work: impl FnMut(&mut dyn Balances, &[Placed]) -> Option<()>,
    ) -> Option<()> {
        let by_index = BTreeMap::from_iter(states.iter().copied());
        let unknowns = Vec::from_iter(states.iter().map(|(index, state)| (*index, state.unknowns)));
        self.each_read(&unknowns, |balances, batch| {
            work(
                balances,
                &Vec::from_iter(batch.iter().map(|(index, _)| (*index, by_index[index]))),
            )
        })
    }

    /// At the last reading, in the lanes that have an equilibrium.
    fn unstable_modes(
        &self,
        balances: &mut dyn Balances,
        states: &[Option<SteadyState>],
        go_on: GoOn,
    ) -> Option<Vec<Option<Modes>>> {
        let requests = Vec::from_iter(states.iter().map(|_| Request::new(Frequency::default())));
        let count = async |(request, state): (&Request<Frequency>, &Option<SteadyState>)| {
            Some(stability::unstable_modes(request, state.as_ref()?).await)
        };
        lockstep(requests.iter().zip(states).map(&count), || {
            balances.respond(&requests);
            go_on()
        })
    }

    /// The balance of L at each point's L once all else has settled, and its slope by ln L.
    pub fn lipid_balances(&self, lipid: &[f64]) -> Vec<[f64; 2]> {
        let settle = async |newton: Newton<'_>, index: usize| {
            let mut guess = Unknowns::default();
            guess[L] = lipid[index];
            // Each round starts closer, and the first may stop early.
            let node = newton.settle(guess).await?;
            newton.settle(newton.settle(node.unknowns).await?.unknowns).await
        };
        let nodes = self.search(&Vec::from_iter(0..lipid.len()), settle, &mut || true);
        let mut found = vec![[f64::NAN; 2]; lipid.len()];
        for (index, node) in nodes.unwrap_or_default() {
            found[index] = node.map_or([f64::NAN; 2], |node| [node.value, node.slope]);
        }
        found
    }

    /// Hands over m_j of each equilibrium, with the index of its point, in any order.
    pub fn distributions(&self, states: &[Placed], mut take: impl FnMut(usize, &[f64])) {
        let mut m = Vec::new();
        self.each_steady(states, |balances, batch| {
            for (lane, (index, state)) in batch.iter().enumerate() {
                m.resize(self.cases.classes(*index), 0.0);
                balances.shape(lane, &mut m);
                m.iter_mut().for_each(|share| *share *= state.unknowns[state.cells]);
                take(*index, &m);
            }
            Some(())
        });
    }

    /// Hands over the spectrum of each, unless it cannot be established or the work is interrupted.
    pub fn spectra(
        &self,
        states: &[Placed],
        accuracy: Accuracy,
        go_on: GoOn,
        mut take: impl FnMut(usize, Spectrum),
    ) {
        for placed in self.with_stability(states, go_on) {
            let found = match accuracy {
                // For a sign, only whether the rate is known is read.
                Accuracy::Sign => Some(Spectrum { slowest: 1.0, ..Spectrum::NONE }),
                _ => self.spectrum(&placed, accuracy, go_on),
            };
            found.inspect(|&found| {
                take(placed.0, Spectrum { is_stable: placed.1.is_stable(), ..found })
            });
        }
    }

    /// The states whose unstable modes can be counted, with that count.
    fn with_stability(&self, states: &[Placed], go_on: GoOn) -> Vec<Placed> {
        let (mut counted, left): (Vec<Placed>, Vec<Placed>) =
            states.iter().partition(|placed| placed.1.unstable_modes.is_some());
        for ((index, mut state), modes) in self.modes_of(&left, go_on) {
            state.set_modes(Some(modes));
            counted.extend(modes.unstable.map(|_| (index, state)));
        }
        counted
    }

    /// Those that an interruption leaves are missing. No point may come twice.
    fn modes_of(&self, states: &[Placed], go_on: GoOn) -> Vec<(Placed, Modes)> {
        let mut all = Vec::new();
        self.each_steady(states, |balances, batch| {
            let states = Vec::from_iter(batch.iter().map(|placed| Some(placed.1)));
            let modes = self.unstable_modes(balances, &states, go_on)?;
            all.extend(batch.iter().copied().zip(modes.into_iter().flatten()));
            Some(())
        });
        all
    }

    /// For each point, those of its equilibria in order; `None` where the search fails or is interrupted.
    pub fn swings(&self, go_on: GoOn) -> Vec<Option<Vec<Swing>>> {
        let wanted = survey::Wanted { attractor: false, margins: false };
        let Some(outcomes) = survey::outcomes(self, wanted, go_on) else {
            return vec![None; self.cases.len()];
        };
        let mut all = vec![Vec::new(); outcomes.len()];
        for rank in 0..outcomes.iter().map(|own| own.found.len()).max().unwrap_or(0) {
            let of_rank = |(index, own): (usize, &Outcome)| Some((index, *own.found.get(rank)?));
            let states = Vec::from_iter(outcomes.iter().enumerate().filter_map(of_rank));
            for (placed, Modes { unstable, frequency, .. }) in self.modes_of(&states, go_on) {
                let eigenvalue =
                    Some(frequency).filter(|frequency| frequency.is_finite()).and_then(
                        |frequency| eigenvalues::beside(&mut self.read_alone(&placed), frequency),
                    );
                all[placed.0].push(Swing { unstable, eigenvalue, lipid: placed.1.amount(L) });
            }
        }
        let is_whole = |swings: &[Swing], own: &Outcome| {
            swings.len() == own.found.len()
                && own.trouble.is_none_or(|why| why.status() == Status::NoEquilibrium)
        };
        all.into_iter()
            .zip(&outcomes)
            .map(|(swings, own)| is_whole(&swings, own).then_some(swings))
            .collect()
    }

    fn spectrum(&self, placed: &Placed, accuracy: Accuracy, go_on: GoOn) -> Option<Spectrum> {
        if self.cases.classes(placed.0) > LARGEST_J_FOR_RELAXATION + 1 || !go_on() {
            return None;
        }
        eigenvalues::spectrum(&mut self.read_alone(placed), &placed.1, accuracy, go_on)
    }

    fn read_alone(&self, (index, state): &Placed) -> SteadyBalances<f64> {
        let mut balances = self.compiled.new_balances(0.0, self.cases.classes(*index));
        balances.load(&[self.cases.inputs(*index)]);
        balances.read_closely(&mut [state.unknowns]);
        balances
    }

    /// Hands over the index of a point, that of an input among those of [`new`](Self::new), and the slopes.
    pub fn slopes(&self, states: &[Placed], mut take: impl FnMut(usize, usize, Slopes)) {
        self.each_steady(states, |balances, batch| {
            for (input, sensitivities) in balances.sensitivities().into_iter().enumerate() {
                for (&(index, state), sensitivity) in batch.iter().zip(sensitivities) {
                    take(index, input, Slopes(state, sensitivity));
                }
            }
            Some(())
        });
    }
}
