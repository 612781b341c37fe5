//! The model as reactions in SBML Level 3 Version 2.

mod chain;
mod math;
mod reactions;
mod treatment;

use std::io::{self, Write};

use plaque_core::{Equilibrium, Field, Parameter, Parameters};

use chain::{Classes, class};
use math::{name, number};
use reactions::SPECIES;

const NAMESPACE: &str = "http://www.sbml.org/sbml/level3/version2/core";

/// Load-dependent rates always need the chain. Without a `start`, the lesion starts empty.
pub fn write(
    out: &mut dyn Write,
    parameters: &Parameters,
    with_chain: bool,
    start: Option<&Equilibrium>,
) -> io::Result<()> {
    let chain = Classes {
        top: parameters.classes() - 1,
        is_load_dependent: parameters.is_load_dependent(),
    };
    let classes = if with_chain || chain.is_load_dependent { parameters.classes() } else { 0 };
    let is_treated = parameters.check_untreated().is_err();
    let extension = if chain.is_load_dependent {
        " Death and emigration that depend on load are added by plaque."
    } else {
        ""
    };
    writeln!(
        out,
        r#"<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="{NAMESPACE}" xmlns:sbml="{NAMESPACE}" level="3" version="2">
<model id="plaque" name="Lipid-structured plaque macrophages" substanceUnits="dimensionless" timeUnits="dimensionless" extentUnits="dimensionless">
<notes><p xmlns="http://www.w3.org/1999/xhtml">The dimensionless model of Chambers, Myerscough and Byrne, arXiv:2212.03859.{extension}</p></notes>
<listOfCompartments>
  <compartment id="lesion" spatialDimensions="3" size="1" units="dimensionless" constant="true"/>
</listOfCompartments>
<listOfSpecies>"#
    )?;
    let bulk = SPECIES.iter().map(|field| (field.name().to_owned(), field.meaning().to_owned()));
    let mut amounts = start.into_iter().flat_map(|start| {
        SPECIES.map(|field| start.get(field)).into_iter().chain(start.distribution())
    });
    for (id, meaning) in
        bulk.chain((0..classes).map(|j| (class(j), format!("macrophages in lipid class {j}"))))
    {
        // Readers refuse subnormal numbers.
        let amount = amounts
            .next()
            .filter(|amount| amount.is_normal())
            .map_or("0".into(), |amount| format!("{amount:?}"));
        writeln!(
            out,
            r#"  <species id="{id}" name="{meaning}" compartment="lesion" initialAmount="{amount}" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>"#
        )?;
    }
    writeln!(out, "</listOfSpecies>")?;
    write_parameters(out, parameters, is_treated)?;
    writeln!(out, "<listOfReactions>")?;
    reactions::write_bulk(out, chain.losses(), is_treated)?;
    (0..classes).try_for_each(|j| chain.write_class(out, j))?;
    writeln!(out, "</listOfReactions>")?;
    if is_treated {
        treatment::write_events(out)?;
    }
    writeln!(out, "</model>\n</sbml>")
}

/// J is the size of the model, so it is no parameter that could be changed there.
fn write_parameters(
    out: &mut dyn Write,
    parameters: &Parameters,
    is_treated: bool,
) -> io::Result<()> {
    let ratios = [
        (Field::Mu, (name("A_M") - name("M")) / ((name("kappa") - number(1)) * name("M"))),
        (Field::F, name("A_M") / (name("A_M") + name("L"))),
    ];
    writeln!(out, "<listOfParameters>")?;
    let is_used = |parameter: &Parameter| match parameter {
        Parameter::J => false,
        Parameter::PsiBeta | Parameter::PsiGamma => parameters.is_load_dependent(),
        _ => is_treated || Parameter::OF_PAPER.contains(parameter),
    };
    if is_treated {
        writeln!(out, "{}", treatment::SWITCH)?;
    }
    for parameter in Parameter::ALL.iter().copied().filter(is_used) {
        let id = parameter.name();
        let meaning = parameter.meaning();
        let value = parameters.get(parameter);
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
