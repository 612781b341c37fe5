//! `plaque sbml`

use crate::args::Settings;
use crate::failure::Failure;
use crate::output::to_stdout;
use crate::sbml;

/// Print the model as SBML Level 3, for COPASI and libRoadRunner
#[derive(clap::Args)]
#[command(after_help = "Example:\n  plaque sbml --set sigma_L=2.5 --set sigma_H=1 > plaque.xml")]
pub struct Args {
    #[command(flatten)]
    settings: Settings,
    /// Add the J + 1 lipid classes m_0, m_1, ... to the four closed equations
    #[arg(long)]
    distribution: bool,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let parameters = args.settings.parameters()?;
    to_stdout(|out| Ok(sbml::write(out, &parameters, args.distribution)?))
}
