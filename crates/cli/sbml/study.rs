//! Drugs and a user's results, as parameters with rules and events.

use std::collections::BTreeSet;
use std::f64::consts::LN_2;
use std::io::{self, Write};

use plaque_core::internal::regimen::{Doses, Source};
use plaque_core::internal::results::{Derived, OfCourse, Operand};
use plaque_core::{Field, Quantity};
use plaque_formula::Expression;

use super::laws::class;
use super::math::{Math, level, name, number, sum, time};
use super::treatment::in_force;
use super::{Declared, Role, write_event, write_rule};

struct Event {
    id: String,
    role: Role,
    trigger: Math,
    assignments: Vec<(String, Math)>,
}

#[derive(Default)]
pub struct Study {
    pub parameters: Vec<Declared>,
    /// Each with its kind, "assignment" or "rate".
    rules: Vec<(&'static str, String, Math)>,
    initial: Vec<(String, Math)>,
    events: Vec<Event>,
    /// The ids beside the user's own names.
    pub ids: BTreeSet<String>,
    /// The results that SBML cannot state.
    pub left_out: Vec<&'static str>,
}

/// What a part of a result is in SBML.
#[derive(Clone)]
struct Stated {
    math: Math,
    /// Whether it changes along the course, whether a dose or a treatment moves it, and whether it holds only at the last time.
    changes: bool,
    jumps: bool,
    is_final: bool,
}

impl Study {
    /// The names of two drugs may give one id, as `d` and `d_absorption` do with their half-lives.
    fn new_id(&mut self, mut id: String) -> String {
        while self.ids.contains(&id) {
            id.push('_');
        }
        self.ids.insert(id.clone());
        id
    }

    fn constant(&mut self, id: String, meaning: &str, value: f64) -> Math {
        let id = self.new_id(id);
        self.parameters.push(Declared::constant(&id, meaning, value));
        name(&id)
    }

    /// A part of the state that starts at 0.
    fn variable(&mut self, id: &str, meaning: &str, slope: Math) {
        self.parameters.push(Declared::changing(id, meaning, Some(0.0)));
        self.rules.push(("rate", id.into(), slope));
    }

    pub fn add_drug(&mut self, drug: &Doses) {
        let own = |suffix: &str| format!("{}_{suffix}", drug.name);
        let half_life = self.constant(own("half_life"), "half-life of the level", drug.half_life);
        let mut slope = number(-LN_2) / half_life * name(drug.name);
        let mut entry = drug.name.to_owned();
        if drug.absorption_half_life > 0.0 {
            let half_life = self.constant(
                own("absorption_half_life"),
                "half-life of a dose in the depot",
                drug.absorption_half_life,
            );
            entry = self.new_id(own("depot"));
            let absorbed = number(LN_2) / half_life * name(&entry);
            self.variable(&entry, "dose that is not yet absorbed", number(-1) * absorbed.clone());
            slope = slope + absorbed;
        }
        self.variable(drug.name, "level of the drug", slope);
        let give = |dose: Math| (entry.clone(), name(&entry) + dose);
        if !drug.listed_times.is_empty() {
            // Of two events at one time, the later would undo the earlier.
            for (index, together) in
                drug.doses_until(f64::INFINITY).chunk_by(|a, b| a[0] == b[0]).enumerate()
            {
                let (trigger, dose) = (
                    time().apply("geq", number(together[0][0])),
                    together.iter().map(|dose| dose[1]).sum::<f64>(),
                );
                self.add_event(
                    own(&format!("dose_{}", index + 1)),
                    Role::Acts,
                    trigger,
                    vec![give(number(dose))],
                );
            }
            return;
        }
        let given = self.new_id(own("given"));
        let dose = self.constant(own("dose"), "size of a dose", drug.dose);
        self.variable(&given, "doses that have been given", number(0));
        let mut due = self.constant(own("t_start"), "time of the first dose", drug.start);
        if drug.every.is_finite() {
            due = due
                + name(&given)
                    * self.constant(own("every"), "time from one dose to the next", drug.every);
        }
        let mut trigger = time().apply("geq", due);
        if drug.count.is_finite() {
            let count = self.constant(own("count"), "number of doses", drug.count);
            trigger = trigger.apply("and", name(&given).below_whole(count));
        }
        self.add_event(
            own("is_given"),
            Role::Acts,
            trigger,
            vec![give(dose), (given.clone(), name(&given) + number(1))],
        );
    }

    fn add_event(
        &mut self,
        id: String,
        role: Role,
        trigger: Math,
        assignments: Vec<(String, Math)>,
    ) {
        let id = self.new_id(id);
        self.events.push(Event { id, role, trigger, assignments });
    }

    /// `treated` has the rates and the names that some treatment changes.
    pub fn add_results(&mut self, derived: &Derived, treated: &[&str], j_max: usize) {
        let mut parts: Vec<Option<Stated>> = Vec::new();
        for (column, operand) in derived.operands().iter().enumerate() {
            let plain = |math, changes| Stated { math, changes, jumps: false, is_final: false };
            let part = match *operand {
                Operand::Treated(own, _) if treated.contains(&own) => {
                    Some(Stated { jumps: true, ..plain(name(&in_force(own)), true) })
                }
                Operand::Value(Source::Number(value))
                | Operand::Treated(_, Source::Number(value)) => Some(plain(number(value), false)),
                Operand::EatenLipid => Some(plain(name("A_M") - name("M"), true)),
                Operand::Time => Some(plain(time(), true)),
                Operand::Quantity(Quantity::Field(Field::TotalLipid)) => {
                    Some(plain(name("A_M") + name("L"), true))
                }
                Operand::Quantity(Quantity::Level(drug)) => {
                    Some(Stated { jumps: true, ..plain(level(drug), true) })
                }
                Operand::Quantity(own)
                    if matches!(own, Quantity::Amount(_))
                        || Quantity::usual_in_time().contains(&own) =>
                {
                    Some(plain(name(own.name()), true))
                }
                Operand::Result(index) => {
                    let definition = &derived.definitions()[index];
                    stated(&definition.expression, &parts)
                        .map(|whole| Stated { math: name(definition.name), ..whole })
                }
                Operand::Load | Operand::Class => Some(plain(number(0), false)),
                Operand::Sum(ref share) => self.sum(share, derived.operands(), &mut parts, j_max),
                Operand::OfCourse(function, ref argument, ref span) => stated(argument, &parts)
                    .and_then(|argument| self.within(span.as_ref(), &parts, function, argument))
                    .and_then(|argument| self.of_course(function, column, argument)),
                _ => None,
            };
            parts.push(part);
        }
        for definition in derived.definitions() {
            match stated(&definition.expression, &parts) {
                Some(whole) => {
                    let meaning =
                        if whole.is_final { "result, at the last time" } else { "result" };
                    self.parameters.push(Declared::changing(definition.name, meaning, None));
                    self.rules.push(("assignment", definition.name.into(), whole.math));
                }
                None => self.left_out.push(definition.name),
            }
        }
    }

    /// A parameter for the sum that comes after these `parts`.
    fn sum(
        &mut self,
        share: &Expression,
        operands: &[Operand],
        parts: &mut [Option<Stated>],
        j_max: usize,
    ) -> Option<Stated> {
        let whole = stated(share, parts)?;
        let mut terms = Vec::new();
        for j in 0..=j_max {
            for (part, operand) in parts.iter_mut().zip(operands) {
                match (part, operand) {
                    (Some(part), Operand::Load) => part.math = number(j as f64 / j_max as f64),
                    (Some(part), Operand::Class) => part.math = number(j as f64),
                    _ => {}
                }
            }
            terms.push(stated(share, parts)?.math * name(&class(j)));
        }
        let id = self.new_id(format!("over_cells_{}", parts.len()));
        self.parameters.push(Declared::changing(&id, "sum over the cells", None));
        self.rules.push(("assignment", id.clone(), sum(terms.into_iter())));
        Some(Stated { math: name(&id), changes: true, ..whole })
    }

    /// The argument of an area or of a first time, with 0 outside its span. Events make a simulator stop at both ends.
    fn within(
        &mut self,
        span: Option<&[Expression; 2]>,
        parts: &[Option<Stated>],
        function: OfCourse,
        argument: Stated,
    ) -> Option<Stated> {
        let Some(span) = span else { return Some(argument) };
        let [from, to] = span.each_ref().map(|end| stated(end, parts).filter(|end| !end.is_final));
        let ends = [("begun", from?), ("ended", to?)];
        if !matches!(function, OfCourse::Area | OfCourse::When) {
            return None;
        }
        let [begun, ended] = ends.map(|(word, end)| {
            let id = self.new_id(format!("span_{}_has_{word}", parts.len()));
            self.variable(&id, "1 from that time on", number(0));
            let trigger = time().apply("geq", end.math);
            self.add_event(format!("{id}_now"), Role::Acts, trigger, vec![(id.clone(), number(1))]);
            name(&id)
        });
        Some(Stated { math: argument.math.where_positive(begun - ended - number(0.5)), ..argument })
    }

    fn of_course(&mut self, function: OfCourse, column: usize, argument: Stated) -> Option<Stated> {
        let id = self.new_id(format!("{}_{column}", function.name()));
        let math = match function {
            OfCourse::Final => argument.math,
            _ if argument.is_final => return None,
            // A dose at t = 0 is an event, which comes after the initial values.
            OfCourse::Initial if !argument.jumps => {
                self.parameters.push(Declared::new(&id, "value at t = 0", None, true));
                self.initial.push((id.clone(), argument.math));
                name(&id)
            }
            OfCourse::Area => {
                self.variable(&id, "area so far", argument.math);
                name(&id)
            }
            OfCourse::When => {
                let has_come = self.new_id(format!("{id}_has_come"));
                self.variable(&id, "first time, once it has come", number(0));
                self.variable(&has_come, "1 from that time on", number(0));
                let trigger =
                    argument.math.holds().apply("and", name(&has_come).below_whole(number(1)));
                self.add_event(
                    format!("{id}_comes"),
                    Role::Observes,
                    trigger,
                    vec![(id.clone(), time()), (has_come.clone(), number(1))],
                );
                // It is infinite until then. MathML's own infinity could not have a unit.
                name(&id) + (number(1) - name(&has_come)) / name(&has_come)
            }
            _ => return None,
        };
        Some(Stated { math, changes: false, jumps: false, is_final: function != OfCourse::Initial })
    }

    pub fn write_initial_assignments(&self, out: &mut dyn Write) -> io::Result<()> {
        if self.initial.is_empty() {
            return Ok(());
        }
        writeln!(out, "<listOfInitialAssignments>")?;
        for (id, value) in &self.initial {
            writeln!(
                out,
                r#"  <initialAssignment symbol="{id}">{}</initialAssignment>"#,
                value.element()
            )?;
        }
        writeln!(out, "</listOfInitialAssignments>")
    }

    pub fn write_rules(&self, out: &mut dyn Write) -> io::Result<()> {
        self.rules
            .iter()
            .try_for_each(|(kind, id, formula)| write_rule(out, kind, id, formula.clone()))
    }

    pub fn write_events(&self, out: &mut dyn Write) -> io::Result<()> {
        self.events.iter().try_for_each(|event| {
            write_event(out, &event.id, event.role, event.trigger.clone(), &event.assignments)
        })
    }
}

/// `None` if a part cannot be stated, or if it would need at each time what is known only at the last.
fn stated(expression: &Expression, parts: &[Option<Stated>]) -> Option<Stated> {
    let has = |test: fn(&Stated) -> bool| {
        expression.uses(&|column| parts[column].as_ref().is_some_and(test))
    };
    let (changes, is_final) = (has(|part| part.changes), has(|part| part.is_final));
    if expression.uses(&|column| parts[column].is_none()) || (changes && is_final) {
        return None;
    }
    let math = Math::of(expression, &|column| {
        parts[column].as_ref().map_or(number(f64::NAN), |part| part.math.clone())
    });
    Some(Stated { math, changes, jumps: has(|part| part.jumps), is_final })
}
