//! `plaque steady`

use std::io::Write;
use std::path::PathBuf;

use plaque_core::internal::results::{Summary, bin_centre};
use plaque_core::{
    Cause, Error, Field, Finding, Parameter, Parameters, Quantity, QuinticRoots, Status,
};
use plaque_sweep::internal::arrays::Stored;
use serde_json::{Map, Value, json};

use super::equilibria::{self, Listed};
use super::sensitivities;
use crate::args::Summaries;
use crate::csv::csv_row;
use crate::failure::Failure;
use crate::output::{say, to_csv, to_stdout};
use crate::point;
use crate::suffix::is_stdout;
use crate::units::significant;
use crate::watch::with_signs_of_life;

const DIGITS: usize = 12;
const DIGITS_OF_A_CYCLE: usize = 4;

/// Print every equilibrium of one point
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  plaque steady --set sigma_L=2.5 --set sigma_H=1 -o distribution.csv"
)]
pub struct Args {
    #[command(flatten)]
    point: point::Stated,
    #[command(flatten)]
    summaries: Summaries,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Also give each field's exact derivatives, and rank the parameters by elasticity
    #[arg(long)]
    sensitivities: bool,
    /// Also write each equilibrium's lipid distribution, beside its outer and asymptotic forms
    #[arg(short, long, value_name = "OUT.csv")]
    output: Option<PathBuf>,
    /// Replace an existing output
    #[arg(long)]
    overwrite: bool,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let point = args.point.read()?;
    point.check_memory()?;
    let parameters = point.parameters;
    if point.dynamics.is_none() {
        parameters.check_untreated()?;
    } else if parameters.check_untreated().is_err()
        || point.dynamics.iter().any(|own| !own.regimen().treatments.is_empty())
    {
        say(
            "these are the steady states without treatment; `plaque simulate` gives the treated course",
        );
    }
    let mut stored = point.stored.clone();
    stored.quantities = vec![Quantity::Mode, Quantity::FoamShare];
    args.summaries.apply(&mut stored)?;
    let (found, mut fate) = with_signs_of_life(|| equilibria::list(&point, args.sensitivities))?;
    let mut cycle = Vec::new();
    if fate == Err(Error::Found(Finding::Oscillates)) {
        cycle = with_signs_of_life(|| equilibria::cycle(&point))?;
    }
    if let Err(Error::Found(finding)) = fate
        && finding.status() == Status::NoEquilibrium
    {
        say(without_advice(&finding));
        fate = Ok(None);
    }
    if let Some(path) = &args.output {
        to_csv(path, args.overwrite, |out| write_distributions(out, &parameters, &found))?;
        if is_stdout(path) {
            return Ok(());
        }
    }
    let described = found
        .iter()
        .enumerate()
        .map(|(index, found)| describe(found, fate == Ok(Some(index)), &stored));
    let mut report =
        json!({"parameters": point.values_as_json(), "equilibria": described.collect::<Vec<_>>()});
    for (quantity, value) in cycle {
        report["cycle"][quantity.name()] = json!(value);
    }
    if let Some(bins) = stored.bins() {
        report["a"] = (0..bins).map(|bin| bin_centre(bin, bins)).collect();
    }
    if !parameters.is_load_dependent() && point.laws.is_none() {
        let roots = QuinticRoots::new(&parameters);
        report["quintic"] = json!({
            "real_roots": roots.real, "L_min": roots.l_min,
            "L_1_plus": roots.l_1[0], "L_1_minus": roots.l_1[1], "L_2_plus": roots.l_2[0], "L_2_minus": roots.l_2[1],
        });
    }
    let differentiated = if args.sensitivities { &found[..] } else { &[] };
    let inputs = &equilibria::inputs(&point);
    to_stdout(|out| {
        if !args.json {
            write_table(out, &report, point.laws.is_some())?;
            return Ok(sensitivities::write_tables(out, inputs, differentiated)?);
        }
        for (index, equilibrium) in differentiated.iter().enumerate() {
            report["equilibria"][index]["derivatives"] =
                sensitivities::derivatives(inputs, equilibrium).into();
        }
        Ok(writeln!(out, "{report:#}")?)
    })?;
    match fate {
        Err(error @ Error::Unsettled) => return Err(Failure::Solver(without_advice(&error))),
        other => other?,
    };
    let is_unknown = |&(quantity, value): &(Quantity, f64)| {
        quantity == Quantity::Field(Field::RelaxationTime) && value.is_nan()
    };
    if found.iter().any(|each| each.is_stable.is_none() || each.values.iter().any(is_unknown)) {
        return Err(Failure::Solver(without_advice(&Cause::Stability)));
    }
    Ok(())
}

/// The way out that these messages name is another branch or other fields, and this command lists them all.
fn without_advice(message: &impl ToString) -> String {
    message.to_string().split(';').next().unwrap_or_default().into()
}

fn describe(equilibrium: &Listed, is_reached: bool, stored: &Stored) -> Map<String, Value> {
    let numbers =
        equilibrium.values.iter().map(|&(quantity, value)| (quantity.name(), json!(value)));
    let profile = equilibrium.of_shortcut.map(|found| ("profile", json!(found.profile().name())));
    let words = profile
        .into_iter()
        .chain([("stable", json!(equilibrium.is_stable)), ("reached", json!(is_reached))]);
    let distribution = &equilibrium.distribution;
    let summarised = |summary: Summary| {
        let mut values = Vec::new();
        summary.extend(&mut values, distribution, distribution.len());
        values
    };
    let mut summaries = vec![
        ("mode", json!(summarised(Summary::Mode)[0])),
        ("foam_share", json!(summarised(Summary::FoamShare(stored.foam_load()))[0])),
    ];
    summaries
        .extend(stored.bins().map(|bins| ("density", json!(summarised(Summary::Density(bins))))));
    let mut described = Map::from_iter(
        numbers.chain(words).chain(summaries).map(|(name, value)| (name.into(), value)),
    );
    let swing = [Quantity::GrowthRate, Quantity::Frequency].into_iter();
    for (quantity, value) in swing.zip(equilibrium.swing.into_iter().flatten()) {
        // An amount or a result of the user's may have that name.
        described.entry(quantity.name()).or_insert(json!(value));
    }
    described
}

fn cell(value: &Value) -> String {
    match value {
        Value::Number(number) => significant(number.as_f64().unwrap_or(f64::NAN), DIGITS),
        Value::Bool(truth) => if *truth { "yes" } else { "no" }.into(),
        Value::String(word) => word.clone(),
        Value::Array(items) => items.iter().map(cell).collect::<Vec<_>>().join("  "),
        _ => "not finite".into(),
    }
}

/// One column for each equilibrium.
fn write_table(out: &mut dyn Write, report: &Value, has_laws: bool) -> Result<(), Failure> {
    let entries = |value: &Value| value.as_object().cloned().unwrap_or_default();
    let settings: Vec<String> = entries(&report["parameters"])
        .iter()
        .map(|(name, value)| format!("{name}={}", cell(value)))
        .collect();
    writeln!(out, "{}\n", settings.join(" "))?;
    let found = report["equilibria"].as_array().map_or(&[][..], Vec::as_slice);
    if found.is_empty() {
        let why = if has_laws { " was found" } else { ": L or H grows without bound" };
        writeln!(out, "no finite equilibrium{why}")?;
    }
    let mut write_row = |name: &str, value: &dyn Fn(&Value) -> &Value| {
        let cells: String = found.iter().map(|each| format!("{:20}", cell(value(each)))).collect();
        writeln!(out, "{name:17}{}", cells.trim_end())
    };
    for name in entries(&report["equilibria"][0]).keys().filter(|name| *name != "density") {
        write_row(name, &|equilibrium| &equilibrium[name])?;
    }
    let centres = report["a"].as_array().filter(|_| !found.is_empty()).into_iter().flatten();
    for (bin, centre) in centres.filter_map(Value::as_f64).enumerate() {
        let name = format!("density {} ", significant(centre, 6));
        write_row(&name, &|equilibrium| &equilibrium["density"][bin])?;
    }
    if let Some(cycle) = report["cycle"].as_object() {
        writeln!(out, "\nthe oscillation that the empty lesion reaches")?;
        for (name, value) in cycle {
            let value = significant(value.as_f64().unwrap_or(f64::NAN), DIGITS_OF_A_CYCLE);
            writeln!(out, "{name:17}{value}")?;
        }
    }
    if has_laws {
        return Ok(());
    }
    if report["quintic"].is_null() {
        return Ok(writeln!(
            out,
            "\nthe quintic and the asymptotic form are not derived for load-dependent rates"
        )?);
    }
    writeln!(out, "\nthe quintic in L, and the paper's approximations to its roots")?;
    Ok(entries(&report["quintic"])
        .iter()
        .try_for_each(|(name, value)| writeln!(out, "{name:17}{}", cell(value)))?)
}

fn write_distributions(
    out: &mut dyn Write,
    parameters: &Parameters,
    found: &[Listed],
) -> Result<(), Failure> {
    let j_max = parameters.get(Parameter::J);
    writeln!(out, "equilibrium,j,a,m_j,density,outer,asymptotic")?;
    for (number, equilibrium) in (1..).zip(found) {
        for (j, &m) in (0..).map(f64::from).zip(&equilibrium.distribution) {
            let a = j / j_max;
            let forms = equilibrium.of_shortcut.map(|found| [found.outer(a), found.asymptotic(a)]);
            csv_row(
                out,
                [f64::from(number), j, a, m, j_max * m]
                    .into_iter()
                    .chain(forms.unwrap_or([f64::NAN; 2])),
            )?;
        }
    }
    Ok(())
}
