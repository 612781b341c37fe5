//! Sums of binomial distributions, each over the O(√J) classes where it matters.

use plaque_lanes::{Aligned, Lanes, MAX_LANES};

use super::gauss::NODES;

/// Up to this J the windows are short, and the nodes of a panel fill the lanes better than classes do.
const LARGEST_SHORT: usize = 3000;

/// The cohorts of a panel: their weights, and q : 1 − q as `full` : `empty`.
#[derive(Default)]
pub struct Nodes {
    pub weights: [f64; NODES],
    pub full: [f64; NODES],
    pub empty: [f64; NODES],
}

pub struct Binomials {
    /// J
    j_max: usize,
    /// The half-width of a distribution's window, in standard deviations.
    reach: f64,
    /// C(J, j + lanes)/C(J, j), made on first use.
    leaps: Vec<f64>,
    window: Aligned,
    /// For a short chain: C(J, j + 1)/C(J, j), and for each class a lane's value and a lane's sum.
    ratios: Vec<f64>,
    values: Aligned,
    sums: Aligned,
}

/// C(J, j + 1)/C(J, j)
#[inline(always)]
fn ratio(j_max: usize, j: usize) -> f64 {
    (j_max as f64 - j as f64).max(0.0) / (j + 1) as f64
}

/// `weight`·Binomial(j; J, q) for every class, exact but for rounding.
pub fn binomial(j_max: usize, weight: f64, q: f64) -> Vec<f64> {
    let mut values = vec![0.0; j_max + 1];
    Binomials::new(j_max, 1e-30).add(0.0, weight, q, 1.0 - q, &mut values);
    values
}

impl Binomials {
    /// Each distribution loses less than the share `neglected` of its mass.
    pub fn new(j_max: usize, neglected: f64) -> Self {
        let reach = (-2.0 * neglected.ln()).sqrt();
        let widest = (reach * (j_max as f64).sqrt() + reach * reach) as usize;
        let short = if j_max <= LARGEST_SHORT { j_max + 1 } else { 0 };
        Self {
            j_max,
            reach,
            leaps: Vec::new(),
            window: Aligned::zeros(widest + 2 * MAX_LANES),
            ratios: (0..short).map(|j| ratio(j_max, j)).collect(),
            values: Aligned::zeros(short * NODES),
            sums: Aligned::zeros(short * NODES),
        }
    }

    /// The first and the last class that matter, counted from the end where places are rare.
    #[inline(always)]
    fn window(&self, rare: f64, common: f64) -> (usize, usize) {
        // A quadrature that has gone astray may give any odds. Its snapshot is refused later.
        let q = (rare / (rare + common)).clamp(0.0, 1.0);
        let mean = self.j_max as f64 * q;
        let half_width = self.reach * (mean * (1.0 - q)).max(0.0).sqrt();
        // Bernstein's inequality adds the last term, for the long tail of a small mean.
        (
            (mean - half_width) as usize,
            self.j_max.min((mean + half_width + self.reach * self.reach / 3.0) as usize),
        )
    }

    /// Adds the cohorts of a panel. They may not reach `out` before [`finish`](Self::finish).
    #[inline(always)]
    pub fn add_panel<R: Lanes>(&mut self, zero: R, nodes: &Nodes, out: &mut [f64]) {
        if R::LANES != NODES || self.j_max > LARGEST_SHORT {
            for k in 0..NODES {
                self.add(zero, nodes.weights[k], nodes.full[k], nodes.empty[k], out);
            }
            return;
        }
        let is_flipped = nodes.full[NODES / 2] > nodes.empty[NODES / 2];
        let (rare, common) =
            if is_flipped { (&nodes.empty, &nodes.full) } else { (&nodes.full, &nodes.empty) };
        // q rises with age, so the first and the last node bound the others.
        let young = self.window(rare[0], common[0]);
        let old = self.window(rare[NODES - 1], common[NODES - 1]);
        let (first, last) = (young.0.min(old.0), young.1.max(old.1));
        let odds = zero.load(rare).at_least(zero) / zero.load(common);
        let values = &mut self.values[first * NODES..(last + 1) * NODES];
        let mut value = zero + 1.0;
        let mut total = zero;
        for (slot, &ratio) in values.chunks_exact_mut(NODES).zip(&self.ratios[first..]) {
            value.store(slot);
            total = total + value;
            value = value * (odds * ratio);
        }
        let scale = zero.load(&nodes.weights) / total;
        let sums = &mut *self.sums;
        for (j, value) in (first..).zip(values.chunks_exact(NODES)) {
            let sum = &mut sums[NODES * if is_flipped { self.j_max - j } else { j }..];
            zero.load(value).fma(scale, zero.load(sum)).store(sum);
        }
    }

    /// Adds to `out` what the panels have left in the lanes.
    #[inline(always)]
    pub fn finish(&mut self, out: &mut [f64]) {
        for (slot, sums) in out.iter_mut().zip(self.sums.chunks_exact_mut(NODES)) {
            *slot += sums.iter().sum::<f64>();
            sums.fill(0.0);
        }
    }

    /// Adds `weight`·Binomial(j; J, q) to `out`, where q : 1 − q = `full` : `empty`.
    #[inline(always)]
    pub fn add<R: Lanes>(&mut self, zero: R, weight: f64, full: f64, empty: f64, out: &mut [f64]) {
        if self.leaps.is_empty() {
            let ratios: Vec<f64> =
                (0..self.j_max + 2 * R::LANES).map(|j| ratio(self.j_max, j)).collect();
            self.leaps = ratios.windows(R::LANES).map(|run| run.iter().product()).collect();
        }
        // Counting from the nearer end keeps the odds at most 1, so that nothing overflows.
        let (rare, common) = (full.min(empty).max(0.0), full.max(empty));
        let odds = rare / common;
        let (first, last) = self.window(rare, common);
        let len = last + 1 - first;

        let mut head = [0.0; MAX_LANES];
        let mut value = 1.0;
        let mut leap = 1.0;
        for lane in 0..R::LANES {
            head[lane] = value;
            value *= odds * ratio(self.j_max, first + lane);
            leap *= odds;
        }
        let mut values = zero.load(&head);
        let mut sum = zero;
        let slots = self.window[..len.next_multiple_of(R::LANES)].chunks_exact_mut(R::LANES);
        for (slot, leaps) in slots.zip(self.leaps[first..].chunks_exact(R::LANES)) {
            values.store(slot);
            sum = sum + values;
            values = values * (zero.load(leaps) * leap);
        }

        let scale = weight / sum.spill().iter().sum::<f64>();
        let window = &self.window[..len];
        if full <= empty {
            for (slot, value) in out[first..=last].iter_mut().zip(window) {
                *slot += scale * value;
            }
        } else {
            for (slot, value) in
                out[self.j_max - last..=self.j_max - first].iter_mut().rev().zip(window)
            {
                *slot += scale * value;
            }
        }
    }
}
