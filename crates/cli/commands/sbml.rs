//! `plaque sbml`

use plaque_core::internal::regimen::{Key, Periods};
use plaque_core::{Error, Quantity, Start, Status, SteadyStates};

use crate::failure::Failure;
use crate::output::{say, to_stdout};
use crate::point::{self, Point};
use crate::watch::with_signs_of_life;
use crate::{notes, sbml};

/// Print the model as SBML Level 3, for COPASI and libRoadRunner
#[derive(clap::Args)]
#[command(after_help = "Example:\n  plaque sbml --set sigma_L=2.5 --set sigma_H=1 > plaque.xml")]
pub struct Args {
    #[command(flatten)]
    point: point::Args,
    /// Add the J + 1 lipid classes m_0, m_1, ... to the four closed equations; load-dependent rates and your own laws imply this
    #[arg(long)]
    distribution: bool,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let point = args.point.read()?;
    point.check_memory()?;
    let Point { parameters, dynamics, start, stored, .. } = &point;
    parameters.check_treatment()?;
    if dynamics.as_ref().is_some_and(|dynamics| dynamics.held_h().is_some()) {
        return Err(Failure::BadInput(
            "the SBML model does not hold H; remove `hold_H` from the file".into(),
        ));
    }
    let points = &point.points();
    let own = point.laws.as_ref().map_or(&[][..], |laws| laws.own_amounts());
    let mut amounts = Vec::new();
    if let Start::Steady(branch) = *start {
        let states = with_signs_of_life(|| SteadyStates::new(points, branch));
        if states.status() != [Status::Ok] {
            let found = states.finding(0).map(Error::Found);
            return Err(found
                .or(states.cause(0).map(Error::from))
                .unwrap_or(Error::NoStart)
                .into());
        }
        let quantities = Key::STATE
            .map(Quantity::Field)
            .into_iter()
            .chain(own.iter().map(|name| Quantity::Amount(name)));
        amounts.extend(quantities.flat_map(|quantity| states.start_values(quantity)));
        let mut cells = vec![0.0; parameters.classes()];
        states.distributions(0..1, &mut cells)?;
        amounts.extend(cells);
    } else if let (Start::Given, Some(dynamics)) = (start, dynamics) {
        amounts.extend(dynamics.regimen().given_start(points, 0));
        amounts
            .extend(own.iter().map(|name| dynamics.regimen().given(Key::Amount(name), points, 0)));
        amounts.extend(dynamics.regimen().given_distribution(points, 0));
    }
    let treatments = dynamics
        .as_ref()
        .map_or(vec![Periods::of(parameters)], |dynamics| dynamics.regimen().periods(points, 0));
    let model = sbml::Model::new(&point, &treatments, args.distribution || stored.distribution)?;
    if !model.left_out().is_empty() {
        say(format_args!(
            "warning: the SBML model leaves out {}, since it has no peak, trough, summary or steady state, and cannot look ahead; `plaque simulate` and `plaque steady` give them",
            model.left_out().join(", ")
        ));
    }
    notes::say_chosen_start(&point);
    to_stdout(|out| Ok(model.write(out, &amounts)?))
}
