//! Treatments, as events that count the periods that have begun and ended.
//!
//! Each counter has a rate of 0. That makes it part of the state, which a simulator resets for its next
//! run, as it does not a parameter that only events change.

use std::io::{self, Write};

use plaque_core::Parameter;
use plaque_core::seams::regimen::Treatment;

use super::math::{Math, name, number, time};
use super::{Declared, write_rule};

/// One treatment, by the ids of its parameters.
struct Named {
    /// Empty for that of the model's own four parameters.
    prefix: String,
    repeats: bool,
    factors: Vec<(Parameter, String)>,
}

#[derive(Default)]
pub struct Treatments {
    all: Vec<Named>,
    pub parameters: Vec<Declared>,
}

impl Named {
    fn own(&self, id: &str) -> Math {
        name(&format!("{}{id}", self.prefix))
    }
}

impl Treatments {
    /// The first is that of the model's own parameters, which counts only if `has_own`.
    pub fn new(treatments: &[Treatment], has_own: bool) -> Self {
        let mut all = Self::default();
        if has_own {
            let factors =
                Treatment::OF_PARAMETERS.map(|(factor, rate)| (rate, factor.name().into())).into();
            all.add(Named { prefix: String::new(), repeats: false, factors });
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
                declare("count", "number of periods", treatment.count);
            }
            let mut factors = Vec::new();
            for (rate, factor) in Treatment::RATES.into_iter().zip(treatment.factors) {
                if factor != 1.0 {
                    let id = format!("{}_factor", rate.name());
                    declare(&id, &format!("factor on the {}", rate.meaning()), factor);
                    factors.push((rate, format!("{prefix}{id}")));
                }
            }
            all.add(Named { prefix, repeats, factors });
        }
        for rate in all.rates() {
            let meaning = format!("{} under treatment", rate.meaning());
            all.parameters.push(Declared::changing(&in_force(rate), &meaning, None));
        }
        all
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

    /// Those that some treatment changes.
    pub fn rates(&self) -> Vec<Parameter> {
        let changes = |rate: &Parameter| {
            self.all.iter().flat_map(|named| &named.factors).any(|f| f.0 == *rate)
        };
        Treatment::RATES.into_iter().filter(changes).collect()
    }

    pub fn write_rules(&self, out: &mut dyn Write) -> io::Result<()> {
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
            let mut terms = vec![name(rate.name())];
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
        if self.all.is_empty() {
            return Ok(());
        }
        writeln!(out, "<listOfEvents>")?;
        for named in &self.all {
            let count = if named.repeats { named.own("count") } else { number(1) };
            for (verb, edge, counter) in
                [("starts", "t_start", "begun"), ("stops", "t_stop", "ended")]
            {
                let mut due = named.own(edge);
                if named.repeats {
                    due = due + named.own(counter) * named.own("every");
                }
                // A trigger stays true until its event has fired, so no period is too short to be seen.
                let trigger = Math::flat(
                    "and",
                    [
                        time().apply("geq", due),
                        // COPASI takes "below" to hold at equality too.
                        (named.own(counter) + number(0.5)).apply("lt", count.clone()),
                        named.own("t_start").apply("lt", named.own("t_stop")),
                    ]
                    .into_iter(),
                );
                let (trigger, value) =
                    (trigger.element(), (named.own(counter) + number(1)).element());
                let prefix = &named.prefix;
                let id = if prefix.is_empty() { "treatment_" } else { prefix };
                writeln!(
                    out,
                    r#"  <event id="{id}{verb}" useValuesFromTriggerTime="true">
    <trigger initialValue="false" persistent="true">{trigger}</trigger>
    <listOfEventAssignments><eventAssignment variable="{prefix}{counter}">{value}</eventAssignment></listOfEventAssignments>
  </event>"#
                )?;
            }
        }
        writeln!(out, "</listOfEvents>")
    }
}

/// The id of a rate under its treatments.
pub fn in_force(rate: Parameter) -> String {
    format!("{}_now", rate.name())
}
