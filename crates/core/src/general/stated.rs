//! The laws as parts of one graph.

use plaque_formula::{Graph, Id, Kind};

use super::chain::Sums;
use super::limits::Limits;
use crate::Parameter;
use crate::model::laws::{Law, Laws, Statement, Symbol, Total};
use crate::model::parameters::COUNT;

/// Whether the running totals are among the unknowns. They have no steady state, and no law needs them.
#[derive(Clone, Copy, PartialEq)]
pub enum Totals {
    Solved,
    LeftOut,
}

pub struct Stated<'a> {
    pub laws: &'a Laws,
    pub graph: Graph,
    pub inputs: Vec<Id>,
    /// What the laws read for each of those.
    in_force: Vec<Id>,
    /// The amounts that are solved, by their places among the equations of the laws.
    pub solved: Vec<usize>,
    /// The amounts that are solved, then M and A_M, and then the sums that rates read.
    pub unknowns: Vec<Id>,
    /// For each of the user's sums: its value over the classes, and its place among the unknowns if it has one.
    pub own_sums: Vec<(Id, Option<usize>)>,
    pub load: Id,
    pub class: Id,
}

/// The variables for a drug, or for the factors on an input.
pub struct Varied {
    pub name: &'static str,
    pub is_drug: bool,
    pub value: Id,
    /// In time.
    pub slope: Id,
    /// The bound on the rounding error of the value.
    pub rounding: Id,
}

impl<'a> Stated<'a> {
    /// `of_load` says whether a is a table over the classes, or one value.
    pub fn new(laws: &'a Laws, of_load: Kind, totals: Totals) -> Self {
        let mut solved = Vec::from_iter(0..laws.equations().len());
        solved.retain(|&amount| totals == Totals::Solved || !laws.is_running_total(amount));
        let mut graph = Graph::default();
        let mut variables = |count, kind| Vec::from_iter((0..count).map(|_| graph.variable(kind)));
        let inputs = variables(COUNT + laws.names().len(), Kind::SETTING);
        let mut unknowns = variables(solved.len() + 2, Kind::VALUE);
        let mut own_sums = Vec::new();
        for sum in laws.sums() {
            own_sums.push((graph.variable(Kind::VALUE), sum.is_read.then_some(unknowns.len())));
            unknowns.extend(sum.is_read.then(|| graph.variable(Kind::VALUE)));
        }
        let load = graph.variable(of_load);
        // a·J need not be whole.
        let class = match of_load {
            Kind::TABLE => graph.variable(of_load),
            _ => graph.multiply(load, inputs[Parameter::J as usize]),
        };
        let in_force = inputs.clone();
        Self { laws, graph, in_force, inputs, solved, unknowns, own_sums, load, class }
    }

    /// Lets an input follow a drug, or its factors, as value + slope·`delay`. `None` if no law has the name.
    pub fn vary(&mut self, name: &'static str, is_drug: bool, delay: Id) -> Option<Varied> {
        let names = Parameter::ALL
            .iter()
            .map(|parameter| parameter.name())
            .chain(self.laws.names().iter().copied());
        let input = names.into_iter().position(|known| known == name)?;
        let [value, slope, rounding] = [(); 3].map(|()| self.graph.variable(Kind::VALUE));
        let change = self.graph.multiply(slope, delay);
        let now = self.graph.add(value, change);
        self.in_force[input] =
            if is_drug { now } else { self.graph.multiply(self.inputs[input], now) };
        Some(Varied { name, is_drug, value, slope, rounding })
    }

    /// `other` gives the symbols that only some formulas have.
    fn add(&mut self, statement: &Statement, other: impl Fn(Symbol) -> Option<Id>) -> Id {
        let amounts = self.solved.len();
        let meaning = |&symbol: &Symbol| match symbol {
            Symbol::Parameter(parameter) => self.in_force[parameter as usize],
            Symbol::Name(index) => self.in_force[COUNT + index],
            Symbol::Class => self.class,
            Symbol::Amount(index) => self.unknowns[self.solved.partition_point(|&own| own < index)],
            Symbol::Total(Total::Cells) => self.unknowns[amounts],
            Symbol::Total(Total::Lipid) => self.unknowns[amounts + 1],
            Symbol::Sum(index) => match self.own_sums[index] {
                (_, Some(unknown)) => self.unknowns[unknown],
                (over_classes, None) => over_classes,
            },
            _ => other(symbol).unwrap_or(self.load),
        };
        let columns = Vec::from_iter(self.laws.symbols().iter().map(meaning));
        let limits = Limits { symbols: self.laws.symbols(), columns: &columns };
        limits.add(&mut self.graph, &statement.expression.without_overflow())
    }

    pub fn rate(&mut self, law: Law) -> Id {
        self.add(self.laws.rate(law), |_| None)
    }

    /// What cells add to a total, given the rate of its law.
    pub fn total(&mut self, total: Total, rate: Id) -> Id {
        self.add(self.laws.total(total), |symbol| matches!(symbol, Symbol::Rate(_)).then_some(rate))
    }

    /// What a cell adds to each of the user's sums, given the rate of each law.
    pub fn shares(&mut self, rates: &[Id]) -> Vec<Id> {
        let rate = |symbol| match symbol {
            Symbol::Rate(law) => Some(rates[law as usize]),
            _ => None,
        };
        self.laws.sums().iter().map(|sum| self.add(&sum.share, rate)).collect()
    }

    /// The rate at which a cell leaves its class other than by a change of load.
    pub fn turnover(&mut self) -> Id {
        let [death, emigration, division] =
            [Law::Death, Law::Emigration, Law::Proliferation].map(|law| self.rate(law));
        let lost = self.graph.add(death, emigration);
        self.graph.add(lost, division)
    }

    /// States something for a cell of this one load.
    pub fn at_load<T>(&mut self, load: Id, state: impl FnOnce(&mut Self) -> T) -> T {
        let usual = (self.load, self.class);
        self.class = self.graph.multiply(load, self.inputs[Parameter::J as usize]);
        self.load = load;
        let stated = state(self);
        (self.load, self.class) = usual;
        stated
    }

    /// The right-hand side of each equation of the laws, whether or not its amount is solved.
    pub fn equations(&mut self, [_, _, released, up, down]: Sums<Id>) -> Vec<Id> {
        let j_max = self.inputs[Parameter::J as usize];
        // These two add the same multiple of their rate in every class.
        let [taken_up, offloaded] =
            [(Total::TakenUp, up), (Total::Offloaded, down)].map(|(total, sum)| {
                let rate = self.graph.divide(sum, j_max);
                self.total(total, rate)
            });
        let flux = |symbol| match symbol {
            Symbol::Total(Total::Released) => Some(released),
            Symbol::Total(Total::TakenUp) => Some(taken_up),
            Symbol::Total(Total::Offloaded) => Some(offloaded),
            _ => None,
        };
        self.laws.equations().iter().map(|equation| self.add(equation, flux)).collect()
    }

    /// The balances of the unknowns after the amounts: the sum over the classes, less the unknown itself.
    pub fn balances_of_cells(&mut self, [cells, load, ..]: Sums<Id>) -> Vec<Id> {
        // A cell holds one unit of its own, and the rest in proportion to its load.
        let of_cell = self.total(Total::Lipid, cells);
        let capacity = self.graph.derivative(of_cell, self.load);
        let ingested = self.graph.multiply(capacity, load);
        let lipid = self.graph.add(cells, ingested);
        let read = self.own_sums.iter().filter(|sum| sum.1.is_some()).map(|sum| sum.0);
        let pairs = [cells, lipid].into_iter().chain(read).zip(&self.unknowns[self.solved.len()..]);
        pairs.map(|(sum, &unknown)| self.graph.subtract(sum, unknown)).collect()
    }
}
