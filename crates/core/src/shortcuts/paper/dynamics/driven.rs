//! The factors that vary, as the Taylor steps and the stiff method take them.

use plaque_formula::{Id, MOST_TERMS, Terms, term};
use plaque_implicit::internal::StiffSystem;
use plaque_lanes::{Lanes, apart};

use crate::model::key::{Factors, TREATED_RATES};
use crate::regimen::forcing::Forcing;
use crate::regimen::protocol::Protocol;
use crate::shortcuts::equations::Equations;
use crate::shortcuts::paper::closed::Model;

/// The error of a smaller factor counts as if it were this large. The series of the state see the rest.
const LEAST_SIZE: f64 = 1e-3;
/// At the end of a step, a factor may miss its series by so many step tolerances.
const SLACK: f64 = 50.0;
/// A factor without a series, such as a root of a drug that starts from 0, is held for a step this long.
const HELD_STEP: f64 = 1e-9;
/// It may change by this share meanwhile.
const HELD_SLACK: f64 = 1e-3;

pub struct Driven<R> {
    pub forcing: Forcing<R>,
    /// Each rate that varies: its place among [`TREATED_RATES`], and the series of its factor.
    varied: Vec<(usize, Id)>,
    terms: Factors<Terms<R>>,
    len: usize,
    /// Where the last step's series ended, and how far they may be off; NaN where that has been checked.
    foreseen: Factors<[R; 2]>,
    /// The model without these factors.
    pub constant: Model<R>,
}

impl<R: Lanes> Driven<R> {
    pub fn new(protocol: &Protocol, model: Model<R>) -> Self {
        let zero = model.g.splat(0.0);
        let forcing = Forcing::new(&protocol.regimen, zero, false);
        let rates = TREATED_RATES.iter().enumerate();
        let varied =
            rates.filter_map(|(place, rate)| Some((place, forcing.result(rate.name())?))).collect();
        Self {
            forcing,
            varied,
            terms: [[zero; MOST_TERMS]; 8],
            len: 1,
            foreseen: [[zero + f64::NAN; 2]; 8],
            constant: model,
        }
    }

    pub fn varies(&self) -> bool {
        !self.varied.is_empty()
    }

    /// The series of the factor on each rate, if that varies.
    #[inline(always)]
    pub fn factors(&self) -> Factors<Option<&Terms<R>>> {
        let mut factors = [None; 8];
        for &(place, _) in &self.varied {
            factors[place] = Some(&self.terms[place]);
        }
        factors
    }

    /// Expands the factors at a time. Returns the model then, and the longest step for which their series hold.
    #[inline(always)]
    pub fn expand(
        &mut self,
        constant: &Model<R>,
        t: R,
        len: usize,
        tolerance: f64,
    ) -> (Model<R>, R) {
        let zero = t.splat(0.0);
        let elapsed = t - self.forcing.clock().start;
        self.forcing.expand(elapsed, len);
        (self.constant, self.len) = (*constant, len);
        let (mut now, mut longest) = ([zero + 1.0; 8], zero + f64::MAX);
        for &(place, result) in &self.varied {
            let (found, terms) = (self.forcing.terms(result), &mut self.terms[place]);
            let has_series = term(found, len - 1).magnitude().less(zero + f64::MAX);
            for k in 1..len {
                terms[k] = R::select(has_series, term(found, k), zero);
            }
            terms[0] = found[0].at_least(zero);
            now[place] = terms[0];
            let allowed = ((terms[0] + LEAST_SIZE) * tolerance).rough_log2();
            let mut octaves = zero + 100.0;
            for k in [len - 2, len - 1] {
                octaves = octaves.at_most(
                    (allowed - (terms[k].magnitude() + 1e-290).rough_log2()) * (1.0 / k as f64),
                );
            }
            longest =
                longest.at_most(R::select(has_series, octaves.rough_exp2(), zero + HELD_STEP));
        }
        (constant.treated(now), longest)
    }

    /// The lanes whose factors, as they were last worked out, have kept to the series of the step before.
    #[inline(always)]
    pub fn has_kept(&self) -> R::Mask {
        let mut has_kept = self.constant.g.splat(1.0).positive();
        for &(place, result) in &self.varied {
            let [foreseen, allowed] = self.foreseen[place];
            has_kept =
                has_kept & !allowed.less((foreseen - self.forcing.terms(result)[0]).magnitude());
        }
        has_kept
    }

    /// Notes where the series end after a step of `h` to `t`. The next step checks that, unless a lane `has_landed`.
    /// Returns the lanes that have not failed the check, and the relative change of their factors.
    #[inline(always)]
    pub fn finish_step(
        &mut self,
        [t, h]: [R; 2],
        has_landed: R::Mask,
        tolerance: f64,
    ) -> (R::Mask, R) {
        let zero = t.splat(0.0);
        let share =
            R::select(h.less(zero + 2.0 * HELD_STEP), zero + HELD_SLACK, zero + SLACK * tolerance);
        let mut change = zero;
        for &(place, _) in &self.varied {
            let (terms, mut foreseen) = (&self.terms[place][..self.len], zero);
            for &term in terms.iter().rev() {
                foreseen = foreseen.fma(h, term);
            }
            let size = terms[0] + foreseen.magnitude() + LEAST_SIZE;
            self.foreseen[place] = [foreseen, size * share];
            change = change + (foreseen - terms[0]).magnitude() / size;
        }
        if !R::any(has_landed) {
            return (!has_landed, change);
        }
        let elapsed = t - self.forcing.clock().start;
        self.forcing.expand(elapsed, 1);
        let has_kept = self.has_kept() | !has_landed;
        self.forget(has_landed);
        (has_kept, change)
    }

    /// For lanes whose next step does not go on from the last.
    #[inline(always)]
    pub fn forget(&mut self, lanes: R::Mask) {
        for &(place, _) in &self.varied {
            let allowed = &mut self.foreseen[place][1];
            *allowed = R::select(lanes, allowed.splat(f64::NAN), *allowed);
        }
    }
}

/// The equations of the stiff method under those factors. The loss of cells must not depend on γ through their load.
pub struct Forced<'a, R: Lanes> {
    pub equations: &'a mut Equations<R, true>,
    pub driven: &'a mut Driven<R>,
    /// How long after the start of its phase the method's time was 0.
    pub rewound: R,
    /// Room for ∂f/∂t, and for as much again.
    pub time_derivative: &'a mut [R],
}

impl<R: Lanes> StiffSystem<R> for Forced<'_, R> {
    #[inline(always)]
    fn set_time(&mut self, t: R, is_start: bool) {
        let Driven { forcing, varied, terms, constant, .. } = self.driven;
        forcing.expand(self.rewound + t, 1 + usize::from(is_start));
        let mut now = [t.splat(1.0); 8];
        for &(place, result) in &*varied {
            [terms[place][0], terms[place][1]] = forcing.value_and_slope(result);
            now[place] = terms[place][0];
        }
        self.equations.model = constant.treated(now);
    }

    #[inline(always)]
    fn time_derivative(&self) -> &[R] {
        &self.time_derivative[..self.time_derivative.len() / 2]
    }

    #[inline(always)]
    fn rhs(&mut self, y: &[R], out: &mut [R]) {
        apart!(y[0], self.equations.rhs(y, out));
    }

    /// The right-hand sides are linear in every rate but L_c, so a difference gives ∂f/∂t exactly.
    #[inline(always)]
    fn factor(&mut self, y: &[R], shift: R) {
        self.equations.factor(y, shift);
        let (now, delay) = (self.equations.model, shift.inverse());
        let mut later = [shift.splat(1.0); 8];
        for &(place, _) in &self.driven.varied {
            later[place] = self.driven.terms[place][1].fma(delay, self.driven.terms[place][0]);
        }
        let later = self.driven.constant.treated(later);
        let (time_derivative, at_first) = self.time_derivative.split_at_mut(y.len());
        for (model, slopes) in
            [(Model { l_c: now.l_c, ..later }, &mut *time_derivative), (now, &mut *at_first)]
        {
            self.equations.model = model;
            self.equations.rhs(y, slopes);
        }
        time_derivative[0] = time_derivative[0]
            - y[2] * (later.l_c - now.l_c) / ((now.l_c + y[2]) * (now.l_c + y[2]));
        for i in 0..y.len() {
            time_derivative[i] = (time_derivative[i] - at_first[i]) * shift;
        }
    }

    #[inline(always)]
    fn solve(&mut self, x: &mut [R]) {
        self.equations.solve(x);
    }

    #[inline(always)]
    fn size(&self, component: usize, y: &[R]) -> R {
        self.equations.size(component, y)
    }

    #[inline(always)]
    fn allows(&self, y: &[R], tolerance: f64) -> R::Mask {
        self.equations.allows(y, tolerance)
    }
}
