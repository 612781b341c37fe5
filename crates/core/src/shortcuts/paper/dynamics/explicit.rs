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
use crate::numerics::lanes::{lanes_in, per_lane};
use crate::observe::observer::Observer;
use crate::regimen::protocol::Protocol;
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
    pub readings: &'a mut [Vec<f64>],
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
        let Protocol { ref times, tolerance, held_h, .. } = *self.task.protocol;
        let len = self.indices.len();
        let step_tolerance = (MARGIN * tolerance).min(COARSEST);
        let mut series = Series::new(zero, step_tolerance);
        let untreated_steps = 2.0 * stiff_nanoseconds(tolerance, times.len()) / series.cost();
        let steps_a_jump =
            2.0 * STIFF_SHARE_A_JUMP * stiff_nanoseconds(tolerance, 0) / series.cost();
        let mut most_steps = zero + untreated_steps;

        let (due, units) = ([f64::INFINITY; MAX_LANES], [1.0; MAX_LANES]);
        let mut assignment = Assignment {
            points: [0; MAX_LANES],
            outputs: [0; MAX_LANES],
            due,
            units,
            busy: 0,
            next_point: 0,
        };
        let mut now =
            Progress { t: zero, y: [zero; 4], steps: zero, probe: zero, least_speed: zero };
        let nothing = inlined(
            #[inline(always)]
            |_| zero,
        );
        let mut model = Model::new(nothing);
        let mut untreated = model;
        let mut cursor = ScheduleCursor::new(self.task.protocol, self.task.points);
        let mut extras = Extras::new(self.task.protocol, self.task.gauges, model);
        let is_treated = self.task.protocol.regimen.treats(self.task.points)
            || self.task.protocol.regimen.is_driven();
        for round in (0..STEPS_BETWEEN_QUESTIONS).cycle() {
            if assignment.busy.count_ones() < R::LANES as u32 && assignment.next_point < len {
                let is_new = zero.load(&assignment.refill(R::LANES, &self)).positive();
                let value = inlined(
                    #[inline(always)]
                    |parameter| self.task.points.gather(zero, parameter, &assignment.points),
                );
                model = Model { holds_h: held_h.is_some(), ..Model::new(value) };
                if is_treated || extras.is_some() {
                    untreated = model;
                    for lane in lanes_in(R::bits(is_new), R::LANES) {
                        cursor.begin(lane, assignment.points[lane]);
                        extras.iter_mut().for_each(|extras| {
                            extras.begin(lane, assignment.points[lane], &cursor)
                        });
                    }
                    most_steps = cursor.jumps(zero) * steps_a_jump + untreated_steps;
                }
                let mut start = [zero; 4];
                for i in (0..4).filter(|_| self.task.protocol.start != Start::Empty) {
                    start[i] = per_lane(zero, &assignment.points, |&point| self.starts[point][i]);
                }
                if let Some(level) = held_h {
                    start[3] = zero + level;
                }
                now.restart(is_new, start);
            }
            if assignment.busy == 0 {
                break;
            }
            if round == 0 && !(self.go_on)() {
                return None;
            }
            let end = zero.load(&assignment.units) * times[times.len() - 1];
            let mut stop = end;
            if is_treated {
                for lane in lanes_in(R::bits(!now.t.less(cursor.next_jump(zero))), R::LANES) {
                    cursor.jump(lane);
                    extras.iter_mut().for_each(|extras| extras.enter(lane, &cursor));
                }
                model = untreated.treated(cursor.factors(zero));
                stop = end.at_most(cursor.next_jump(zero));
            }
            let start = now.t;
            let (mut is_sound, h);
            match extras.as_mut().filter(|extras| extras.driven.varies()) {
                Some(Extras { driven, .. }) => {
                    (model, is_sound, h) = apart!(
                        zero,
                        now.advance_driven(&mut series, driven, &model, stop, step_tolerance)
                    );
                }
                None => {
                    series.expand(&model, &now.y, None);
                    let step =
                        now.advance(&mut series, &model, [stop, zero + f64::MAX], step_tolerance);
                    (is_sound, h) = (step.is_finite & step.is_steady, step.length);
                }
            }
            is_sound = is_sound & model.is_physical(&now.y, tolerance);
            if is_treated || self.task.protocol.start == Start::Given {
                let [m, _, l, h] = now.y;
                is_sound = is_sound & !is_fading(m + l) & !is_fading(h);
            }
            let fastest = fastest_rate(&model, &now.y);
            let foreseen =
                ((end - now.t) * fastest).fma(zero.splat(1.0 / series.stability()), now.steps);
            for lane in lanes_in(
                R::bits(!(is_sound & foreseen.less(most_steps))) & assignment.busy,
                R::LANES,
            ) {
                assignment.release(lane);
            }
            if let Some(extras) = &mut extras {
                let is_busy = zero.load(&assignment.due).less(zero + f64::MAX);
                apart!(zero, extras.observe_series(is_busy, &series, start, h));
            }
            let observer = extras.as_ref().and_then(|extras| extras.observer.as_ref());
            self.write_outputs(&mut assignment, &model, &series, [start, now.t], observer);
            // Lanes without a point must not run into overflow or subnormals, which are slow.
            if assignment.next_point == len {
                now.restart(!zero.load(&assignment.due).less(zero + f64::MAX), [zero; 4]);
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
    fn write_outputs<R: Lanes>(
        &mut self,
        assignment: &mut Assignment,
        model: &Model<R>,
        series: &Series<R>,
        [start, end]: [R; 2],
        observer: Option<&Observer<R>>,
    ) {
        loop {
            let due = start.load(&assignment.due);
            let lanes = R::bits(!end.less(due)) & assignment.busy;
            if lanes == 0 {
                return;
            }
            let fields = model.fields(&series.at(due.at_most(end) - start));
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

    /// The same as [`advance`](Self::advance) under factors that vary. Returns the model at the start of the step,
    /// the lanes that are sound, and its length.
    #[inline(always)]
    fn advance_driven(
        &mut self,
        series: &mut Series<R>,
        driven: &mut Driven<R>,
        constant: &Model<R>,
        end: R,
        tolerance: f64,
    ) -> (Model<R>, R::Mask, R) {
        driven.forget(!self.steps.positive());
        let (model, longest) = driven.expand(constant, self.t, series.len(), tolerance);
        let had_kept = driven.has_kept();
        series.expand(&model, &self.y, Some(driven));
        let step = self.advance(series, &model, [end, longest], tolerance);
        let (has_kept, push) =
            driven.finish_step([self.t, step.length], !self.t.less(end), tolerance);
        // What the factors set moving is no amplified error.
        let is_pushed = step.change.less(push * LARGEST_REGROWTH);
        self.least_speed = R::select(is_pushed, end.splat(f64::MAX), self.least_speed);
        (model, step.is_finite & had_kept & has_kept & (step.is_steady | is_pushed), step.length)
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
