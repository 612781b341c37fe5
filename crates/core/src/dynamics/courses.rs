//! The four closed equations for many points, one to a lane.

use ndarray::{Array3, ArrayView2, Axis};
use plaque_lanes::{Isa, Kernel, Lanes};

use super::Dynamics;
use super::bulk::{Bulk, Checked};
use crate::model::Model;
use crate::variables::IN_TIME_COUNT;
use crate::{Field, Points, Status};

/// M, A_M, L, H, μ and f in time. In the empty lesion at t = 0, μ and f have their limit 0.
#[derive(Debug)]
pub struct TimeCourses {
    /// Field × point × time.
    values: Array3<f64>,
    status: Vec<Status>,
}

impl TimeCourses {
    /// One of [`Field::IN_TIME`], as points × times. NaN where the status is not [`Status::Ok`].
    pub fn field(&self, field: Field) -> Option<ArrayView2<'_, f64>> {
        Field::IN_TIME.contains(&field).then(|| self.values.index_axis(Axis(0), field as usize))
    }

    /// What became of each point.
    pub fn status(&self) -> &[Status] {
        &self.status
    }

    pub(super) fn solve(
        isa: Isa,
        dynamics: &Dynamics,
        points: &Points,
        go_on: &mut dyn FnMut() -> bool,
    ) -> Self {
        let mut courses = Self {
            values: Array3::from_elem(
                (IN_TIME_COUNT, points.len(), dynamics.times.len()),
                f64::NAN,
            ),
            status: vec![Status::NotComputed; points.len()],
        };
        isa.run(Solve { dynamics, points, courses: &mut courses, go_on });
        for (index, model) in points.iter().map(|point| Model::of(&point)).enumerate() {
            if model.sigma_l == 0.0 && courses.status[index] == Status::Ok {
                for (time, &t) in dynamics.times.iter().enumerate() {
                    courses.values[[Field::F as usize, index, time]] = limit_of_f(&model, t);
                }
            }
        }
        courses
    }
}

/// f(t) as σ_L → 0⁺, from the linearised equations M′ = L/L_c − g·M, L′ = σ_L + M − δ_L·L.
fn limit_of_f(model: &Model<f64>, t: f64) -> f64 {
    let Model { g, l_c, delta_l, .. } = *model;
    let spread = (g - delta_l).hypot(2.0 / l_c.sqrt());
    let fast = -(g + delta_l + spread) / 2.0;
    let slow = (g * delta_l - 1.0 / l_c) / fast;
    // ∫₀ᵗ exp(λs) ds for each eigenvalue λ; where the slow one overflows, only it matters.
    let response = |rate: f64| if rate == 0.0 { t } else { (rate * t).exp_m1() / rate };
    let ratio = response(fast) / response(slow);
    let m = (1.0 - ratio) / l_c;
    let l = (slow + g) - (fast + g) * ratio;
    if t > 0.0 { m / (m + l) } else { 0.0 }
}

struct Solve<'a> {
    dynamics: &'a Dynamics,
    points: &'a Points<'a>,
    courses: &'a mut TimeCourses,
    go_on: &'a mut dyn FnMut() -> bool,
}

impl Kernel for Solve<'_> {
    type Output = ();

    #[inline(always)]
    fn run<R: Lanes>(mut self, zero: R) {
        let Dynamics { ref times, tolerance, held_h, .. } = *self.dynamics;
        for start in (0..self.points.len()).step_by(R::LANES) {
            let bulk =
                Bulk { model: Model::load(zero, self.points, start), held_h, times, tolerance };
            let Some(Checked { snapshots, is_done, .. }) = bulk.solve(&mut self.go_on) else {
                return;
            };
            let (indices, done) =
                (start..self.points.len().min(start + R::LANES), R::bits(is_done));
            let has_converged = |index: &usize| done >> (index - start) & 1 == 1;
            for index in indices.clone() {
                self.courses.status[index] =
                    if has_converged(&index) { Status::Ok } else { Status::Failed };
            }
            for (time, fields) in snapshots.iter().enumerate() {
                for field in 0..IN_TIME_COUNT {
                    let values = fields[field].spill();
                    for index in indices.clone().filter(has_converged) {
                        self.courses.values[[field, index, time]] = values[index - start];
                    }
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{points_of, random_columns};

    #[test]
    fn every_instruction_set_keeps_the_tolerance() {
        let columns = random_columns(203, 3.0, 0.1);
        let solve = |isa, tolerance| {
            let dynamics = Dynamics::new(vec![0.0, 0.01, 1.0, 25.0, 1e3], tolerance).unwrap();
            let courses = TimeCourses::solve(isa, &dynamics, &points_of(&columns), &mut || true);
            assert!(courses.status.iter().all(|&status| status == Status::Ok));
            courses.values
        };
        let exact = solve(Isa::SCALAR, 1e-10);
        for (isa, tolerance) in Isa::available().flat_map(|isa| [(isa, 1e-3), (isa, 1e-7)]) {
            for (course, exact) in solve(isa, tolerance).rows().into_iter().zip(exact.rows()) {
                let allowed = 10.0 * tolerance * exact.fold(0.0, |a, b| b.max(a));
                assert!(
                    (&course - &exact).iter().all(|e| e.abs() <= allowed),
                    "{course} for {exact}"
                );
            }
        }
    }
}
