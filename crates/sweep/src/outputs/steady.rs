//! The datasets of the steady states.

use bytemuck::cast_slice;
use plaque_core::{Field, Parameter, Quantity, Status, Values};

use super::output::{Append, Fault, Output, Solved, VALUES_AT_ONCE};
use crate::plan::{Group, Kind, Label, Role};
use crate::{Sweep, Variable};

pub struct OfState(pub Quantity);

impl Output for OfState {
    fn variable(&self, sweep: &Sweep) -> Variable {
        let quantity = self.0;
        let codes = self.0.codes();
        let kind = if codes.is_empty() { Kind::Real } else { Kind::Code };
        Variable {
            codes,
            quantity: Some(quantity),
            ..Variable::new(sweep, Group::Root, quantity.into(), kind, sweep.equilibria())
        }
    }

    fn nanoseconds(&self, sweep: &Sweep) -> u64 {
        match self.0 {
            Quantity::Field(Field::RelaxationTime) | Quantity::Stable
                if sweep.is_load_dependent() =>
            {
                100_000
            }
            Quantity::Field(Field::RelaxationTime) => 5000,
            Quantity::Field(_) | Quantity::Profile => 0,
            _ => 100,
        }
    }

    fn write(&self, tile: &mut Solved, append: Append) -> Result<(), Fault> {
        match tile.stored_states().values(self.0) {
            Values::Real(values) => Ok(append(cast_slice(&values))?),
            Values::Codes(codes) => Ok(append(&codes)?),
        }
    }
}

/// The first of a field's derivatives computes them all, which is faster.
pub struct Derivative(pub Field, pub Parameter);

impl Output for Derivative {
    fn variable(&self, sweep: &Sweep) -> Variable {
        OfState(Quantity::Derivative(self.0, self.1)).variable(sweep)
    }

    fn nanoseconds(&self, sweep: &Sweep) -> u64 {
        if sweep.is_load_dependent() { 100 } else { 10 }
    }

    fn write(&self, tile: &mut Solved, append: Append) -> Result<(), Fault> {
        if tile.derivatives.is_empty() {
            let of_field = |quantity: &Quantity| match *quantity {
                Quantity::Derivative(field, parameter) if field == self.0 => Some(parameter),
                _ => None,
            };
            let parameters: Vec<Parameter> =
                tile.sweep.stored.quantities.iter().filter_map(of_field).collect();
            tile.derivatives = tile.stored_states().derivatives(self.0, &parameters).into();
        }
        Ok(append(cast_slice(&tile.derivatives.pop_front().unwrap_or_default()))?)
    }
}

pub struct Count;

impl Output for Count {
    fn variable(&self, sweep: &Sweep) -> Variable {
        let label =
            Label { name: "n_equilibria", symbol: "", meaning: "number of finite equilibria" };
        Variable { role: Role::Count, ..Variable::new(sweep, Group::Root, label, Kind::Code, []) }
    }

    fn write(&self, tile: &mut Solved, append: Append) -> Result<(), Fault> {
        Ok(append(tile.n_equilibria())?)
    }
}

pub struct Outcome;

impl Output for Outcome {
    fn variable(&self, sweep: &Sweep) -> Variable {
        let is_possible =
            |status: &&Status| **status != Status::OutsideDomain || sweep.format_version() > 1;
        let codes = Status::ALL.iter().filter(is_possible).map(|status| status.name()).collect();
        let label = Label { name: "status", symbol: "", meaning: "outcome at this point" };
        Variable {
            role: Role::Status,
            codes,
            ..Variable::new(sweep, Group::Root, label, Kind::Code, [])
        }
    }

    fn write(&self, tile: &mut Solved, append: Append) -> Result<(), Fault> {
        Ok(append(&Vec::from_iter(tile.status().iter().map(|&status| status as u8)))?)
    }
}

pub struct Distribution;

impl Distribution {
    pub const LABEL: Label =
        Label { name: "m_j", symbol: "m_j", meaning: "macrophages in the class" };
}

impl Output for Distribution {
    fn variable(&self, sweep: &Sweep) -> Variable {
        let inner = sweep.equilibria().into_iter().chain([sweep.lipid_classes()]);
        Variable {
            role: Role::Distribution,
            ..Variable::new(sweep, Group::Root, Self::LABEL, Kind::Real, inner)
        }
    }

    fn nanoseconds(&self, sweep: &Sweep) -> u64 {
        4 * sweep.classes() as u64
    }

    fn write(&self, tile: &mut Solved, append: Append) -> Result<(), Fault> {
        let classes = tile.sweep.classes();
        let mut values = Vec::new();
        let rows = match VALUES_AT_ONCE / classes {
            0..8 => 1,
            rows => rows.next_multiple_of(16),
        };
        let states = tile.stored_states();
        for first in (0..states.status().len()).step_by(rows) {
            let range = first..states.status().len().min(first + rows);
            values.resize(range.len() * classes, 0.0);
            states.distributions(range, &mut values)?;
            append(cast_slice(&values))?;
        }
        Ok(())
    }
}
