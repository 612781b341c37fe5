//! `plaque info`

use std::io::Write;
use std::path::PathBuf;

use plaque_core::Parameter;
use plaque_sweep::{Dimension, ResultFile, Tally, Variable};
use serde_json::{Map, Value, json};

use super::summary::outcomes;
use crate::failure::Failure;
use crate::output::to_stdout;
use crate::units::count;

/// Describe a result, or say how far a partial file or a shard has come
#[derive(clap::Args)]
#[command(after_help = "Example:\n  plaque info map.h5.partial")]
pub struct Args {
    /// The file
    #[arg(value_name = "RESULT.h5")]
    file: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Print only the points that are done, by shard; this reads no data
    #[arg(long, conflicts_with = "json")]
    progress: bool,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let file = ResultFile::open(&args.file)?;
    if args.progress {
        return to_stdout(|out| write_progress(out, &file));
    }
    let tally = file.tally()?;
    to_stdout(|out| {
        if args.json {
            Ok(writeln!(out, "{:#}", as_json(&file, &tally))?)
        } else {
            write_text(out, &file, &tally)
        }
    })
}

fn write_progress(out: &mut dyn Write, file: &ResultFile) -> Result<(), Failure> {
    for (shard, (done, all)) in file.progress_by_shard()? {
        writeln!(out, "shard {shard}: {done} of {all} points")?;
    }
    let (done, all) = file.progress();
    Ok(writeln!(out, "file: {done} of {all} points")?)
}

pub fn parameter_map(values: impl IntoIterator<Item = (Parameter, f64)>) -> Map<String, Value> {
    let number = |parameter, value: f64| {
        if parameter == Parameter::J { json!(value as u64) } else { json!(value) }
    };
    values
        .into_iter()
        .map(|(parameter, value)| (parameter.name().into(), number(parameter, value)))
        .collect()
}

fn ends(file: &ResultFile, dimension: &Dimension) -> [f64; 2] {
    [0, dimension.len as usize - 1].map(file.coordinates(dimension))
}

fn dimension_names(variable: &Variable) -> Vec<&'static str> {
    variable.dimensions.iter().map(|dimension| dimension.name).collect()
}

fn as_json(file: &ResultFile, tally: &Tally) -> Value {
    let sweep = file.sweep();
    let (done, points) = file.progress();
    let dimension = |dimension: &Dimension| {
        let [first, last] = ends(file, dimension);
        json!({"name": dimension.name, "length": dimension.len, "first": first, "last": last})
    };
    json!({
        "format_version": file.format_version(),
        "plaque_version": file.plaque_version(),
        "created": file.created(),
        "complete": file.is_complete(),
        "shard": file.shard().map(|shard| json!({"index": shard.index(), "count": shard.count()})),
        "points": points,
        "points_done": done,
        "method": file.method(),
        "branch": sweep.branch().name(),
        "parameters": parameter_map(sweep.fixed()),
        "formulas": sweep.formulas().iter().map(|(p, text)| (p.name().into(), json!(text))).collect::<Map<_, _>>(),
        "laws": sweep.own_laws().into_iter().map(|(key, text)| (key.into(), json!(text))).collect::<Map<_, _>>(),
        "start": sweep.start_as_toml().map_or("empty".into(), |start| start.trim_matches('"').to_owned()),
        "treatments": sweep.treatments_as_toml(),
        "drugs": sweep.drugs_as_toml().into_iter().map(|(name, table)| (name.into(), json!(table))).collect::<Map<_, _>>(),
        "time_unit": sweep.time_unit_as_toml().map_or("1".into(), |unit| unit.trim_matches('"').to_owned()),
        "derived": sweep.own_results().into_iter().map(|(name, text)| (name.into(), json!(text))).collect::<Map<_, _>>(),
        "dimensions": sweep.all_dimensions().iter().map(dimension).collect::<Vec<_>>(),
        "variables": file.variables().iter().map(|v| (v.name.clone(), json!(dimension_names(v)))).collect::<Map<_, _>>(),
        "counts": {
            "ok": tally.ok, "no_equilibrium": tally.no_equilibrium, "failed": tally.failed, "several_equilibria": tally.several,
            "outside_domain": tally.outside_domain,
        },
        "sweep": sweep.to_toml(),
    })
}

fn write_text(out: &mut dyn Write, file: &ResultFile, tally: &Tally) -> Result<(), Failure> {
    let sweep = file.sweep();
    let (done, points) = file.progress();
    let percent =
        if done == points { 100.0 } else { (1000.0 * done as f64 / points as f64).floor() / 10.0 };
    let state = match (file.is_complete(), done == points) {
        (true, _) => "complete",
        (false, true) => "damaged, and to be mended by running its sweep again",
        (false, false) => "partial",
    };
    let shard = file.shard().map_or(String::new(), |shard| format!("shard {shard}, "));
    writeln!(
        out,
        "state       {shard}{state}: {} of {} points ({percent}%)",
        count(done),
        count(points)
    )?;
    writeln!(out, "outcomes    {}", outcomes(tally))?;
    writeln!(
        out,
        "written     {} by plaque {}, format {}",
        file.created().escape_debug(),
        file.plaque_version().escape_debug(),
        file.format_version()
    )?;
    writeln!(
        out,
        "method      {}, branch {}",
        file.method().escape_debug(),
        sweep.branch().name()
    )?;
    let fixed: Vec<String> = sweep
        .fixed()
        .iter()
        .map(|(parameter, value)| format!("{}={value}", parameter.name()))
        .collect();
    writeln!(out, "parameters  {}", fixed.join(" "))?;
    for (parameter, formula) in sweep.formulas() {
        writeln!(out, "formula     {} = {}", parameter.name(), formula.escape_debug())?;
    }
    for (key, text) in sweep.own_laws() {
        writeln!(out, "law         {key} = {}", text.escape_debug())?;
    }
    if let Some(start) = sweep.start_as_toml() {
        writeln!(out, "start       {start}")?;
    }
    for treatment in sweep.treatments_as_toml() {
        writeln!(out, "treatment   {treatment}")?;
    }
    for (name, table) in sweep.drugs_as_toml() {
        writeln!(out, "drug        {name} = {table}")?;
    }
    if let Some(unit) = sweep.time_unit_as_toml() {
        writeln!(out, "time unit   {unit} lifespans")?;
    }
    for (name, text) in sweep.own_results() {
        writeln!(out, "derived     {name} = {}", text.escape_debug())?;
    }
    for dimension in sweep.all_dimensions() {
        let [first, last] = ends(file, &dimension);
        writeln!(
            out,
            "dimension   {}: {} from {first} to {last}",
            dimension.name,
            count(dimension.len)
        )?;
    }
    for alike in file.variables().chunk_by(|a, b| a.dimensions == b.dimensions) {
        let names: Vec<&str> = alike.iter().map(|variable| &*variable.name).collect();
        writeln!(
            out,
            "variables   {} ({})",
            names.join(" "),
            dimension_names(&alike[0]).join(" × ")
        )?;
    }
    Ok(())
}
