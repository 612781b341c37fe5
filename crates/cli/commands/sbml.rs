//! `plaque sbml`

use plaque_core::{Start, SteadyStates};

use crate::args::{Beginning, Settings};
use crate::failure::Failure;
use crate::output::to_stdout;
use crate::{notes, sbml};

/// Print the model as SBML Level 3, for COPASI and libRoadRunner
#[derive(clap::Args)]
#[command(after_help = "Example:\n  plaque sbml --set sigma_L=2.5 --set sigma_H=1 > plaque.xml")]
pub struct Args {
    #[command(flatten)]
    settings: Settings,
    /// Add the J + 1 lipid classes m_0, m_1, ... to the four closed equations; load-dependent rates imply this
    #[arg(long)]
    distribution: bool,
    #[command(flatten)]
    beginning: Beginning,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let parameters = args.settings.parameters()?;
    parameters.check_treatment()?;
    let mut start = None;
    if let Start::Steady(branch) = args.beginning.start()? {
        start = Some(SteadyStates::new(&parameters.into(), branch).start_at(0)?);
    }
    notes::say_chosen_start(&parameters, args.beginning.start()?);
    to_stdout(|out| Ok(sbml::write(out, &parameters, args.distribution, start.as_ref())?))
}
