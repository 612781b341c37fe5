//! A sweep written out again, the same way whatever way it was typed.

use std::fmt::Write;

use plaque_core::internal::laws::Law;
use plaque_core::internal::regimen::{Dosing, Key, Part, Source};

use super::{Search, Stored, Sweep, Table, TableOptions, Values};

/// A key's section, name and value.
type Line = (&'static str, &'static str, String);

impl Sweep {
    /// A sweep file that reproduces this sweep, with every default spelt out.
    pub fn to_toml(&self) -> String {
        let mut text = String::new();
        let mut settings = self.settings();
        if self.formulas.spell("j") {
            // A formula may write J so only where the file does.
            for (section, key, value) in &mut settings {
                if *key == "J" {
                    *key = "j";
                } else if (*section, *key) == ("points", "columns") {
                    *value = value.replace("{ J = ", "{ j = ").replace("\", J = ", "\", j = ");
                }
            }
        }
        for section in settings.chunk_by(|a, b| a.0 == b.0) {
            if !section[0].0.is_empty() {
                let _infallible = writeln!(text, "\n[{}]", section[0].0);
            }
            text.extend(section.iter().map(|(_, key, value)| format!("{key} = {value}\n")));
        }
        text.trim_start().into()
    }

    /// A formula as it was typed, or else the number.
    fn value_as_toml(&self, key: Key, source: Source) -> String {
        match (self.formulas.regimen_texts.get(&key), source) {
            (Some(text), _) => string(text),
            (None, Source::Number(value)) => number(value),
            (None, Source::Column(_)) => string(&key.to_string()),
        }
    }

    fn settings(&self) -> Vec<Line> {
        let formulas = &self.formulas;
        let mut settings = Vec::new();
        let treatments = self.treatments_as_toml();
        if !treatments.is_empty() {
            settings.push(("", "treatment", format!("[\n  {},\n]", treatments.join(",\n  "))));
        }
        settings.extend(
            formulas.constants.iter().map(|&(name, value)| ("constants", name, number(value))),
        );
        for (parameter, value) in self.fixed() {
            if formulas.texts.iter().all(|formula| formula.0 != parameter) {
                settings.push(("parameters", parameter.name(), number(value)));
            }
        }
        settings.extend(
            formulas
                .texts
                .iter()
                .map(|(parameter, text)| ("parameters", parameter.name(), string(text))),
        );
        for (key, text) in self.own_laws() {
            let is_rate = Law::ALL.iter().any(|law| law.name() == key);
            settings.push((if is_rate { "rates" } else { "equations" }, key, string(text)));
        }
        settings
            .extend(self.drugs_as_toml().into_iter().map(|(name, table)| ("drugs", name, table)));
        settings.extend(
            self.own_results().into_iter().map(|(name, text)| ("derived", name, string(text))),
        );
        settings.extend(self.design.table.iter().flat_map(of_table));
        settings.extend(
            self.design.axes.iter().map(|axis| ("axes", axis.input.name, values(&axis.values))),
        );
        settings.push(("steady", "branch", string(self.branch.name())));
        if self.search != Search::default() {
            settings.push(("steady", "search", string(self.search.name())));
        }
        if let Some(dynamics) = &self.dynamics {
            settings.push((
                "dynamics",
                "times",
                list(dynamics.times().iter().copied().map(number)),
            ));
            settings.push(("dynamics", "method", string(dynamics.method().name())));
            settings.push(("dynamics", "tolerance", number(dynamics.tolerance())));
            settings.extend(self.start_as_toml().map(|start| ("dynamics", "start", start)));
            settings.extend(self.time_unit_as_toml().map(|unit| ("dynamics", "time_unit", unit)));
            settings.extend(dynamics.held_h().map(|level| ("dynamics", "hold_H", number(level))));
        }
        let mut fields = Vec::from_iter(self.stored.quantities.iter().map(|q| string(q.name())));
        if self.stored.in_time != self.usual_in_time() {
            let in_time = self.stored.in_time.iter();
            fields.extend(in_time.map(|field| string(&format!("dynamics/{}", field.name()))));
        }
        settings.push(("output", "distribution", self.stored.distribution.to_string()));
        settings.push(("output", "fields", list(fields.into_iter())));
        if self.stored.has_foam_share() {
            settings.push(("output", "foam_load", number(self.stored.foam_load)));
        }
        settings.extend(self.stored.bins.map(|bins| ("output", "bins", bins.to_string())));
        if self.stored.is_single {
            settings.push(("output", "precision", string(Stored::PRECISIONS[1])));
        }
        settings
    }

    /// The settings that decide the result. A table counts by its contents, not by its name.
    fn identity(&self) -> Vec<Line> {
        let mut settings = self.settings();
        if let Some(outline) = self.design.table.as_ref().map(|table| &table.outline) {
            settings.retain(|setting| setting.0 != "points");
            settings.push((
                "points",
                "file",
                format!("{} rows with checksum {:016x}", outline.rows, outline.digest),
            ));
        }
        settings
    }

    /// How `other` differs from this sweep, in words; `None` if both give the same result.
    pub(crate) fn differences(&self, other: &Self, compares_labels: bool) -> Option<String> {
        let ours = self.identity();
        let theirs = other.identity();
        let value = |settings: &[Line], key: (&str, &str)| {
            settings
                .iter()
                .find(|setting| (setting.0, setting.1) == key)
                .map_or("unset".into(), |setting| setting.2.clone())
        };
        let mut found = Vec::new();
        for &(section, key, _) in ours.iter().chain(&theirs) {
            let here = value(&ours, (section, key));
            let there = value(&theirs, (section, key));
            let line = if section.is_empty() {
                "the treatments differ".into()
            } else {
                format!("{section}.{key} is {there:.100} there and {here:.100} here")
            };
            if here != there && !found.contains(&line) {
                found.push(line);
            }
        }
        // Format 1 kept no labels, so its files go with any.
        let labels = [self, other].map(|sweep| sweep.design.table.as_ref()?.outline.label_digest);
        let former = [self, other].map(|sweep| sweep.design.table.as_ref()?.former_labels);
        let is_former = former[0] == labels[1] || former[1] == labels[0];
        if compares_labels
            && !is_former
            && matches!(labels, [Some(ours), Some(theirs)] if ours != theirs)
        {
            found.push("the point table has other labels".into());
        }
        if found.is_empty() && self.design.inputs() != other.design.inputs() {
            found.push("the swept parameters are in another order".into());
        }
        (!found.is_empty()).then(|| found.join("; "))
    }
}

fn of_table(table: &Table) -> Vec<Line> {
    let TableOptions { sheet, label, columns, ignore } = &table.reading;
    let mut settings = vec![("points", "file", string(&table.file))];
    settings.extend(sheet.iter().map(|sheet| ("points", "sheet", string(sheet))));
    settings.extend(label.iter().map(|label| ("points", "label", string(label))));
    if !columns.is_empty() {
        let pairs = columns.iter().map(|(input, heading)| (input.name, string(heading)));
        settings.push(("points", "columns", inline_table(pairs)));
    }
    if !ignore.is_empty() {
        settings.push(("points", "ignore", list(ignore.iter().map(|heading| string(heading)))));
    }
    settings
}

fn inline_table(pairs: impl Iterator<Item = (&'static str, String)>) -> String {
    format!(
        "{{ {} }}",
        Vec::from_iter(pairs.map(|(key, value)| format!("{key} = {value}"))).join(", ")
    )
}

/// The shortest text that reads back as the same f64.
fn number(value: f64) -> String {
    format!("{value:?}").trim_end_matches(".0").into()
}

fn string(text: &str) -> String {
    let escaped = text.chars().map(|letter| match letter {
        '"' | '\\' => format!("\\{letter}"),
        _ if letter.is_control() => format!("\\u{:04x}", u32::from(letter)),
        _ => letter.into(),
    });
    format!("\"{}\"", escaped.collect::<String>())
}

fn list(items: impl Iterator<Item = String>) -> String {
    format!("[{}]", items.collect::<Vec<_>>().join(", "))
}

fn values(values: &Values) -> String {
    match values {
        Values::List(values) => list(values.iter().copied().map(number)),
        Values::Range(range) => {
            let scale = if range.is_log { ", scale = \"log\"" } else { "" };
            format!(
                "{{ from = {}, to = {}, points = {}{scale} }}",
                number(range.from),
                number(range.to),
                range.points
            )
        }
    }
}

/// Parts of a [`Sweep`] as its file would give them.
#[doc(hidden)]
impl Sweep {
    /// Each of its `[[treatment]]`s, as an inline table of TOML.
    pub fn treatments_as_toml(&self) -> Vec<String> {
        let mut tables = Vec::new();
        for (index, treatment) in self.regimen().treatments.iter().enumerate() {
            let pair = |(part, source): (Part, _)| {
                (part.name(), self.value_as_toml(Key::Treatment(index, part), source))
            };
            let timing = treatment.parts().filter(|each| !each.0.is_factor()).map(pair);
            let factors = inline_table(treatment.factors.iter().copied().map(pair));
            tables.push(inline_table(timing.chain([("factors", factors)])));
        }
        tables
    }

    /// Each of its drugs by name, as an inline table.
    pub fn drugs_as_toml(&self) -> Vec<(&'static str, String)> {
        let mut tables = Vec::new();
        for (name, drug) in self.regimen().named_drugs() {
            let parts = Vec::from_iter(drug.parts());
            let value = |&(dosing, source): &(Dosing, _)| {
                self.value_as_toml(Key::Drug(name, dosing), source)
            };
            let pairs =
                parts.chunk_by(|a, b| a.0.name() == b.0.name()).map(|own| match own[0].0.index() {
                    Some(_) => (own[0].0.name(), list(own.iter().map(value))),
                    None => (own[0].0.name(), value(&own[0])),
                });
            tables.push((name, inline_table(pairs)));
        }
        tables
    }

    /// Its `time_unit`, if it has one.
    pub fn time_unit_as_toml(&self) -> Option<String> {
        self.regimen().time_unit.map(|source| self.value_as_toml(Key::TimeUnit, source))
    }

    /// Its `start` as TOML, unless that is the empty lesion.
    pub fn start_as_toml(&self) -> Option<String> {
        let given = &self.regimen().start;
        if given.is_empty() {
            return self.starts_steady().then(|| string("steady"));
        }
        Some(inline_table(
            given.iter().map(|&(key, source)| (key.name(), self.value_as_toml(key, source))),
        ))
    }
}
