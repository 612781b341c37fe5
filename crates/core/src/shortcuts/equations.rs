//! The equations in time as the stiff method takes them: the paper's four, and behind them the higher
//! moments if rates depend on load.
//!
//! Without influx, HDL drains exponentially, by hundreds of decades. The state then holds ln H, whose
//! slope −k_H·B − δ_H needs no short steps.

use plaque_implicit::internal::{Lu, StiffSystem};
use plaque_lanes::{Lanes, apart, exp};

use super::load::{Closure, Load, Moments};
use super::paper::closed::Model;
use crate::model::fields::State;

/// Below this ln H, H counts as 0, so that its products never become subnormal and slow.
const LEAST_LOG: f64 = -400.0;
/// Below this ln H, the error allowed in ln H grows with the distance.
const FAINT_LOG: f64 = -30.0;

/// A higher moment forgets its errors faster than B does, so it may have so many times larger ones.
const MOMENT_SLACK: f64 = 8.0;

/// Without `MAY_DRAIN`, the state never holds ln H, and steps are spared the branches for it.
pub struct Equations<R: Lanes, const MAY_DRAIN: bool> {
    pub model: Model<R>,
    moments: Moments<R>,
    /// K, and what stands for the next moment.
    cut: (usize, Closure),
    /// The lanes whose state holds ln H in place of H.
    holds_log_h: R::Mask,
    lu: Lu<R, 4>,
}

/// H from ln H.
#[inline(always)]
pub fn hdl_from_log<R: Lanes>(log: R) -> R {
    let least = log.splat(LEAST_LOG);
    R::select(log.less(least), log.splat(0.0), apart!(log, exp(log.at_least(least))))
}

impl<R: Lanes, const MAY_DRAIN: bool> Equations<R, MAY_DRAIN> {
    /// For a state of four numbers if `moments` is 0, and else of `moments` + 3.
    #[inline(always)]
    pub fn new(model: Model<R>, load: Load<R>, moments: usize, closure: Closure) -> Self {
        let zero = model.g.splat(0.0);
        Self {
            moments: Moments::new(&model, load, moments, closure),
            cut: (moments, closure),
            model,
            holds_log_h: zero.positive(),
            lu: Lu::unset(zero),
        }
    }

    /// For a change of γ.
    #[inline(always)]
    pub fn set_load(&mut self, load: Load<R>) {
        self.moments = Moments::new(&self.model, load, self.cut.0, self.cut.1);
    }

    #[inline(always)]
    pub fn holds_log_h(&self) -> R::Mask {
        self.holds_log_h
    }

    /// M, B, L and H.
    #[inline(always)]
    pub fn lesion(&self, y: &[R]) -> State<R> {
        let mut h = y[3];
        if MAY_DRAIN && R::any(self.holds_log_h) {
            h = R::select(self.holds_log_h, hdl_from_log(h), h);
        }
        [y[0], y[1], y[2], h]
    }

    /// Changes the state to ln H where HDL has stopped flowing in, and back where it has begun again.
    #[inline(always)]
    pub fn follow_hdl_influx(&mut self, y: &mut [R]) {
        let h = self.lesion(y)[3];
        let drains = !self.model.sigma_h.positive() & (self.holds_log_h | h.positive());
        if !MAY_DRAIN || self.model.holds_h || !R::any(drains | self.holds_log_h) {
            return;
        }
        let log = R::select(self.holds_log_h, y[3], h.load(&h.spill().map(f64::ln)));
        y[3] = R::select(drains, log, h);
        self.holds_log_h = drains;
    }
}

// Where the state is an array of four, the compiler drops all that follows `y.len() > 4`.
impl<R: Lanes, const MAY_DRAIN: bool> StiffSystem<R> for Equations<R, MAY_DRAIN> {
    #[inline(always)]
    fn rhs(&mut self, y: &[R], out: &mut [R]) {
        let lesion = self.lesion(y);
        let mut rhs = self.model.rhs(&lesion);
        if y.len() > 4 {
            self.moments.add_rhs(&self.model, &lesion, &y[4..], &mut rhs, &mut out[4..]);
        }
        if MAY_DRAIN && R::any(self.holds_log_h) {
            let drain = self.model.k_h.fma(lesion[1], self.model.delta_h);
            rhs[3] = R::select(self.holds_log_h, -drain, rhs[3]);
        }
        out[..4].copy_from_slice(&rhs);
    }

    #[inline(always)]
    fn factor(&mut self, y: &[R], shift: R) {
        let lesion = self.lesion(y);
        let mut jacobian = self.model.jacobian(&lesion);
        if y.len() > 4 {
            self.moments.eliminate(&self.model, &lesion, &y[4..], shift, &mut jacobian);
        }
        if MAY_DRAIN && R::any(self.holds_log_h) {
            let zero = shift.splat(0.0);
            let by_log = R::select(self.holds_log_h, lesion[3], zero + 1.0);
            self.moments.scale_hdl_column(by_log);
            let of_log = [zero, -self.model.k_h, zero, zero];
            for i in 0..4 {
                jacobian[i][3] = jacobian[i][3] * by_log;
                jacobian[3][i] = R::select(self.holds_log_h, of_log[i], jacobian[3][i]);
            }
        }
        self.lu = Lu::of_shifted(shift, &jacobian);
    }

    #[inline(always)]
    fn solve(&mut self, x: &mut [R]) {
        let mut right = [x[0], x[1], x[2], x[3]];
        if x.len() > 4 {
            self.moments.reduce(&mut right, &mut x[4..]);
        }
        let solution = self.lu.solve(right);
        if x.len() > 4 {
            self.moments.substitute(&solution, &mut x[4..]);
        }
        x[..4].copy_from_slice(&solution);
    }

    /// The higher moments start as high powers of t, and matter only through B.
    #[inline(always)]
    fn size(&self, component: usize, y: &[R]) -> R {
        match component {
            0..3 => y[component].magnitude(),
            3 => {
                let of_log = (-y[3] + FAINT_LOG).at_least(y[3].splat(1.0));
                R::select(self.holds_log_h, of_log, y[3].magnitude())
            }
            _ => y[1].magnitude() * MOMENT_SLACK,
        }
    }

    /// As L or H runs out, the slow solution goes on smoothly into negative amounts, where an L-stable
    /// method would follow it with a small error estimate.
    #[inline(always)]
    fn allows(&self, y: &[R], tolerance: f64) -> R::Mask {
        let h = R::select(self.holds_log_h, y[3].splat(0.0), y[3]);
        self.model.is_physical(&[y[0], y[1], y[2], h], tolerance)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Parameter;

    /// The solve must invert shift·I − J, with J from central differences of the right-hand side.
    #[test]
    fn the_factors_are_those_of_the_slope() {
        let cases =
            [(0, Closure::Zero), (8, Closure::Zero), (8, Closure::Last), (2, Closure::Last)];
        for ((moments, closure), influx) in cases.into_iter().flat_map(|c| [(c, 0.0), (c, 0.7)]) {
            let value = |parameter: Parameter| match parameter {
                Parameter::J => 5.0,
                Parameter::SigmaH => influx,
                _ => 0.3 + 0.4 * parameter as usize as f64,
            };
            let mut system =
                Equations::<_, true>::new(Model::new(value), Load::new(value), moments, closure);
            let len = (moments + 3).max(4);
            let mut y = Vec::from_iter((0..len).map(|i| 1.0 / (1.0 + i as f64)));
            system.follow_hdl_influx(&mut y);
            assert_eq!(system.holds_log_h, influx == 0.0);
            let x = Vec::from_iter((0..len).map(|i| (i as f64 + 1.0).sin()));
            let [ahead, behind] = [1e-5, -1e-5].map(|h| {
                let mut rhs = y.clone();
                system.rhs(&Vec::from_iter((0..len).map(|i| y[i] + h * x[i])), &mut rhs);
                rhs
            });
            let mut right =
                Vec::from_iter((0..len).map(|i| 9.0 * x[i] - (ahead[i] - behind[i]) / 2e-5));
            system.factor(&y, 9.0);
            system.solve(&mut right);
            assert!((0..len).all(|i| (right[i] - x[i]).abs() < 1e-9), "{right:?} for {x:?}");
        }
    }
}
