//! The quick path for the four closed equations: Taylor steps, with a new point for each lane as
//! soon as it is free. It hands on three kinds of point.
//!
//! - Stiff ones, whose steps would cost more than the stiff method does.
//! - Those in which an amount fades towards underflow, or a factor departs from its series.
//! - Those that may amplify errors. Steps are a thousand times finer than the tolerance, which covers
//!   all but a slow passage by a saddle or a fold. An error there shifts the solution in time, and
//!   so grows as much as the speed does afterwards; that growth is watched.

use ndarray::ArrayViewMut3;
use plaque_lanes::{Kernel, Lanes, MAX_LANES, Pair, apart};

use super::driven::Driven;
use super::extras::Extras;
use super::fading::is_fading;
use super::series::{Series, weights_of};
use crate::Start;
use crate::integrate::Task;
use crate::integrate::cursor::ScheduleCursor;
use crate::model::fields::State;
use crate::model::parameters::inlined;
use crate::numerics::counts::{Effort, count};
use crate::numerics::lanes::{lanes_in, per_lane};
use crate::observe::gauges::Measured;
use crate::observe::observer::Observer;
use crate::regimen::protocol::Protocol;
use crate::regimen::schedule::Schedule;
use crate::shortcuts::paper::closed::{Model, spill_fields};

/// The step tolerance, as a share of the tolerance and at most.
const MARGIN: f64 = 1e-3;
const COARSEST: f64 = 2e-6;
/// Errors may grow by this factor, which the margin covers twenty times over.
const LARGEST_REGROWTH: f64 = 50.0;
const STEPS_BETWEEN_QUESTIONS: u32 = 4096;

/// Roughly what the stiff method takes for a point of the standard map: 7 µs at the usual tolerance, as
/// timed with AVX-512, and 0.1 µs for each output time. A method of order 5 needs steps in proportion to
/// the tolerance's power −1/5, and 0.22 fitted its two passes better. It decides only which method is used.
fn stiff_nanoseconds(tolerance: f64, times: usize) -> f64 {
    7000.0 * (1e-6 / tolerance.min(1e-5)).powf(0.22) + 100.0 * times as f64
}

/// What each jump of a treatment adds to that, as a share: the stiff method starts again there.
const STIFF_SHARE_A_JUMP: f64 = 0.25;

/// Gives `None` if interrupted.
pub struct Explicit<'a> {
    pub task: Task<'a>,
    /// The state of every point at t = 0.
    pub starts: &'a [State<f64>],
    pub indices: &'a [usize],
    /// Field × point × time.
    pub values: ArrayViewMut3<'a, f64>,
    /// Gauge × point.
    pub readings: &'a mut [Vec<Measured>],
    /// Gets each point that is not handed on.
    pub finished: &'a mut dyn FnMut(usize),
    pub go_on: &'a mut dyn FnMut() -> bool,
}

/// Which point each lane has, and which of its outputs comes next.
struct Assignment {
    points: [usize; MAX_LANES],
    outputs: [usize; MAX_LANES],
    /// The time of that output in lifespans; infinite in a lane without a point.
    due: [f64; MAX_LANES],
    /// The lifespans in one unit of the point's times.
    units: [f64; MAX_LANES],
    busy: u32,
    next_point: usize,
}

impl Assignment {
    /// Gives the free lanes new points, and returns 1 for those lanes.
    fn refill(&mut self, lanes: usize, explicit: &Explicit) -> [f64; MAX_LANES] {
        let Explicit { task: Task { protocol, points, .. }, indices, .. } = *explicit;
        let mut is_new = [0.0; MAX_LANES];
        for lane in lanes_in(!self.busy, lanes).take(indices.len() - self.next_point) {
            self.points[lane] = indices[self.next_point];
            self.outputs[lane] = 0;
            self.units[lane] = protocol.regimen.unit(points, self.points[lane]);
            self.due[lane] = protocol.times[0] * self.units[lane];
            is_new[lane] = 1.0;
            self.busy |= 1 << lane;
            self.next_point += 1;
        }
        is_new
    }

    #[inline(always)]
    fn is_busy<R: Lanes>(&self, zero: R) -> R::Mask {
        zero.load(&self.due).less(zero + f64::MAX)
    }

    fn release(&mut self, lane: usize) {
        self.busy &= !(1 << lane);
        self.due[lane] = f64::INFINITY;
    }
}

struct Progress<R> {
    t: R,
    y: State<R>,
    steps: R,
    /// The step for which the sizes of an empty lesion are judged.
    probe: R,
    least_speed: R,
}

struct Step<R: Lanes> {
    length: R,
    /// Of the state, relative to its size.
    change: R,
    is_finite: R::Mask,
    /// Whether it amplifies no errors.
    is_steady: R::Mask,
}

impl Kernel for Explicit<'_> {
    type Output = Option<()>;

    #[inline(always)]
    fn run<R: Lanes>(self, zero: R) -> Self::Output {
        // A second vector hides latency, but a lone point would pay for it.
        if self.indices.len() <= R::LANES {
            apart!(zero, self.solve(zero))
        } else {
            apart!(zero, self.solve(Pair::of(zero)))
        }
    }
}

impl Explicit<'_> {
    #[inline(always)]
    fn solve<R: Lanes>(mut self, zero: R) -> Option<()> {
        let mut lesions = Lesions::new(zero, self.task);
        for round in (0..STEPS_BETWEEN_QUESTIONS).cycle() {
            let has_waiting = lesions.assignment.next_point < self.indices.len();
            if has_waiting && lesions.assignment.busy.count_ones() < R::LANES as u32 {
                lesions.refill(&self);
            }
            if lesions.assignment.busy == 0 {
                break;
            }
            if round == 0 && !(self.go_on)() {
                return None;
            }
            let start = lesions.now.t;
            lesions.step(self.task);
            self.write_outputs(&mut lesions, start);
            // Lanes without a point must not run into overflow or subnormals, which are slow.
            if lesions.assignment.next_point == self.indices.len() {
                lesions.now.restart(!lesions.assignment.is_busy(zero), [zero; 4]);
            }
        }
        Some(())
    }

    /// For a point that has reached its last time.
    #[inline(always)]
    fn finish<R: Lanes>(&mut self, lane: usize, point: usize, observer: Option<&Observer<R>>) {
        if let Some(observer) = observer {
            let Some(values) = observer.values(lane) else { return };
            self.readings.iter_mut().zip(values).for_each(|(all, value)| all[point] = value);
        }
        (self.finished)(point);
    }

    #[inline(always)]
    fn write_outputs<R: Lanes>(&mut self, lesions: &mut Lesions<R>, start: R) {
        let Lesions { assignment, model, series, extras, now: Progress { t: end, .. }, .. } =
            lesions;
        let observer = extras.as_ref().and_then(|extras| extras.observer.as_ref());
        loop {
            let due = start.load(&assignment.due);
            let lanes = R::bits(!end.less(due)) & assignment.busy;
            if lanes == 0 {
                return;
            }
            let fields = model.fields(&series.at(due.at_most(*end) - start));
            let fields = spill_fields(&fields);
            for lane in lanes_in(lanes, R::LANES) {
                for (field, values) in fields.iter().enumerate() {
                    self.values[[field, assignment.points[lane], assignment.outputs[lane]]] =
                        values[lane];
                }
                assignment.outputs[lane] += 1;
                match self.task.protocol.times.get(assignment.outputs[lane]) {
                    Some(&time) => assignment.due[lane] = time * assignment.units[lane],
                    None => {
                        self.finish(lane, assignment.points[lane], observer);
                        assignment.release(lane);
                    }
                }
            }
        }
    }
}

/// The points that are in the lanes.
struct Lesions<R: Lanes> {
    assignment: Assignment,
    now: Progress<R>,
    series: Series<R>,
    untreated: Model<R>,
    /// At the start of the last step.
    model: Model<R>,
    cursor: ScheduleCursor,
    extras: Option<Extras<R>>,
    is_treated: bool,
    /// Whether each point has a schedule of its own.
    schedules_differ: bool,
    step_tolerance: f64,
    /// The steps that cost twice what the stiff method would: without jumps, for each jump, and in all.
    untreated_steps: f64,
    steps_a_jump: f64,
    most_steps: R,
}

impl<R: Lanes> Lesions<R> {
    /// No lane has a point yet.
    #[inline(always)]
    fn new(zero: R, task: Task) -> Self {
        let Protocol { ref times, tolerance, ref regimen, .. } = *task.protocol;
        let step_tolerance = (MARGIN * tolerance).min(COARSEST);
        let series = Series::new(zero, step_tolerance);
        let untreated_steps = 2.0 * stiff_nanoseconds(tolerance, times.len()) / series.cost();
        let model = Model::new(inlined(
            #[inline(always)]
            |_| zero,
        ));
        let (due, units) = ([f64::INFINITY; MAX_LANES], [1.0; MAX_LANES]);
        Self {
            assignment: Assignment {
                points: [0; _],
                outputs: [0; _],
                due,
                units,
                busy: 0,
                next_point: 0,
            },
            now: Progress { t: zero, y: [zero; 4], steps: zero, probe: zero, least_speed: zero },
            untreated: model,
            model,
            cursor: ScheduleCursor::new(vec![Schedule::default()]),
            extras: Extras::new(task.protocol, task.gauges, model),
            is_treated: regimen.treats(task.points) || regimen.is_driven(),
            schedules_differ: regimen.differs_between(task.points),
            step_tolerance,
            untreated_steps,
            steps_a_jump: 2.0 * STIFF_SHARE_A_JUMP * stiff_nanoseconds(tolerance, 0)
                / series.cost(),
            most_steps: zero + untreated_steps,
            series,
        }
    }

    /// Puts waiting points in the free lanes, at t = 0.
    #[inline(always)]
    fn refill(&mut self, explicit: &Explicit) {
        let (zero, task) = (self.most_steps.splat(0.0), explicit.task);
        let is_first = self.assignment.next_point == 0;
        let is_new = zero.load(&self.assignment.refill(R::LANES, explicit)).positive();
        let indices = &self.assignment.points;
        let value = inlined(
            #[inline(always)]
            |parameter| task.points.gather(zero, parameter, indices),
        );
        self.model = Model { holds_h: task.protocol.held_h.is_some(), ..Model::new(value) };
        if self.is_treated || self.extras.is_some() {
            self.untreated = self.model;
            if is_first {
                self.cursor = ScheduleCursor::of(task, &indices[..1]);
            }
            let mut most_steps = self.most_steps.spill();
            for lane in lanes_in(R::bits(is_new), R::LANES) {
                if self.schedules_differ {
                    self.cursor.replace(lane, task, indices[lane]);
                }
                self.cursor.enter(lane, 0);
                most_steps[lane] =
                    self.cursor.jumps(lane) * self.steps_a_jump + self.untreated_steps;
                if let Some(extras) = &mut self.extras {
                    extras.begin(lane, indices[lane], &self.cursor);
                }
            }
            self.most_steps = zero.load(&most_steps);
        }
        let mut start = [zero; 4];
        if task.protocol.start != Start::Empty {
            for i in 0..4 {
                start[i] = per_lane(zero, indices, |&index| explicit.starts[index][i]);
            }
        }
        if let Some(level) = task.protocol.held_h {
            start[3] = zero + level;
        }
        self.now.restart(is_new, start);
    }

    /// Moves on the lanes that are at the end of their phase, and returns when each phase ends.
    #[inline(always)]
    fn follow_schedules(&mut self, zero: R) -> R {
        for lane in lanes_in(R::bits(!self.now.t.less(self.cursor.phase_end(zero))), R::LANES) {
            self.cursor.jump(lane);
            if let Some(extras) = &mut self.extras {
                extras.enter(lane, &self.cursor);
            }
        }
        self.model = self.untreated.treated(self.cursor.factors(zero));
        self.cursor.phase_end(zero)
    }

    /// Takes one step in every lane, and hands on the points that it shows to be unfit.
    #[inline(always)]
    fn step(&mut self, task: Task) {
        let (zero, start) = (self.most_steps.splat(0.0), self.now.t);
        let end = zero.load(&self.assignment.units) * task.protocol.end();
        let stop = if self.is_treated { end.at_most(self.follow_schedules(zero)) } else { end };
        count(Effort::TaylorStep);
        let (mut is_fit, length) = self.advance(stop);
        is_fit = is_fit & self.model.is_physical(&self.now.y, task.protocol.tolerance);
        if self.is_treated || task.protocol.start == Start::Given {
            let [m, _, l, h] = self.now.y;
            is_fit = is_fit & !is_fading(m + l) & !is_fading(h);
        }
        let ahead = (end - self.now.t) * fastest_rate(&self.model, &self.now.y);
        let foreseen_steps = ahead.fma(zero.splat(1.0 / self.series.stability()), self.now.steps);
        is_fit = is_fit & foreseen_steps.less(self.most_steps);
        for lane in lanes_in(R::bits(!is_fit) & self.assignment.busy, R::LANES) {
            self.assignment.release(lane);
        }
        if let Some(extras) = &mut self.extras {
            let is_busy = self.assignment.is_busy(zero);
            apart!(zero, extras.observe_series(is_busy, &self.series, start, length));
        }
    }

    /// Returns the lanes whose step is sound, and its length.
    #[inline(always)]
    fn advance(&mut self, stop: R) -> (R::Mask, R) {
        let Self { now, series, model, step_tolerance, .. } = self;
        if let Some(Extras { driven, .. }) =
            self.extras.as_mut().filter(|extras| extras.driven.varies())
        {
            return apart!(stop, now.advance_driven(series, driven, model, stop, *step_tolerance));
        }
        series.expand(model, &now.y, None);
        let step = now.advance(series, model, [stop, stop.splat(f64::MAX)], *step_tolerance);
        (step.is_finite & step.is_steady, step.length)
    }
}

/// The faster of the exchanges of lipid, with L and with H. It limits an explicit step.
#[inline(always)]
fn fastest_rate<R: Lanes>(model: &Model<R>, &[m, b, l, h]: &State<R>) -> R {
    let rates = model.rates(l, h);
    let of_uptake = model.k_l.fma(model.capacity.fma(m, -b), rates.uptake + model.g);
    of_uptake.at_least(model.k_h.fma(b, rates.offload))
}

impl<R: Lanes> Progress<R> {
    #[inline(always)]
    fn restart(&mut self, lanes: R::Mask, start: State<R>) {
        let zero = self.t.splat(0.0);
        for i in 0..4 {
            self.y[i] = R::select(lanes, start[i], self.y[i]);
        }
        self.t = R::select(lanes, zero, self.t);
        self.steps = R::select(lanes, zero, self.steps);
        self.probe = R::select(lanes, zero + 0.05, self.probe);
        self.least_speed = R::select(lanes, zero + f64::MAX, self.least_speed);
    }

    /// Takes a step under factors that vary, and multiplies the model by those at its start. Returns the lanes that are
    /// sound, and its length.
    #[inline(always)]
    fn advance_driven(
        &mut self,
        series: &mut Series<R>,
        driven: &mut Driven<R>,
        model: &mut Model<R>,
        end: R,
        tolerance: f64,
    ) -> (R::Mask, R) {
        driven.forget(!self.steps.positive());
        let (in_force, longest) = driven.expand(model, self.t, series.len(), tolerance);
        *model = in_force;
        let had_kept = driven.has_kept();
        series.expand(model, &self.y, Some(driven));
        let step = self.advance(series, model, [end, longest], tolerance);
        let (has_kept, push) =
            driven.finish_step([self.t, step.length], !self.t.less(end), tolerance);
        // What the factors set moving is no amplified error.
        let is_pushed = step.change.less(push * LARGEST_REGROWTH);
        self.least_speed = R::select(is_pushed, end.splat(f64::MAX), self.least_speed);
        (step.is_finite & had_kept & has_kept & (step.is_steady | is_pushed), step.length)
    }

    /// Takes a step towards `end`, no longer than `limit`.
    #[inline(always)]
    fn advance(
        &mut self,
        series: &mut Series<R>,
        model: &Model<R>,
        [end, limit]: [R; 2],
        tolerance: f64,
    ) -> Step<R> {
        let zero = end.splat(0.0);
        let is_first = !self.t.positive();
        let mut sizes = self.y;
        if R::any(is_first) {
            sizes = series.first_sizes(R::select(is_first, self.probe, zero));
        }
        let weights = weights_of(sizes);
        let fastest = R::select(is_first, zero, fastest_rate(model, &self.y));
        let longest = series.choose_step(&weights, [limit, end - self.t], fastest);
        // A first step far below its probe was judged by sizes that it does not reach.
        let first = R::select(longest.less(self.probe * 0.7), zero, longest.at_most(self.probe));
        let allowed = R::select(is_first, first, longest);
        self.probe = self.probe.at_most(longest * 0.7);
        let lands = !allowed.less(end - self.t);
        let h = R::select(lands, end - self.t, allowed);
        let next = series.at(h);

        // At the edge of stability, the solution jitters by about the tolerance.
        let mut change = zero + 10.0 * tolerance;
        for i in 0..4 {
            change = (next[i] - self.y[i]).magnitude().fma(weights[i], change);
        }
        let speed = R::select(is_first, self.least_speed, change / allowed);
        self.least_speed = self.least_speed.at_most(speed);
        self.t = R::select(lands, end, self.t + h);
        self.y = next;
        self.steps = self.steps + 1.0;
        let is_steady = (speed * (1.0 / LARGEST_REGROWTH)).less(self.least_speed);
        // What a jump of the rates sets moving is no amplified error.
        self.least_speed = R::select(lands, zero + f64::MAX, self.least_speed);
        Step { length: h, change, is_finite: change.less(zero + f64::MAX), is_steady }
    }
}
