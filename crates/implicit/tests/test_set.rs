//! Problems and values from the Test Set for IVP Solvers (Mazzia and Magherini, Bari).

use plaque_implicit::{Counts, DenseSystem, Rodas5};

struct Rober;

impl DenseSystem<f64, 3> for Rober {
    fn slope(&self, &[a, b, c]: &[f64; 3]) -> [f64; 3] {
        let (slow, fast) = (0.04 * a - 1e4 * b * c, 3e7 * b * b);
        [-slow, slow - fast, fast]
    }

    fn jacobian(&self, &[_, b, c]: &[f64; 3]) -> [[f64; 3]; 3] {
        [[-0.04, 1e4 * c, 1e4 * b], [0.04, -1e4 * c - 6e7 * b, -1e4 * b], [0.0, 6e7 * b, 0.0]]
    }
}

struct Vdpol;

impl DenseSystem<f64, 2> for Vdpol {
    fn slope(&self, &[x, v]: &[f64; 2]) -> [f64; 2] {
        [v, 1e3 * (1.0 - x * x) * v - x]
    }

    fn jacobian(&self, &[x, v]: &[f64; 2]) -> [[f64; 2]; 2] {
        [[0.0, 1.0], [-2e3 * x * v - 1.0, 1e3 * (1.0 - x * x)]]
    }
}

fn check<const N: usize>(
    system: impl DenseSystem<f64, N>,
    initial: [f64; N],
    end: f64,
    published: [f64; N],
) -> Counts {
    let mut solver = Rodas5::new(initial, 1e-9, 1e-22);
    while solver.is_running(end) {
        solver.step(&system, end);
    }
    for (value, expected) in solver.state().iter().zip(published) {
        assert!((value / expected - 1.0).abs() < 1e-8, "{value} for {expected}");
    }
    solver.counts()
}

#[test]
fn rober() {
    let published = [2.083340149701255e-8, 8.333360770334713e-14, 0.999999979166505];
    insta::assert_compact_debug_snapshot!(check(Rober, [1.0, 0.0, 0.0], 1e11, published), @"Counts { steps: 1531, rejected: 10, solves: 12248 }");
}

#[test]
fn vdpol() {
    let published = [1.706167732170469, -8.928097010248125e-4];
    insta::assert_compact_debug_snapshot!(check(Vdpol, [2.0, 0.0], 2000.0, published), @"Counts { steps: 4399, rejected: 25, solves: 35192 }");
}

#[test]
fn a_blow_up_stalls_short_of_the_end() {
    struct Cube;
    impl DenseSystem<f64, 1> for Cube {
        fn slope(&self, y: &[f64; 1]) -> [f64; 1] {
            [y[0].powi(3)]
        }
        fn jacobian(&self, y: &[f64; 1]) -> [[f64; 1]; 1] {
            [[3.0 * y[0] * y[0]]]
        }
    }
    let mut solver = Rodas5::new([1.0], 1e-8, 0.0);
    while solver.is_running(1.0) {
        solver.step(&Cube, 1.0);
    }
    assert!((solver.time() - 0.5).abs() < 1e-6, "{}", solver.time());
}
