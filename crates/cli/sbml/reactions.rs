//! The laws as reactions: those of the whole lesion, and those of each class.

use std::io::{self, Write};

use plaque_core::internal::laws::{Law, Symbol, Total};
use plaque_formula::Expression;

use super::laws::{Writer, class, signed_terms};
use super::math::{Math, name, number};

/// The names of the default equations' own terms: for each amount, its loss and its gain.
const USUAL_NAMES: [[&str; 2]; 2] = [["lipid_loss", "LDL_influx"], ["HDL_loss", "HDL_influx"]];

pub struct Reaction {
    pub id: String,
    from: Vec<String>,
    to: Vec<String>,
    rate: Math,
}

impl Reaction {
    fn new(id: &str, from: &[&str], to: &[&str], rate: Math) -> Self {
        let [from, to] =
            [from, to].map(|species| species.iter().map(|&id| id.to_owned()).collect());
        Self { id: id.into(), from, to, rate }
    }

    /// Takes out the species that rules give, and says whether it still changes any.
    pub fn acts_without(&mut self, given: &[&str]) -> bool {
        for side in [&mut self.from, &mut self.to] {
            side.retain(|species| !given.contains(&&**species));
        }
        !(self.from.is_empty() && self.to.is_empty())
    }

    /// `species` are those beside the classes, and one unit of time is so many `lifespans`.
    pub fn write(&self, out: &mut dyn Write, species: &[&str], lifespans: &Math) -> io::Result<()> {
        let Self { id, from, to, rate } = self;
        let mut modifiers = rate.names.clone();
        modifiers.retain(|name| species.contains(&&**name) || is_numbered(name, "m"));
        modifiers.retain(|name| !(from.contains(name) || to.contains(name)));
        modifiers.sort_unstable();
        modifiers.dedup();
        let taking_part = r#"speciesReference stoichiometry="1" constant="true""#;
        writeln!(out, r#"  <reaction id="{id}" reversible="false">"#)?;
        for (list, element, members) in [
            ("Reactants", taking_part, from),
            ("Products", taking_part, to),
            ("Modifiers", "modifierSpeciesReference", &modifiers),
        ] {
            if !members.is_empty() {
                let members: String = members
                    .iter()
                    .map(|species| format!(r#"<{element} species="{species}"/>"#))
                    .collect();
                writeln!(out, "    <listOf{list}>{members}</listOf{list}>")?;
            }
        }
        writeln!(
            out,
            "    <kineticLaw>{}</kineticLaw>\n  </reaction>",
            (lifespans.clone() * rate.clone()).element()
        )
    }
}

/// Whether a name is this stem with the number of a class.
pub fn is_numbered(name: &str, stem: &str) -> bool {
    let rest = name.strip_prefix(stem).and_then(|rest| rest.strip_prefix('_'));
    rest.is_some_and(|rest| rest.parse::<u32>().is_ok())
}

/// The reactions of M, A_M and the amounts.
pub fn of_lesion(writer: &Writer) -> Vec<Reaction> {
    let rate = |law, load| writer.rate(law, load);
    let lost = writer.over_cells(&|load| rate(Law::Death, load) + rate(Law::Emigration, load));
    let carried_off =
        writer.over_cells(&|load| rate(Law::Emigration, load) * writer.share(Total::Lipid, load));
    let mut others = vec![
        Reaction::new("recruitment", &[], &["M", "A_M"], rate(Law::Recruitment, 0.0)),
        Reaction::new("macrophage_loss", &["M"], &[], lost),
        Reaction::new("lipid_emigration", &["A_M"], &[], carried_off),
    ];
    if divides(writer) {
        let dividing = writer.over_cells(&|load| rate(Law::Proliferation, load));
        others.push(Reaction::new("proliferation", &[], &["M", "A_M"], dividing));
    }
    let mut of_totals = [
        (
            Total::Released,
            Reaction::new("lipid_release", &["A_M"], &[], writer.total(Total::Released)),
        ),
        (Total::TakenUp, Reaction::new("uptake", &[], &["A_M"], writer.total(Total::TakenUp))),
        (
            Total::Offloaded,
            Reaction::new("offloading", &["A_M"], &[], writer.total(Total::Offloaded)),
        ),
    ];
    for (index, equation) in writer.laws.equations().iter().enumerate() {
        for (count, (term, is_added)) in (1..).zip(signed_terms(&equation.expression, true)) {
            let is_total = |total| matches!(*term, Expression::Column(c) if writer.laws.symbols()[c] == Symbol::Total(total));
            let reaction = match of_totals.iter_mut().find(|each| is_total(each.0)) {
                Some((_, shared)) => shared,
                None => {
                    let usual = USUAL_NAMES.get(index).filter(|_| !equation.is_given);
                    let id = usual.map_or(format!("{}_term_{count}", equation.key), |ids| {
                        ids[usize::from(is_added)].into()
                    });
                    others.push(Reaction::new(&id, &[], &[], writer.math(term, 0.0)));
                    let last = others.len() - 1;
                    &mut others[last]
                }
            };
            if is_added { &mut reaction.to } else { &mut reaction.from }.push(equation.key.into());
        }
    }
    others.extend(of_totals.map(|each| each.1));
    others
}

/// The reactions that cells of one class take part in.
pub fn of_class(writer: &Writer, j: usize) -> Vec<Reaction> {
    let (here, j_max) = (&*class(j), writer.j_max);
    let rate = |law| writer.rate(law, writer.load(j));
    let step = |law: Law, to: usize| {
        let id = format!("{}_{j}", law.name());
        Reaction::new(&id, &[here], &[&class(to)], number(j_max as f64) * rate(law) * name(here))
    };
    let mut all = vec![match j {
        0 => Reaction::new("recruitment_0", &[], &[here], rate(Law::Recruitment)),
        _ => step(Law::Offloading, j - 1),
    }];
    all.extend((j < j_max).then(|| step(Law::Uptake, j + 1)));
    all.push(Reaction::new(
        &format!("loss_{j}"),
        &[here],
        &[],
        (rate(Law::Death) + rate(Law::Emigration)) * name(here),
    ));
    if divides(writer) {
        let daughters = [&*class(j / 2), &*class(j.div_ceil(2))];
        let id = format!("proliferation_{j}");
        all.push(Reaction::new(&id, &[here], &daughters, rate(Law::Proliferation) * name(here)));
    }
    all
}

fn divides(writer: &Writer) -> bool {
    writer.laws.rate(Law::Proliferation).expression != Expression::Number(0.0)
}
