//! diffsol, with an exact Jacobian and one problem for all points.

use diffsol::{
    DenseMatrix, NalgebraLU, NalgebraMat, NalgebraVec, OdeBuilder, OdeEquations, OdeSolverMethod,
    Vector,
};

use crate::Work;
use crate::model::{TIMES, jacobian, slope};

pub fn odes<'a>(points: &'a [[f64; 2]], method: &'a str, tolerance: f64) -> Work<'a> {
    let mut problem = OdeBuilder::<NalgebraMat<f64>>::new()
        .p([0.0, 0.0])
        .rtol(tolerance)
        .atol([1e-2 * tolerance])
        .rhs_implicit(
            |y, influx, _, out| out.copy_from_slice(&slope(influx, y)),
            |y, _, _, v, out| {
                out.copy_from_slice(
                    &jacobian(y).map(|row| row.iter().zip(v).map(|(a, b)| a * b).sum()),
                )
            },
        )
        .init(|_, _, y| y.fill(0.0), 4)
        .build()
        .unwrap();
    Box::new(move |answer| {
        answer.clear();
        for point in points {
            problem.eqn_mut().set_params(&NalgebraVec::from_slice(point, Default::default()));
            let solved = match method {
                "bdf" => problem
                    .bdf::<NalgebraLU<f64>>()
                    .and_then(|mut solver| solver.solve_dense(&TIMES)),
                "esdirk34" => problem
                    .esdirk34::<NalgebraLU<f64>>()
                    .and_then(|mut solver| solver.solve_dense(&TIMES)),
                _ => problem.tsit45().and_then(|mut solver| solver.solve_dense(&TIMES)),
            };
            let value = |entry: usize| {
                solved.as_ref().map_or(f64::NAN, |(y, _)| y.get_index(entry % 4, entry / 4))
            };
            answer.extend((0..4 * TIMES.len()).map(value));
        }
        None
    })
}
