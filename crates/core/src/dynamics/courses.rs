//! The four closed equations for many points, one to a lane.

use ndarray::{Array3, ArrayView2, Axis};
use plaque_lanes::{Isa, Kernel, Lanes, MAX_LANES};

use super::Dynamics;
use super::bulk::{Bulk, Checked, Fields};
use super::explicit::Explicit;
use crate::model::Model;
use crate::variables::IN_TIME_COUNT;
use crate::{Field, Parameter, Points, Status};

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
        if let Some(indices) = isa.run(Explicit { dynamics, points, courses: &mut courses, go_on })
        {
            isa.run(Stiff { dynamics, points, indices: &indices, courses: &mut courses, go_on });
        }
        for (index, parameters) in points.iter().enumerate() {
            if courses.status[index] != Status::Ok {
                courses.values.index_axis_mut(Axis(1), index).fill(f64::NAN);
            } else if parameters.get(Parameter::SigmaL) == 0.0 {
                for (time, &t) in dynamics.times.iter().enumerate() {
                    courses.values[[Field::F as usize, index, time]] =
                        limit_of_f(&Model::of(&parameters), t);
                }
            }
        }
        courses
    }

    #[inline(always)]
    pub(super) fn spill<R: Lanes>(fields: &Fields<R>) -> Fields<[f64; MAX_LANES]> {
        let mut spilt = [[0.0; MAX_LANES]; IN_TIME_COUNT];
        for field in 0..IN_TIME_COUNT {
            fields[field].store(&mut spilt[field]);
        }
        spilt
    }

    /// Takes one lane of the fields for a point's values at an output time.
    #[inline(always)]
    pub(super) fn set(
        &mut self,
        point: usize,
        time: usize,
        fields: &Fields<[f64; MAX_LANES]>,
        lane: usize,
    ) {
        for field in 0..IN_TIME_COUNT {
            self.values[[field, point, time]] = fields[field][lane];
        }
    }

    pub(super) fn at(&self, point: usize, time: usize) -> Fields<f64> {
        std::array::from_fn(|field| self.values[[field, point, time]])
    }

    pub(super) fn finish(&mut self, point: usize, has_converged: bool) {
        self.status[point] = if has_converged { Status::Ok } else { Status::Failed };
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

/// The chosen points by the stiff method.
struct Stiff<'a> {
    dynamics: &'a Dynamics,
    points: &'a Points<'a>,
    indices: &'a [usize],
    courses: &'a mut TimeCourses,
    go_on: &'a mut dyn FnMut() -> bool,
}

impl Kernel for Stiff<'_> {
    type Output = ();

    #[inline(always)]
    fn run<R: Lanes>(mut self, zero: R) {
        let Dynamics { ref times, tolerance, held_h, .. } = *self.dynamics;
        for indices in self.indices.chunks(R::LANES) {
            let bulk =
                Bulk { model: Model::gather(zero, self.points, indices), held_h, times, tolerance };
            let Some(Checked { snapshots, is_done }) = bulk.solve(&mut self.go_on) else {
                return;
            };
            for (time, fields) in snapshots.iter().enumerate() {
                let fields = TimeCourses::spill(fields);
                for (lane, &point) in indices.iter().enumerate() {
                    self.courses.set(point, time, &fields, lane);
                }
            }
            for (lane, &point) in indices.iter().enumerate() {
                self.courses.finish(point, R::bits(is_done) >> lane & 1 == 1);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{points_of, random_columns};

    /// By the stiff method alone, which shares no step with the Taylor series.
    fn exact(times: &[f64], points: &Points) -> Array3<f64> {
        let dynamics = &Dynamics::new(times.into(), 1e-11).unwrap();
        let mut courses = TimeCourses::solve(Isa::best(), dynamics, points, &mut || false);
        let indices = &Vec::from_iter(0..points.len());
        Isa::best().run(Stiff {
            dynamics,
            points,
            indices,
            courses: &mut courses,
            go_on: &mut || true,
        });
        courses.values
    }

    fn assert_keeps_the_tolerance(times: &[f64], points: &Points) {
        let exact = exact(times, points);
        for (isa, tolerance) in
            Isa::available().flat_map(|isa| [1e-2, 1e-4, 1e-6, 1e-9].map(|t| (isa, t)))
        {
            let dynamics = Dynamics::new(times.into(), tolerance).unwrap();
            let courses = TimeCourses::solve(isa, &dynamics, points, &mut || true);
            for (field, point) in ndarray::indices((IN_TIME_COUNT, points.len())) {
                let [course, exact] =
                    [&courses.values, &exact].map(|all| all.slice(ndarray::s![field, point, ..]));
                let allowed = 10.0 * tolerance * exact.fold(0.0, |a, b| b.max(a));
                let is_limit =
                    field == Field::F as usize && points.at(point).get(Parameter::SigmaL) == 0.0;
                assert!(
                    is_limit || (&course - &exact).iter().all(|e| e.abs() <= allowed),
                    "{course} for {exact} at {tolerance}: {:?}",
                    points.at(point)
                );
            }
        }
    }

    #[test]
    fn every_instruction_set_keeps_the_tolerance() {
        assert_keeps_the_tolerance(
            &[0.0, 0.01, 1.0, 25.0, 1e3],
            &points_of(&random_columns(203, 3.0, 0.1)),
        );
        assert_keeps_the_tolerance(&[1e-9, 0.3, 7.0], &points_of(&random_columns(503, 2.0, 0.1)));
        assert_keeps_the_tolerance(&[1e-4], &points_of(&random_columns(503, 5.0, 0.1)));
    }

    #[test]
    fn a_slow_passage_by_a_fold_keeps_the_tolerance() {
        // The low branch ends at this σ_H, and just below it the lesion lingers before it grows.
        let influxes = Vec::from_iter(
            (4..17).map(|k| 0.141593056439 * (1.0 - 10f64.powf(-f64::from(k) / 4.0))),
        );
        let shared =
            crate::Parameters::new(0.05, 0.0).unwrap().with(Parameter::Gamma, 0.05).unwrap();
        let points = Points::from(shared).vary(Parameter::SigmaH, &influxes).unwrap();
        assert_keeps_the_tolerance(&Vec::from_iter((1..100).map(|k| 10.0 * f64::from(k))), &points);
    }
}
