//! CVODE and ARKODE with analytic Jacobians. Their interface is C, so all of this is `unsafe`: each
//! callback gets vectors of the length given at set-up, and user data that outlives the solver.

use std::ffi::c_void;
use std::ptr::null_mut;
use std::slice::from_raw_parts_mut;
use std::time::Instant;

use sundials_sys::*;

use crate::Work;
use crate::arkode::*;
use crate::model::{G, TIMES, jacobian, slope};

pub const MOST_STEPS: i64 = 10_000_000;
/// The spacing of the table of L and H that drives the chain.
const TABLE_STEP: f64 = 1e-3;

pub unsafe fn values<'a>(vector: N_Vector) -> &'a mut [f64] {
    // SAFETY: a serial vector owns this many values.
    unsafe { from_raw_parts_mut(N_VGetArrayPointer(vector), N_VGetLength(vector) as usize) }
}

pub unsafe fn context() -> SUNContext {
    let mut context = null_mut();
    // SAFETY: the pointer is valid for writing.
    assert_eq!(unsafe { SUNContext_Create(comm_no_mpi(), &mut context) }, 0);
    context
}

unsafe extern "C" fn bulk_slope(_: f64, y: N_Vector, out: N_Vector, influx: *mut c_void) -> i32 {
    // SAFETY: see the module.
    unsafe { values(out).copy_from_slice(&slope(&*influx.cast::<[f64; 2]>(), values(y))) };
    0
}

unsafe extern "C" fn bulk_jacobian(
    _: f64,
    y: N_Vector,
    _: N_Vector,
    matrix: SUNMatrix,
    _: *mut c_void,
    _: N_Vector,
    _: N_Vector,
    _: N_Vector,
) -> i32 {
    // SAFETY: see the module; the matrix is 4 × 4, by columns.
    let (rows, entries) =
        unsafe { (jacobian(values(y)), from_raw_parts_mut(SUNDenseMatrix_Data(matrix), 16)) };
    entries.iter_mut().enumerate().for_each(|(index, entry)| *entry = rows[index % 4][index / 4]);
    0
}

/// A solver of the four closed equations that is set up once, and lasts as long as the program.
fn bulk_solver(is_adams: bool, tolerance: f64) -> impl FnMut([f64; 2], &[f64], &mut Vec<f64>) {
    // SAFETY: see the module.
    unsafe {
        let context = context();
        let (y, matrix) = (N_VNew_Serial(4, context), SUNDenseMatrix(4, 4, context));
        let solver = CVodeCreate(if is_adams { CV_ADAMS } else { CV_BDF }, context);
        N_VConst(0.0, y);
        CVodeInit(solver, Some(bulk_slope), 0.0, y);
        CVodeSStolerances(solver, tolerance, 1e-2 * tolerance);
        CVodeSetLinearSolver(solver, SUNLinSol_Dense(y, matrix, context), matrix);
        CVodeSetJacFn(solver, Some(bulk_jacobian));
        CVodeSetMaxNumSteps(solver, MOST_STEPS);
        move |mut influx, times, answer| {
            N_VConst(0.0, y);
            CVodeReInit(solver, 0.0, y);
            CVodeSetUserData(solver, (&raw mut influx).cast());
            for &time in times {
                let has_failed = CVode(solver, time, y, &mut 0.0, CV_NORMAL) < 0;
                answer.extend(
                    values(y).iter().map(|&value| if has_failed { f64::NAN } else { value }),
                );
            }
        }
    }
}

pub fn odes(points: &[[f64; 2]], is_adams: bool, tolerance: f64) -> Work<'_> {
    let mut solve = bulk_solver(is_adams, tolerance);
    Box::new(move |answer| {
        answer.clear();
        points.iter().for_each(|&point| solve(point, &TIMES, answer));
        None
    })
}

/// The state and its slope at even times. With these given, the chain is linear and tridiagonal.
struct Table(Vec<([f64; 4], [f64; 4])>);

impl Table {
    fn new(influx: [f64; 2]) -> Self {
        // The solvers step past the last time.
        let times: Vec<f64> = (1..40_000).map(|step| f64::from(step) * TABLE_STEP).collect();
        let mut states = vec![0.0; 4];
        bulk_solver(false, 1e-13)(influx, &times, &mut states);
        Self(states.as_chunks::<4>().0.iter().map(|y| (*y, slope(&influx, y))).collect())
    }

    /// L and H, by cubic Hermite interpolation.
    fn at(&self, t: f64) -> [f64; 2] {
        let index = ((t / TABLE_STEP) as usize).min(self.0.len() - 2);
        let (s, (y0, f0), (y1, f1)) =
            (t / TABLE_STEP - index as f64, self.0[index], self.0[index + 1]);
        [2, 3].map(|i| {
            let bulge =
                (1.0 - 2.0 * s) * (y1[i] - y0[i]) + TABLE_STEP * ((s - 1.0) * f0[i] + s * f1[i]);
            (1.0 - s) * y0[i] + s * y1[i] + s * (s - 1.0) * bulge
        })
    }
}

unsafe extern "C" fn chain_slope(t: f64, m: N_Vector, out: N_Vector, table: *mut c_void) -> i32 {
    // SAFETY: see the module.
    let ([u, w], m, out) = unsafe { ((*table.cast::<Table>()).at(t), &*values(m), values(out)) };
    let last = m.len() - 1;
    let top = last as f64;
    out[0] = u / (1.0 + u) + w * m[1] - (u * top + G) * m[0];
    for ((slot, near), j) in
        out[1..last].iter_mut().zip(m.windows(3)).zip((1..last as i32).map(f64::from))
    {
        *slot = u * (top - j + 1.0) * near[0] - (u * (top - j) + w * j + G) * near[1]
            + w * (j + 1.0) * near[2];
    }
    out[last] = u * m[last - 1] - (w * top + G) * m[last];
    0
}

unsafe extern "C" fn chain_jacobian(
    t: f64,
    m: N_Vector,
    _: N_Vector,
    matrix: SUNMatrix,
    table: *mut c_void,
    _: N_Vector,
    _: N_Vector,
    _: N_Vector,
) -> i32 {
    // SAFETY: see the module. A band matrix stores, for each column, spare room and three entries.
    let ([u, w], classes, stride, entries) = unsafe {
        let (classes, stride) = (values(m).len(), SUNBandMatrix_LDim(matrix) as usize);
        (
            (*table.cast::<Table>()).at(t),
            classes,
            stride,
            from_raw_parts_mut(SUNBandMatrix_Data(matrix), classes * stride),
        )
    };
    for (j, column) in entries.chunks_exact_mut(stride).enumerate() {
        let (up, down) = (u * (classes - 1 - j) as f64, w * j as f64);
        column[stride - 3..].copy_from_slice(&[down, -(up + down + G), up]);
    }
    0
}

/// ARKODE of the given order, or else CVODE's BDF. The time for the table of L and H is not counted.
pub fn chain(
    influx: [f64; 2],
    top: usize,
    arkode_order: Option<i32>,
    tolerance: f64,
) -> Work<'static> {
    let mut table = Table::new(influx);
    // SAFETY: see the module.
    Box::new(move |answer| unsafe {
        let (start, mut context, data) = (Instant::now(), context(), (&raw mut table).cast());
        let classes = top as sunindextype + 1;
        let (m, matrix) = (N_VNew_Serial(classes, context), SUNBandMatrix(classes, 1, 1, context));
        let (band, absolute) = (SUNLinSol_Band(m, matrix, context), 0.5 * tolerance / top as f64);
        N_VConst(0.0, m);
        answer.clear();
        let mut keep = |flag: i32| {
            answer.extend(values(m).iter().map(|&x| if flag < 0 { f64::NAN } else { x }))
        };
        if let Some(order) = arkode_order {
            let mut solver = ARKStepCreate(None, Some(chain_slope), 0.0, m, context);
            ARKodeSetUserData(solver, data);
            ARKodeSetOrder(solver, order);
            ARKodeSStolerances(solver, tolerance, absolute);
            ARKodeSetLinearSolver(solver, band, matrix);
            ARKodeSetJacFn(solver, Some(chain_jacobian));
            ARKodeSetLinear(solver, 1);
            ARKodeSetDeduceImplicitRhs(solver, 1);
            ARKodeSetMaxNumSteps(solver, MOST_STEPS);
            for time in TIMES {
                ARKodeSetStopTime(solver, time);
                keep(ARKodeEvolve(solver, time, m, &mut 0.0, ARK_NORMAL));
            }
            ARKodeFree(&mut solver);
        } else {
            let mut solver = CVodeCreate(CV_BDF, context);
            CVodeInit(solver, Some(chain_slope), 0.0, m);
            CVodeSetUserData(solver, data);
            CVodeSStolerances(solver, tolerance, absolute);
            CVodeSetLinearSolver(solver, band, matrix);
            CVodeSetJacFn(solver, Some(chain_jacobian));
            CVodeSetMaxNumSteps(solver, MOST_STEPS);
            TIMES.into_iter().for_each(|time| keep(CVode(solver, time, m, &mut 0.0, CV_NORMAL)));
            CVodeFree(&mut solver);
        }
        SUNLinSolFree(band);
        SUNMatDestroy(matrix);
        N_VDestroy(m);
        SUNContext_Free(&mut context);
        Some(start.elapsed().as_secs_f64())
    })
}
