//! Treatments, as events that count the periods that have begun and ended.
//!
//! Each counter has a rate of 0. That makes it part of the state, which a simulator resets for its next
//! run, as it does not a parameter that only events change.

use std::io::{self, Write};

use plaque_core::Parameter;
use plaque_core::internal::regimen::{Periods, Source, TREATED_RATES, Term, Varying};

use super::math::{Math, level, name, number, time};
use super::{Declared, Role, write_event, write_rule};

/// One treatment, by the ids of its parameters.
struct Named {
    /// Empty for that of the model's own four parameters.
    prefix: String,
    repeats: bool,
    is_counted: bool,
    /// Each with the rate or the name that it acts on.
    factors: Vec<(&'static str, String)>,
}

#[derive(Default)]
pub struct Treatments {
    all: Vec<Named>,
    pub parameters: Vec<Declared>,
    /// The formulas of the factors that vary.
    formulas: Vec<(String, Math)>,
}

impl Named {
    fn own(&self, id: &str) -> Math {
        name(&format!("{}{id}", self.prefix))
    }
}

impl Treatments {
    /// The first is that of the model's own parameters, which counts only if `has_own`.
    pub fn new(treatments: &[Periods], has_own: bool, varying: &[Varying], drugs: &[&str]) -> Self {
        let mut all = Self::default();
        if has_own {
            let factors = Parameter::FACTORS_ON
                .map(|(factor, rate)| (rate.name(), factor.name().into()))
                .into();
            all.add(Named { prefix: String::new(), repeats: false, is_counted: false, factors });
        }
        for (index, treatment) in treatments.iter().enumerate().skip(1) {
            let prefix = format!("treatment_{index}_");
            let mut declare = |id: &str, meaning: &str, value| {
                all.parameters.push(Declared::constant(&format!("{prefix}{id}"), meaning, value));
            };
            declare("t_start", "start of the first period", treatment.start);
            declare("t_stop", "end of the first period", treatment.stop);
            let repeats = treatment.every.is_finite();
            if repeats {
                declare("every", "time from one period to the next", treatment.every);
            }
            let is_counted = treatment.count.is_finite() && (repeats || treatment.count == 0.0);
            if is_counted {
                declare("count", "number of periods", treatment.count);
            }
            let mut factors = Vec::new();
            for (rate, factor) in TREATED_RATES.into_iter().zip(treatment.factors) {
                if factor != 1.0 {
                    let id = format!("{}_factor", rate.name());
                    declare(&id, &format!("factor on the {}", rate.meaning()), factor);
                    factors.push((rate.name(), format!("{prefix}{id}")));
                }
            }
            let mut named = Named { prefix, repeats, is_counted, factors };
            for factor in varying.iter().filter(|factor| factor.treatment + 1 == index) {
                all.add_varying(&mut named, factor, drugs);
            }
            all.add(named);
        }
        for rate in all.rates() {
            let meaning = format!("{rate} under treatment");
            all.parameters.push(Declared::changing(&in_force(rate), &meaning, None));
        }
        all
    }

    fn add_varying(&mut self, named: &mut Named, factor: &Varying, drugs: &[&str]) {
        let mut since = time() - named.own("t_start");
        if named.repeats {
            since = since - (named.own("begun") - number(1)) * named.own("every");
        }
        let meaning = |column: usize| match factor.terms[column] {
            Term::Time => time(),
            Term::Since => since.clone(),
            Term::Drug(drug) => level(drugs[drug]),
            Term::Value(Source::Number(value)) => number(value),
            Term::Value(Source::Column(_)) => number(f64::NAN),
        };
        let (rate, id) = (factor.part.name(), factor.key().to_string());
        // Outside its periods, a formula may have no value.
        let formula = Math::of(&factor.expression, &meaning)
            .where_positive(named.own("treated") - number(0.5));
        self.parameters.push(Declared::changing(&id, &format!("factor on {rate}"), None));
        self.formulas.push((id.clone(), formula));
        named.factors.push((rate, id));
    }

    fn add(&mut self, named: Named) {
        for (id, meaning, value) in [
            ("treated", "1 during the treatment", None),
            ("begun", "periods that have begun", Some(0.0)),
            ("ended", "periods that have ended", Some(0.0)),
        ] {
            self.parameters.push(Declared::changing(
                &format!("{}{id}", named.prefix),
                meaning,
                value,
            ));
        }
        self.all.push(named);
    }

    /// Whether one of its parameters or events may have this name.
    pub fn has_id(&self, name: &str) -> bool {
        let is_declared = |declared: &Declared| declared.0.contains(&format!(r#"id="{name}""#));
        (!self.all.is_empty() && name.starts_with("treatment_"))
            || self.parameters.iter().any(is_declared)
    }

    /// The rates and the names that some treatment changes.
    pub fn rates(&self) -> Vec<&'static str> {
        let mut changed =
            Vec::from_iter(self.all.iter().flat_map(|named| &named.factors).map(|factor| factor.0));
        changed.sort_by_key(|&own| (TREATED_RATES.iter().position(|rate| rate.name() == own), own));
        changed.dedup();
        changed
    }

    pub fn write_rules(&self, out: &mut dyn Write) -> io::Result<()> {
        for (id, formula) in &self.formulas {
            write_rule(out, "assignment", id, formula.clone())?;
        }
        for named in &self.all {
            let prefix = &named.prefix;
            write_rule(
                out,
                "assignment",
                &format!("{prefix}treated"),
                named.own("begun") - named.own("ended"),
            )?;
            write_rule(out, "rate", &format!("{prefix}begun"), number(0))?;
            write_rule(out, "rate", &format!("{prefix}ended"), number(0))?;
        }
        for rate in self.rates() {
            let mut terms = vec![name(rate)];
            for named in &self.all {
                for (_, factor) in named.factors.iter().filter(|factor| factor.0 == rate) {
                    terms.push(
                        named.own("treated") * name(factor) + (number(1) - named.own("treated")),
                    );
                }
            }
            write_rule(out, "assignment", &in_force(rate), Math::flat("times", terms.into_iter()))?;
        }
        Ok(())
    }

    pub fn write_events(&self, out: &mut dyn Write) -> io::Result<()> {
        for named in &self.all {
            for (verb, edge, counter) in
                [("starts", "t_start", "begun"), ("stops", "t_stop", "ended")]
            {
                let mut due = named.own(edge);
                if named.repeats {
                    due = due + named.own(counter) * named.own("every");
                }
                // A trigger stays true until its event has fired, so no period is too short to be seen.
                let mut tests = vec![time().apply("geq", due)];
                if named.is_counted || !named.repeats {
                    let count = if named.is_counted { named.own("count") } else { number(1) };
                    tests.push(named.own(counter).below_whole(count));
                }
                tests.push(named.own("t_start").apply("lt", named.own("t_stop")));
                let prefix = &named.prefix;
                let id = format!("{}{verb}", if prefix.is_empty() { "treatment_" } else { prefix });
                let counted = (format!("{prefix}{counter}"), named.own(counter) + number(1));
                write_event(
                    out,
                    &id,
                    Role::Acts,
                    Math::flat("and", tests.into_iter()),
                    &[counted],
                )?;
            }
        }
        Ok(())
    }
}

/// The id of a rate or a name under its treatments.
pub fn in_force(rate: &str) -> String {
    format!("{rate}_now")
}
