//! The part of ARKODE's interface that is used here. `sundials-sys` links ARKODE without declaring it.

use std::ffi::{c_int, c_long, c_void};

use sundials_sys::{CVLsJacFn, CVRhsFn, N_Vector, SUNContext, SUNLinearSolver, SUNMatrix};

pub const ARK_NORMAL: c_int = 1;

type Solver = *mut c_void;

// The callbacks have the same types as CVODE's.
unsafe extern "C" {
    pub fn ARKStepCreate(
        explicit: CVRhsFn,
        implicit: CVRhsFn,
        t: f64,
        y: N_Vector,
        context: SUNContext,
    ) -> Solver;
    pub fn ARKodeSetUserData(solver: Solver, data: *mut c_void) -> c_int;
    pub fn ARKodeSetOrder(solver: Solver, order: c_int) -> c_int;
    pub fn ARKodeSStolerances(solver: Solver, relative: f64, absolute: f64) -> c_int;
    pub fn ARKodeSetLinearSolver(
        solver: Solver,
        linear: SUNLinearSolver,
        matrix: SUNMatrix,
    ) -> c_int;
    pub fn ARKodeSetJacFn(solver: Solver, jacobian: CVLsJacFn) -> c_int;
    pub fn ARKodeSetLinear(solver: Solver, depends_on_time: c_int) -> c_int;
    pub fn ARKodeSetDeduceImplicitRhs(solver: Solver, deduce: c_int) -> c_int;
    pub fn ARKodeSetMaxNumSteps(solver: Solver, steps: c_long) -> c_int;
    pub fn ARKodeSetStopTime(solver: Solver, t: f64) -> c_int;
    pub fn ARKodeEvolve(
        solver: Solver,
        end: f64,
        y: N_Vector,
        reached: *mut f64,
        task: c_int,
    ) -> c_int;
    pub fn ARKodeFree(solver: *mut Solver);
}
