//! Formulas as MathML.

/// A formula, and the names that it uses.
#[derive(Clone)]
pub struct Math {
    pub xml: String,
    pub names: Vec<String>,
}

pub fn name(name: &str) -> Math {
    Math { xml: format!("<ci>{name}</ci>"), names: vec![name.into()] }
}

pub fn number(value: usize) -> Math {
    Math { xml: format!(r#"<cn sbml:units="dimensionless">{value}</cn>"#), names: Vec::new() }
}

pub fn time() -> Math {
    let xml = r#"<csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">t</csymbol>"#;
    Math { xml: xml.into(), names: Vec::new() }
}

pub fn sum(terms: impl Iterator<Item = Math>) -> Math {
    Math::flat("plus", terms)
}

impl Math {
    /// One operation on all terms, since readers limit the depth of a formula.
    pub fn flat(operator: &str, terms: impl Iterator<Item = Self>) -> Self {
        let mut all = Self { xml: format!("<apply><{operator}/>"), names: Vec::new() };
        for term in terms {
            all.xml += &term.xml;
            all.names.extend(term.names);
        }
        all.xml += "</apply>";
        all
    }

    /// With another parameter in place of one.
    pub fn replacing(self, old: &str, new: &str) -> Self {
        Self { xml: self.xml.replace(&name(old).xml, &name(new).xml), ..self }
    }

    pub fn apply(self, operator: &str, other: Self) -> Self {
        Self {
            xml: format!("<apply><{operator}/>{}{}</apply>", self.xml, other.xml),
            names: [self.names, other.names].concat(),
        }
    }

    /// This where `guard` is positive, and else 0.
    pub fn where_positive(self, guard: Self) -> Self {
        let test = guard.apply("gt", number(0));
        let zero = number(0);
        let xml = format!(
            "<piecewise><piece>{}{}</piece><otherwise>{}</otherwise></piecewise>",
            self.xml, test.xml, zero.xml
        );
        Self { xml, names: [self.names, test.names].concat() }
    }

    pub fn element(&self) -> String {
        format!(r#"<math xmlns="http://www.w3.org/1998/Math/MathML">{}</math>"#, self.xml)
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident $tag:literal),*) => {$(
        impl std::ops::$operator for Math {
            type Output = Self;
            fn $method(self, other: Self) -> Self {
                self.apply($tag, other)
            }
        }
    )*};
}
operators!(Add add "plus", Sub sub "minus", Mul mul "times", Div div "divide");
