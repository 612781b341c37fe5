//! Gauss–Legendre quadrature with eight nodes on [0, 1].

use std::array::from_fn;
use std::f64::consts::PI;
use std::sync::LazyLock;

use plaque_lanes::Lanes;

pub const NODES: usize = 8;

pub struct Rule {
    pub nodes: [f64; NODES],
    pub weights: [f64; NODES],
    /// Row l holds the weights of node l in the integrals from 0 to each node.
    pub partial: [[f64; NODES]; NODES],
}

pub static GAUSS: LazyLock<Rule> = LazyLock::new(|| {
    let roots: [f64; NODES] = from_fn(|k| {
        let guess = -(PI * (k as f64 + 0.75) / (NODES as f64 + 0.5)).cos();
        (0..6).fold(guess, |x, _| x - legendre(x).0 / legendre(x).1)
    });
    let nodes = roots.map(|x| (1.0 + x) / 2.0);
    let weights = roots.map(|x| 1.0 / ((1.0 - x * x) * legendre(x).1.powi(2)));
    let partial = from_fn(|l| {
        nodes.map(|end| end * dot(&weights, &nodes.map(|x| lagrange(&nodes, l, end * x))))
    });
    Rule { nodes, weights, partial }
});

impl Rule {
    /// The integrals from 0 to the nodes from `first` on, one to a lane.
    #[inline(always)]
    pub fn integrals<R: Lanes>(&self, zero: R, values: &[f64; NODES], first: usize) -> R {
        let mut sums = [zero; 2];
        for l in 0..NODES {
            sums[l % 2] =
                zero.load(&self.partial[l][first..]).fma(zero.splat(values[l]), sums[l % 2]);
        }
        sums[0] + sums[1]
    }
}

/// P_n and its derivative, by Bonnet's recurrence.
fn legendre(x: f64) -> (f64, f64) {
    let mut before = 1.0;
    let mut value = x;
    for n in (2..=NODES).map(|n| n as f64) {
        (before, value) = (value, ((2.0 * n - 1.0) * x * value - (n - 1.0) * before) / n);
    }
    (value, NODES as f64 * (x * value - before) / (x * x - 1.0))
}

/// The polynomial that is 1 at node `l` and 0 at the others.
pub fn lagrange(nodes: &[f64], l: usize, x: f64) -> f64 {
    (0..nodes.len()).filter(|&k| k != l).map(|k| (x - nodes[k]) / (nodes[l] - nodes[k])).product()
}

#[inline(always)]
pub fn dot(weights: &[f64; NODES], values: &[f64; NODES]) -> f64 {
    weights.iter().zip(values).map(|(weight, value)| weight * value).sum()
}
