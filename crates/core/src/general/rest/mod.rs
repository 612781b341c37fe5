//! Equilibria under any laws: the search, the choice among them, and what can be asked of one.

mod balance;
mod fate;
mod front;
mod newton;
mod relaxation;
mod search;
mod stability;

use plaque_lanes::{Isa, Number};

use super::abreast::{Desk, abreast};
use super::system::{System, Unknowns};
use super::{Cases, GoOn, H, L, OWN, Trouble};
use crate::model::fields::{STEADY_COUNT, total_lipid};
use crate::numerics::dual::Dual;
use crate::shortcuts::paper::steady::{Accuracy, Spectrum};
use crate::{Cause, Field, Finding};
use balance::{AtRest, Balances, Compiled, Details, Frequency, Movement, Reading};
use fate::Fate;
use front::FrontLaws;
use newton::Newton;
pub use relaxation::LARGEST_J as LARGEST_J_FOR_RELAXATION;

/// At the empty lesion, what is below this has the limit 0.
const VANISHING: f64 = 1e-50;

/// One equilibrium.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rest {
    /// Those of the empty lesion are tiny, and in their limiting ratios.
    pub(super) unknowns: Unknowns,
    /// The place of M.
    cells: usize,
    /// μ, a_c and p.
    shape: [f64; 3],
    /// The rate at which the population is lost.
    loss: f64,
    /// `None` unless they have been counted.
    unstable_modes: Option<usize>,
}

/// What became of one point.
#[derive(Default)]
pub struct Outcome {
    /// By increasing L.
    pub found: Vec<Rest>,
    /// If that was asked for, the one that the empty lesion reaches.
    pub reached: Option<usize>,
    pub trouble: Option<Trouble>,
    may_stray: bool,
}

/// A field from the unknowns and the shape. On dual numbers it gives the field's derivative too.
pub(super) fn field_of<R: Number>(
    field: Field,
    unknown: impl Fn(usize) -> R + Copy,
    cells: usize,
    shape: [R; 3],
) -> R {
    let [mu, a_c, p] = shape;
    match field {
        Field::M => unknown(cells),
        Field::AM => unknown(cells + 1),
        Field::L => unknown(L),
        Field::H => unknown(H),
        Field::Mu => mu,
        Field::F => unknown(cells + 1) / field_of(Field::TotalLipid, unknown, cells, shape),
        Field::Ac => a_c,
        Field::P => p,
        Field::TotalLipid => {
            total_lipid(|part| unknown(if part == Field::L { L } else { cells + 1 }))
        }
        Field::RelaxationTime => mu.splat(f64::NAN),
    }
}

impl Rest {
    /// One that a shortcut has found, from its M, A_M − M, L and H. It has no shape.
    pub fn of_built_in([cells, ingested, l, h]: [f64; 4]) -> Self {
        let mut unknowns = Unknowns::default();
        unknowns[..4].copy_from_slice(&[l, h, cells, cells + ingested]);
        // Death alone takes cells at this rate.
        Self { unknowns, cells: OWN, shape: [f64::NAN; 3], loss: 1.0, unstable_modes: None }
    }

    fn is_stable(&self) -> bool {
        self.unstable_modes == Some(0)
    }

    /// Whether it is the limit of a lesion without lipid.
    fn is_empty(&self) -> bool {
        self.unknowns[L] < 1e-15 * VANISHING
    }

    fn limit(&self, value: f64) -> f64 {
        match value {
            _ if !self.is_empty() => value,
            _ if value.abs() < VANISHING => 0.0,
            _ if value.abs() > 1.0 / VANISHING => value * f64::INFINITY,
            _ => value,
        }
    }

    /// In the order of [`Field::STEADY`].
    pub fn fields(&self) -> [f64; STEADY_COUNT] {
        let field = |field| field_of(field, |index| self.unknowns[index], self.cells, self.shape);
        std::array::from_fn(|index| self.limit(field(Field::STEADY[index])))
    }

    /// L, H, or from [`OWN`] on one of the user's.
    pub fn amount(&self, index: usize) -> f64 {
        self.limit(self.unknowns[index])
    }

    /// The same with its limits in place of its tiny values.
    pub fn at_its_limit(&self) -> Self {
        Self { unknowns: self.unknowns.map(|value| self.limit(value)), ..*self }
    }
}

/// How an equilibrium moves with one input.
#[derive(Clone, Copy)]
pub struct Slopes(Rest, Movement);

impl Slopes {
    pub fn field(&self, field: Field) -> f64 {
        let Self(rest, moved) = self;
        // An input that lifts the lesion off empty changes its ratios at second order, which is not derived.
        if field == Field::F && rest.is_empty() && moved.unknowns[L].abs() > VANISHING {
            return f64::NAN;
        }
        let unknown = |index: usize| Dual::varying(rest.unknowns[index], 0, moved.unknowns[index]);
        let shape = [0, 1, 2].map(|index| Dual::varying(rest.shape[index], 0, moved.shape[index]));
        rest.limit(field_of(field, unknown, rest.cells, shape).slope(0))
    }

    pub fn amount(&self, index: usize) -> f64 {
        self.0.limit(self.1.unknowns[index])
    }
}

/// The laws of some points, ready to solve.
pub struct Solver<'a> {
    isa: Isa,
    cases: &'a Cases,
    compiled: Compiled,
}

/// A point, by its index among the cases, and one of its equilibria.
pub type Placed = (usize, Rest);

impl<'a> Solver<'a> {
    /// It can give derivatives `by` these inputs.
    pub fn new(isa: Isa, cases: &'a Cases, by: &[usize]) -> Self {
        let system = System::steady(&cases.laws, by).into();
        Self {
            isa,
            cases,
            compiled: Compiled { system, front: FrontLaws::new(&cases.laws, by).into() },
        }
    }

    /// Every equilibrium of each point, and if it `needs_fate` the one that is reached. `None` if interrupted.
    pub fn equilibria(&self, needs_fate: bool, go_on: GoOn) -> Option<Vec<Outcome>> {
        let mut outcomes = Vec::from_iter((0..self.cases.len()).map(|_| Outcome::default()));
        self.each_batch(&Vec::from_iter(0..self.cases.len()), |balances, batch| {
            let desks = Vec::from_iter(batch.iter().map(|_| Desk::default()));
            let searches = desks.iter().map(|desk| search::equilibria(self.newton(desk, batch[0])));
            let results = abreast(searches, || {
                balances.read(&desks);
                go_on()
            })?;
            let mut roots = Vec::new();
            for (&index, result) in batch.iter().zip(results) {
                outcomes[index].trouble =
                    result.as_ref().err().map(|&cause| Trouble::Failed(cause));
                let (found, may_stray) = result.unwrap_or_default();
                outcomes[index].may_stray = may_stray;
                roots.push(found);
            }
            self.describe(balances, batch, &roots, needs_fate, &mut outcomes, go_on)
        })?;
        self.decide(&mut outcomes, needs_fate, go_on)?;
        Some(outcomes)
    }

    fn newton<'b>(&self, desk: &'b Desk<Reading>, index: usize) -> Newton<'b> {
        let system = &self.compiled.system;
        let feedback = system.reads_cells.then_some(system.amounts);
        let free = if system.reads_cells { system.unknowns.len() } else { system.amounts };
        let classes = self.cases.classes(index) as f64;
        Newton { desk, free, feedback, rounding: 4e-16 * (4.0 + classes.sqrt() + 0.01 * classes) }
    }

    /// Hands over the points a vector at a time, each with balances that have their inputs.
    fn each_batch(
        &self,
        indices: &[usize],
        mut work: impl FnMut(&mut dyn Balances, &[usize]) -> Option<()>,
    ) -> Option<()> {
        for group in self.cases.groups(self.isa, &self.compiled.system, indices) {
            let mut balances = self.compiled.balances(group.isa, group.classes);
            for batch in group.batches() {
                balances.load(&Vec::from_iter(batch.iter().map(|&index| self.cases.inputs(index))));
                work(&mut *balances, batch)?;
            }
        }
        Some(())
    }

    /// The same once the balances have been read at an equilibrium of each point. No point may come twice.
    fn each_at_rest(
        &self,
        rests: &[Placed],
        mut work: impl FnMut(&mut dyn Balances, &[Placed]) -> Option<()>,
    ) -> Option<()> {
        let by_index = std::collections::BTreeMap::from_iter(rests.iter().copied());
        self.each_batch(&Vec::from_iter(by_index.keys().copied()), |balances, batch| {
            let batch = Vec::from_iter(batch.iter().map(|&index| (index, by_index[&index])));
            read_at(balances, batch.iter().map(|placed| placed.1.unknowns));
            work(balances, &batch)
        })
    }

    /// Adds each point's roots to its outcome, with their fields, and with their stability if that `counts`.
    fn describe(
        &self,
        balances: &mut dyn Balances,
        batch: &[usize],
        roots: &[Vec<Unknowns>],
        counts: bool,
        outcomes: &mut [Outcome],
        go_on: GoOn,
    ) -> Option<()> {
        let cells = self.compiled.system.amounts;
        for rank in 0..roots.iter().map(Vec::len).max().unwrap_or(0) {
            let root = |own: &Vec<Unknowns>| own.get(rank).copied();
            let unknowns = read_at(balances, roots.iter().map(|own| root(own).unwrap_or_default()));
            let details = balances.details();
            let losses = roots
                .iter()
                .zip(&details)
                .map(|(own, each)| root(own).filter(|_| counts).map(|_| each.loss));
            let modes = self.unstable_modes(balances, &Vec::from_iter(losses), go_on)?;
            for lane in (0..batch.len()).filter(|&lane| rank < roots[lane].len()) {
                let Details { shape, loss, bad_rate } = details[lane];
                let outcome = &mut outcomes[batch[lane]];
                outcome.found.push(Rest {
                    unknowns: unknowns[lane],
                    cells,
                    shape,
                    loss,
                    unstable_modes: modes[lane],
                });
                let unknown =
                    (counts && modes[lane].is_none()).then_some(Trouble::Failed(Cause::Stability));
                outcome.trouble = outcome.trouble.or(bad_rate.map(Trouble::Found)).or(unknown);
            }
        }
        Some(())
    }

    /// At the last reading, in the lanes that have a rate of loss.
    fn unstable_modes(
        &self,
        balances: &mut dyn Balances,
        losses: &[Option<f64>],
        go_on: GoOn,
    ) -> Option<Vec<Option<usize>>> {
        let desks = Vec::from_iter(losses.iter().map(|_| Desk::new(Frequency::default())));
        let amounts = self.compiled.system.amounts;
        let count = async |(desk, loss): (&Desk<Frequency>, &Option<f64>)| {
            stability::unstable_modes(desk, amounts, (*loss)?).await
        };
        abreast(desks.iter().zip(losses).map(&count), || {
            balances.respond(&desks);
            go_on()
        })
    }

    /// Integrates where the equilibria do not show which is reached, or why there is none.
    fn decide(&self, outcomes: &mut [Outcome], needs_fate: bool, go_on: GoOn) -> Option<()> {
        let mut undecided = Vec::new();
        for (index, outcome) in
            outcomes.iter_mut().enumerate().filter(|each| each.1.trouble.is_none())
        {
            let is_alone = outcome.found.len() == 1 && !outcome.may_stray;
            match outcome.found.first() {
                // An empty lesion that is stable stays so.
                Some(first) if first.is_stable() && (is_alone || first.is_empty()) => {
                    outcome.reached = Some(0)
                }
                Some(_) if !needs_fate => {}
                _ => undecided.push(index),
            }
        }
        let points =
            Vec::from_iter(undecided.iter().map(|&index| (index, &outcomes[index].found[..])));
        let fates = fate::fates(self.isa, &self.compiled.system, self.cases, &points, go_on)?;
        for (index, fate) in undecided.into_iter().zip(fates) {
            match fate {
                Fate::Reaches(rank) => outcomes[index].reach(rank),
                Fate::Stays(unknowns) => self.add_reached(index, unknowns, outcomes, go_on)?,
                Fate::Troubled(trouble) => outcomes[index].trouble = Some(trouble),
            }
        }
        Some(())
    }

    /// Adds an equilibrium that only the integration has found.
    fn add_reached(
        &self,
        index: usize,
        near: Unknowns,
        outcomes: &mut [Outcome],
        go_on: GoOn,
    ) -> Option<()> {
        self.each_batch(&[index], |balances, batch| {
            let desks = [Desk::default()];
            let newton = self.newton(&desks[0], index);
            let polished = abreast([newton.polish(near)].into_iter(), || {
                balances.read(&desks);
                go_on()
            })?;
            let Some(root) = polished[0] else {
                outcomes[index].trouble = Some(Trouble::Failed(Cause::Unsettled));
                return Some(());
            };
            self.describe(balances, batch, &[vec![root]], true, outcomes, go_on)?;
            let outcome = &mut outcomes[index];
            let added = outcome.found.pop()?;
            let rank = outcome.found.partition_point(|rest| rest.unknowns[L] < root[L]);
            outcome.found.insert(rank, added);
            outcome.reach(rank);
            Some(())
        })
    }

    /// The balance of L at each point's L once all else has come to rest, and its slope by ln L.
    pub fn lipid_balances(&self, lipid: &[f64]) -> Vec<[f64; 2]> {
        let mut found = vec![[f64::NAN; 2]; lipid.len()];
        self.each_batch(&Vec::from_iter(0..lipid.len()), |balances, batch| {
            let desks = Vec::from_iter(batch.iter().map(|_| Desk::default()));
            let settle = async |(desk, &index): (_, &usize)| {
                let newton = self.newton(desk, index);
                let mut guess = Unknowns::default();
                guess[L] = lipid[index];
                // Each round starts closer, and the first may stop early.
                let node = newton.settle(guess).await?;
                newton.settle(newton.settle(node.unknowns).await?.unknowns).await
            };
            let nodes = abreast(desks.iter().zip(batch).map(&settle), || {
                balances.read(&desks);
                true
            })?;
            for (&index, node) in batch.iter().zip(nodes) {
                found[index] = node.map_or([f64::NAN; 2], |node| [node.value, node.slope]);
            }
            Some(())
        });
        found
    }

    /// Hands over m_j of each equilibrium, with the index of its point, in any order.
    pub fn distributions(&self, rests: &[Placed], mut take: impl FnMut(usize, &[f64])) {
        let mut m = Vec::new();
        self.each_at_rest(rests, |balances, batch| {
            for (lane, (index, rest)) in batch.iter().enumerate() {
                m.resize(self.cases.classes(*index), 0.0);
                balances.shape(lane, &mut m);
                m.iter_mut().for_each(|share| *share *= rest.unknowns[rest.cells]);
                take(*index, &m);
            }
            Some(())
        });
    }

    /// Hands over the spectrum of each; `None`, or nothing, where it cannot be established.
    pub fn spectra(
        &self,
        rests: &[Placed],
        accuracy: Accuracy,
        mut take: impl FnMut(usize, Option<Spectrum>),
    ) {
        self.stabilities(rests, |placed, is_stable| {
            // For a sign, only whether the rate is known is read.
            let slowest =
                if accuracy == Accuracy::Time { self.slowest_rate(placed) } else { Some(1.0) };
            take(placed.0, slowest.map(|slowest| Spectrum { slowest, is_stable }));
        });
    }

    /// Hands over whether each is stable, unless that cannot be established.
    fn stabilities(&self, rests: &[Placed], mut take: impl FnMut(&Placed, bool)) {
        let mut left = rests.to_vec();
        for placed in left.extract_if(.., |placed| placed.1.unstable_modes.is_some()) {
            take(&placed, placed.1.is_stable());
        }
        self.each_at_rest(&left, |balances, batch| {
            let losses = Vec::from_iter(batch.iter().map(|placed| Some(placed.1.loss)));
            for (placed, modes) in
                batch.iter().zip(self.unstable_modes(balances, &losses, &mut || true)?)
            {
                modes.inspect(|&modes| take(placed, modes == 0));
            }
            Some(())
        });
    }

    /// The least |Re λ| of one.
    fn slowest_rate(&self, (index, rest): &Placed) -> Option<f64> {
        let classes =
            Some(self.cases.classes(*index)).filter(|&len| len <= LARGEST_J_FOR_RELAXATION + 1)?;
        let mut balances = AtRest::new(&self.compiled, 0.0, classes);
        balances.load(&[self.cases.inputs(*index)]);
        read_at(&mut balances, [rest.unknowns].into_iter());
        relaxation::slowest_rate(&mut balances, rest.loss)
    }

    /// Hands over the index of a point, that of an input among those of [`new`](Self::new), and the slopes.
    pub fn slopes(&self, rests: &[Placed], mut take: impl FnMut(usize, usize, Slopes)) {
        self.each_at_rest(rests, |balances, batch| {
            for (input, movements) in balances.movements().into_iter().enumerate() {
                for (&(index, rest), movement) in batch.iter().zip(movements) {
                    take(index, input, Slopes(rest, movement));
                }
            }
            Some(())
        });
    }
}

impl Outcome {
    fn reach(&mut self, rank: usize) {
        match self.found[rank].unstable_modes {
            Some(0) => self.reached = Some(rank),
            // Long steps damp a small oscillation, and rounding may never lift a lesion off a saddle.
            Some(modes) => {
                let finding = if modes % 2 == 0 { Finding::Oscillates } else { Finding::Unstable };
                self.trouble = self.trouble.or(Some(Trouble::Found(finding)));
            }
            None => {}
        }
    }
}

/// Returns the unknowns, with those that follow from the others.
fn read_at(balances: &mut dyn Balances, unknowns: impl Iterator<Item = Unknowns>) -> Vec<Unknowns> {
    let desks = Vec::from_iter(
        unknowns.map(|unknowns| Desk::new(Reading { unknowns, ..Reading::default() })),
    );
    balances.read(&desks);
    desks.into_iter().map(|desk| desk.into_inner().unknowns).collect()
}
