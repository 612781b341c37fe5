//! The sections and keys of a sweep file.

use std::path::Path;

use plaque_core::internal::results::Vocabulary;
use plaque_core::{Branch, Dynamics, Method, Parameter, Start};

use super::derived::Results;
use super::document::{Document, Entry};
use super::laws::Written;
use super::output::{check_names, read_output};
use super::parameters::Given;
use super::points::{read_points, refuse_standard_input};
use super::regimen::Entries;
use super::{range, text};
use crate::plan::{Axis, Design, Group, Input, Search, TableOutline};
use crate::{Error, Sweep};

const MOST_MEGABYTES: u64 = 16;
/// HDF5 allows 32 dimensions, and a result may add four.
const MOST_AXES: usize = 28;
const DYNAMICS_KEYS: [&str; 6] = ["times", "method", "tolerance", "hold_H", "start", "time_unit"];

impl Sweep {
    /// Reads a sweep file. `settings` replace or add to its `[parameters]`.
    pub fn read(path: &Path, settings: &[(Parameter, f64)]) -> Result<Self, Error> {
        Self::parse(&text::read(path, MOST_MEGABYTES)?, path, settings)
    }

    /// Reads a sweep file with settings by name, which may also change its `[constants]`.
    pub fn read_with(path: &Path, settings: &[(&str, f64)]) -> Result<Self, Error> {
        parse(&text::read(path, MOST_MEGABYTES)?, path, settings, Origin::File)
    }

    /// Reads a sweep from text. `path` names it in messages, and a point table is looked for beside it.
    pub fn parse(text: &str, path: &Path, settings: &[(Parameter, f64)]) -> Result<Self, Error> {
        let settings: Vec<_> =
            settings.iter().map(|&(parameter, value)| (parameter.name(), value)).collect();
        parse(text, path, &settings, Origin::File)
    }
}

/// What a result knows of its sweep beside the text, so that the point table need not exist any more.
pub struct Known {
    pub table: Option<TableOutline>,
    pub formula_j_max: Option<u64>,
    pub format: i64,
}

/// Where the text of a sweep comes from.
enum Origin {
    File,
    /// One that many processes read.
    SharedFile,
    Result(Known),
}

pub fn parse_stored(text: &str, path: &Path, known: Known) -> Result<Sweep, Error> {
    parse(text, path, &[], Origin::Result(known))
}

fn parse(
    text: &str,
    path: &Path,
    settings: &[(&str, f64)],
    origin: Origin,
) -> Result<Sweep, Error> {
    let is_shared = matches!(origin, Origin::SharedFile);
    let known = if let Origin::Result(known) = origin { Some(known) } else { None };
    let document = Document::new(path, text);
    let parsed = document.parse()?;
    let root = Entry::root(&document, &parsed);
    let sections = root.section(&[
        "constants",
        "parameters",
        "rates",
        "equations",
        "axes",
        "points",
        "steady",
        "dynamics",
        "treatment",
        "drugs",
        "derived",
        "output",
    ])?;

    let mut warnings = Vec::new();
    let in_time =
        sections.get("dynamics").map(|entry| entry.section(&DYNAMICS_KEYS)).transpose()?;
    let [start, time_unit] = ["start", "time_unit"].map(|key| in_time.as_ref()?.get(key));
    for (key, what) in [("treatment", "a treatment"), ("drugs", "a drug")] {
        if let Some(entry) = sections.get(key).filter(|_| in_time.is_none()) {
            return Err(entry.error(format!(
                "{what} acts only in time; add a [dynamics] section with `times`"
            )));
        }
    }
    let laws = Written::read(sections.get("rates"), sections.get("equations"))?;
    let stated = laws.as_ref().map(|written| &written.laws);
    let regimen = Entries::read(
        [sections.get("treatment"), sections.get("drugs"), start, time_unit],
        stated,
    )?;
    let taken = [stated.map_or(&[][..], |laws| laws.own_amounts()), &regimen.drugs].concat();
    let derived = Results::read(sections.get("derived"), &taken)?;
    let given = Given::read(
        path,
        ["constants", "parameters"].map(|name| sections.get(name)),
        (regimen, laws, derived),
        settings,
    )?;
    let axes =
        sections.get("axes").map(|axes| read_axes(axes, &given)).transpose()?.unwrap_or_default();
    let mut design = Design { axes, ..Design::default() };
    let mut headings = Vec::new();
    if let Some(points) = sections.get("points") {
        if is_shared {
            refuse_standard_input(points)?;
        }
        let outline = known.as_ref().and_then(|known| known.table.clone());
        let table;
        (table, headings) =
            read_points(points, path, outline, &given, &design.inputs(), &mut warnings)?;
        design.table = Some(table);
    }
    // A released result keeps the reading that it was computed with.
    if known.is_none() {
        let keyed = ["parameters", "axes"].map(|name| sections.get(name));
        let spells = |name: &str| {
            keyed.iter().flatten().any(|section| section.spells(name))
                || headings.iter().any(|heading| heading == name)
        };
        given.check_spellings(spells, &mut warnings)?;
    }
    let (fixed, mut scope) = given.resolve(&design.inputs(), &mut warnings)?;
    scope.reads_as_format_4 = known.as_ref().is_some_and(|known| known.format <= 4);
    let regimen = given.regimen.resolve(&mut scope)?;
    let laws = given.laws.as_ref().map(|written| written.resolve(&mut scope)).transpose()?;
    let derived = given.derived.resolve(&mut scope, laws.as_ref(), in_time.is_some())?;
    let steady =
        sections.get("steady").map(|steady| steady.section(&["branch", "search"])).transpose()?;
    let branch = steady.as_ref().and_then(|steady| steady.get("branch"));
    let branch =
        branch.map(|entry| pick(entry, Branch::ALL, Branch::name)).transpose()?.unwrap_or_default();
    let search = steady.as_ref().and_then(|steady| steady.get("search"));
    let search =
        search.map(|entry| pick(entry, Search::ALL, Search::name)).transpose()?.unwrap_or_default();
    let own_inputs = design.inputs().into_iter().filter(|input| input.parameter.is_none());
    let mut names =
        Vec::from_iter(own_inputs.map(|input| input.name).chain(given.constant_names()));
    names.sort_unstable();
    let vocabulary = Vocabulary {
        laws: laws.as_ref(),
        names: &names,
        drugs: &scope.drugs,
        derived: derived.as_ref(),
    };
    let stored =
        read_output(sections.get("output"), vocabulary, branch, in_time.is_some(), &mut warnings)?;

    let formula_j_max = known.as_ref().and_then(|known| known.formula_j_max);
    let laws = laws.map(Into::into);
    let mut sweep = Sweep {
        fixed,
        laws,
        design,
        branch,
        search,
        dynamics: None,
        stored,
        formulas: scope.formulas,
        formula_j_max,
        warnings,
    };
    let check_size = |sweep: &Sweep| {
        let problem = "the result would be too large for 64-bit sizes; use fewer points";
        sweep.checked_bytes().ok_or_else(|| sections.get("axes").unwrap_or(&root).error(problem))
    };
    check_size(&sweep)?;
    if known.is_none() {
        sweep.survey().map_err(|(parameter, problem)| given.error_at(parameter, problem))?;
    }
    if let Some(entry) = sections.get("dynamics") {
        let dynamics = read_dynamics(entry, &sweep)?.with_regimen(regimen);
        sweep.dynamics = Some(dynamics.map_err(|error| given.regimen.blame(error))?);
    }
    sweep.fit_to_laws().map_err(|error| match error {
        plaque_core::Error::Regimen { .. } => given.regimen.blame(error),
        plaque_core::Error::Law { .. } => given.derived.blame(&error),
        plaque_core::Error::TooManyClasses => sections.get("output").unwrap_or(&root).error(error),
        _ => in_time.as_ref().and_then(|keys| keys.get("method")).unwrap_or(&root).error(error),
    })?;
    if known.is_none() {
        sweep.check_regimen().map_err(|error| given.regimen.blame(error))?;
    }
    sweep.warnings.extend(idle_timing(&sweep, &given));
    sweep.warnings.extend(sweep.doubts());
    check_treatment(&sweep, &given)?;
    check_names(&sweep)
        .map_err(|problem| sections.get("output").unwrap_or(&root).error(problem))?;
    sweep.warnings.extend(sweep.stored.quantities.iter().filter_map(|quantity| quantity.caveat()));
    check_size(&sweep)?;
    Ok(sweep)
}

fn pick<T: Copy>(entry: &Entry, options: &[T], name: fn(T) -> &'static str) -> Result<T, Error> {
    Ok(options[entry.choice(&options.iter().copied().map(name).collect::<Vec<_>>())?])
}

fn read_axes(section: &Entry, given: &Given) -> Result<Vec<Axis>, Error> {
    let mut axes = Vec::new();
    for (input, entry) in section.inputs()? {
        if axes.len() == MOST_AXES {
            return Err(
                entry.error(format!("there are more than {MOST_AXES} axes; use a point table"))
            );
        }
        given.check_axis(input, &entry)?;
        axes.push(Axis::new(input, range::read(&entry, input.parameter)?));
    }
    Ok(axes)
}

/// The parameters t_start and t_stop could be taken for those of a `[[treatment]]`.
fn idle_timing(sweep: &Sweep, given: &Given) -> Option<String> {
    let mut unused = vec![Parameter::TStart, Parameter::TStop];
    unused.retain(|parameter| !given.is_used(parameter.name()));
    let name = sweep.changes(&unused)?.name();
    let has_factors = sweep.changes(&[Parameter::LdlFactor, Parameter::HdlFactor]).is_some();
    (sweep.is_treated() && !has_factors).then(|| {
        format!("the parameter {name} times only ldl_factor and hdl_factor, and so does nothing here; to use it, write {name} = \"{name}\" in a [[treatment]]")
    })
}

fn check_treatment(sweep: &Sweep, given: &Given) -> Result<(), Error> {
    // A table may well have a column of times that is not meant for the model.
    let in_table = |parameter| {
        sweep.design.table.iter().any(|table| table.outline.inputs.contains(&Input::of(parameter)))
    };
    let mut meant = Parameter::OF_TREATMENT.to_vec();
    meant.retain(|&parameter| {
        !(in_table(parameter) && matches!(parameter, Parameter::TStart | Parameter::TStop))
    });
    if let Some(parameter) = sweep.changes(&meant).filter(|_| sweep.dynamics.is_none()) {
        let problem =
            format!("{}; add a [dynamics] section", plaque_core::Error::OnlyInTime(parameter));
        return Err(given.error_at(parameter, problem));
    }
    sweep.check_treatment().map_err(|error| given.error_at(Parameter::TStop, error))
}

fn read_dynamics(section: &Entry, sweep: &Sweep) -> Result<Dynamics, Error> {
    let keys = section.section(&DYNAMICS_KEYS)?;
    let times = keys
        .get("times")
        .ok_or_else(|| section.error("`times` is missing; add, say, times = [1, 5, 25]"))?;
    let values = range::read(times, None)?;
    let listed =
        (0..values.len().min(range::TOO_MANY_TIMES)).map(|index| values.at(index)).collect();
    let tolerance = keys.get("tolerance").map_or(Ok(Dynamics::DEFAULT_TOLERANCE), Entry::number)?;
    let blame = |error| match error {
        plaque_core::Error::Times => times.error(error),
        plaque_core::Error::HeldH(_) => keys.get("hold_H").unwrap_or(section).error(error),
        _ => keys.get("tolerance").unwrap_or(section).error(error),
    };
    let mut dynamics = Dynamics::new(listed, tolerance).map_err(blame)?;
    if let Some(method) = keys.get("method") {
        dynamics = dynamics.with_method(pick(method, Method::ALL, Method::name)?);
    }
    if let Some(level) = keys.get("hold_H") {
        dynamics = dynamics.with_held_h(level.number()?).map_err(blame)?;
    }
    if let Some(start) = keys.get("start").filter(|start| !start.is_table()) {
        let chosen = [Start::Empty, Start::Steady(sweep.branch)][start.choice(&Start::NAMES)?];
        dynamics = dynamics.with_start(chosen).map_err(|error| start.error(error))?;
    }
    if sweep.stored.needs_distributions(Group::Dynamics)
        || sweep.stored.derives_from_distributions()
    {
        dynamics.method_for(sweep.classes()).map_err(blame)?;
        if dynamics.method() == Method::Continuum
            && sweep.is_load_dependent()
            && sweep.laws.is_none()
        {
            let error = plaque_core::Error::NotDerived("the continuum method");
            return Err(keys.get("method").unwrap_or(section).error(error));
        }
    }
    Ok(dynamics)
}

/// A [`Sweep`] that several processes read.
#[doc(hidden)]
impl Sweep {
    /// Reads a sweep file for many processes, of which at most one would get a table on standard input.
    pub fn read_for_many(path: &Path, settings: &[(&str, f64)]) -> Result<Self, Error> {
        parse(&text::read(path, MOST_MEGABYTES)?, path, settings, Origin::SharedFile)
    }
}
