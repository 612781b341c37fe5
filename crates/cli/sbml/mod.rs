//! The model as reactions in SBML Level 3 Version 2.

mod math;

use std::io::{self, Write};

use plaque_core::{Field, Parameter, Parameters};

use math::{Math, name, number};

const NAMESPACE: &str = "http://www.sbml.org/sbml/level3/version2/core";
const SPECIES: [Field; 4] = [Field::M, Field::AM, Field::L, Field::H];

pub fn write(out: &mut dyn Write, parameters: &Parameters, with_chain: bool) -> io::Result<()> {
    let classes = if with_chain { parameters.classes() } else { 0 };
    writeln!(
        out,
        r#"<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="{NAMESPACE}" xmlns:sbml="{NAMESPACE}" level="3" version="2">
<model id="plaque" name="Lipid-structured plaque macrophages" substanceUnits="dimensionless" timeUnits="dimensionless" extentUnits="dimensionless">
<notes><p xmlns="http://www.w3.org/1999/xhtml">The dimensionless model of Chambers, Myerscough and Byrne, arXiv:2212.03859.</p></notes>
<listOfCompartments>
  <compartment id="lesion" spatialDimensions="3" size="1" units="dimensionless" constant="true"/>
</listOfCompartments>
<listOfSpecies>"#
    )?;
    let bulk = SPECIES.iter().map(|field| (field.name().to_owned(), field.meaning().to_owned()));
    for (id, meaning) in
        bulk.chain((0..classes).map(|j| (class(j), format!("macrophages in lipid class {j}"))))
    {
        writeln!(
            out,
            r#"  <species id="{id}" name="{meaning}" compartment="lesion" initialAmount="0" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>"#
        )?;
    }
    writeln!(out, "</listOfSpecies>")?;
    write_parameters(out, parameters)?;
    writeln!(out, "<listOfReactions>")?;
    write_bulk(out)?;
    (0..classes).try_for_each(|j| write_class(out, j, classes - 1))?;
    writeln!(out, "</listOfReactions>\n</model>\n</sbml>")
}

fn class(j: usize) -> String {
    format!("m_{j}")
}

/// J is the size of the model, so it is no parameter that could be changed there.
fn write_parameters(out: &mut dyn Write, parameters: &Parameters) -> io::Result<()> {
    let ratios = [
        (Field::Mu, (name("A_M") - name("M")) / ((name("kappa") - number(1)) * name("M"))),
        (Field::F, name("A_M") / (name("A_M") + name("L"))),
    ];
    writeln!(out, "<listOfParameters>")?;
    for &parameter in Parameter::ALL.iter().filter(|&&parameter| parameter != Parameter::J) {
        let (id, meaning, value) =
            (parameter.name(), parameter.meaning(), parameters.get(parameter));
        writeln!(
            out,
            r#"  <parameter id="{id}" name="{meaning}" value="{value:?}" units="dimensionless" constant="true"/>"#
        )?;
    }
    for (field, _) in &ratios {
        writeln!(
            out,
            r#"  <parameter id="{}" name="{}" units="dimensionless" constant="false"/>"#,
            field.name(),
            field.meaning()
        )?;
    }
    writeln!(out, "</listOfParameters>\n<listOfRules>")?;
    for (field, ratio) in ratios {
        let formula = ratio.where_positive(name("M")).element();
        writeln!(
            out,
            r#"  <assignmentRule variable="{}">{formula}</assignmentRule>"#,
            field.name()
        )?;
    }
    writeln!(out, "</listOfRules>")
}

fn recruitment() -> Math {
    name("L") / (name("L_c") + name("L"))
}

fn loss(species: &str) -> Math {
    (number(1) + name("gamma")) * name(species)
}

fn write_bulk(out: &mut dyn Write) -> io::Result<()> {
    let uptake = name("k_L") * name("L") * (name("kappa") * name("M") - name("A_M"));
    let offloading = name("k_H") * name("H") * (name("A_M") - name("M"));
    reaction(out, "recruitment", &[], &["M", "A_M"], recruitment())?;
    reaction(out, "macrophage_loss", &["M"], &[], loss("M"))?;
    reaction(out, "lipid_release", &["A_M"], &["L"], name("A_M"))?;
    reaction(out, "lipid_emigration", &["A_M"], &[], name("gamma") * name("A_M"))?;
    reaction(out, "uptake", &["L"], &["A_M"], uptake)?;
    reaction(out, "offloading", &["A_M", "H"], &[], offloading)?;
    reaction(out, "LDL_influx", &[], &["L"], name("sigma_L"))?;
    reaction(out, "HDL_influx", &[], &["H"], name("sigma_H"))?;
    reaction(out, "lipid_loss", &["L"], &[], name("delta_L") * name("L"))?;
    reaction(out, "HDL_loss", &["H"], &[], name("delta_H") * name("H"))
}

fn write_class(out: &mut dyn Write, j: usize, top: usize) -> io::Result<()> {
    let here = class(j);
    if j == 0 {
        reaction(out, "recruitment_0", &[], &[&here], recruitment())?;
    } else {
        let rate = number(j) * name("k_H") * name("H") * name(&here);
        reaction(out, &format!("offloading_{j}"), &[&here], &[&class(j - 1)], rate)?;
    }
    if j < top {
        let rate = number(top - j) * name("k_L") * name("L") * name(&here);
        reaction(out, &format!("uptake_{j}"), &[&here], &[&class(j + 1)], rate)?;
    }
    reaction(out, &format!("loss_{j}"), &[&here], &[], loss(&here))
}

fn reaction(
    out: &mut dyn Write,
    id: &str,
    from: &[&str],
    to: &[&str],
    rate: Math,
) -> io::Result<()> {
    let only_modifies = |species: &&str| {
        rate.names.iter().any(|name| name == species)
            && !from.contains(species)
            && !to.contains(species)
    };
    let modifiers: Vec<&str> =
        SPECIES.iter().map(|field| field.name()).filter(only_modifies).collect();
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
