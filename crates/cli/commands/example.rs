//! `plaque example`

use plaque_sweep::choose;
use plaque_sweep::internal::views::EXAMPLE_TABLE;

use crate::failure::Failure;
use crate::output::to_stdout;

const EXAMPLES: &[(&str, &str)] = &[
    ("contours", include_str!("../../../sweeps/contours.toml")),
    ("bistable", include_str!("../../../sweeps/bistable.toml")),
    ("bifurcation", include_str!("../../../sweeps/bifurcation.toml")),
    ("dynamics", include_str!("../../../sweeps/dynamics.toml")),
    ("j-scaling", include_str!("../../../sweeps/j-scaling.toml")),
    ("excess", include_str!("../../../sweeps/excess.toml")),
    ("dimensional", include_str!("../../../sweeps/dimensional.toml")),
    ("statin", include_str!("../../../sweeps/statin.toml")),
    ("hysteresis", include_str!("../../../sweeps/hysteresis.toml")),
    ("regimen", include_str!("../../../sweeps/regimen.toml")),
    ("trial", include_str!("../../../sweeps/trial.toml")),
    ("load-dependent", include_str!("../../../sweeps/load-dependent.toml")),
    ("model", include_str!("../../../sweeps/model.toml")),
    ("proliferation", include_str!("../../../sweeps/proliferation.toml")),
    ("apoptotic-pool", include_str!("../../../sweeps/apoptotic-pool.toml")),
    ("necrotic-core", include_str!("../../../sweeps/necrotic-core.toml")),
    ("oscillation", include_str!("../../../sweeps/oscillation.toml")),
];

/// List the example sweep files, or print one
#[derive(clap::Args)]
#[command(after_help = "Example:\n  plaque example contours > map.toml")]
pub struct Args {
    /// The example to print, or `patients` for the table that `trial` reads
    name: Option<String>,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    to_stdout(|out| {
        let Some(name) = &args.name else {
            let purpose = |text: &'static str| {
                text.lines().next().unwrap_or_default().trim_start_matches("# ")
            };
            return Ok(EXAMPLES
                .iter()
                .try_for_each(|(name, text)| writeln!(out, "{name:16}{}", purpose(text)))?);
        };
        if name.trim_end_matches(".csv") == "patients" {
            return Ok(out.write_all(EXAMPLE_TABLE.as_bytes())?);
        }
        let index = choose(
            "example",
            name.trim_end_matches(".toml"),
            &Vec::from_iter(EXAMPLES.iter().map(|example| example.0)),
        );
        Ok(out.write_all(EXAMPLES[index.map_err(Failure::BadInput)?].1.as_bytes())?)
    })
}
