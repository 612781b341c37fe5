//! One point, from flags or from a sweep file.

use std::path::PathBuf;
use std::sync::Arc;

use plaque_core::internal::laws::Laws;
use plaque_core::internal::results::Vocabulary;
use plaque_core::{Branch, Dynamics, Parameter, Parameters, Points, Quantity, Start};
use plaque_sweep::internal::arrays::{Scope, Stored, check_chain};
use plaque_sweep::{Sweep, choose, parse_setting};

use crate::args::{Settings, parameter_help, parse_named};
use crate::commands::info::parameter_map;
use crate::failure::Failure;
use crate::output::say;

#[derive(Clone, clap::Args)]
pub struct Stated {
    /// A sweep file of one point, which brings its parameters, laws, treatments and start; flags override it
    #[arg(value_name = "FILE.toml")]
    pub file: Option<PathBuf>,
    /// Fix a parameter (--help lists them), or change one of the file's constants
    #[arg(long = "set", value_name = "NAME=VALUE", value_parser = parse_named, long_help = parameter_help())]
    pub settings: Vec<(String, f64)>,
}

#[derive(clap::Args)]
#[group(id = "point")]
pub struct Args {
    #[command(flatten)]
    source: Stated,
    /// The state at t = 0: the empty lesion, or the equilibrium without treatment [default: empty]
    #[arg(long, value_parser = Start::NAMES)]
    start: Option<String>,
    /// The equilibrium of --start steady: reached, low or high [default: reached]
    #[arg(long, value_name = "NAME", value_parser = parse_branch)]
    branch: Option<Branch>,
}

pub struct Point {
    pub parameters: Parameters,
    pub laws: Option<Arc<Laws>>,
    /// What its file solves for in time, if anything.
    pub dynamics: Option<Dynamics>,
    pub start: Start,
    /// The steady branch, where the start chooses none.
    pub branch: Branch,
    pub stored: Stored,
    /// The user's names in its formulas.
    pub scope: Scope,
}

impl Point {
    pub fn points(&self) -> Points<'_> {
        Points::from(self.parameters).with_laws(self.laws.as_ref())
    }

    /// Refuses laws whose steady classes this machine cannot hold.
    pub fn check_memory(&self) -> Result<(), Failure> {
        let check = |laws| check_chain(Some(laws), self.parameters.classes(), false);
        Ok(self.laws.as_deref().map_or(Ok(()), check)?)
    }

    /// The parameters that its laws use, with their values.
    pub fn listed(&self) -> Vec<(Parameter, f64)> {
        let mut listed = self.parameters.listed();
        listed.retain(|&(parameter, _)| self.laws.as_ref().is_none_or(|laws| laws.uses(parameter)));
        listed
    }

    /// The user's names in its laws, with their values.
    pub fn constants(&self) -> Vec<(&'static str, f64)> {
        let named = self.laws.iter().flat_map(|laws| laws.names().iter().zip(laws.sources()));
        let value = |source: &_| {
            if let plaque_core::internal::regimen::Source::Number(value) = *source {
                value
            } else {
                f64::NAN
            }
        };
        let named = named.filter(|each| !self.vocabulary().drugs.contains(each.0));
        named.map(|(&name, source)| (name, value(source))).collect()
    }

    pub fn vocabulary(&self) -> Vocabulary<'_> {
        Vocabulary::of(self.laws.as_deref(), self.dynamics.as_ref(), self.stored.derived.as_deref())
    }

    /// The values of both.
    pub fn values_as_json(&self) -> serde_json::Map<String, serde_json::Value> {
        let mut values = parameter_map(self.listed());
        values
            .extend(self.constants().into_iter().map(|(name, value)| (name.into(), value.into())));
        values
    }
}

fn parse_branch(typed: &str) -> Result<Branch, String> {
    let names: Vec<&str> = Branch::ALL.iter().map(|branch| branch.name()).collect();
    choose("branch", typed, &names).map(|index| Branch::ALL[index])
}

impl Args {
    pub fn read(&self) -> Result<Point, Failure> {
        let mut point = self.source.read()?;
        if self.branch == Some(Branch::All) {
            return Err(plaque_core::Error::SeveralStarts.into());
        }
        let was_steady = matches!(point.start, Start::Steady(_));
        if self.start.as_ref().map_or(was_steady, |name| name == Start::NAMES[1]) {
            point.branch = self.branch.unwrap_or(point.branch);
            point.start = Start::Steady(point.branch);
        } else if self.branch.is_some() {
            return Err(Failure::BadInput(
                "--branch chooses where to start; add --start steady, or leave it out".into(),
            ));
        } else if self.start.is_some() {
            point.start = Start::Empty;
        }
        Ok(point)
    }
}

impl Stated {
    pub fn read(&self) -> Result<Point, Failure> {
        self.read_saying(|warning| say(format_args!("warning: {warning}")))
    }

    pub fn read_saying(&self, warn: impl Fn(&str)) -> Result<Point, Failure> {
        let Some(path) = &self.file else {
            let mut values = Vec::new();
            for (name, value) in &self.settings {
                let bad = |error| Failure::BadInput(format!("--set {name}={value}: {error}"));
                values.push(parse_setting(&format!("{name}={value:?}")).map_err(bad)?);
            }
            return Ok(Point {
                parameters: Settings { values }.parameters()?,
                laws: None,
                dynamics: None,
                start: Start::Empty,
                branch: Branch::default(),
                stored: Stored::new(Quantity::usual(), false),
                scope: Scope::default(),
            });
        };
        if let Some(slip) = path.to_str().filter(|text| !path.exists() && parse_named(text).is_ok())
        {
            return Err(Failure::BadInput(format!(
                "there is no file {slip}; to fix a parameter, write --set {slip}"
            )));
        }
        let settings = Vec::from_iter(self.settings.iter().map(|(name, value)| (&**name, *value)));
        let sweep = Sweep::read_with(path, &settings)?;
        if sweep.points() != 1 {
            return Err(Failure::BadInput(format!(
                "{} has {} points, and this command takes one; move its axes to [parameters] or [constants], or use `plaque sweep`",
                path.display(),
                sweep.points()
            )));
        }
        sweep.warnings().iter().for_each(|warning| warn(warning));
        let plaque_sweep::internal::views::Point { parameters, laws, dynamics, stored, scope } =
            sweep.first_point()?;
        let start = dynamics.as_ref().map_or(Start::Empty, Dynamics::start);
        Ok(Point { parameters, laws, dynamics, start, branch: sweep.branch(), stored, scope })
    }
}
