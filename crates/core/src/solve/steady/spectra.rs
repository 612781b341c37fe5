//! The stability and the relaxation time of many steady states.

use std::borrow::Cow;

use plaque_lanes::{Isa, Kernel, Lanes, MAX_LANES};

use super::SteadyStates;
use crate::model::spectrum::{Accuracy, Spectra};
use crate::numerics::GoOn;
use crate::numerics::lanes::lanes_in;
use crate::shortcuts::paper::closed::Model;
use crate::shortcuts::paper::steady::spectrum;
use crate::solve::equilibrium::recomputed;
use crate::solve::route::{spectra_with_load, spectrum_at};
use crate::{Branch, Cause, Field, Quantity, Status};

impl Spectra {
    /// What an interruption has left is not known.
    pub fn solve(isa: Isa, states: &SteadyStates, accuracy: Accuracy, go_on: GoOn) -> Self {
        let points = states.points.points();
        let len = points.len();
        let mut spectra =
            Self { times: vec![f64::NAN; len + MAX_LANES], stable: vec![0; len], accuracy };
        if let Some(general) = &states.general {
            spectra.times.truncate(len);
            states.general_spectra(general, &mut spectra, go_on);
            return spectra;
        }
        let loaded = points.load_dependent();
        if loaded.len() < len {
            let uncertain = isa.run(Quartics { states, spectra: &mut spectra });
            for index in uncertain.into_iter().filter(|index| loaded.binary_search(index).is_err())
            {
                let in_double_double = |rough| {
                    let exact = recomputed(rough);
                    spectrum_at(&exact.parameters, exact.state(), accuracy)
                };
                spectra.set(index, states.at(&points, index).map(in_double_double));
            }
        }
        let (mut solved, mut equilibria) = (Vec::new(), Vec::new());
        for index in loaded {
            spectra.set(index, None);
            if let Some(found) = states.at(&points, index) {
                solved.push(index);
                equilibria.push((found.parameters, found.state()));
            }
        }
        for (index, found) in
            solved.into_iter().zip(spectra_with_load(isa, &equilibria, accuracy, go_on))
        {
            spectra.set(index, found);
        }
        spectra.times.truncate(len);
        spectra
    }
}

impl SteadyStates {
    /// Solves the eigenvalue problems that these quantities need, once for all of them. A point at
    /// which that fails is withdrawn, with [`Cause::Stability`].
    pub fn prepare(&mut self, quantities: &[Quantity]) {
        self.prepare_while(quantities, &mut || true);
    }

    fn prepare_while(&mut self, quantities: &[Quantity], go_on: GoOn) {
        let accuracy = if quantities.contains(&Quantity::Field(Field::RelaxationTime)) {
            Accuracy::Time
        } else if quantities.contains(&Quantity::Stable) {
            Accuracy::Sign
        } else {
            return;
        };
        let spectra = Spectra::solve(Isa::best(), self, accuracy, go_on);
        for (index, time) in spectra.times.iter().enumerate() {
            if time.is_nan() && self.status[index] == Status::Ok {
                self.mark_failed_by(index, Cause::Stability);
            }
        }
        self.spectra = Some(spectra);
    }

    pub(super) fn spectra(&self, accuracy: Accuracy) -> Cow<'_, Spectra> {
        match &self.spectra {
            Some(kept) if kept.accuracy >= accuracy => Cow::Borrowed(kept),
            _ => Cow::Owned(Spectra::solve(Isa::best(), self, accuracy, &mut || true)),
        }
    }
}

/// Solves the characteristic polynomial of the paper's model, and returns the points that it leaves in
/// doubt.
struct Quartics<'a> {
    states: &'a SteadyStates,
    spectra: &'a mut Spectra,
}

impl Kernel for Quartics<'_> {
    type Output = Vec<usize>;

    #[inline(always)]
    fn run<R: Lanes>(self, zero: R) -> Vec<usize> {
        let Self { states, spectra } = self;
        let points = states.points.points();
        let mut uncertain = Vec::new();
        for first in (0..points.len()).step_by(R::LANES) {
            let mut state = [zero; 4];
            for (value, field) in state.iter_mut().zip([Field::M, Field::Mu, Field::L, Field::H]) {
                *value = zero.load(&states.columns[field as usize][first..]);
            }
            let model = Model::load(zero, &points, first);
            state[1] = model.ingested(state[0], state[1]);
            let (slowest, is_stable, is_certain) = spectrum::solve(&model, &state);
            slowest.inverse().store(&mut spectra.times[first..]);
            let stable_lanes = R::bits(is_stable);
            for (lane, code) in spectra.stable[first..].iter_mut().take(R::LANES).enumerate() {
                *code = (stable_lanes >> lane & 1) as u8;
            }
            let doubtful = lanes_in(R::bits(!is_certain), points.len() - first);
            uncertain.extend(doubtful.map(|lane| first + lane));
        }
        uncertain
    }
}

/// How the engine readies [`SteadyStates`] for a file, and tells them of other results.
#[doc(hidden)]
impl SteadyStates {
    /// [`SteadyStates::prepare`] after a solve for this branch. For [`Branch::All`] it prepares and returns the
    /// [`spread`](SteadyStates::spread), and a point fails with any of its equilibria. So do those that an interruption leaves.
    pub fn prepare_stored(
        &mut self,
        branch: Branch,
        quantities: &[Quantity],
        go_on: GoOn,
    ) -> Option<Self> {
        if branch != Branch::All || self.status.is_empty() {
            self.prepare_while(quantities, go_on);
            return None;
        }
        let mut spread = self.spread();
        spread.prepare_while(quantities, go_on);
        for (place, cause) in Vec::from_iter(spread.failures()) {
            self.mark_failed_with_spread(place / Branch::MOST, cause, Some(&mut spread));
        }
        Some(spread)
    }

    /// Withdraws a point, for a known cause. A point keeps the cause of its first failure.
    pub fn mark_failed_by(&mut self, index: usize, cause: Cause) {
        if index < self.status.len() {
            self.withdraw(index, Status::Failed);
            self.causes.entry(index).or_insert(cause);
        }
    }

    /// Withdraws a point, and its places in the spread.
    pub fn mark_failed_with_spread(
        &mut self,
        index: usize,
        cause: Cause,
        spread: Option<&mut Self>,
    ) {
        self.mark_failed_by(index, cause);
        if let Some(spread) = spread {
            for rank in 0..Branch::MOST {
                spread.mark_failed(Branch::MOST * index + rank);
            }
        }
    }
}
