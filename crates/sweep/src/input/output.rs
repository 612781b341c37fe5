//! `[output]`: what to store.

use plaque_core::Branch;
use plaque_core::internal::results::Vocabulary;

use super::document::Entry;
use crate::plan::{Along, Stored};
use crate::{Error, Sweep};

const KEYS: [&str; 5] = ["distribution", "fields", "foam_load", "bins", "precision"];

pub fn read_output(
    section: Option<&Entry>,
    vocabulary: Vocabulary,
    branch: Branch,
    is_in_time: bool,
    warnings: &mut Vec<String>,
) -> Result<Stored, Error> {
    let keys = section.map(|section| section.section(&KEYS)).transpose()?;
    let key = |name| keys.as_ref()?.get(name);
    let mut stored = read_fields(key("fields"), vocabulary, branch, is_in_time)?;
    stored.distribution = key("distribution").map_or(Ok(false), Entry::flag)?;
    if let Some(load) = key("foam_load") {
        stored.set_foam_load(load.number()?).map_err(|problem| load.error(problem))?;
        if !stored.has_foam_share() {
            warnings.push("foam_load does nothing here; add \"foam_share\" to the `fields`".into());
        }
    }
    if let Some(bins) = key("bins") {
        stored.set_bins(bins.number()?).map_err(|problem| bins.error(problem))?;
    }
    if let Some(precision) = key("precision") {
        stored.is_single = precision.choice(&Stored::PRECISIONS)? == 1;
    }
    Ok(stored)
}

fn read_fields(
    fields: Option<&Entry>,
    vocabulary: Vocabulary,
    branch: Branch,
    is_in_time: bool,
) -> Result<Stored, Error> {
    let items = fields.map(|fields| fields.items("a list such as [\"a_c\", \"p\"]")).transpose()?;
    let (mut steady, mut in_time) = (Vec::new(), Vec::new());
    for item in items.into_iter().flatten() {
        match item.text()?.strip_prefix("dynamics/") {
            Some(name) if is_in_time => in_time.push((name, item)),
            Some(_) => {
                return Err(item.error("a field in time needs a [dynamics] section; add one"));
            }
            None => steady.push((item.text()?, item)),
        }
    }
    let quantities = vocabulary.chosen(
        fields.map(|_| Vec::from_iter(steady.iter().map(|item| item.0))).as_deref(),
        branch,
    );
    let quantities = quantities.map_err(|(index, problem)| steady[index].1.error(problem))?;
    let mut stored = Stored::new(quantities, false);
    stored.set_derived(vocabulary.derived);
    let chosen = vocabulary.chosen_in_time(&Vec::from_iter(in_time.iter().map(|item| item.0)));
    let chosen = chosen.map_err(|(index, problem)| in_time[index].1.error(problem))?;
    stored.in_time =
        if chosen.is_empty() || in_time.is_empty() { vocabulary.usual_in_time() } else { chosen };
    Ok(stored)
}

/// Refuses an axis or a column with the name of a summary that is stored, or of its bins.
pub fn check_names(sweep: &Sweep) -> Result<(), String> {
    let results = sweep.variables().into_iter().filter(|variable| !variable.is_input());
    let bins = sweep.all_dimensions().into_iter().filter(|each| each.along == Along::Bins);
    let mut names = results.map(|variable| variable.short_name).chain(bins.map(|bins| bins.name));
    let inputs = sweep.design.inputs();
    match names.find(|&name| inputs.iter().any(|input| input.name == name)) {
        Some(name) => Err(format!(
            "this stores a dataset `{name}`, and an axis or a column has that name too; rename the axis or the column"
        )),
        None => Ok(()),
    }
}
