//! Derivatives by a user's name, which acts in the laws and through the formulas of the parameters.

use plaque_core::{Parameter, SteadyStates};
use plaque_formula::{Expression, Graph, Id, Kind, Machine, Program, parse};

use super::{Columns, Sweep};

impl Sweep {
    /// The derivative of a field or an amount at each of the states, of which each point may have several.
    pub(crate) fn sensitivity(
        &self,
        states: &SteadyStates,
        columns: &Columns,
        of: &str,
        by: &str,
    ) -> Vec<f64> {
        let through = self.slopes_of_formulas(columns, by);
        let names =
            Vec::from_iter([by].into_iter().chain(through.iter().map(|slope| slope.0.name())));
        let mut partials = states.partial_derivatives(of, &names).into_iter();
        let mut total = partials.next().unwrap_or_default();
        for ((_, slopes), partial) in through.iter().zip(partials) {
            let places_a_point = total.len() / slopes.len();
            for (place, sum) in total.iter_mut().enumerate() {
                let slope = slopes[place / places_a_point];
                *sum += if slope == 0.0 { 0.0 } else { slope * partial[place] };
            }
        }
        total
    }

    /// The parameters whose formulas have a name in them, with their derivatives by it at each point.
    fn slopes_of_formulas(&self, columns: &Columns, by: &str) -> Vec<(Parameter, Vec<f64>)> {
        let mut graph = Graph::default();
        let inputs = self.design.inputs();
        let constants = &self.formulas.constants;
        let names = inputs
            .iter()
            .map(|input| input.name)
            .chain(constants.iter().map(|constant| constant.0));
        let mut parts: Vec<(&str, Id)> =
            names.map(|name| (name, graph.variable(Kind::VALUE))).collect();
        let is_own = crate::plan::names::parameter(by).is_err();
        let Some(&(_, variable)) = parts.iter().find(|part| is_own && part.0 == by) else {
            return Vec::new();
        };
        let mut slopes = Vec::new();
        for (parameter, text) in &self.formulas.texts {
            let meaning = &mut |name: &str| {
                let parameter = crate::plan::names::parameter(name).ok();
                let place = parts
                    .iter()
                    .position(|part| part.0 == parameter.map_or(name, |own| own.name()));
                let fixed = parameter.map_or(f64::NAN, |parameter| self.fixed.get(parameter));
                Ok(place.map_or(Expression::Number(fixed), Expression::Column))
            };
            let expression = parse(text, meaning).unwrap_or(Expression::Number(f64::NAN));
            let value =
                graph.add_expression(&expression, &Vec::from_iter(parts.iter().map(|part| part.1)));
            parts.push((parameter.name(), value));
            slopes.push((*parameter, graph.derivative(value, variable)));
        }
        slopes.retain(|slope| !graph.is_zero(slope.1));

        let program = Program::new(&graph, &[slopes.iter().map(|slope| slope.1).collect()]);
        let mut machine = Machine::new(program.into(), 0.0, 0);
        for (part, constant) in parts[inputs.len()..].iter().zip(constants) {
            machine.set(part.1, constant.1);
        }
        machine.prepare();
        let mut found = Vec::from_iter(slopes.iter().map(|slope| (slope.0, Vec::new())));
        for point in 0..if inputs.is_empty() { 1 } else { columns.values[0].len() } {
            for (part, column) in parts.iter().zip(&columns.values[..inputs.len()]) {
                machine.set(part.1, column[point]);
            }
            machine.run(0);
            for (slope, (_, values)) in slopes.iter().zip(&mut found) {
                values.push(machine.value(slope.1));
            }
        }
        found
    }
}
