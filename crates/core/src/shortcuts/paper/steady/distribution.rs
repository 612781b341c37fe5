//! The steady lipid distribution.
//!
//! With T_j = Σ_{k≥j} m_k, flux balance gives u·(J − j)·m_j = w·(j + 1)·m_{j+1} + g·T_{j+1}. Its
//! values overflow, but the shares ρ_j = m_j/T_j lie in (0, 1]:
//!
//! ```text
//! ρ_j = n/(n + u·(J − j)),   n = w·(j + 1)·ρ_{j+1} + g,   then   m_j = ρ_j·T_j,   T_{j+1} = (1 − ρ_j)·T_j
//! ```
//!
//! from T_0 = M. Short chains run one to a lane. A long chain is cut into one piece a lane: the
//! recurrence forgets its start within O(√J) classes, so a piece may begin with a guess above it.

use plaque_lanes::{Aligned, Isa, Kernel, Lanes, MAX_LANES, Number, Pair, transposed};

use crate::model::fields::State;
use crate::numerics::lanes::per_lane;
use crate::shortcuts::load;
use crate::shortcuts::paper::closed::{Model, Rates};
use crate::{Parameter, Parameters};

/// Chains of this many classes are cut into pieces, so that scratch stays near one chain's size.
const LONG: usize = 8192;
/// Smaller tails become 0, before they become subnormal and slow.
const SMALLEST: f64 = 1e-290;

/// What the recurrence of one chain needs.
#[derive(Clone, Copy)]
struct Recurrence {
    uptake: f64,
    offload: f64,
    g: f64,
    j_max: f64,
    mass: f64,
}

impl Recurrence {
    /// Stands in for a point without an equilibrium, and gives NaN.
    const NONE: Self = Self { uptake: 1.0, offload: 1.0, g: 1.0, j_max: -1.0, mass: 0.0 };

    fn new(parameters: &Parameters, [m, _, l, h]: State<f64>) -> Self {
        let model = Model::of(parameters);
        let Rates { uptake, offload, .. } = model.rates(l, h);
        Self { uptake, offload, g: model.g, j_max: parameters.get(Parameter::J), mass: m }
    }

    fn classes(&self) -> usize {
        (self.j_max + 1.0) as usize
    }

    /// Over k classes an error in ρ shrinks by at least exp(−k²/J), and ρ ≥ g/(g + u·J).
    fn classes_to_forget(&self) -> usize {
        let j_max = self.j_max.max(0.0);
        let decades = 40.0 + (self.uptake * j_max / self.g).ln_1p();
        // From above the last class, the recurrence starts exactly.
        ((j_max * decades).sqrt() as usize).min(self.classes())
    }
}

/// Fills one row of `out` for each steady state, padded with NaN, and all NaN where there is none. No
/// chain may be longer than a row.
pub fn fill_rows(states: &[Option<(Parameters, State<f64>)>], out: &mut [f64]) {
    let Some(width) = out.len().checked_div(states.len()) else { return };
    let is_loaded =
        |state: &Option<(Parameters, _)>| state.is_some_and(|s| s.0.is_load_dependent());
    if !states.iter().all(is_loaded) {
        let recurrence = |state: &Option<_>| {
            state
                .map_or(Recurrence::NONE, |(parameters, state)| Recurrence::new(&parameters, state))
        };
        fill(Isa::best(), &Vec::from_iter(states.iter().map(recurrence)), out);
    }
    for (state, row) in states.iter().zip(out.chunks_mut(width)) {
        if let Some((parameters, state)) = state.filter(|_| is_loaded(state)) {
            row.fill(f64::NAN);
            load::chain::fill(&parameters, state, row);
        }
    }
}

fn fill(isa: Isa, chains: &[Recurrence], out: &mut [f64]) {
    let Some(width) = out.len().checked_div(chains.len()) else { return };
    isa.run(Fill { chains, width, out: &mut *out });
    for (chain, row) in chains.iter().zip(out.chunks_mut(width)) {
        row[chain.classes()..].fill(f64::NAN);
    }
}

struct Fill<'a> {
    chains: &'a [Recurrence],
    width: usize,
    out: &'a mut [f64],
}

impl Kernel for Fill<'_> {
    type Output = ();

    #[inline(always)]
    fn run<R: Lanes>(self, half: R) {
        let zero = Pair::of(half);
        let lanes = Pair::<R>::LANES;
        let width = self.width;
        let longest =
            |chains: &[Recurrence]| chains.iter().map(Recurrence::classes).max().unwrap_or(0);
        // A few chains would leave lanes idle, and are quicker in pieces too.
        let rows_in_pieces =
            |chain: &Recurrence| chain.classes() / lanes + chain.classes_to_forget();
        let is_few = self.chains.len() < lanes / 2
            && self.chains.iter().map(rows_in_pieces).sum::<usize>() < longest(self.chains);
        if longest(self.chains) < LONG && !is_few {
            let mut scratch = Aligned::zeros(longest(self.chains) * lanes);
            for (chains, out) in self.chains.chunks(lanes).zip(self.out.chunks_mut(lanes * width)) {
                let shares = &mut scratch[..longest(chains) * lanes];
                descend(zero, chains, zero, 0, shares);
                ascend(half, per_lane(zero, chains, |chain| chain.mass), shares, out, width);
            }
            return;
        }
        let mut scratch = Aligned::zeros(longest(self.chains) + lanes);
        for (chain, out) in self.chains.iter().zip(self.out.chunks_mut(width)) {
            let rows = chain.classes().div_ceil(lanes);
            let shares = &mut scratch[..rows * lanes];
            let firsts = zero.load(&std::array::from_fn::<_, MAX_LANES, _>(|i| (i * rows) as f64));
            let run_up = chain.classes_to_forget();
            let passed = descend(zero, std::slice::from_ref(chain), firsts, run_up, shares).spill();
            let mut tails = [chain.mass; MAX_LANES];
            for lane in 1..lanes {
                tails[lane] = tails[lane - 1] * passed[lane - 1];
            }
            ascend(half, zero.load(&tails), shares, &mut out[..chain.classes()], rows.max(1));
        }
    }
}

/// Runs the recurrence down to the classes `first`, from `run_up` classes above the last row.
/// Stores ρ, or −(1 − ρ) where that is the smaller and so the more exact. Returns Π(1 − ρ).
#[inline(always)]
fn descend<R: Lanes>(
    zero: R,
    chains: &[Recurrence],
    first: R,
    run_up: usize,
    shares: &mut [f64],
) -> R {
    let uptake = per_lane(zero, chains, |chain| chain.uptake);
    let offload = per_lane(zero, chains, |chain| chain.offload);
    let g = per_lane(zero, chains, |chain| chain.g);
    let j_max = per_lane(zero, chains, |chain| chain.j_max);
    let rows = shares.len() / R::LANES;
    let mut above = first + (rows + run_up) as f64;
    let (mut share, mut passed) = (zero + 1.0, zero + 1.0);
    for row in (0..rows + run_up).rev() {
        let down = (offload * above).fma(share, g);
        above = above + -1.0;
        let up = uptake * (j_max - above).at_least(zero);
        let per_total = (down + up).inverse();
        share = down * per_total;
        if row < rows {
            let stored = R::select(down.less(up), share, -up * per_total);
            stored.store(&mut shares[row * R::LANES..]);
            passed = split(passed, stored).1;
        }
    }
    passed
}

/// Turns the shares into m_j, and writes lane i to `out` from `i * stride` on.
#[inline(always)]
fn ascend<R: Lanes>(
    half: R,
    mut tail: Pair<R>,
    shares: &mut [f64],
    out: &mut [f64],
    stride: usize,
) {
    let lanes = Pair::<R>::LANES;
    // A square of values at a time turns from lane order to class order in registers.
    for (index, block) in shares.chunks_mut(R::LANES * lanes).enumerate() {
        for row in block.chunks_exact_mut(lanes) {
            let (here, beyond) = split(tail, tail.load(row));
            here.store(row);
            tail = beyond;
        }
        let class = index * R::LANES;
        let rows = block.len() / lanes;
        for first in [0, R::LANES] {
            let mut square = [half; MAX_LANES];
            for row in 0..R::LANES {
                square[row] = half.load(&block[row.min(rows - 1) * lanes + first..]);
            }
            let square = transposed(square);
            for lane in 0..R::LANES {
                let piece = out.get_mut((first + lane) * stride + class..).unwrap_or_default();
                match rows.min(piece.len()) {
                    len if len == R::LANES => square[lane].store(piece),
                    len => piece
                        .iter_mut()
                        .take(len)
                        .zip(square[lane].spill())
                        .for_each(|(to, from)| *to = from),
                }
            }
        }
    }
}

/// m_j and T_{j+1}, from T_j and a stored share.
#[inline(always)]
fn split<R: Number>(tail: R, stored: R) -> (R, R) {
    let smaller = tail * stored.magnitude();
    let larger = tail - smaller;
    let is_share = stored.positive();
    let beyond = R::select(is_share, larger, smaller);
    let beyond = R::select(beyond.less(tail.splat(SMALLEST)), tail.splat(0.0), beyond);
    (R::select(is_share, smaller, larger), beyond)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::extended::Extended;

    /// The flux-balance recurrence itself, in 31 digits and rescaled at every step.
    fn plain_recurrence(chain: &Recurrence) -> Vec<f64> {
        let mut m = Extended::new(1.0);
        let mut tail = Extended::new(1.0);
        let mut exponent = 0;
        let mut scaled = vec![(1.0, 0)];
        for j in (0..chain.classes() - 1).rev().map(|j| j as f64) {
            m = (m * chain.offload * (j + 1.0) + tail * chain.g) / chain.uptake / (chain.j_max - j);
            tail = tail + m;
            let shift = libm::ilogb(tail.rounded());
            (m, tail) = (m * libm::ldexp(1.0, -shift), tail * libm::ldexp(1.0, -shift));
            exponent += shift;
            scaled.push((m.rounded(), exponent));
        }
        let unscaled = |&(m, at): &(f64, i32)| libm::ldexp(m / tail.rounded(), at - exponent);
        scaled.iter().rev().map(|entry| chain.mass * unscaled(entry)).collect()
    }

    #[test]
    fn matches_extended_precision_on_every_instruction_set() {
        let rates = [
            (1e-6, 1.0),
            (1.0, 0.0),
            (1.0, 1.0),
            (1e8, 1e8),
            (600.0, 1e-3),
            (1e-8, 1e-8),
            (0.3, 2.0),
        ];
        for j_max in [1.0, 17.0, 60.0, 100.0, 1000.0, 8190.0, 8191.0, 1e6] {
            for (uptake, offload) in rates {
                let chain = Recurrence { uptake, offload, g: 1.25, j_max, mass: 0.5 };
                let expected = plain_recurrence(&chain);
                for isa in Isa::available() {
                    let mut values = vec![-1.0; chain.classes()];
                    fill(isa, &[chain], &mut values);
                    for (j, (value, expected)) in values.iter().zip(&expected).enumerate() {
                        let is_close = (value - expected).abs() <= 1e-10 * expected.max(1e-200);
                        assert!(
                            is_close && *value >= 0.0,
                            "{uptake} {offload} {j_max} {j}: {value:e} for {expected:e}"
                        );
                    }
                }
            }
        }
    }
}
