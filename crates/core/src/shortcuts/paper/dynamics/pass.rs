//! One integration of the fields by the stiff method, at one step tolerance.

use plaque_implicit::internal::{Rosenbrock, StepControl, Storage};
use plaque_lanes::{Kernel, Lanes, MAX_LANES, apart};

use super::driven::{Driven, Forced};
use super::fading::{Fading, is_fading};
use super::steps::{INTERPOLATED, Step, Steps};
use super::stiff::StiffSolve;
use crate::integrate::Task;
use crate::integrate::cursor::ScheduleCursor;
use crate::integrate::driver::Driver;
use crate::integrate::stepper::Stepper;
use crate::model::fields::Fields;
use crate::model::finding::Trouble;
use crate::model::key::Factors;
use crate::model::parameters::inlined;
use crate::numerics::lanes::{lanes_in, per_lane};
use crate::observe::observer::{GaugeReading, Observer};
use crate::regimen::forcing::Forcing;
use crate::regimen::start::FirstCells;
use crate::shortcuts::equations::Equations;
use crate::shortcuts::load::{Closure, Load};
use crate::shortcuts::paper::closed::{Model, spill_fields};
use crate::{Cause, Parameter, Start};

/// The empty lesion grows steadily for this share of a cell's stay, 1/(1 + γ).
const GROWTH: f64 = 0.7;
const STEPS_BETWEEN_QUESTIONS: u64 = 512;

pub struct Pass<'a> {
    pub stiff: &'a StiffSolve<'a>,
    /// The points to integrate.
    pub indices: &'a [usize],
    pub closure: Closure,
    pub times: &'a [f64],
    pub step_tolerance: f64,
    pub keeps_steps: bool,
    pub go_on: &'a mut dyn FnMut() -> bool,
}

/// One point's solution.
#[derive(Default)]
pub struct Integrated {
    /// The fields at each time.
    pub snapshots: Vec<Fields<f64>>,
    /// Empty unless they were to be kept.
    pub steps: Steps,
    pub readings: Vec<GaugeReading>,
}

impl Kernel for Pass<'_> {
    /// The index of each point, and its solution if it has reached the last time. `None` if interrupted.
    type Output = Option<Vec<(usize, Option<Integrated>)>>;

    #[inline(always)]
    fn run<R: Lanes>(mut self, zero: R) -> Self::Output {
        let mut all = Vec::with_capacity(self.indices.len());
        for indices in self.indices.chunks(R::LANES) {
            all.extend(
                if self.stiff.moments == 0 && self.stiff.task.protocol.regimen.varying.is_empty() {
                    apart!(zero, self.integrate(indices, [zero; 4]))?
                } else {
                    apart!(
                        zero,
                        self.integrate(indices, vec![zero; self.stiff.moments.max(1) + 3])
                    )?
                },
            );
        }
        Some(self.indices.iter().copied().zip(all).collect())
    }
}

impl Pass<'_> {
    /// A point's state at t = 0, with its higher moments.
    fn whole_start(&self, index: usize) -> Vec<f64> {
        let first @ [_, b, ..] = self.stiff.starts[index];
        if self.stiff.task.protocol.start != Start::Given {
            return crate::shortcuts::load::steady_state(
                &self.stiff.task.points.at(index),
                first,
                self.stiff.moments,
            );
        }
        // With binomial loads, each moment is μ times the one before.
        let capacity = self.stiff.task.points.get(Parameter::Kappa, index) - 1.0;
        let mu = FirstCells::of(first, capacity).mean_load;
        first.into_iter().chain((1..self.stiff.moments).map(|k| b * mu.powi(k as i32))).collect()
    }

    #[inline(always)]
    fn integrate<R: Lanes, V: Storage<R>>(
        &mut self,
        indices: &[usize],
        room: V,
    ) -> Option<Vec<Option<Integrated>>> {
        let zero = room.as_ref()[0];
        let mut driver = self.begin(indices, room);
        let mut solutions = Vec::from_iter(indices.iter().map(|_| Integrated::default()));
        for &time in self.times {
            while let Some(step) = driver.step_towards(time) {
                let lesions = &mut driver.stepper;
                if lesions.solver.counts().steps % STEPS_BETWEEN_QUESTIONS == 1 && !(self.go_on)() {
                    return None;
                }
                if self.keeps_steps {
                    apart!(zero, lesions.keep_step(step.accepted, step.reached, &mut solutions));
                }
                let y = lesions.solver.state().as_ref();
                let has_faded = is_fading(y[0] + y[2]);
                lesions.rescale(step.accepted, step.length);
                // Neither gauges nor factors that vary follow a lesion that is scaled.
                if lesions.driven.is_some() {
                    driver.fail(has_faded, Trouble::Failed(Cause::TooManySteps));
                }
            }
            let fields = spill_fields(&driver.stepper.fields());
            for (lane, solution) in solutions.iter_mut().enumerate() {
                solution.snapshots.push(fields.each_ref().map(|values| values[lane]));
            }
        }
        let outcomes = solutions.into_iter().zip(driver.finish(self.stiff.task.protocol.end()));
        Some(
            outcomes
                .map(|(solution, readings)| {
                    Some(Integrated { readings: readings.ok()?, ..solution })
                })
                .collect(),
        )
    }

    /// These points at t = 0.
    #[inline(always)]
    fn begin<R: Lanes, V: Storage<R>>(
        &self,
        indices: &[usize],
        mut start: V,
    ) -> Driver<R, Lesions<R, V>> {
        let StiffSolve { task, moments, most_steps, .. } = *self.stiff;
        let Task { protocol, points, gauges, .. } = task;
        let zero = start.as_ref()[0];
        let value = inlined(
            #[inline(always)]
            |parameter| points.gather(zero, parameter, indices),
        );
        let model = Model { holds_h: protocol.held_h.is_some(), ..Model::new(value) };
        let load = Load::new(value);
        let states = Vec::from_iter(indices.iter().map(|&index| self.whole_start(index)));
        for (i, component) in start.as_mut().iter_mut().enumerate() {
            *component = per_lane(zero, &states, |state| state[i]);
        }
        if let Some(level) = protocol.held_h {
            start.as_mut()[3] = zero + level;
        }
        let varies = !protocol.regimen.varying.is_empty();
        let mut lesions = Lesions {
            time_derivative: vec![zero; if varies { 2 * start.as_ref().len() } else { 0 }],
            solver: Rosenbrock::new(start, self.step_tolerance, 0.0),
            system: Equations::new(model, load, moments, self.closure),
            model,
            load,
            untreated: model,
            changes_load: moments > 0 && protocol.regimen.has_factor_on(Parameter::Gamma.name()),
            measures_h: gauges.is_some_and(|gauges| gauges.needs(3)),
            fading: Fading::new(zero),
            driven: (varies || gauges.is_some()).then(|| Box::new(Driven::new(protocol, model))),
        };
        if self.keeps_steps {
            lesions.solver.interpolate(INTERPOLATED.into());
        }
        let cursor = ScheduleCursor::of(task, indices);
        let mut bounds = [0.0; MAX_LANES];
        for (lane, &index) in indices.iter().enumerate() {
            bounds[lane] = most_steps(
                &points.at(index),
                self.step_tolerance,
                cursor.jumps(lane),
                self.times.len(),
            );
        }
        let mut driver = Driver::new(lesions, cursor, indices.len(), zero.load(&bounds));
        gauges.inspect(|gauges| driver.observe(gauges, indices.iter().copied()));
        if protocol.start == Start::Empty {
            let first_time = protocol.times.iter().copied().find(|&time| time > 0.0).unwrap_or(0.0);
            driver.expect_growth_until(model.g.inverse() * GROWTH, first_time);
        }
        driver
    }
}

/// Rodas5P on the four equations, or on the moments, of a vector of points.
struct Lesions<R: Lanes, V> {
    solver: Rosenbrock<R, V>,
    system: Equations<R, true>,
    /// The model in force, before any scaling of a faded lesion.
    model: Model<R>,
    load: Load<R>,
    untreated: Model<R>,
    /// Whether a treatment changes how the loss of cells depends on their load.
    changes_load: bool,
    /// A gauge takes H as a polynomial, and not its logarithm.
    measures_h: bool,
    fading: Fading<R>,
    /// If factors vary, or gauges need a clock.
    driven: Option<Box<Driven<R>>>,
    /// Room for [`Forced`].
    time_derivative: Vec<R>,
}

impl<R: Lanes, V: Storage<R>> Stepper<R> for Lesions<R, V> {
    #[inline(always)]
    fn control(&mut self) -> &mut StepControl<R> {
        &mut self.solver.control
    }

    #[inline(always)]
    fn step(&mut self, end: R, rewound: R) -> R::Mask {
        if const { !V::IS_ARRAY }
            && let Some(driven) = self.driven.as_mut().filter(|driven| driven.varies())
        {
            driven.constant = self.model;
            let (equations, time_derivative) = (&mut self.system, &mut self.time_derivative[..]);
            let forced = &mut Forced { equations, driven, rewound, time_derivative };
            return apart!(end, self.solver.step(forced, end));
        }
        apart!(end, self.solver.step(&mut self.system, end))
    }

    #[inline(always)]
    fn treat(&mut self, lanes: R::Mask, factors: Factors<R>) {
        self.model = self.untreated.treated(factors);
        self.system.model = self.model;
        if self.changes_load {
            self.load = self.load.with_gamma(self.model.gamma);
            self.system.set_load(self.load);
        }
        if !self.measures_h {
            self.system.follow_hdl_influx(self.solver.state_mut());
        }
        self.rescale(lanes, self.model.g.splat(0.0));
    }

    #[inline(always)]
    fn forcing(&mut self) -> Option<&mut Forcing<R>> {
        Some(&mut self.driven.as_mut()?.forcing)
    }

    #[inline(always)]
    fn write_step(&self, observer: &mut Observer<R>, lanes: R::Mask) {
        if observer.needs(0) {
            observer.write_cells([self.solver.terms(0), self.solver.terms(1)], lanes);
        }
        for component in 2..4 {
            if observer.needs(component) {
                observer.write_interpolant(component, self.solver.terms(component), lanes);
            }
        }
    }
}

impl<R: Lanes, V: Storage<R>> Lesions<R, V> {
    #[inline(always)]
    fn rescale(&mut self, lanes: R::Mask, elapsed: R) {
        let y = self.solver.state_mut();
        if self.fading.is_at_work(&self.model, y) {
            self.system.model =
                apart!(elapsed, self.fading.update(&self.model, self.load.tilt, y, lanes, elapsed));
        }
    }

    #[inline(always)]
    fn fields(&self) -> Fields<R> {
        let mut fields = self.model.fields(&self.system.lesion(self.solver.state().as_ref()));
        self.fading.unscale(&mut fields);
        fields
    }

    /// Adds the step to the solutions of the lanes that accepted it.
    #[inline(always)]
    fn keep_step(&self, accepted: R::Mask, reached: R, solutions: &mut [Integrated]) {
        let ends = reached.spill();
        let mut terms = [[[0.0; MAX_LANES]; 5]; INTERPOLATED.len()];
        for place in 0..INTERPOLATED.len() {
            let own = self.solver.terms(INTERPOLATED[place]);
            for term in 0..5 {
                own[term].store(&mut terms[place][term]);
            }
        }
        let holds_log_h = R::bits(self.system.holds_log_h());
        for lane in lanes_in(R::bits(accepted), solutions.len()) {
            let of = |[a, b, c, d, e]: &[[f64; MAX_LANES]; 5]| {
                [a[lane], b[lane], c[lane], d[lane], e[lane]]
            };
            let (m, l, h) = (of(&terms[0]), of(&terms[1]), of(&terms[2]));
            let step = Step { m, l, h, holds_log_h: holds_log_h >> lane & 1 == 1 };
            solutions[lane].steps.push(step, ends[lane]);
        }
    }
}
