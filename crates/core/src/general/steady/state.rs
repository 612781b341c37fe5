//! One equilibrium, and how it moves with an input.

use plaque_lanes::Number;

use super::reading::{Details, Sensitivity};
use crate::Field;
use crate::general::system::{H, L, MOST_UNKNOWNS, OWN, System, Unknowns};
use crate::model::fields::{STEADY_COUNT, total_lipid};
use crate::numerics::dual::Dual;

/// At the empty lesion, what is below this has the limit 0.
const VANISHING: f64 = 1e-50;

/// What the eigenvalues of an equilibrium are like.
#[derive(Clone, Copy)]
pub struct Modes {
    /// How many have a positive real part; `None` if they cannot be counted, as on a Hopf point itself.
    pub unstable: Option<usize>,
    /// Roughly the least |Re λ|/|λ|, if that is small. It vanishes at a Hopf point.
    pub damping: f64,
    /// Roughly the Im λ that goes with it, or NaN.
    pub frequency: f64,
}

/// One equilibrium.
#[derive(Clone, Copy, Debug, Default)]
pub struct SteadyState {
    /// In the empty lesion they are tiny, and in their limiting ratios.
    pub(super) unknowns: Unknowns,
    /// In the order of the laws' equations, so with the running totals. One that has stopped growing is NaN until
    /// it is known.
    pub(super) amounts: Unknowns,
    /// The place of M.
    pub(super) cells: usize,
    /// μ, a_c and p.
    shape: [f64; 3],
    /// The rate at which the population is lost.
    pub(super) loss: f64,
    /// `None` unless they have been counted.
    pub(super) unstable_modes: Option<usize>,
    /// As [`Modes`] has it, once those are counted.
    pub(super) damping: f64,
    /// The size of det(Jacobian) in the unknowns.
    pub(super) determinant: f64,
    /// A bit for each unknown that marks a line of equilibria through this one.
    pub(super) free: u32,
    /// Its part in the sum of indices.
    pub(super) index: i32,
}

/// A field from the unknowns and the shape. On dual numbers it gives the field's derivative too.
pub fn field_of<R: Number>(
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

impl SteadyState {
    pub(super) fn new(system: &System, mut unknowns: Unknowns, details: &Details) -> Self {
        unknowns[system.unknowns.len()..].fill(0.0);
        let Details { shape, loss, conditioning, totals, .. } = *details;
        let mut state = Self {
            unknowns,
            amounts: totals,
            cells: system.amounts,
            shape,
            loss,
            unstable_modes: None,
            damping: f64::NAN,
            determinant: conditioning.determinant,
            // Without feedback, only an H that nothing changes can be free, and it stays as it is.
            free: if system.has_feedback { conditioning.free } else { 0 },
            index: conditioning.index,
        };
        for amount in 0..system.equations.len() {
            state.amounts[amount] = match system.solved.binary_search(&amount) {
                Ok(unknown) => unknowns[unknown],
                Err(_) if state.limit(totals[amount]) == 0.0 => f64::NAN,
                Err(_) => totals[amount] * f64::INFINITY,
            };
        }
        state
    }

    /// One that a shortcut has found, from its M, A_M − M, L and H. It has no shape.
    pub fn of_built_in([cells, ingested, l, h]: [f64; 4]) -> Self {
        let (mut unknowns, mut amounts) = <(Unknowns, Unknowns)>::default();
        unknowns[..4].copy_from_slice(&[l, h, cells, cells + ingested]);
        amounts[..OWN].copy_from_slice(&[l, h]);
        // Death alone takes cells at this rate.
        Self { unknowns, amounts, cells: OWN, shape: [f64::NAN; 3], loss: 1.0, ..Self::default() }
    }

    pub(super) fn set_modes(&mut self, modes: Option<Modes>) {
        self.unstable_modes = modes.and_then(|modes| modes.unstable);
        self.damping = modes.map_or(f64::NAN, |modes| modes.damping);
    }

    /// Whether the two are of one kind: with the same stability, the same amounts absent, and the same totals growing.
    pub(super) fn is_like(&self, other: &Self) -> bool {
        let mut pairs = self.amounts.iter().zip(other.amounts);
        (self.index, self.free, self.unstable_modes)
            == (other.index, other.free, other.unstable_modes)
            && pairs.all(|(&own, theirs)| own == theirs || (own / theirs).is_normal())
    }

    /// Whether a running total has stopped growing, so that only a course can tell its value.
    pub(super) fn has_stopped_total(&self) -> bool {
        self.amounts.iter().any(|amount| amount.is_nan())
    }

    pub(super) fn is_stable(&self) -> bool {
        self.unstable_modes == Some(0)
    }

    /// Neither holds where the modes are not known, and the index does not tell.
    pub(super) fn is_unstable(&self) -> bool {
        self.unstable_modes.map_or(self.index <= 0, |modes| modes > 0)
    }

    /// Whether the lesion's history has chosen it, and not the balances alone.
    pub(super) fn depends_on_history(&self) -> bool {
        self.has_any_of(self.free)
    }

    /// Whether one of the unknowns that have a bit here is above 0.
    pub(super) fn has_any_of(&self, unknowns: u32) -> bool {
        (0..MOST_UNKNOWNS).any(|i| unknowns >> i & 1 == 1 && self.unknowns[i] > 0.0)
    }

    /// Whether it is the limit of a lesion without lipid.
    pub(super) fn is_empty(&self) -> bool {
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
        self.limit(self.amounts[index])
    }
}

/// How an equilibrium moves with one input.
#[derive(Clone, Copy)]
pub struct Slopes(pub(super) SteadyState, pub(super) Sensitivity);

impl Slopes {
    pub fn field(&self, field: Field) -> f64 {
        let Self(state, moved) = self;
        // An input that lifts the lesion off empty changes its ratios at second order, which is not derived.
        let lifts = field == Field::F && state.is_empty() && moved.unknowns[L].abs() > VANISHING;
        if lifts || state.depends_on_history() {
            return f64::NAN;
        }
        let unknown = |index: usize| Dual::varying(state.unknowns[index], 0, moved.unknowns[index]);
        let shape = [0, 1, 2].map(|index| Dual::varying(state.shape[index], 0, moved.shape[index]));
        state.limit(field_of(field, unknown, state.cells, shape).slope(0))
    }

    pub fn amount(&self, index: usize) -> f64 {
        let Self(state, moved) = self;
        if state.depends_on_history() { f64::NAN } else { state.limit(moved.amounts[index]) }
    }
}

/// The largest share by which an unknown differs. Amounts that have all but gone count as equal.
pub fn distance(one: &[f64], other: &[f64]) -> f64 {
    let shares = one.iter().zip(other).map(|(a, b)| (a - b).abs() / (a.max(*b) + 1e-12));
    shares.fold(0.0, f64::max)
}
