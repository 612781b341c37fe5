//! The whole chain under three of the laws of laws.json, with its sparse Jacobian. The state is m_j, and
//! then L, H and the pool P, which stays 0 where the laws have none.

use crate::model::{DELTA, GAMMA, KAPPA};

pub struct Chain {
    top: usize,
    pub influx: [f64; 2],
    loss: Vec<f64>,
    /// For each class: its free capacity, its ingested lipid and what it releases.
    weights: Vec<[f64; 3]>,
    division: f64,
    pool: f64,
}

impl Chain {
    /// From the steepness of death, the rate of division, and 1 if there is a pool.
    pub fn new([steepness, division, pool]: [f64; 3], top: usize) -> Self {
        let (mut loss, mut weights) = (Vec::new(), Vec::new());
        for a in (0..=top).map(|j| j as f64 / top as f64) {
            let (power, held) = ((2.0 * a).powi(4), (KAPPA - 1.0) * a);
            let death = 1.0 + steepness * power / (1.0 + power);
            loss.push(death + GAMMA + division);
            weights.push([KAPPA - 1.0 - held, held, death * (1.0 + held)]);
        }
        Self { top, influx: [0.0; 2], loss, weights, division, pool }
    }

    pub fn size(&self) -> usize {
        self.top + 4
    }

    fn sums(&self, y: &[f64]) -> [f64; 3] {
        let mut sums = [0.0; 3];
        for (weights, m) in self.weights.iter().zip(y) {
            sums = [0, 1, 2].map(|sum| sums[sum] + weights[sum] * m);
        }
        sums
    }

    fn amounts(&self, y: &[f64]) -> [f64; 3] {
        [1, 2, 3].map(|place| y[self.top + place])
    }

    /// M, A_M, L and H.
    pub fn fields(&self, y: &[f64]) -> [f64; 4] {
        let ([free, held, _], [l, h, _]) = (self.sums(y), self.amounts(y));
        let cells = (free + held) / (KAPPA - 1.0);
        [cells, cells + held, l, h]
    }

    pub fn slope(&self, y: &[f64], out: &mut [f64]) {
        let Self { top, influx, division, pool, .. } = *self;
        let ([free, held, released], [l, h, p]) = (self.sums(y), self.amounts(y));
        let (u, mut inflow) = (l + 2.0 * pool * p, l / (1.0 + l));
        for j in 0..top {
            let outflow = u * (top - j) as f64 * y[j] - h * (j + 1) as f64 * y[j + 1];
            (out[j], inflow) = (inflow - outflow - self.loss[j] * y[j], outflow);
        }
        out[top] = inflow - self.loss[top] * y[top];
        for j in (0..=top).filter(|_| division > 0.0) {
            out[j / 2] += division * y[j];
            out[j.div_ceil(2)] += division * y[j];
        }
        out[top + 1] = influx[0] + (1.0 - pool) * released + p - l * (free + DELTA);
        out[top + 2] = influx[1] - h * (held + DELTA);
        out[top + 3] = pool * (released - 2.0 * p * free) - p;
    }

    /// Hands over the row, the column and the value of each entry, column by column. Those of one column come
    /// by increasing row, and a row may come twice.
    pub fn jacobian(&self, y: &[f64], mut entry: impl FnMut(usize, usize, f64)) {
        let Self { top, division, pool, .. } = *self;
        let ([free, held, _], [l, h, p]) = (self.sums(y), self.amounts(y));
        let [of_l, of_h, of_p] = [top + 1, top + 2, top + 3];
        for (j, [free, held, released]) in self.weights.iter().enumerate() {
            let (up, down) = ((l + 2.0 * pool * p) * (top - j) as f64, h * j as f64);
            if division > 0.0 {
                entry(j / 2, j, division);
            }
            if division > 0.0 && j > 1 {
                entry(j.div_ceil(2), j, division);
            }
            if j > 0 {
                entry(j - 1, j, down);
            }
            entry(j, j, if j > 1 { 0.0 } else { division } - (up + down + self.loss[j]));
            if j < top {
                entry(j + 1, j, up);
            }
            entry(of_l, j, (1.0 - pool) * released - l * free);
            entry(of_h, j, -h * held);
            if pool > 0.0 {
                entry(of_p, j, released - 2.0 * p * free);
            }
        }
        let rising = |j: usize| (top - j) as f64 * y[j];
        let by_uptake = |j: usize| j.checked_sub(1).map_or(0.0, rising) - rising(j);
        let falling = |j: usize| if j <= top { j as f64 * y[j] } else { 0.0 };
        entry(0, of_l, (1.0 + l).powi(-2));
        (0..=top).for_each(|j| entry(j, of_l, by_uptake(j)));
        entry(of_l, of_l, -(free + DELTA));
        (0..=top).for_each(|j| entry(j, of_h, falling(j + 1) - falling(j)));
        entry(of_h, of_h, -(held + DELTA));
        (0..=top).filter(|_| pool > 0.0).for_each(|j| entry(j, of_p, 2.0 * by_uptake(j)));
        entry(of_l, of_p, 1.0);
        entry(of_p, of_p, -2.0 * pool * free - 1.0);
    }
}
