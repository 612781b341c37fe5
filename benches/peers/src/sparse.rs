//! CVODE and KINSOL on the whole chain, with its analytic Jacobian and the sparse solver KLU. The reasons
//! for `unsafe` are those of `sundials.rs`. The solvers last as long as the program.

use std::ffi::c_void;
use std::slice::from_raw_parts_mut;

// This links KLU.
use suitesparse_sys as _;
use sundials_sys::*;

use crate::Work;
use crate::laws::Chain;
use crate::model::TIMES;
use crate::sundials::{MOST_STEPS, context, values};

/// At most: eight in its own column, and three in those of the amounts.
const ENTRIES_A_CLASS: usize = 11;
/// KINSOL starts from this far along a course where the point before is of no use.
const LATE: f64 = 2000.0;

unsafe extern "C" fn residual(y: N_Vector, out: N_Vector, chain: *mut c_void) -> i32 {
    // SAFETY: see the module.
    unsafe { (*chain.cast::<Chain>()).slope(values(y), values(out)) };
    0
}

unsafe extern "C" fn slope(_: f64, y: N_Vector, out: N_Vector, chain: *mut c_void) -> i32 {
    // SAFETY: see the module.
    unsafe { residual(y, out, chain) }
}

unsafe extern "C" fn jacobian(
    y: N_Vector,
    _: N_Vector,
    matrix: SUNMatrix,
    chain: *mut c_void,
    _: N_Vector,
    _: N_Vector,
) -> i32 {
    // SAFETY: see the module. The matrix is stored by columns, and has the room that `Linear::new` gave it.
    let (chain, y, starts, rows, entries) = unsafe {
        let (y, room) = (values(y), SUNSparseMatrix_NNZ(matrix) as usize);
        let starts = from_raw_parts_mut(SUNSparseMatrix_IndexPointers(matrix), y.len() + 1);
        let rows = from_raw_parts_mut(SUNSparseMatrix_IndexValues(matrix), room);
        let entries = from_raw_parts_mut(SUNSparseMatrix_Data(matrix), room);
        (&*chain.cast::<Chain>(), y, starts, rows, entries)
    };
    let (mut len, mut last) = (0, None);
    starts[0] = 0;
    chain.jacobian(y, |row, column, value| {
        if last.replace((row, column)) != Some((row, column)) {
            (rows[len], entries[len]) = (row as sunindextype, 0.0);
            len += 1;
        }
        entries[len - 1] += value;
        starts[column + 1] = len as sunindextype;
    });
    0
}

unsafe extern "C" fn jacobian_in_time(
    _: f64,
    y: N_Vector,
    slope: N_Vector,
    matrix: SUNMatrix,
    chain: *mut c_void,
    one: N_Vector,
    other: N_Vector,
    _: N_Vector,
) -> i32 {
    // SAFETY: see the module.
    unsafe { jacobian(y, slope, matrix, chain, one, other) }
}

struct Linear {
    context: SUNContext,
    y: N_Vector,
    matrix: SUNMatrix,
    klu: SUNLinearSolver,
}

impl Linear {
    fn new(size: usize) -> Self {
        let [size, room] = [size, ENTRIES_A_CLASS * size].map(|len| len as sunindextype);
        // SAFETY: see the module.
        unsafe {
            let context = context();
            let y = N_VNew_Serial(size, context);
            N_VConst(0.0, y);
            let matrix = SUNSparseMatrix(size, size, room, CSC_MAT as i32, context);
            let klu = SUNLinSol_KLU(y, matrix, context);
            // AMD keeps the dense rows and columns for last, which the default does not.
            SUNLinSol_KLUSetOrdering(klu, 0);
            Self { context, y, matrix, klu }
        }
    }
}

/// Gets the state at each time; `None` after a failure.
type Take<'a> = &'a mut dyn FnMut(&Chain, Option<&[f64]>);

/// Follows an empty lesion to the given times.
fn integrator(size: usize, tolerance: f64) -> impl FnMut(&mut Chain, &[f64], Take) {
    let Linear { context, y, matrix, klu } = Linear::new(size);
    // SAFETY: see the module.
    unsafe {
        let (solver, absolute) = (CVodeCreate(CV_BDF, context), N_VClone(y));
        CVodeInit(solver, Some(slope), 0.0, y);
        N_VConst(1e-2 * tolerance, absolute);
        values(absolute)[..size - 3].fill(tolerance / size as f64);
        CVodeSVtolerances(solver, tolerance, absolute);
        CVodeSetLinearSolver(solver, klu, matrix);
        CVodeSetJacFn(solver, Some(jacobian_in_time));
        CVodeSetMaxNumSteps(solver, MOST_STEPS);
        move |chain, times, take| {
            N_VConst(0.0, y);
            CVodeReInit(solver, 0.0, y);
            CVodeSetUserData(solver, (&raw mut *chain).cast());
            for &time in times {
                let is_solved = CVode(solver, time, y, &mut 0.0, CV_NORMAL) >= 0;
                take(chain, is_solved.then_some(values(y)));
            }
        }
    }
}

/// Points × times × (M, A_M, L, H).
pub fn courses(mut chain: Chain, points: &[[f64; 2]], tolerance: f64) -> Work<'_> {
    let mut follow = integrator(chain.size(), tolerance);
    Box::new(move |answer| {
        answer.clear();
        for &point in points {
            chain.influx = point;
            follow(&mut chain, &TIMES, &mut |chain, y| {
                answer.extend(y.map_or([f64::NAN; 4], |y| chain.fields(y)));
            });
        }
        None
    })
}

/// Points × (M, A_M, L, H), by Newton's method from the point before, or at the start of a row from the row before.
pub fn steady_map(mut chain: Chain, points: &[[f64; 2]]) -> Work<'_> {
    let mut follow = integrator(chain.size(), 1e-3);
    let Linear { context, y, matrix, klu } = Linear::new(chain.size());
    // SAFETY: see the module.
    let (solver, ones) = unsafe {
        let (solver, ones) = (KINCreate(context), N_VClone(y));
        N_VConst(1.0, ones);
        SUNContext_ClearErrHandlers(context);
        KINInit(solver, Some(residual), y);
        KINSetLinearSolver(solver, klu, matrix);
        KINSetJacFn(solver, Some(jacobian));
        KINSetMaxSetupCalls(solver, 2);
        KINSetNumMaxIters(solver, 30);
        KINSetMaxNewtonStep(solver, 1e4);
        KINSetFuncNormTol(solver, 1e-12);
        KINSetScaledStepTol(solver, 1e-11);
        (solver, ones)
    };
    // SAFETY: see the module.
    Box::new(move |answer| unsafe {
        answer.clear();
        let mut first = vec![0.0; chain.size()];
        for row in points.chunk_by(|a, b| a[0] == b[0]) {
            values(y).copy_from_slice(&first);
            for (place, &point) in row.iter().enumerate() {
                chain.influx = point;
                let settle = |chain: &mut Chain| {
                    KINSetUserData(solver, (&raw mut *chain).cast());
                    let has_converged = KINSol(solver, y, KIN_NONE, ones, ones) >= 0;
                    has_converged && values(y).iter().all(|&value| value > -1e-9)
                };
                let mut is_solved = settle(&mut chain);
                if !is_solved {
                    follow(&mut chain, &[LATE], &mut |_, late| {
                        late.inspect(|late| values(y).copy_from_slice(late));
                    });
                    is_solved = settle(&mut chain);
                }
                answer.extend(if is_solved { chain.fields(values(y)) } else { [f64::NAN; 4] });
                if place == 0 {
                    first.copy_from_slice(values(y));
                }
            }
        }
        None
    })
}
