//! The coefficients of ESDIRK5(4)7L\[2\]SA₂ (Kennedy and Carpenter, 2019), as listed by SUNDIALS.

pub const STAGES: usize = 7;
pub const GAMMA: f64 = 23.0 / 125.0;

pub const C: [f64; STAGES] = [
    0.0,
    46.0 / 125.0,
    7121331996143.0 / 11335814405378.0,
    49.0 / 353.0,
    3706679970760.0 / 5295570149437.0,
    347.0 / 382.0,
    1.0,
];

/// The last row is also the weights of the solution.
#[rustfmt::skip]
pub const A: [[f64; STAGES]; STAGES] = [
    [0.0; STAGES],
    row(C[1], &[GAMMA]),
    row(C[2], &[791020047304.0 / 3561426431547.0, GAMMA]),
    row(C[3], &[-158159076358.0 / 11257294102345.0, -85517644447.0 / 5003708988389.0, GAMMA]),
    row(C[4], &[-1653327111580.0 / 4048416487981.0, 1514767744496.0 / 9099671765375.0,
                14283835447591.0 / 12247432691556.0, GAMMA]),
    row(C[5], &[-4540011970825.0 / 8418487046959.0, -1790937573418.0 / 7393406387169.0,
                10819093665085.0 / 7266595846747.0, 4109463131231.0 / 7386972500302.0, GAMMA]),
    row(C[6], &[-188593204321.0 / 4778616380481.0, 2809310203510.0 / 10304234040467.0,
                1021729336898.0 / 2364210264653.0, 870612361811.0 / 2470410392208.0,
                -1307970675534.0 / 8059683598661.0, GAMMA]),
];

/// The weights of the solution of order 4.
#[rustfmt::skip]
pub const EMBEDDED: [f64; STAGES] = row(1.0, &[
    -582099335757.0 / 7214068459310.0, 615023338567.0 / 3362626566945.0,
    3192122436311.0 / 6174152374399.0, 6156034052041.0 / 14430468657929.0,
    -1011318518279.0 / 9693750372484.0, 1914490192573.0 / 13754262428401.0,
]);

/// A row from its sum and its entries after the first.
const fn row(sum: f64, rest: &[f64]) -> [f64; STAGES] {
    let mut row = [0.0; STAGES];
    row[0] = sum;
    let mut i = 0;
    while i < rest.len() {
        row[i + 1] = rest[i];
        row[0] -= rest[i];
        i += 1;
    }
    row
}

#[cfg(test)]
mod tests {
    use super::*;

    fn moment(weights: &[f64; STAGES], power: i32) -> f64 {
        weights.iter().zip(C).map(|(w, c)| w * c.powi(power)).sum()
    }

    #[test]
    fn weights_and_stages_have_their_orders() {
        for (weights, order) in [(&A[STAGES - 1], 5), (&EMBEDDED, 4)] {
            for power in 0..order {
                assert!((moment(weights, power) - 1.0 / f64::from(power + 1)).abs() < 1e-14);
            }
        }
        for (row, c) in A.iter().zip(C) {
            assert!((moment(row, 1) - c * c / 2.0).abs() < 1e-14);
        }
    }

    #[test]
    fn stiff_modes_are_damped_completely() {
        let z = -1e8;
        let mut stages = vec![1.0];
        for row in &A[1..] {
            let known: f64 = row.iter().zip(&stages).map(|(a, y)| a * y).sum();
            stages.push((1.0 + z * known) / (1.0 - z * GAMMA));
        }
        assert!(stages[STAGES - 1].abs() < 1e-6);
    }
}
