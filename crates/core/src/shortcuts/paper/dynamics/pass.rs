//! One integration of the fields by the stiff method, at one step tolerance. Each lane has its own point,
//! clock and bound on steps, so a point gives the same bits in any company.

use plaque_implicit::internal::{Rosenbrock, Storage};
use plaque_lanes::{Kernel, Lanes, MAX_LANES, apart};

use super::driven::Forced;
use super::extras::Extras;
use super::fading::{Fading, is_fading};
use super::steps::{INTERPOLATED, Step, Steps};
use super::stiff::StiffSolve;
use crate::integrate::cursor::ScheduleCursor;
use crate::model::fields::Fields;
use crate::model::parameters::inlined;
use crate::numerics::lanes::{lanes_in, per_lane};
use crate::observe::observer::GaugeReading;
use crate::regimen::start::FirstCells;
use crate::shortcuts::equations::Equations;
use crate::shortcuts::load::{Closure, Load};
use crate::shortcuts::paper::closed::{Model, spill_fields};
use crate::{Parameter, Start};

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
    /// The solution of each point that reached the last time. `None` if interrupted.
    type Output = Option<Vec<Option<Integrated>>>;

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
        Some(all)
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
        let mut run = Run::new(self, indices, room);
        let mut solutions = Vec::from_iter(indices.iter().map(|_| Integrated::default()));
        for &time in self.times {
            let time = run.unit * time;
            while let Some(end) = run.next_end(time) {
                let is_due = run.solver.counts().steps.is_multiple_of(STEPS_BETWEEN_QUESTIONS);
                if is_due && !(self.go_on)() {
                    return None;
                }
                let before = run.solver.time();
                let accepted = run.step(end);
                if self.keeps_steps {
                    apart!(zero, run.keep_step(accepted, end, time, &mut solutions));
                }
                if run.extras.is_some() {
                    apart!(zero, run.observe(accepted, before));
                }
                run.rescale(accepted, run.solver.time() - before);
            }
            let fields = spill_fields(&run.fields());
            for (lane, solution) in solutions.iter_mut().enumerate() {
                solution.snapshots.push(fields.each_ref().map(|values| values[lane]));
            }
        }
        let mut finished = R::bits(run.is_alive);
        if let Some(Extras { driven, observer: Some(observer) }) = &mut run.extras {
            let readings = observer
                .readings(driven.forcing.clock(), run.unit * self.stiff.task.protocol.end());
            for (lane, (solution, readings)) in solutions.iter_mut().zip(readings).enumerate() {
                finished &= !(u32::from(readings.is_none()) << lane);
                solution.readings = readings.unwrap_or_default();
            }
        }
        let if_finished = |(lane, solution)| (finished >> lane & 1 == 1u32).then_some(solution);
        Some(solutions.into_iter().enumerate().map(if_finished).collect())
    }
}

/// The integration of one vector of points.
struct Run<'a, R: Lanes, V> {
    solver: Rosenbrock<R, V>,
    system: Equations<R, true>,
    /// The model in force, before any scaling of a faded lesion.
    model: Model<R>,
    load: Load<R>,
    untreated: Model<R>,
    cursor: ScheduleCursor<'a>,
    /// Whether a treatment changes how the loss of cells depends on their load.
    changes_load: bool,
    fading: Fading<R>,
    extras: Option<Extras<R>>,
    /// Room for [`Forced`].
    time_derivative: Vec<R>,
    /// The lifespans in one unit of the output times.
    unit: R,
    next_jump: R,
    /// When the solver's clock was 0. It starts again wherever it must resolve a short time at a late one.
    origin: R,
    steps_left: R,
    /// The lanes that have neither stalled nor run out of steps.
    is_alive: R::Mask,
}

impl<'a, R: Lanes, V: Storage<R>> Run<'a, R, V> {
    #[inline(always)]
    fn new(pass: &Pass<'a>, indices: &[usize], mut start: V) -> Self {
        let zero = start.as_ref()[0];
        let value = inlined(
            #[inline(always)]
            |parameter| pass.stiff.task.points.gather(zero, parameter, indices),
        );
        let model =
            Model { holds_h: pass.stiff.task.protocol.held_h.is_some(), ..Model::new(value) };
        let load = Load::new(value);
        let states = Vec::from_iter(indices.iter().map(|&index| pass.whole_start(index)));
        for (i, component) in start.as_mut().iter_mut().enumerate() {
            *component = per_lane(zero, &states, |state| state[i]);
        }
        if let Some(level) = pass.stiff.task.protocol.held_h {
            start.as_mut()[3] = zero + level;
        }
        let time_derivative = vec![
            zero;
            if pass.stiff.task.protocol.regimen.varying.is_empty() {
                0
            } else {
                2 * start.as_ref().len()
            }
        ];
        let mut solver = Rosenbrock::new(start, pass.step_tolerance, 0.0);
        if pass.keeps_steps {
            solver.interpolate(INTERPOLATED.into());
        }
        let mut cursor = ScheduleCursor::new(pass.stiff.task.protocol, pass.stiff.task.points);
        let mut extras = Extras::new(pass.stiff.task.protocol, pass.stiff.task.gauges, model);
        let has_schedule =
            pass.stiff.task.protocol.regimen.treats(pass.stiff.task.points) || extras.is_some();
        for lane in (0..R::LANES).filter(|_| has_schedule) {
            let point = indices[lane.min(indices.len() - 1)];
            cursor.begin(lane, point);
            extras.iter_mut().for_each(|extras| extras.begin(lane, point, &cursor));
        }
        let jumps = cursor.jumps(zero).spill();
        let bound = |(&index, jumps)| {
            (pass.stiff.most_steps)(
                &pass.stiff.task.points.at(index),
                pass.step_tolerance,
                jumps,
                pass.times.len(),
            )
        };
        let bounds = Vec::from_iter(indices.iter().zip(jumps).map(bound));
        let mut run = Self {
            solver,
            system: Equations::new(model, load, pass.stiff.moments, pass.closure),
            model,
            load,
            untreated: model,
            changes_load: pass.stiff.moments > 0
                && pass.stiff.task.protocol.regimen.has_factor_on(Parameter::Gamma.name()),
            fading: Fading::new(zero),
            extras,
            time_derivative,
            unit: per_lane(zero, indices, |&index| {
                pass.stiff.task.protocol.regimen.unit(pass.stiff.task.points, index)
            }),
            next_jump: zero,
            origin: zero,
            steps_left: per_lane(zero, &bounds, |&bound| bound),
            cursor,
            is_alive: !zero.positive(),
        };
        run.enter_phase(run.is_alive);
        if pass.stiff.task.protocol.start == Start::Empty {
            let first_time = pass
                .stiff
                .task
                .protocol
                .times
                .iter()
                .copied()
                .find(|&time| time > 0.0)
                .unwrap_or(0.0);
            let growth = (model.g.inverse() * GROWTH).at_most(run.unit * first_time);
            run.solver.expect_growth_until(growth.at_most(run.next_jump));
        }
        run
    }

    /// Moves these lanes past their next jump.
    #[inline(always)]
    fn jump(&mut self, lanes: R::Mask) {
        for lane in lanes_in(R::bits(lanes), R::LANES) {
            self.cursor.jump(lane);
            self.extras.iter_mut().for_each(|extras| extras.enter(lane, &self.cursor));
        }
        self.enter_phase(lanes);
    }

    #[inline(always)]
    fn enter_phase(&mut self, lanes: R::Mask) {
        self.solver.restart(lanes);
        self.origin = R::select(lanes, self.next_jump, self.origin);
        self.next_jump = self.cursor.next_jump(self.origin);
        self.model = self.untreated.treated(self.cursor.factors(self.origin));
        self.system.model = self.model;
        if self.changes_load {
            self.load = self.load.with_gamma(self.model.gamma);
            apart!(self.origin, self.system.set_load(self.load));
        }
        // A gauge takes H as a polynomial, and not its logarithm.
        let observer = self.extras.as_ref().and_then(|extras| extras.observer.as_ref());
        if !observer.is_some_and(|observer| observer.needs(3)) {
            apart!(self.origin, self.system.follow_hdl_influx(self.solver.state_mut()));
        }
        self.rescale(lanes, self.origin.splat(0.0));
    }

    /// Where each lane's clock must stop on its way to `time`; `None` once all have arrived or given up.
    #[inline(always)]
    fn next_end(&mut self, time: R) -> Option<R> {
        loop {
            self.origin = self.origin + self.solver.rewind_stalled();
            let end = time.at_most(self.next_jump) - self.origin;
            let is_short = self.solver.time().less(end);
            let can_step = self.solver.is_running(end) & self.steps_left.positive();
            self.is_alive = self.is_alive & (can_step | !is_short);
            let is_at_jump = self.is_alive & !is_short & self.next_jump.less(time);
            if !R::any(is_at_jump) {
                let end = R::select(self.is_alive, end, time.splat(0.0));
                return R::any(self.is_alive & is_short).then_some(end);
            }
            self.jump(is_at_jump);
        }
    }

    #[inline(always)]
    fn step(&mut self, end: R) -> R::Mask {
        let is_running = self.solver.is_running(end);
        self.steps_left = R::select(is_running, self.steps_left + -1.0, self.steps_left);
        if const { !V::IS_ARRAY }
            && let Some(Extras { driven, .. }) =
                self.extras.as_mut().filter(|extras| extras.driven.varies())
        {
            driven.constant = self.model;
            let rewound = self.origin - driven.forcing.clock().start;
            let forced = &mut Forced {
                equations: &mut self.system,
                driven,
                rewound,
                time_derivative: &mut self.time_derivative,
            };
            return apart!(end, self.solver.step(forced, end));
        }
        apart!(end, self.solver.step(&mut self.system, end))
    }

    /// Hands the step from this time to the gauges. Neither they nor factors that vary follow a lesion that is
    /// scaled, so one that fades is given up.
    #[inline(always)]
    fn observe(&mut self, accepted: R::Mask, before: R) {
        let y = self.solver.state().as_ref();
        self.is_alive = self.is_alive & !is_fading(y[0] + y[2]);
        if let Some(extras) = &mut self.extras {
            extras.observe_stiff(
                accepted,
                &self.solver,
                [self.origin + before, self.solver.time() - before],
            );
        }
    }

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
    fn keep_step(&self, accepted: R::Mask, end: R, time: R, solutions: &mut [Integrated]) {
        let clock = self.solver.time();
        // A step that lands does so exactly, whatever the origin's rounding.
        let stop = self.next_jump.at_most(time);
        let ends = R::select(clock.less(end), (self.origin + clock).at_most(stop), stop);
        let ends = ends.spill();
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
