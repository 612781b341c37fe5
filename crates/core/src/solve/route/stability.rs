//! The solvers that eigenvalues go through: a shortcut, double-double numbers for the paper's laws, and the whole chain.

use plaque_lanes::{Isa, MAX_LANES};

use super::Wanted;
use crate::Parameters;
use crate::general::steady::{self, SteadyState};
use crate::model::fields::State;
use crate::model::spectrum::{Accuracy, Spectra, Spectrum};
use crate::numerics::GoOn;
use crate::shortcuts::load;
use crate::shortcuts::paper::steady::spectrum::Quartics;
use crate::shortcuts::paper::steady::stability;
use crate::solve::equilibrium::recomputed;
use crate::solve::steady::SteadyStates;

/// What an interruption has left is not known.
pub fn spectra(isa: Isa, states: &SteadyStates, accuracy: Accuracy, go_on: GoOn) -> Spectra {
    let points = states.points.points();
    let len = points.len();
    let swings = vec![[f64::NAN; 2]; if accuracy == Accuracy::Leading { len } else { 0 }];
    let mut spectra =
        Spectra { times: vec![f64::NAN; len + MAX_LANES], stable: vec![0; len], swings, accuracy };
    if let Some(general) = &states.general {
        spectra.times.truncate(len);
        states.general_spectra(general, &mut spectra, go_on);
        return spectra;
    }
    let loaded = points.load_dependent();
    if loaded.len() < len {
        let uncertain =
            isa.run(Quartics { points: &points, columns: &states.columns, spectra: &mut spectra });
        for index in uncertain.into_iter().filter(|index| loaded.binary_search(index).is_err()) {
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

/// The spectrum of each equilibrium with load; `None` where no solver can establish it.
fn spectra_with_load(
    isa: Isa,
    equilibria: &[(Parameters, State<f64>)],
    accuracy: Accuracy,
    go_on: GoOn,
) -> Vec<Option<Spectrum>> {
    let more = &|parameters: &Parameters, moments| {
        // A sign starts with very few moments, and may go on to as many as a time.
        wanted_for(accuracy).more_moments(parameters, moments, Accuracy::Time.share())
    };
    let found = load::stability::spectra(isa, equilibria, accuracy, more).into_iter();
    found
        .zip(equilibria)
        .map(|(found, (parameters, state))| {
            found.or_else(|| of_whole_chain(parameters, *state, accuracy, go_on))
        })
        .collect()
}

/// The spectrum of one equilibrium, in double-double numbers.
pub fn spectrum_at(parameters: &Parameters, state: State<f64>, accuracy: Accuracy) -> Spectrum {
    let found = if parameters.is_load_dependent() {
        spectra_with_load(Isa::best(), &[(*parameters, state)], accuracy, &mut || true)[0]
    } else {
        stability::spectrum(parameters, state)
            .or_else(|| of_whole_chain(parameters, state, accuracy, &mut || true))
    };
    found.unwrap_or(Spectrum::NONE)
}

fn wanted_for(accuracy: Accuracy) -> Wanted {
    if accuracy >= Accuracy::Time { Wanted::RelaxationTime } else { Wanted::Fields }
}

fn of_whole_chain(
    parameters: &Parameters,
    state: State<f64>,
    accuracy: Accuracy,
    go_on: GoOn,
) -> Option<Spectrum> {
    let wanted = Some(wanted_for(accuracy)).filter(|wanted| wanted.can_hand_on(parameters))?;
    let cases = wanted.cases(&(*parameters).into());
    let states = [(0, SteadyState::of_built_in(state))];
    let mut spectrum = None;
    steady::Solver::new(Isa::SCALAR, &cases, &[])
        .spectra(&states, accuracy, go_on, |_, found| spectrum = Some(found));
    spectrum
}
