//! The laws as a program: the rates of every class, the balances of the unknowns, and their derivatives.
//!
//! The unknowns are the amounts, and then M, A_M and any other sums that rates read. The balance of an amount is its
//! slope. That of a sum is its value over the classes less the unknown itself.

use std::sync::Arc;

use plaque_formula::{Factored, Graph, Id, Kind, Machine, Operator, Program};
use plaque_lanes::Lanes;

use super::chain::{DOWN, Rates, SUMS, Sums};
use super::own_sums::OwnSum;
use super::recent::Recent;
use super::rounding::Rounding;
use super::stated::{Stated, Totals, Varied};
use crate::Parameter;
use crate::model::laws::{Law, Laws, MOST_OWN_AMOUNTS, Total};
use crate::numerics::lanes::per_lane;
use crate::regimen::protocol::Protocol;

/// The places of L and H among the unknowns, and of the first of the user's amounts.
pub const L: usize = 0;
pub const H: usize = 1;
pub const OWN: usize = 2;
pub const MOST_UNKNOWNS: usize = OWN + MOST_OWN_AMOUNTS + 2;
pub type Unknowns = [f64; MOST_UNKNOWNS];

/// The stages of the program. Those of shares are for the user's sums: first the ones that rates read.
pub const SHARES_IN_RATES: usize = 0;
pub const RATES: usize = 1;
pub const SHARES: usize = 2;
pub const BALANCES: usize = 3;
pub const JACOBIAN: usize = 4;
pub const ROUNDING_BOUNDS: usize = 5;

/// The partial derivatives by one unknown or input, or by the time.
pub struct Direction {
    /// `None` if no rate of a class depends on it.
    pub rates: Option<Rates<Factored>>,
    /// Whether one does beside uptake and offloading.
    pub changes_turnover: bool,
    pub recruitment: Option<Id>,
    /// For each of the user's sums; `None` if they do not depend on it.
    pub shares: Vec<Option<Factored>>,
    pub balances: Vec<Id>,
}

/// What a system has beside its laws.
#[derive(Clone, PartialEq)]
struct Form {
    totals: Totals,
    /// The inputs by which it has derivatives.
    by: Vec<usize>,
    /// The names that may vary in time, each with whether it is that of a drug.
    varied: Vec<(&'static str, bool)>,
    holds_h: bool,
}

pub struct System {
    pub laws: Laws,
    form: Form,
    pub program: Arc<Program>,
    pub inputs: Vec<Id>,
    pub unknowns: Vec<Id>,
    /// The number of amounts, which is also the place of M.
    pub amounts: usize,
    /// The place of each among the equations of the laws.
    pub solved: Vec<usize>,
    /// The right-hand side of each of those equations.
    pub equations: Vec<Id>,
    pub rounding: Rounding,
    tables: Vec<(Id, Table)>,
    pub rates: Rates<Factored>,
    pub recruitment: Id,
    /// Each law as it acts.
    pub checked: Vec<(Law, Factored)>,
    pub sums: Sums<Id>,
    pub own_sums: Vec<OwnSum>,
    pub balances: Vec<Id>,
    /// A balance, a sum, and the derivative of the one by the other.
    pub by_sums: Vec<(usize, usize, Id)>,
    /// By each unknown, then by the inputs that were asked for, and by the time if some are varied.
    pub directions: Vec<Direction>,
    pub varied: Vec<Varied>,
    /// Whether no cell divides, and the unknowns change no rate of a class but the scales of those up and down.
    pub only_scales: bool,
    /// Whether some rate depends on M, A_M or another sum.
    pub reads_cells: bool,
    /// Whether the other unknowns may have several steady states at one L: so if a rate reads the cells, if there is
    /// an amount beside L and H, or if HDL does more than in the paper.
    pub has_feedback: bool,
    /// The least value at which the laws read an amount in time: 0 if they have none below that, where the inside
    /// of a step may take it.
    pub least_amount: f64,
    pub names: Vec<&'static str>,
}

#[derive(Clone, Copy)]
enum Table {
    Load,
    Class,
    /// 1 in the classes where a law acts.
    Acting(Law),
}

impl System {
    /// Without the running totals, and with the derivatives by these inputs too.
    pub fn steady(laws: &Laws, by: &[usize]) -> Arc<Self> {
        let form =
            Form { totals: Totals::LeftOut, by: by.into(), varied: Vec::new(), holds_h: false };
        Self::of(laws, form)
    }

    /// `protocol` may hold H, and make inputs vary.
    pub fn in_time(laws: &Laws, protocol: Option<&Protocol>) -> Arc<Self> {
        let mut form =
            Form { totals: Totals::Solved, by: Vec::new(), varied: Vec::new(), holds_h: false };
        if let Some(protocol) = protocol {
            form.varied.extend(protocol.regimen.drug_names.iter().map(|&name| (name, true)));
            form.varied
                .extend(protocol.regimen.varying.iter().map(|factor| (factor.part.name(), false)));
            form.holds_h = protocol.held_h.is_some();
        }
        Self::of(laws, form)
    }

    fn of(laws: &Laws, form: Form) -> Arc<Self> {
        thread_local!(static RECENT: Recent<Arc<System>> = const { Recent::new() });
        let is_meant = |known: &Arc<Self>| known.form == form && known.laws.has_formulas_of(laws);
        RECENT.with(|recent| recent.find_or_make(is_meant, || Self::new(laws, &form).into()))
    }

    fn new(laws: &Laws, form: &Form) -> Self {
        let mut stated = Stated::new(laws, Kind::TABLE, form.totals);
        let delay = stated.graph.variable(Kind::VALUE);
        let mut varied: Vec<Varied> = Vec::new();
        for &(name, is_drug) in &form.varied {
            if varied.iter().all(|known| known.name != name) {
                varied.extend(stated.vary(name, is_drug, delay));
            }
        }
        let mut tables = vec![(stated.load, Table::Load), (stated.class, Table::Class)];
        let mut acting = |law, graph: &mut Graph| {
            let table = graph.variable(Kind::TABLE);
            tables.push((table, Table::Acting(law)));
            table
        };
        let ones = acting(Law::Death, &mut stated.graph);
        let j_max = stated.inputs[Parameter::J as usize];
        let mut of_laws = Vec::from_iter(Law::ALL.iter().map(|&law| stated.rate(law)));
        let [up, down] = [Law::Uptake, Law::Offloading].map(|law| {
            let (rate, classes) = (&mut of_laws[law as usize], acting(law, &mut stated.graph));
            *rate = stated.graph.binary(Operator::Gate, *rate, classes);
            stated.graph.multiply(j_max, *rate)
        });
        let shares = stated.shares(&of_laws);
        let death = stated.rate(Law::Death);
        let rates = Rates {
            up,
            down,
            loss: stated.turnover(),
            release: stated.total(Total::Released, death),
            division: Some(stated.rate(Law::Proliferation))
                .filter(|&rate| !stated.graph.is_zero(rate)),
        };
        let recruitment = stated.rate(Law::Recruitment);
        let checked = Vec::from_iter(Law::ALL.iter().map(|&law| {
            let rate = match law {
                Law::Uptake => up,
                Law::Offloading => down,
                _ => stated.rate(law),
            };
            (law, stated.graph.factored(rate, ones))
        }));
        let sums: Sums<Id> = std::array::from_fn(|_| stated.graph.variable(Kind::VALUE));
        let mut equations = stated.equations(sums);
        if form.holds_h {
            equations[H] = stated.graph.number(0.0);
        }
        let mut balances = Vec::from_iter(stated.solved.iter().map(|&amount| equations[amount]));
        balances.extend(stated.balances_of_cells(sums));
        let rounding = Rounding::new(&mut stated, &equations, sums, &varied);

        let Stated { mut graph, inputs, solved, unknowns, own_sums, .. } = stated;
        let mut by_sums = Vec::new();
        for sum in 0..SUMS {
            let slopes = slopes_by(&mut graph, &balances, sums[sum]);
            by_sums.extend(slopes.into_iter().map(|(balance, slope)| (balance, sum, slope)));
        }
        let least_amount = if laws.needs_positive_amounts() { 0.0 } else { f64::NEG_INFINITY };
        let own_sum = |(index, (variable, unknown)): (usize, _)| OwnSum {
            shares: graph.factored(shares[index], ones),
            variable,
            unknown,
            least: if laws.sums()[index].is_positive { least_amount } else { f64::NEG_INFINITY },
            slopes: slopes_by(&mut graph, &balances, variable),
        };
        let own_sums = Vec::from_iter(own_sums.into_iter().enumerate().map(own_sum));
        let rates = rates.map(|rate| graph.factored(rate, ones));
        let direction = |&variable: &Id| {
            let mut of_rates = rates.map(|rate| slope_of(&mut graph, rate, variable, ones));
            let shares =
                own_sums.iter().map(|sum| slope_of(&mut graph, sum.shares, variable, ones));
            let shares = Vec::from_iter(shares);
            let changes = |slope: Factored| !graph.is_zero(slope.scale);
            of_rates.division = of_rates.division.filter(|&slope| changes(slope));
            let mut of_turnover =
                [of_rates.loss, of_rates.release].into_iter().chain(of_rates.division);
            Direction {
                changes_turnover: of_turnover.any(changes),
                rates: of_rates.all().any(changes).then_some(of_rates),
                shares: shares.into_iter().map(|slope| changes(slope).then_some(slope)).collect(),
                recruitment: Some(graph.derivative(recruitment, variable))
                    .filter(|&id| !graph.is_zero(id)),
                balances: graph.derivatives(&balances, variable),
            }
        };
        let variables = unknowns.iter().chain(form.by.iter().map(|&input| &inputs[input]));
        let time = Some(&delay).filter(|_| !varied.is_empty());
        let directions = Vec::from_iter(variables.chain(time).map(direction));

        let parts = |rate: Factored| [rate.scale, rate.row];
        let of_rates = rates.all().chain(checked.iter().map(|law| law.1)).flat_map(parts);
        let of_rates = of_rates.chain([recruitment]).chain(unknowns.iter().copied());
        let mut jacobian = Vec::from_iter(by_sums.iter().map(|slope| slope.2));
        jacobian.extend(own_sums.iter().flat_map(|sum| &sum.slopes).map(|slope| slope.1));
        for Direction { rates, recruitment, shares, balances, .. } in &directions {
            jacobian.extend(shares.iter().flatten().copied().flat_map(parts));
            jacobian.extend(rates.iter().flat_map(|rates| rates.all()).flat_map(parts));
            jacobian.extend(*recruitment);
            jacobian.extend(balances);
        }
        let bounds = [rounding.all(), equations.clone()].concat();
        let [in_rates, others] = [true, false].map(|is_read| {
            let chosen = own_sums.iter().filter(|sum| sum.unknown.is_some() == is_read);
            chosen.flat_map(|sum| [sum.shares.scale, sum.shares.row, sum.variable]).collect()
        });
        let stages = [in_rates, of_rates.collect(), others, balances.clone(), jacobian, bounds];
        let program = Program::new(&graph, &stages).into();
        let amounts = solved.len();
        let reads_cells = unknowns.len() > amounts + 2
            || directions[amounts..amounts + 2].iter().any(Direction::acts);
        let has_feedback = reads_cells
            || amounts > OWN
            || own_sums.iter().flat_map(|sum| &sum.slopes).any(|slope| slope.0 == H)
            || !has_plain_hdl(&mut graph, &unknowns, &directions, &by_sums);
        let only_scales = rates.division.is_none()
            && own_sums.is_empty()
            && directions[..unknowns.len()].iter().all(|each| each.only_scales(&graph, rates));
        let names = solved.iter().map(|&amount| laws.equations()[amount].key).collect();
        Self {
            laws: laws.clone(),
            form: form.clone(),
            program,
            inputs,
            unknowns,
            amounts,
            solved,
            equations,
            rounding,
            tables,
            rates,
            recruitment,
            checked,
            sums,
            own_sums,
            balances,
            by_sums,
            directions,
            varied,
            only_scales,
            reads_cells,
            has_feedback,
            least_amount,
            names,
        }
    }

    pub fn machine<R: Lanes>(&self, zero: R, classes: usize) -> Machine<R> {
        let mut machine = Machine::new(self.program.clone(), zero, classes);
        let j_max = classes - 1;
        for &(id, table) in &self.tables {
            machine.set_table(id, |j| match table {
                Table::Load => j as f64 / j_max as f64,
                Table::Class => j as f64,
                Table::Acting(law) => f64::from(u8::from(law.acts_in(j, j_max))),
            });
        }
        machine
    }
}

impl Direction {
    /// Whether it changes the classes.
    pub fn acts(&self) -> bool {
        self.rates.is_some() || self.recruitment.is_some()
    }

    fn only_scales(&self, graph: &Graph, rates: Rates<Factored>) -> bool {
        let Some(slopes) = self.rates else { return true };
        let keeps_its_row = |slope: Factored, rate: Factored| {
            graph.is_zero(slope.scale) || (rate.is_fixed && slope.row == rate.row)
        };
        !self.changes_turnover
            && keeps_its_row(slopes.up, rates.up)
            && keeps_its_row(slopes.down, rates.down)
    }
}

/// Each balance that depends on a variable, with its derivative by that.
fn slopes_by(graph: &mut Graph, balances: &[Id], variable: Id) -> Vec<(usize, Id)> {
    let slopes = graph.derivatives(balances, variable).into_iter().enumerate();
    slopes.filter(|slope| !graph.is_zero(slope.1)).collect()
}

/// The derivative of a row. Where it can, it keeps that row and changes only the scale.
fn slope_of(graph: &mut Graph, of: Factored, by: Id, ones: Id) -> Factored {
    let [scale, row] = [of.scale, of.row].map(|part| graph.derivative(part, by));
    if graph.is_zero(row) && !graph.is_zero(scale) {
        return Factored { scale, ..of };
    }
    let terms = [graph.multiply(scale, of.row), graph.multiply(of.scale, row)];
    let slope = graph.add(terms[0], terms[1]);
    graph.factored(slope, ones)
}

/// Whether H acts on the cells only by an offloading that is linear in it, and they on H only by that. More H then
/// means less gain of H. There must be no amount but L and H.
fn has_plain_hdl(
    graph: &mut Graph,
    unknowns: &[Id],
    directions: &[Direction],
    by_sums: &[(usize, usize, Id)],
) -> bool {
    let by_h = &directions[H];
    let mut zeros = Vec::from_iter(by_h.recruitment);
    zeros.push(graph.derivative(by_h.balances[H], unknowns[H]));
    if let Some(Rates { up, down, loss, release, division }) = by_h.rates {
        zeros.extend([down.scale, down.row].map(|part| graph.derivative(part, unknowns[H])));
        zeros.extend([up, loss, release].into_iter().chain(division).map(|rate| rate.scale));
    }
    zeros.extend(directions[OWN..OWN + 2].iter().map(|of_cells| of_cells.balances[H]));
    let other_sums = by_sums.iter().filter(|slope| slope.0 == H && slope.1 != DOWN);
    zeros.into_iter().chain(other_sums.map(|slope| slope.2)).all(|id| graph.is_zero(id))
}

/// Gives each lane the inputs of a point. Lanes past the end repeat the last. Returns whether the tables are new.
pub fn load_inputs<R: Lanes>(
    machine: &mut Machine<R>,
    zero: R,
    variables: &[Id],
    points: &[&[f64]],
) -> bool {
    for (input, &variable) in variables.iter().enumerate() {
        machine.set(variable, per_lane(zero, points, |point| point[input]));
    }
    machine.prepare_anew()
}
