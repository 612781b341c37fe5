//! The datasets of the steady states.

use plaque_core::{Field, Parameter, Quantity, Status, Values};

use super::output::{Fault, Output, Solved, Turn};
use super::rooms::Rooms;
use crate::plan::{Group, Kind, Label, Role};
use crate::{Sweep, Variable};

pub struct OfState(pub Quantity);

impl Output for OfState {
    fn variables(&self, sweep: &Sweep) -> Vec<Variable> {
        let codes = self.0.codes();
        let ranks = sweep.equilibria().filter(|_| !self.0.is_of_attractor());
        let variable = if codes.is_empty() {
            Variable::real(sweep, Group::Root, self.0.into(), ranks)
        } else {
            Variable::new(sweep, Group::Root, self.0.into(), Kind::Code, ranks)
        };
        vec![Variable { codes, quantity: Some(self.0), ..variable }]
    }

    fn nanoseconds(&self, sweep: &Sweep) -> u64 {
        match self.0 {
            Quantity::Field(Field::RelaxationTime) if sweep.laws.is_some() => {
                100_000 + 3 * (sweep.classes() as u64).min(10_000).pow(3)
            }
            Quantity::Field(Field::RelaxationTime) | Quantity::Stable
                if sweep.is_load_dependent() =>
            {
                100_000
            }
            Quantity::Field(Field::RelaxationTime) => 5000,
            Quantity::GrowthRate | Quantity::Frequency => {
                Self(Quantity::Field(Field::RelaxationTime)).nanoseconds(sweep)
            }
            // They all come from the same courses.
            cyclic if cyclic.needs_cycle() && sweep.laws.is_some() => {
                let sharing =
                    sweep.stored.quantities.iter().filter(|own| own.needs_cycle()).count();
                20_000 * (sweep.classes() as u64 + 20) / sharing.max(1) as u64
            }
            Quantity::Field(_) | Quantity::Profile => 0,
            Quantity::Derived(_) => {
                let used = sweep.stored.derived.iter().flat_map(|derived| derived.quantities());
                let cost = |each: Quantity| {
                    if each.is_summary() {
                        4 * sweep.classes() as u64
                    } else {
                        Self(each).nanoseconds(sweep)
                    }
                };
                let has_sums = sweep.stored.derived.as_ref().is_some_and(|own| own.has_sums());
                used.map(cost).max().unwrap_or(0)
                    + if has_sums { 20 * sweep.classes() as u64 } else { 0 }
            }
            _ => 100,
        }
    }

    fn write(&self, tile: &mut Solved, rooms: &mut Rooms) -> Result<(), Fault> {
        if let Quantity::Sensitivity(of, by) = self.0 {
            return Ok(rooms
                .reals(0, &tile.sweep.sensitivity(tile.stored_states(), tile.columns, of, by))?);
        }
        if let (Quantity::Derived(name), Some(derived)) = (self.0, &tile.sweep.stored.derived) {
            let foam_load = tile.sweep.stored.foam_load();
            return Ok(rooms.reals(
                0,
                &derived.steady_values(name, &tile.points, tile.stored_states(), foam_load),
            )?);
        }
        let states = if self.0.is_of_attractor() { &*tile.states } else { tile.stored_states() };
        match states.values(self.0) {
            Values::Real(values) => Ok(rooms.reals(0, &values)?),
            Values::Codes(codes) => Ok(rooms.bytes(&codes)?),
        }
    }
}

/// The first of a field's derivatives computes them all, which is faster.
pub struct Derivative(pub Field, pub Parameter);

impl Output for Derivative {
    fn variables(&self, sweep: &Sweep) -> Vec<Variable> {
        OfState(Quantity::Derivative(self.0, self.1)).variables(sweep)
    }

    fn nanoseconds(&self, sweep: &Sweep) -> u64 {
        if sweep.is_load_dependent() { 100 } else { 10 }
    }

    fn write(&self, tile: &mut Solved, rooms: &mut Rooms) -> Result<(), Fault> {
        if tile.derivatives.is_empty() {
            let of_field = |quantity: &Quantity| match *quantity {
                Quantity::Derivative(field, parameter) if field == self.0 => Some(parameter),
                _ => None,
            };
            let parameters: Vec<Parameter> =
                tile.sweep.stored.quantities.iter().filter_map(of_field).collect();
            tile.derivatives = tile.stored_states().derivatives(self.0, &parameters).into();
        }
        Ok(rooms.reals(0, &tile.derivatives.pop_front().unwrap_or_default())?)
    }
}

pub struct Count;

impl Output for Count {
    fn variables(&self, sweep: &Sweep) -> Vec<Variable> {
        let label =
            Label { name: "n_equilibria", symbol: "", meaning: "number of finite equilibria" };
        vec![Variable {
            role: Role::Count,
            ..Variable::new(sweep, Group::Root, label, Kind::Code, [])
        }]
    }

    fn write(&self, tile: &mut Solved, rooms: &mut Rooms) -> Result<(), Fault> {
        Ok(rooms.bytes(tile.n_equilibria())?)
    }
}

pub struct Outcome;

impl Output for Outcome {
    fn variables(&self, sweep: &Sweep) -> Vec<Variable> {
        let is_possible =
            |status: &&Status| **status != Status::OutsideDomain || sweep.format_version() > 1;
        let codes = Status::ALL.iter().filter(is_possible).map(|status| status.name()).collect();
        let label = Label { name: "status", symbol: "", meaning: "outcome at this point" };
        vec![Variable {
            role: Role::Status,
            codes,
            ..Variable::new(sweep, Group::Root, label, Kind::Code, [])
        }]
    }

    fn turn(&self) -> Turn {
        Turn::Last
    }

    fn write(&self, tile: &mut Solved, rooms: &mut Rooms) -> Result<(), Fault> {
        Ok(rooms.bytes(&Vec::from_iter(tile.status().iter().map(|&status| status as u8)))?)
    }
}
