//! `plaque slurm-scripts`

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;

use crate::failure::Failure;
use crate::output::{make_folder, say, to_file};

const SCRIPTS: [(&str, &str); 3] = [
    ("submit", include_str!("../../../scripts/slurm/submit")),
    ("shard.sbatch", include_str!("../../../scripts/slurm/shard.sbatch")),
    ("merge.sbatch", include_str!("../../../scripts/slurm/merge.sbatch")),
];

/// Write the scripts that submit a sweep to Slurm, for you to use and to edit
#[derive(clap::Args)]
#[command(after_help = "Example:\n  plaque slurm-scripts && slurm/submit map.toml map.h5 16")]
pub struct Args {
    /// The folder
    #[arg(short, long, value_name = "DIR", default_value = "slurm")]
    output: PathBuf,
    /// Replace scripts that are there, with any changes that you made to them
    #[arg(long)]
    overwrite: bool,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let paths = SCRIPTS.map(|(name, _)| args.output.join(name));
    if let Some(path) = paths.iter().find(|path| path.exists() && !args.overwrite) {
        return Err(plaque_sweep::Error::Exists(path.clone()).into());
    }
    make_folder(&args.output)?;
    for (path, (_, text)) in paths.iter().zip(SCRIPTS) {
        to_file(path, args.overwrite, |out| Ok(out.write_all(text.as_bytes())?))?;
        // Whoever may read it may run it.
        let mode = path.metadata()?.permissions().mode();
        fs::set_permissions(path, fs::Permissions::from_mode(mode | (mode & 0o444) >> 2))?;
    }
    say(format_args!("wrote {}, and two job scripts beside it", paths[0].display()));
    Ok(())
}
