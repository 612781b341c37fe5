//! Reactions as XML, and those of M, A_M, L and H.

use std::io::{self, Write};

use plaque_core::{Field, Parameter};

use super::math::{Math, name};
use super::treatment::in_force;

pub const SPECIES: [Field; 4] = [Field::M, Field::AM, Field::L, Field::H];

/// The rates at which cells are lost, with their lipid.
pub struct Losses {
    pub cells: Math,
    /// The lipid of those that die, and that of those that leave.
    pub released: Math,
    pub carried_off: Math,
}

/// Where reactions go.
pub struct Reactions<'a> {
    pub out: &'a mut dyn Write,
    /// The rates that treatments change.
    pub treated: Vec<Parameter>,
}

pub fn recruitment() -> Math {
    name("L") / (name("L_c") + name("L"))
}

pub fn write_bulk(out: &mut Reactions, losses: Losses) -> io::Result<()> {
    let Losses { cells: lost, released, carried_off } = losses;
    let uptake = name("k_L") * name("L") * (name("kappa") * name("M") - name("A_M"));
    let offloading = name("k_H") * name("H") * (name("A_M") - name("M"));
    reaction(out, "recruitment", &[], &["M", "A_M"], recruitment())?;
    reaction(out, "macrophage_loss", &["M"], &[], lost)?;
    reaction(out, "lipid_release", &["A_M"], &["L"], released)?;
    reaction(out, "lipid_emigration", &["A_M"], &[], carried_off)?;
    reaction(out, "uptake", &["L"], &["A_M"], uptake)?;
    reaction(out, "offloading", &["A_M", "H"], &[], offloading)?;
    reaction(out, "LDL_influx", &[], &["L"], name("sigma_L"))?;
    reaction(out, "HDL_influx", &[], &["H"], name("sigma_H"))?;
    reaction(out, "lipid_loss", &["L"], &[], name("delta_L") * name("L"))?;
    reaction(out, "HDL_loss", &["H"], &[], name("delta_H") * name("H"))
}

pub fn reaction(
    Reactions { out, treated }: &mut Reactions,
    id: &str,
    from: &[&str],
    to: &[&str],
    mut rate: Math,
) -> io::Result<()> {
    for &parameter in treated.iter() {
        rate = rate.replacing(parameter.name(), &in_force(parameter));
    }
    let bulk = SPECIES
        .iter()
        .map(|field| field.name())
        .filter(|species| rate.names.iter().any(|name| name == species));
    let classes = rate.names.iter().map(String::as_str).filter(|name| name.starts_with("m_"));
    let modifiers: Vec<&str> = bulk
        .chain(classes)
        .filter(|species| !(from.contains(species) || to.contains(species)))
        .collect();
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
    writeln!(out, "    <kineticLaw>{}</kineticLaw>\n  </reaction>", rate.element())
}
