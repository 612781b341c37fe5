//! The paper's equations at its default parameters, as a user of a general solver writes them.

pub const TIMES: [f64; 5] = [0.5, 1.0, 2.0, 5.0, 25.0];
pub const G: f64 = 1.25;
pub const GAMMA: f64 = 0.25;
pub const KAPPA: f64 = 30.0;
pub const DELTA: f64 = 0.01;

/// The slope of (M, A_M, L, H).
pub fn slope(influx: &[f64], y: &[f64]) -> [f64; 4] {
    let (m, a, l, h) = (y[0], y[1], y[2], y[3]);
    let (recruited, eaten, offloaded) = (l / (1.0 + l), l * (KAPPA * m - a), h * (a - m));
    [
        recruited - G * m,
        recruited + eaten - offloaded - G * a,
        influx[0] + a - eaten - DELTA * l,
        influx[1] - offloaded - DELTA * h,
    ]
}

pub fn jacobian(y: &[f64]) -> [[f64; 4]; 4] {
    let (m, a, l, h) = (y[0], y[1], y[2], y[3]);
    let (by_l, free) = (1.0 / ((1.0 + l) * (1.0 + l)), KAPPA * m - a);
    [
        [-G, 0.0, by_l, 0.0],
        [KAPPA * l + h, -l - h - G, by_l + free, m - a],
        [-KAPPA * l, 1.0 + l, -free - DELTA, 0.0],
        [h, -h, 0.0, m - a - DELTA],
    ]
}
