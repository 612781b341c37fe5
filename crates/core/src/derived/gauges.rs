//! Compiles the functions of the course in a user's results to the gauges of one integration.

use plaque_formula::{Expression, Graph, Id, Kind, Operator, Program};

use super::{Derived, OfCourse, Operand};
use crate::observe::gauges::{AMOUNTS, Gauge, Gauges, Measure};
use crate::observe::sampler::{CellSum, CellSums};
use crate::regimen::clock::Timed;
use crate::regimen::stated::Regimen;
use crate::{Field, Quantity};

/// What the operands of [`Derived`] stand for in one integration.
pub struct Known<'a> {
    pub amounts: &'a [&'static str],
    pub regimen: &'a Regimen,
    pub capacities: Vec<f64>,
    /// An operand that does not change in time, or a treated one without its factors, at each point.
    pub numbers: &'a mut dyn FnMut(usize) -> Vec<f64>,
}

/// How a formula depends on the state.
#[derive(Clone, Copy, PartialEq, PartialOrd, Eq, Ord)]
enum Shape {
    Constant,
    Sum,
    Curved,
}

impl Derived {
    /// For these operands, each of which is a function of the course.
    pub(super) fn gauges(&self, columns: &[usize], known: Known, tolerance: f64) -> Gauges {
        let mut graph = Graph::default();
        let mut state = Vec::from_iter(
            (0..AMOUNTS + known.amounts.len()).map(|_| (graph.variable(Kind::SERIES), false)),
        );
        let amounts = state.len();
        let ratios = [(); 2].map(|()| graph.variable(Kind::SERIES));
        let drugs = &known.regimen.drug_names;
        let mut timed = Timed::new(&mut graph, drugs.len());
        if self.has_treated_names() {
            timed.add_varying_factors(&mut graph, known.regimen);
            timed.add_constant_factors(&mut graph);
        }
        let mut numbers = vec![(graph.variable(Kind::SETTING), known.capacities)];
        let zero = graph.number(0.0);
        let (mut parts, mut shapes) =
            (vec![zero; self.operands.len()], vec![Shape::Constant; self.operands.len()]);
        let is_read = self.read_by(columns);
        for column in (0..parts.len()).filter(|&column| is_read[column]) {
            let place_in =
                |names: &[&str], name| names.iter().take_while(|known| **known != name).count();
            (parts[column], shapes[column]) = match self.operands[column] {
                Operand::Result(index) if self.needs[column].changes => {
                    let expression = &self.definitions[index].expression;
                    (graph.add_expression(expression, &parts), shape_of(expression, &shapes))
                }
                Operand::Load | Operand::Class => (zero, Shape::Constant),
                Operand::Sum(_) => {
                    state.push((graph.variable(Kind::SERIES), true));
                    (state[state.len() - 1].0, Shape::Sum)
                }
                Operand::EatenLipid => {
                    // The stiff steppers hand over B only together with M.
                    state[0].1 = true;
                    (sum_of(&mut graph, &mut state, &[1]), Shape::Sum)
                }
                Operand::Time => (timed.time, Shape::Sum),
                Operand::Quantity(Quantity::Level(name)) => {
                    (timed.drugs[place_in(drugs, name)], Shape::Curved)
                }
                Operand::Quantity(Quantity::Amount(name)) => (
                    sum_of(&mut graph, &mut state, &[AMOUNTS + place_in(known.amounts, name)]),
                    Shape::Sum,
                ),
                Operand::Quantity(Quantity::Field(field)) => {
                    let sum = sum_of(&mut graph, &mut state, components_of(field));
                    match field {
                        Field::Mu => (ratios[0], Shape::Curved),
                        Field::F => (ratios[1], Shape::Curved),
                        _ => (sum, Shape::Sum),
                    }
                }
                Operand::Treated(name, _) => {
                    let untreated = graph.variable(Kind::SETTING);
                    numbers.push((untreated, (known.numbers)(column)));
                    let factor = timed.factor_on(name).unwrap_or(graph.number(1.0));
                    (graph.multiply(untreated, factor), Shape::Curved)
                }
                _ => {
                    numbers.push((graph.variable(Kind::SETTING), (known.numbers)(column)));
                    (numbers[numbers.len() - 1].0, Shape::Constant)
                }
            };
        }
        let mut all = Vec::new();
        for &column in columns {
            let Operand::OfCourse(function, ref argument, ref span) = self.operands[column] else {
                continue;
            };
            let (nothing, half) = (Expression::Number(0.0), Expression::Number(0.5));
            let (measure, sides) = match (function, self.comparison(argument)) {
                (OfCourse::Area, _) => (Measure::Area, [argument, &nothing]),
                (OfCourse::Peak, _) => (Measure::Peak, [argument, &nothing]),
                (OfCourse::TimeOfPeak, _) => (Measure::TimedPeak, [argument, &nothing]),
                (OfCourse::Trough, _) => (Measure::Peak, [&nothing, argument]),
                (_, Some(([lesser, greater], true))) => (Measure::Above, [greater, lesser]),
                (_, Some(([lesser, greater], false))) => (Measure::AtLeast, [greater, lesser]),
                (_, None) => (Measure::AtLeast, [argument, &half]),
            };
            let is_curved = sides.iter().any(|side| shape_of(side, &shapes) == Shape::Curved);
            let sides = sides.map(|side| graph.add_expression(side, &parts));
            all.push(Gauge {
                measure,
                is_curved,
                sides,
                span: span
                    .as_ref()
                    .map(|ends| ends.each_ref().map(|end| graph.add_expression(end, &parts))),
                rounding: graph.rounding_bounds(&sides, &[]),
                pulse_makers: graph.pulse_makers(&sides),
                has_ratio: [Field::Mu, Field::F]
                    .into_iter()
                    .any(|ratio| self.reads(column, |each| each == Quantity::Field(ratio))),
            });
        }
        let mut results = Vec::new();
        for gauge in &all {
            results.extend(gauge.sides);
            results.extend(gauge.span.iter().flatten());
            results.extend(gauge.pulse_makers.iter().map(|maker| maker.0));
        }
        let bounds = all.iter().flat_map(|gauge| gauge.rounding.clone()).collect();
        let program = Program::new(&graph, &[results, bounds]).into();
        Gauges {
            program,
            is_curved: all.iter().any(|gauge| gauge.is_curved),
            all,
            sums: self.cell_sums(&is_read, (&graph, &parts), known.regimen),
            amounts,
            state,
            ratios,
            timed,
            numbers,
            tolerance,
        }
    }

    /// The sums among the operands that are read, whose other operands are these parts of the gauges' graph.
    fn cell_sums(
        &self,
        is_read: &[bool],
        (outer, parts): (&Graph, &[Id]),
        regimen: &Regimen,
    ) -> Option<CellSums> {
        let mut graph = Graph::default();
        let [load, class] = [(); 2].map(|()| graph.variable(Kind::TABLE));
        let variable = |(column, operand): (usize, &Operand)| match *operand {
            Operand::Load => load,
            Operand::Class => class,
            Operand::Treated(name, _)
                if regimen.varying.iter().all(|own| own.part.name() != name) =>
            {
                graph.variable(Kind::SETTING)
            }
            _ if self.needs[column].changes => graph.variable(Kind::VALUE),
            _ => graph.variable(Kind::SETTING),
        };
        let variables = Vec::from_iter(self.operands.iter().enumerate().map(variable));
        let mut all = Vec::new();
        for column in (0..is_read.len()).filter(|&column| is_read[column]) {
            let Operand::Sum(share) = &self.operands[column] else { continue };
            let mut arguments = Vec::new();
            share.each_column(&mut |own| arguments.push((parts[own], variables[own])));
            arguments.retain(|&(_, variable)| variable != load && variable != class);
            let shares = graph.add_expression(share, &variables);
            all.push(CellSum { variable: parts[column], arguments, shares });
        }
        (!all.is_empty()).then(|| CellSums::new(all, [outer, &graph], [load, class]))
    }
}

/// The components of the state that a field is made of.
fn components_of(field: Field) -> &'static [usize] {
    match field {
        Field::M => &[0],
        Field::AM | Field::Mu => &[0, 1],
        Field::L => &[2],
        Field::H => &[3],
        _ => &[0, 1, 2],
    }
}

/// It marks them as needed.
fn sum_of(graph: &mut Graph, state: &mut [(Id, bool)], components: &[usize]) -> Id {
    let mut sum = graph.number(0.0);
    for &component in components {
        state[component].1 = true;
        sum = graph.add(sum, state[component].0);
    }
    sum
}

fn shape_of(expression: &Expression, of_columns: &[Shape]) -> Shape {
    let shapes =
        Vec::from_iter(expression.operands().iter().map(|operand| shape_of(operand, of_columns)));
    match (expression, &shapes[..]) {
        (&Expression::Column(column), _) => of_columns[column],
        (Expression::Binary(Operator::Add | Operator::Subtract, _), &[a, b]) => a.max(b),
        (Expression::Binary(Operator::Multiply | Operator::Divide, _), &[a, Shape::Constant])
        | (Expression::Binary(Operator::Multiply, _), &[Shape::Constant, a]) => a,
        _ if shapes.iter().all(|&shape| shape == Shape::Constant) => Shape::Constant,
        _ => Shape::Curved,
    }
}

impl Derived {
    /// The operands that change within these functions of the course, and the numbers beside them.
    fn read_by(&self, functions: &[usize]) -> Vec<bool> {
        let mut is_read = vec![false; self.operands.len()];
        for column in (0..is_read.len()).rev() {
            let within = match self.operands[column] {
                Operand::OfCourse(_, ref argument, ref span) if functions.contains(&column) => {
                    for time in span.iter().flatten() {
                        time.each_column(&mut |inner| is_read[inner] = true);
                    }
                    argument
                }
                Operand::Sum(ref share) if is_read[column] => share,
                Operand::Result(index) if is_read[column] && self.needs[column].changes => {
                    &self.definitions[index].expression
                }
                _ => continue,
            };
            within.each_column(&mut |inner| is_read[inner] = true);
        }
        is_read
    }

    /// Whether a function of the course follows such a quantity.
    pub(super) fn reads(&self, function: usize, is_meant: impl Fn(Quantity) -> bool) -> bool {
        let mut read = self.operands.iter().zip(self.read_by(&[function])).filter(|each| each.1);
        read.any(|each| matches!(*each.0, Operand::Quantity(quantity) if is_meant(quantity)))
    }
}
