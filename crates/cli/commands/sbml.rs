//! `plaque sbml`

use plaque_core::{Setting, Start, SteadyStates, Treatment};

use crate::failure::Failure;
use crate::output::to_stdout;
use crate::point::{self, Point};
use crate::{notes, sbml};

/// Print the model as SBML Level 3, for COPASI and libRoadRunner
#[derive(clap::Args)]
#[command(after_help = "Example:\n  plaque sbml --set sigma_L=2.5 --set sigma_H=1 > plaque.xml")]
pub struct Args {
    #[command(flatten)]
    point: point::Args,
    /// Add the J + 1 lipid classes m_0, m_1, ... to the four closed equations; load-dependent rates imply this
    #[arg(long)]
    distribution: bool,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let Point { parameters, dynamics, start, stored, .. } = args.point.read()?;
    parameters.check_treatment()?;
    if dynamics.as_ref().is_some_and(|dynamics| dynamics.held_h().is_some()) {
        return Err(Failure::BadInput(
            "the SBML model does not hold H; remove `hold_H` from the file".into(),
        ));
    }
    let points = &parameters.into();
    let mut amounts = Vec::new();
    if let Start::Steady(branch) = start {
        let state = SteadyStates::new(points, branch).start_at(0)?;
        amounts.extend(Setting::STATE.map(|field| state.get(field)));
        amounts.extend(state.distribution());
    } else if let (Start::Given, Some(dynamics)) = (start, &dynamics) {
        amounts.extend(dynamics.given_start(points, 0));
        amounts.extend(dynamics.given_distribution(&parameters));
    }
    let treatments = dynamics
        .map_or(vec![Treatment::of(&parameters)], |dynamics| dynamics.treatments(points, 0));
    notes::say_chosen_start(&parameters, start);
    let with_chain = args.distribution || stored.distribution;
    to_stdout(|out| Ok(sbml::write(out, &parameters, &treatments, with_chain, &amounts)?))
}
