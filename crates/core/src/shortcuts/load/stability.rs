//! Stability and relaxation with load, from the eigenvalues of the equations for the moments.
//!
//! For an eigenvalue z, the higher moments follow from δB, δL and δH by a continued fraction, which gives
//! δV = v_B·δ + v_L·δL. Here δB = P·δ and δH = −w·δ, with P = z + b_H + δ_H. The equations of M, B and
//! B + L then have the determinant
//!
//! ```text
//! | z + g    s·P/c                                           −a                 |
//! | −u·c     (z + u + g)·P + w·(z + δ_H) + s·v_B             −b_L + s·v_L       |
//! | −1       (z + γ − ψ_β/c)·P + w·(z + δ_H) − γ·ψ_γ·v_B     z + δ_L − γ·ψ_γ·v_L |
//! ```
//!
//! with c = κ − 1, and a, b_L and b_H as in the paper's model (`paper/steady/spectrum.rs`). Adding the rows of B
//! and L on paper removes the fast exchange between them, whose rounding would swamp a slow eigenvalue.
//!
//! Times the fraction's pivots, it is the characteristic polynomial. The Durand–Kerner iteration finds
//! all its roots, and discs that must hold the true ones (B. T. Smith, 1970) certify them. Moments are
//! added until the answer stops changing, and until they hold the slowest mode of the classes alone.

use plaque_lanes::{Isa, Kernel, Lanes};

use super::fraction::steady_ratios;
use super::{Load, moments_for};
use crate::Parameters;
use crate::model::fields::State;
use crate::model::parameters::inlined;
use crate::model::spectrum::{Accuracy, Spectrum};
use crate::numerics::complex::Complex;
use crate::numerics::lanes::{groups_by, per_lane};
use crate::shortcuts::paper::closed::{Model, Rates};
use crate::shortcuts::paper::steady::rough_eigenvalues;

const MOST_SWEEPS: usize = 400;
/// How far rounding may have moved the determinant, as a share of its terms.
const ROUNDING_OF_DETERMINANT: f64 = 4e-15;
/// Keeps a pivot from being 0 where z is exactly the decay of a moment.
const LEAST_PIVOT: f64 = 1e-100;
/// The share of its distance from the slowest by which a faster eigenvalue may be in doubt.
const DOUBT_OF_THE_FASTER: f64 = 0.25;

/// One equilibrium on its way through ever more moments.
struct Trial {
    parameters: Parameters,
    state: State<f64>,
    moments: usize,
    /// Of the last K that was tried: four, and then one for each higher moment.
    eigenvalues: Vec<Complex<f64>>,
    /// What the last K gave, if it was certified.
    spectrum: Option<Spectrum>,
}

impl Trial {
    /// Whether its moments lack a mode that could be slower than this. Two cut-offs can agree and both lack it,
    /// if it belongs to the nearly full classes.
    ///
    /// The slowest mode of the classes alone is binomial. Its mean load q solves u·(1 − q) − w·q = s/J·q·(1 − q),
    /// and it decays at g + s·q. Enough moments give back n_1/n_0 = q at that rate.
    fn lacks_a_mode(&self, slowest: f64, share: f64) -> bool {
        let (model, load) = (Model::of(&self.parameters), Load::of(&self.parameters));
        let Rates { uptake, offload, .. } = model.rates(self.state[2], self.state[3]);
        let per_place = load.tilt * load.per_j_max;
        let turnover = uptake + offload + per_place;
        let root = (turnover * turnover - 4.0 * uptake * per_place).max(0.0).sqrt();
        let mean_load = if turnover > 0.0 {
            2.0 * uptake / (turnover + root)
        } else {
            (turnover - root) / (2.0 * per_place)
        };
        let mut ratio = 0.0;
        for k in (1..=self.moments).rev().map(|k| k as f64) {
            let extra_loss = load.tilt * ((1.0 - k * load.per_j_max) * ratio - mean_load);
            ratio = k * uptake / (k * turnover + extra_loss);
        }
        let decay = model.g + load.tilt * mean_load;
        // A mode that the moments do not show is barely coupled to the amounts, and stays close to that rate.
        slowest > 0.9 * decay && (load.tilt * (ratio - mean_load)).abs() > share * decay
    }
}

/// The spectrum of each equilibrium; `None` where it cannot be certified. `more_moments` gives the K to try
/// after one that was too small.
pub fn spectra(
    isa: Isa,
    equilibria: &[(Parameters, State<f64>)],
    accuracy: Accuracy,
    more_moments: &dyn Fn(&Parameters, usize) -> Option<usize>,
) -> Vec<Option<Spectrum>> {
    let start = |&(parameters, state): &(Parameters, State<f64>)| Trial {
        parameters,
        state,
        moments: moments_for(&parameters, accuracy.share()),
        eigenvalues: Vec::new(),
        spectrum: None,
    };
    let mut trials = Vec::from_iter(equilibria.iter().map(start));
    let mut waiting = Vec::from_iter(0..trials.len());
    while !waiting.is_empty() {
        let groups = groups_by(waiting.drain(..), |index| trials[index].moments);
        for (moments, indices) in groups {
            let found =
                isa.run(Refine { trials: &mut trials, indices: &indices, moments, accuracy });
            for (index, spectrum) in indices.into_iter().zip(found) {
                let trial = &mut trials[index];
                let has_settled = trial.spectrum.zip(spectrum).is_some_and(|(before, now)| {
                    let change = (now.slowest - before.slowest).abs();
                    let lacks_a_mode =
                        accuracy >= Accuracy::Time && trial.lacks_a_mode(now.slowest, 1e-3);
                    let ([re, im], [earlier_re, earlier_im]) = (now.swing(), before.swing());
                    let has_moved =
                        (re - earlier_re).hypot(im - earlier_im) > accuracy.share() * re.hypot(im);
                    now.is_stable == before.is_stable
                        && !(accuracy == Accuracy::Leading && has_moved)
                        && change <= accuracy.share() * now.slowest
                        && !lacks_a_mode
                });
                trial.spectrum = spectrum;
                if has_settled || moments == super::exact_moments(&trial.parameters) {
                    continue;
                }
                match more_moments(&trial.parameters, moments) {
                    Some(more) => {
                        trial.moments = more;
                        waiting.push(index);
                    }
                    None => trial.spectrum = None,
                }
            }
        }
    }
    trials.into_iter().map(|trial| trial.spectrum).collect()
}

/// Finds the eigenvalues of the chosen trials, which share their K.
struct Refine<'a> {
    trials: &'a mut [Trial],
    indices: &'a [usize],
    moments: usize,
    accuracy: Accuracy,
}

impl Kernel for Refine<'_> {
    type Output = Vec<Option<Spectrum>>;

    #[inline(always)]
    fn run<R: Lanes>(self, zero: R) -> Self::Output {
        let mut found = Vec::with_capacity(self.indices.len());
        for indices in self.indices.chunks(R::LANES) {
            let trials = Vec::from_iter(indices.iter().map(|&index| &self.trials[index]));
            let linearised = Linearised::new(zero, &trials, self.moments);
            let mut roots = linearised.starts(&trials);
            let is_certain = R::bits(linearised.converge(&mut roots, self.accuracy));
            let mut spilt = Vec::with_capacity(roots.len());
            for root in &roots {
                spilt.push((root.re.spill(), root.im.spill()));
            }
            for (lane, &index) in indices.iter().enumerate() {
                let eigenvalues = &mut self.trials[index].eigenvalues;
                eigenvalues.clear();
                if is_certain >> lane & 1 == 0 {
                    found.push(None);
                    continue;
                }
                eigenvalues
                    .extend(spilt.iter().map(|(re, im)| Complex { re: re[lane], im: im[lane] }));
                found
                    .push(Some(Spectrum::of(eigenvalues.iter().map(|value| [value.re, value.im]))));
            }
        }
        found
    }
}

/// The equation of one δb_k.
struct Level<R> {
    /// Its own rate of decay, and the factors of δb_{k−1}, δb_{k+1}, δL and δH.
    decay: R,
    by_before: R,
    by_next: R,
    by_l: R,
    by_h: R,
}

/// The equations about each lane's equilibrium.
struct Linearised<R> {
    model: Model<R>,
    load: Load<R>,
    state: State<R>,
    rates: Rates<R>,
    a: R,
    b_l: R,
    b_h: R,
    /// From b_2 on.
    levels: Vec<Level<R>>,
}

impl<R: Lanes> Linearised<R> {
    #[inline(always)]
    fn new(zero: R, trials: &[&Trial], moments: usize) -> Self {
        let value = inlined(
            #[inline(always)]
            |parameter| per_lane(zero, trials, |trial| trial.parameters.get(parameter)),
        );
        let mut model = Model::new(value);
        let load = Load::new(value);
        let mut state = [zero; 4];
        for i in 0..4 {
            state[i] = per_lane(zero, trials, |trial| trial.state[i]);
        }
        let [m, b, l, h] = state;
        let rates = model.rates(l, h);
        let ratios_of = |trial: &&Trial| steady_ratios(&trial.parameters, trial.state, moments + 1);
        let ratios = Vec::from_iter(trials.iter().map(ratios_of));

        // What is free of the places that count in b_{k−1} is its share 1 − ρ_k, without subtraction.
        let mut levels = Vec::with_capacity(moments);
        let mut before = model.capacity * m;
        let mut b_l = zero;
        for index in 1..moments + 1 {
            let k = index as f64;
            let next_ratio = per_lane(zero, &ratios, |ratios| ratios[index + 1]);
            let removal = load.tilt.fma(load.mean_load(k, next_ratio), rates.offload * k + model.g);
            let per_total = (rates.uptake * k + removal).inverse();
            let by_l = model.k_l * before * removal * per_total * k;
            let own = before * rates.uptake * per_total * k;
            before = own;
            if index == 1 {
                b_l = by_l;
                continue;
            }
            let extra_loss = load.tilt * load.mean_load(k, zero);
            levels.push(Level {
                decay: (rates.uptake + rates.offload) * k + model.g + extra_loss,
                by_before: rates.uptake * k,
                by_next: extra_loss - load.tilt,
                by_l,
                by_h: -(model.k_h * own * k),
            });
        }
        // With neither uptake nor loss of HDL, H is a constant and no mode. A fast one takes its place.
        let fast = (b_l + rates.uptake * (model.capacity + 1.0) + model.g + model.delta_l) * 1e3
            + load.psi_beta;
        model.delta_h = R::select((model.k_h + model.delta_h).positive(), model.delta_h, fast);
        let saturation = model.l_c + l;
        let a = model.l_c / (saturation * saturation);
        Self { model, load, state, rates, a, b_l, b_h: model.k_h * b, levels }
    }

    /// The eigenvalues of fewer moments where they are known, and guesses for the rest.
    #[inline(always)]
    fn starts(&self, trials: &[&Trial]) -> Vec<Complex<R>> {
        let zero = self.a.splat(0.0);
        let mut roots = Vec::from(rough_eigenvalues(&self.model, &self.state));
        for (index, level) in self.levels.iter().enumerate() {
            // Starts must differ, and not be symmetric about the real axis.
            let angle = 1.0 + 2.4 * index as f64;
            let coupling = (level.by_before * self.load.tilt.magnitude()).root();
            let turnover = self.rates.uptake + self.rates.offload;
            let spread = coupling * coupling / (coupling + turnover + 1e-100) + level.decay * 1e-10;
            let re = spread * (0.3 * angle.cos()) - level.decay;
            roots.push(Complex { re, im: spread * angle.sin() });
        }
        for (index, root) in roots.iter_mut().enumerate() {
            let known = |trial: &&Trial| trial.eigenvalues.get(index).copied();
            let is_known = per_lane(zero, trials, |trial| f64::from(known(trial).is_some()));
            let re = per_lane(zero, trials, |trial| known(trial).map_or(0.0, |value| value.re));
            let im = per_lane(zero, trials, |trial| known(trial).map_or(0.0, |value| value.im));
            *root = Complex::select(is_known.positive(), Complex { re, im }, *root);
        }
        roots
    }

    /// Moves the roots to the eigenvalues, and returns the lanes in which they are certified.
    #[inline(always)]
    fn converge(&self, roots: &mut [Complex<R>], accuracy: Accuracy) -> R::Mask {
        // The widest disc around the slowest eigenvalue, as a share of its real part.
        let share = 0.1 * accuracy.share();
        let zero = self.a.splat(0.0);
        let count = roots.len() as f64;
        let mut steps = roots.to_vec();
        let mut moving = !zero.positive();
        let mut is_certain = zero.positive();
        for _ in 0..MOST_SWEEPS {
            let mut slowest = zero + f64::INFINITY;
            for root in roots.iter() {
                slowest = slowest.at_most(root.re.magnitude());
            }
            let (mut are_narrow, mut are_finite) = (moving, moving);
            for index in 0..roots.len() {
                let (step, is_rounding) = self.correction(roots, index);
                let mut lead = roots[index].re.magnitude() - slowest;
                if accuracy == Accuracy::Leading {
                    lead = R::select(roots[index].re.positive(), zero, lead);
                }
                let room = slowest * share + lead * DOUBT_OF_THE_FASTER;
                are_narrow = are_narrow & (is_rounding | !room.less(step.size() * count));
                are_finite = are_finite & step.size().less(zero + f64::MAX);
                steps[index] = step;
            }
            for (root, &step) in roots.iter_mut().zip(&steps) {
                *root = Complex::select(are_finite, *root - step, *root);
            }
            is_certain = is_certain | are_narrow & are_finite;
            moving = are_finite & !are_narrow;
            if !R::any(moving) {
                break;
            }
        }
        is_certain
    }

    /// The polynomial at one root, over that root's distances to the others; and where it is 0 to
    /// rounding. Pivots and distances take turns, so that their products stay within range.
    #[inline(always)]
    fn correction(&self, roots: &[Complex<R>], own: usize) -> (Complex<R>, R::Mask) {
        let z = roots[own];
        let nothing = Complex { re: self.a.splat(0.0), im: self.a.splat(0.0) };
        let mut product = nothing.plus(self.a.splat(1.0));
        let mut from_before = nothing;
        let mut from_l = nothing;
        let mut from_h = nothing;
        for (index, level) in self.levels.iter().enumerate().rev() {
            let pivot = z.plus(level.decay) - from_before.times(level.by_next);
            let pivot = pivot.plus(pivot.re.splat(LEAST_PIVOT));
            let per_pivot = pivot.inverse();
            from_before = per_pivot.times(level.by_before);
            from_l = from_l.times(level.by_next).plus(level.by_l) * per_pivot;
            from_h = from_h.times(level.by_next).plus(level.by_h) * per_pivot;
            product =
                product * if own == index + 4 { pivot } else { pivot.over(z - roots[index + 4]) };
        }
        let (determinant, size) = self.determinant(z, [from_before, from_l, from_h]);
        product = product * determinant;
        for other in (0..4).filter(|&other| other != own) {
            product = product.over(z - roots[other]);
        }
        (product, determinant.size().less(size * ROUNDING_OF_DETERMINANT))
    }

    /// The determinant and the size of its terms, given the factors of δB, δL and δH in δb_2.
    #[inline(always)]
    fn determinant(&self, z: Complex<R>, second: [Complex<R>; 3]) -> (Complex<R>, R) {
        let Self { model, load, rates, a, b_l, b_h, .. } = *self;
        let [from_b, from_l, from_h] = second;
        let s = load.tilt;
        let rest = -load.per_j_max + 1.0;
        let retention = model.gamma * load.psi_gamma;
        let p = z.plus(model.delta_h + b_h);
        let unused = z.plus(model.delta_h).times(rates.offload);
        let v_b = from_b.times(rest).plus(load.per_j_max) * p - from_h.times(rest * rates.offload);
        let v_l = from_l.times(rest);

        // The entries of the last two columns, without their terms in v.
        let cells = p.times(s / model.capacity);
        let ingested = z.plus(rates.uptake + model.g) * p + unused;
        let total = z.plus(model.gamma - load.psi_beta / model.capacity) * p + unused;
        let decay = z.plus(model.delta_l);
        let loss = z.plus(model.g);
        let appetite = rates.uptake * model.capacity;
        // The products v_B·v_L cancel, and are left out.
        let terms = [
            loss * (ingested * decay),
            loss * total.times(b_l),
            loss * v_b * decay.times(s).plus(-(retention * b_l)),
            -(loss * v_l * (ingested.times(retention) + total.times(s))),
            (cells * (decay - v_l.times(retention))).times(appetite),
            (total - v_b.times(retention)).times(a * appetite),
            -(cells * v_l.times(s).plus(-b_l)),
            -(ingested + v_b.times(s)).times(a),
        ];
        let mut sum = terms[0];
        let mut size = terms[0].size();
        for &term in &terms[1..] {
            sum = sum + term;
            size = size + term.size();
        }
        (sum, size)
    }
}
