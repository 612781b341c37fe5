//! The classes' part in a step of Rodas5P, with two passes over them for each stage.
//!
//! The pass down finishes the stage before, forms the argument and its slope, and reduces that. The pass up
//! substitutes and sums. The method itself steps only the amounts and the two sums that rates may read. Those sums are
//! linear in m_j, so their values at an argument are known before its pass begins.

use plaque_implicit::internal::{ARGUMENTS, C, DENSE, OF_TIME, STAGES};
use plaque_lanes::{Lanes, apart};

use crate::general::chain::{Chain, Descent, Sums};
use crate::general::linear::Linear;
use crate::general::scalar::Scalar;
use crate::general::system::{H, L};

/// A sum of squares starts from this, so that it is never subnormal.
const LEAST_SQUARES: f64 = 1e-290;

pub struct Classes<R> {
    /// m_j at the start of the step.
    pub m: Vec<R>,
    /// For each class, the stages that are finished.
    finished: Vec<[R; STAGES - 1]>,
    /// The latest stage, which still lacks its response to these changes of L and H.
    pub latest: Vec<R>,
    pub moved: [R; 2],
    dividing: Vec<R>,
    /// ∂m_j′/∂t, for as many classes as have one.
    pub time_derivative: Vec<R>,
}

/// One stage of a step.
#[derive(Clone, Copy)]
pub struct Stage<'a, R> {
    pub number: usize,
    pub step: R,
    /// The rates at its argument, and at the start of the step.
    pub rates: Chain<'a, R>,
    pub recruitment: R,
    pub frozen: Chain<'a, R>,
}

impl<R: Lanes> Classes<R> {
    pub fn new(m: Vec<R>, divides: bool) -> Self {
        let zero = m[0].splat(0.0);
        Self {
            finished: vec![[zero; _]; m.len()],
            latest: m.clone(),
            moved: [zero; 2],
            dividing: if divides { m.clone() } else { Vec::new() },
            time_derivative: Vec::new(),
            m,
        }
    }

    /// The pass down. Returns the reduced right-hand side of row 0, and the [fluxes](Descent::fluxes) of the argument.
    #[inline(always)]
    pub fn descend(&mut self, stage: &Stage<R>, linear: &mut Linear<R>) -> (R, Sums<R>) {
        // With the stage a constant, the sums over the earlier ones unroll.
        macro_rules! stages {
            ($($number:literal)*) => {
                match (stage.number, stage.rates.division) {
                    $(
                        ($number, None) => self.descend_in::<$number, false>(stage, linear),
                        ($number, Some(_)) => self.descend_in::<$number, true>(stage, linear),
                    )*
                    _ => unreachable!("the method has eight stages"),
                }
            };
        }
        stages!(0 1 2 3 4 5 6 7)
    }

    #[inline(never)]
    fn descend_in<const STAGE: usize, const DIVIDES: bool>(
        &mut self,
        stage: &Stage<R>,
        linear: &mut Linear<R>,
    ) -> (R, Sums<R>) {
        apart!(stage.step, {
            let len = self.m.len();
            let rates = stage.rates.cut(len).specialised::<DIVIDES>();
            let mut earlier = Earlier::<R, STAGE> {
                m: &self.m[..len],
                finished: &mut self.finished[..len],
                responses: [&linear.responses[L][..len], &linear.responses[H][..len]],
                moved: self.moved,
            };
            let (latest, time_derivative) = (&mut self.latest[..len], &self.time_derivative[..]);
            let (per_step, delay) = (stage.step.inverse(), stage.step * OF_TIME.0[STAGE]);
            let [top, mut sum] = earlier.combined(len - 1, latest);
            let mut descent = Descent::new(rates, top, &mut self.dividing);
            let from_above = linear.classes.reduce(
                stage.frozen.specialised::<DIVIDES>(),
                latest,
                #[inline(always)]
                |j, latest| {
                    let [below, sum_below] = earlier.combined(j - 1, latest);
                    let right = sum.fma(per_step, descent.slope(j, below));
                    sum = sum_below;
                    if j < time_derivative.len() {
                        time_derivative[j].fma(delay, right)
                    } else {
                        right
                    }
                },
            );
            let mut first = sum.fma(per_step, descent.last_slope(stage.recruitment));
            if let Some(slope) = time_derivative.first() {
                first = slope.fma(delay, first);
            }
            (first + from_above, descent.fluxes())
        })
    }

    /// m_j at the argument of a stage, before its pass down.
    #[inline(never)]
    pub fn write_argument(&self, stage: usize, linear: &Linear<R>, out: &mut [R]) {
        let Some(last) = stage.checked_sub(1) else { return out.copy_from_slice(&self.m) };
        apart!(self.m[0], {
            let weights = &ARGUMENTS[stage];
            for j in 0..out.len() {
                let earlier = weighted(self.m[j], &self.finished[j][..last], weights);
                out[j] = self.latest_stage(j, linear).fma(earlier.splat(weights[last]), earlier);
            }
        });
    }

    #[inline(always)]
    fn latest_stage(&self, j: usize, linear: &Linear<R>) -> R {
        finished(self.latest[j], [linear.responses[L][j], linear.responses[H][j]], self.moved)
    }

    /// After the last stage: m_j at the end of the step, and its error.
    #[inline(always)]
    fn solution(&self, j: usize, linear: &Linear<R>) -> [R; 2] {
        let error = self.latest_stage(j, linear);
        [weighted(self.m[j], &self.finished[j], &ARGUMENTS[STAGES - 1]) + error, error]
    }

    /// The sums of the squares of those two.
    #[inline(always)]
    pub fn squares(&self, linear: &Linear<R>) -> [R; 2] {
        let mut squares = [self.moved[0].splat(LEAST_SQUARES); 2];
        for j in 0..self.m.len() {
            let [cells, error] = self.solution(j, linear);
            squares = [cells.fma(cells, squares[0]), error.fma(error, squares[1])];
        }
        squares
    }

    /// The largest error of a class, as a share of its cells and a floor.
    #[inline(never)]
    pub fn worst_error(&self, linear: &Linear<R>, floor: R) -> R {
        apart!(floor, {
            let mut worst = floor.splat(0.0);
            for j in 0..self.m.len() {
                let [cells, error] = self.solution(j, linear);
                let size = cells.magnitude().at_least(self.m[j].magnitude()) + floor;
                worst = worst.at_least(error.magnitude() / size);
            }
            worst
        })
    }

    /// The terms of the interpolant of m_j, in the lanes that have just [accepted](Self::accept) a step.
    #[inline(always)]
    pub fn terms(&self, j: usize, linear: &Linear<R>) -> [R; 5] {
        let (last, stages) = (self.latest_stage(j, linear), &self.finished[j]);
        let mut terms = [self.m[j]; 5];
        terms[0] = self.m[j] - weighted(last, stages, &ARGUMENTS[STAGES - 1]);
        for (term, weights) in terms[2..].iter_mut().zip(&DENSE) {
            *term = weighted(last * weights[STAGES - 1], stages, weights);
        }
        terms
    }

    /// Moves these lanes to the end of the step.
    #[inline(always)]
    pub fn accept(&mut self, lanes: R::Mask, linear: &Linear<R>) {
        for j in 0..self.m.len() {
            let [cells, _] = self.solution(j, linear);
            self.m[j] = R::select(lanes, cells.flushed(), self.m[j]);
        }
    }
}

/// The stages before one.
struct Earlier<'a, R, const STAGE: usize> {
    m: &'a [R],
    finished: &'a mut [[R; STAGES - 1]],
    responses: [&'a [R]; 2],
    moved: [R; 2],
}

impl<R: Lanes, const STAGE: usize> Earlier<'_, R, STAGE> {
    /// Finishes the latest in class j. Returns the argument m_j + Σ A·k_j, and Σ C·k_j.
    #[inline(always)]
    fn combined(&mut self, j: usize, latest: &[R]) -> [R; 2] {
        let Some(last) = STAGE.checked_sub(1) else { return [self.m[j], self.m[j].splat(0.0)] };
        let stages = &mut self.finished[j][..STAGE];
        stages[last] =
            finished(latest[j], [self.responses[0][j], self.responses[1][j]], self.moved);
        [
            weighted(self.m[j], stages, &ARGUMENTS[STAGE]),
            weighted(stages[0] * C[STAGE][0], &stages[1..], &C[STAGE][1..]),
        ]
    }
}

#[inline(always)]
fn finished<R: Lanes>(latest: R, responses: [R; 2], moved: [R; 2]) -> R {
    responses[1].fma(moved[1], responses[0].fma(moved[0], latest))
}

#[inline(always)]
fn weighted<R: Lanes>(mut sum: R, stages: &[R], weights: &[f64]) -> R {
    for i in 0..stages.len() {
        sum = stages[i].fma(sum.splat(weights[i]), sum);
    }
    sum
}
