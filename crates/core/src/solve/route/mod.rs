//! Which solver takes a point, how much work a shortcut may spend on it, and what it hands on.
//!
//! A user's laws go to the general solver. The built-in ones go to a shortcut first, and to the general
//! solver if that passes its bound or doubts its answer. All of this depends on the point alone.

pub mod distribution;
mod fields;

use plaque_lanes::Isa;

use crate::general::Cases;
use crate::general::steady::{self, SteadyState};
use crate::model::fields::State;
use crate::model::key::Part;
use crate::model::laws::BUILT_IN;
use crate::model::spectrum::{Accuracy, LARGEST_J_FOR_RELAXATION, Spectrum};
use crate::numerics::GoOn;
use crate::shortcuts::load::search::lipid_balance;
use crate::shortcuts::load::{self, MOST_MOMENTS, moments_for};
use crate::shortcuts::paper::dynamics::problem::Problem;
use crate::shortcuts::paper::steady::equilibrium::in_double_double;
use crate::shortcuts::paper::steady::{Candidate, stability};
use crate::{Cause, Dynamics, Method, Parameter, Parameters, Points};

/// Beyond this, the whole chain would take minutes for a point, and memory that no estimate has counted.
const LARGEST_J_TO_HAND_ON: usize = 20_000;

pub enum Route {
    /// The whole chain, under a user's laws.
    General(Cases),
    /// Those for the paper's laws and for linear load.
    Shortcuts,
}

impl Route {
    pub fn of(points: &Points) -> Self {
        points.laws.map_or(Self::Shortcuts, |laws| Self::General(Cases::of(points, laws)))
    }
}

/// Whether the general solver takes every m_j(t). The shortcuts for it need rates that are constant in each phase.
pub fn distributions_in_time(dynamics: &Dynamics, points: &Points) -> Route {
    match Route::of(points) {
        Route::Shortcuts if !dynamics.varying.is_empty() => {
            Route::General(Wanted::Distribution.cases(points))
        }
        route => route,
    }
}

/// Whether a shortcut tries the fields of a point that has so many moments. Under factors that vary, only the general
/// solver has the limit of f in a lesion that stays empty, and a loss of cells whose slope with the load changes.
pub fn has_shortcut_in_time(dynamics: &Dynamics, moments: usize, stays_empty: bool) -> bool {
    let varies_gamma =
        dynamics.varying.iter().any(|factor| factor.part == Part::Factor(Parameter::Gamma));
    dynamics.varying.is_empty() || !(stays_empty || (moments > 0 && varies_gamma))
}

/// What a shortcut has failed to give.
#[derive(Clone, Copy, PartialEq)]
pub enum Wanted {
    Fields,
    Distribution,
    RelaxationTime,
}

impl Wanted {
    /// The paper's four equations are the whole chain at J = 1.
    fn j_max(self, parameters: &Parameters) -> usize {
        let is_closed = self != Self::Distribution && !parameters.is_load_dependent();
        if is_closed { 1 } else { parameters.classes() - 1 }
    }

    /// Whether the general solver can afford it.
    fn can_hand_on(self, parameters: &Parameters) -> bool {
        let is_dense = self == Self::RelaxationTime;
        self.j_max(parameters)
            <= if is_dense { LARGEST_J_FOR_RELAXATION } else { LARGEST_J_TO_HAND_ON }
    }

    /// The points, for the general solver.
    pub fn cases(self, points: &Points) -> Cases {
        let mut cases = Cases::of(points, &BUILT_IN);
        for (index, parameters) in points.iter().enumerate() {
            cases.set(index, Parameter::J, self.j_max(&parameters) as f64);
        }
        cases
    }

    /// The moments to try next, unless the whole chain would be cheaper.
    fn more_moments(
        self,
        parameters: &Parameters,
        moments: usize,
        tolerance: f64,
    ) -> Option<usize> {
        let affordable = (3 * moments_for(parameters, tolerance)).max(parameters.classes() / 20);
        let most = if self.can_hand_on(parameters) { affordable } else { MOST_MOMENTS };
        load::more_moments(parameters, moments).filter(|&more| more <= most)
    }
}

/// What becomes of a point whose fields the stiff shortcut has not given.
pub enum Next {
    /// It tries again, with so many.
    Moments(usize),
    /// The general solver takes it.
    HandOn,
    Fail,
}

pub fn after_stiff_shortcut(
    dynamics: &Dynamics,
    parameters: &Parameters,
    moments: usize,
    cause: Cause,
) -> Next {
    let can_hand_on = Wanted::Fields.can_hand_on(parameters);
    // More moments take no fewer steps.
    let is_hopeless = cause == Cause::TooManySteps && can_hand_on;
    match Wanted::Fields.more_moments(parameters, moments, dynamics.tolerance) {
        Some(more) if !is_hopeless => Next::Moments(more),
        // A distribution needs the shortcut's own steps, and is handed on as a whole.
        _ if dynamics.drives_distribution => Next::Fail,
        // The whole chain rounds no less.
        _ if cause == Cause::Tolerance => Next::Fail,
        _ if can_hand_on => Next::HandOn,
        _ => Next::Fail,
    }
}

/// The shortcut that [`Method::Auto`] tries first. The cohort method pays for each snapshot; the implicit one
/// pays once, and more with J. The line is fitted to where their times meet at the paper's parameters.
pub fn cheaper_method(j_max: f64, times: usize) -> Method {
    if times as f64 > 9.0 + j_max / 7.0 { Method::Implicit } else { Method::Cohort }
}

/// The shortcuts for m_j(t) to try in turn, from the `first` that the settings give.
pub fn methods_in_turn(chosen: Method, first: Method, problem: &Problem) -> Vec<Method> {
    match (chosen, first) {
        (Method::Continuum, _) => vec![first],
        _ if problem.is_too_late() => Vec::new(),
        (Method::Auto, Method::Cohort) => vec![first, Method::Implicit],
        (Method::Auto, _) => vec![first, Method::Cohort],
        _ => vec![first],
    }
}

/// Whether the general solver takes the m_j(t) that no shortcut has given. The continuum is another model,
/// which the whole chain cannot stand in for.
pub fn hands_on_distribution(chosen: Method, parameters: &Parameters) -> bool {
    chosen != Method::Continuum && Wanted::Distribution.can_hand_on(parameters)
}

/// The bound on one pass of the stiff shortcut, for a course with so many jumps and stored times.
pub fn most_steps(parameters: &Parameters, step_tolerance: f64, jumps: f64, times: usize) -> f64 {
    let at_most = 500_000.0 + 5000.0 * jumps;
    if !(parameters.is_load_dependent() && Wanted::Fields.can_hand_on(parameters)) {
        return at_most;
    }
    // Ten times a usual course. Moments that need more are following their own cut-off.
    let usual = 250.0 * (2.5e-7 / step_tolerance).powf(0.25).max(1.0) * (1.0 + 0.3 * jumps);
    let of_chain = (parameters.classes() as f64 / 1000.0).max(1.0);
    (10.0 * usual * of_chain + 10.0 * times as f64).min(at_most)
}

/// The spectrum of each equilibrium with load; `None` where no solver can establish it.
pub fn spectra_with_load(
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

/// That of one equilibrium, in double-double numbers.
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
    if accuracy == Accuracy::Time { Wanted::RelaxationTime } else { Wanted::Fields }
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

/// The lipid balance F at each point's L, once all else has settled, and its slope by log L. Equilibria
/// have F = 0, and folds also a slope of 0. Both are NaN where the others have no steady state.
pub fn lipid_balances(points: &Points, lipid: &[f64]) -> Vec<[f64; 2]> {
    match Route::of(points) {
        Route::General(cases) => {
            steady::Solver::new(Isa::best(), &cases, &[]).lipid_balances(lipid)
        }
        Route::Shortcuts => {
            points.iter().zip(lipid).map(|(point, &l)| lipid_balance(&point, l)).collect()
        }
    }
}

/// Every equilibrium of one point under the built-in laws.
pub fn equilibria(parameters: &Parameters) -> Result<Vec<Candidate>, Cause> {
    if parameters.is_load_dependent() {
        load::search::all(parameters)
    } else {
        in_double_double(parameters)
    }
}
