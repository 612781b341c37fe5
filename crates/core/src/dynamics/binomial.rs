//! Sums of binomial distributions, each over the O(√J) classes where it matters.

use plaque_lanes::{Aligned, Lanes, MAX_LANES};

pub struct Binomials {
    /// J
    top: usize,
    /// The half-width of a distribution's window, in standard deviations.
    reach: f64,
    /// C(J, j + lanes)/C(J, j), made on first use.
    leaps: Vec<f64>,
    window: Aligned,
}

impl Binomials {
    /// Each distribution loses less than the share `neglected` of its mass.
    pub fn new(top: usize, neglected: f64) -> Self {
        let reach = (-2.0 * neglected.ln()).sqrt();
        let widest = (reach * (top as f64).sqrt() + reach * reach) as usize;
        Self { top, reach, leaps: Vec::new(), window: Aligned::zeros(widest + 2 * MAX_LANES) }
    }

    /// C(J, j + 1)/C(J, j)
    #[inline(always)]
    fn ratio(&self, j: usize) -> f64 {
        (self.top as f64 - j as f64).max(0.0) / (j + 1) as f64
    }

    /// Adds `weight`·Binomial(j; J, q) to `out`, where q : 1 − q = `full` : `empty`.
    #[inline(always)]
    pub fn add<R: Lanes>(&mut self, zero: R, weight: f64, full: f64, empty: f64, out: &mut [f64]) {
        if self.leaps.is_empty() {
            let ratios: Vec<f64> = (0..self.top + 2 * R::LANES).map(|j| self.ratio(j)).collect();
            self.leaps = ratios.windows(R::LANES).map(|run| run.iter().product()).collect();
        }
        // Counting from the nearer end keeps the odds at most 1, so that nothing overflows.
        let (rare, common) = (full.min(empty).max(0.0), full.max(empty));
        let (odds, q) = (rare / common, rare / (rare + common));
        let mean = self.top as f64 * q;
        let half_width = self.reach * (mean * (1.0 - q)).sqrt();
        let first = (mean - half_width) as usize;
        // Bernstein's inequality adds the last term, for the long tail of a small mean.
        let last = self.top.min((mean + half_width + self.reach * self.reach / 3.0) as usize);
        let len = last + 1 - first;

        let (mut head, mut value, mut leap) = ([0.0; MAX_LANES], 1.0, 1.0);
        for lane in 0..R::LANES {
            head[lane] = value;
            value *= odds * self.ratio(first + lane);
            leap *= odds;
        }
        let (mut values, mut sum) = (zero.load(&head), zero);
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
                out[self.top - last..=self.top - first].iter_mut().rev().zip(window)
            {
                *slot += scale * value;
            }
        }
    }
}
