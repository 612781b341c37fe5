//! Adds the series of a gauge over one piece to its area, its peak or its first time.

use plaque_formula::{MOST_TERMS, Terms};
use plaque_lanes::Lanes;

use super::gauges::{Measure, SAME_TIME};
use crate::model::fields::NEGLIGIBLE;
use crate::numerics::bernstein::{crossings, evaluate, from_powers, highest_crest, restrict};
use crate::numerics::lanes::{lanes_in, with_lane};
use crate::numerics::polynomial::PER_ORDER;

/// One gauge.
#[derive(Clone)]
pub struct Tally<R> {
    pub value: R,
    /// When a timed peak was.
    pub time: R,
    /// The most that it has been from 0.
    pub size: R,
    /// Σ |x·∂/∂x| over the state, where that has been found.
    pub dependence: R,
    /// What the rounding of its formula may do, where that has been found.
    pub noise: R,
    /// In the last piece: its series, its value at the end, and the size of its sides.
    pub curve: Terms<R>,
    pub end: R,
    pub sides: R,
}

/// The lanes and the times, in the sweep's unit, for which a series with `len` terms stands.
#[derive(Clone, Copy)]
pub struct Stretch<R: Lanes> {
    pub lanes: R::Mask,
    pub begin: R,
    pub duration: R,
    pub len: usize,
}

#[inline(always)]
pub fn is_finite<R: Lanes>(value: R) -> R::Mask {
    value.magnitude().less(value.splat(f64::INFINITY))
}

#[inline(always)]
pub fn sum_of<R: Lanes>(terms: &[R]) -> R {
    let mut sum = terms[0].splat(0.0);
    for &term in terms.iter().rev() {
        sum = sum + term;
    }
    sum
}

impl<R: Lanes> Tally<R> {
    /// Keeps the part of the last piece that lies between two times. Where its formula jumps at one of those, the
    /// value after the jump counts.
    #[inline(always)]
    pub fn cut_to(&mut self, piece: Stretch<R>, [from, to]: [R; 2]) -> Stretch<R> {
        let (zero, end) = (from.splat(0.0), piece.begin + piece.duration);
        let overlaps =
            (from * (1.0 + SAME_TIME)).less(end) & !(to * (1.0 + SAME_TIME)).less(piece.begin);
        let (is_late, is_early) = (piece.begin.less(from), to.less(end));
        let begin = R::select(is_late, from, piece.begin);
        let duration =
            R::select(is_late | is_early, (end.at_most(to) - begin).at_least(zero), piece.duration);
        let first = R::select(is_late, (from - piece.begin) / piece.duration, zero);
        let width = R::select(is_late | is_early, duration / piece.duration, zero + 1.0);
        let curve = &mut self.curve[..piece.len];
        if R::any(overlaps & (is_late | is_early)) {
            let start = curve[0];
            restrict(curve, first, width);
            curve[0] = R::select(is_late, curve[0], start);
            self.end = R::select(is_early, sum_of(curve), self.end);
        }
        Stretch { lanes: piece.lanes & overlaps, begin, duration, ..piece }
    }

    /// Adds the last piece. It becomes NaN where that is not finite. Values within `margin` of each other are equal.
    #[inline(always)]
    pub fn add(&mut self, measure: Measure, mut piece: Stretch<R>, margin: f64) {
        let (first, end, zero) = (self.curve[0], self.end, self.end.splat(0.0));
        if matches!(measure, Measure::Above | Measure::AtLeast) {
            piece.lanes = piece.lanes & (zero + f64::MAX).less(self.value);
        }
        let is_defined = is_finite(first) & is_finite(end);
        let defined = Stretch { lanes: piece.lanes & is_defined, ..piece };
        let value = match measure {
            Measure::Area => self.area(piece),
            Measure::Peak => self.peak(defined, margin),
            Measure::TimedPeak => self.timed_peak(defined, margin),
            Measure::Above => self.first_time(defined, Some(self.sides * margin)),
            Measure::AtLeast => self.first_time(defined, None),
        };
        self.value =
            R::select(piece.lanes, R::select(is_defined, value, zero + f64::NAN), self.value);
        let size = self.size.at_least(first.magnitude()).at_least(end.magnitude());
        self.size = R::select(piece.lanes, size, self.size);
    }

    #[inline(always)]
    fn area(&self, piece: Stretch<R>) -> R {
        let mut mean = self.value.splat(0.0);
        for k in (0..piece.len).rev() {
            mean = self.curve[k].fma(mean.splat(PER_ORDER[k]), mean);
        }
        mean.fma(piece.duration, self.value)
    }

    #[inline(always)]
    fn peak(&self, piece: Stretch<R>, margin: f64) -> R {
        let curve = &self.curve[..piece.len];
        let mut peak = self.value.at_least(curve[0]).at_least(self.end);
        let beyond = peak.magnitude().fma(peak.splat(margin), peak + NEGLIGIBLE);
        for lane in lanes_in(may_reach(curve, [self.end, beyond], piece.lanes), R::LANES) {
            let (_, crest) = highest_crest(&of_lane(curve, lane)[..piece.len]);
            peak = with_lane(peak, lane, peak.spill()[lane].max(crest));
        }
        peak
    }

    /// A later peak must be higher by the margin, unless the course has risen to it straight from the earlier one.
    #[inline(always)]
    fn timed_peak(&mut self, piece: Stretch<R>, margin: f64) -> R {
        let (curve, zero) = (&self.curve[..piece.len], self.end.splat(0.0));
        let (mut crest, mut share) = (zero + f64::NEG_INFINITY, zero);
        let level = self.value.at_least(curve[0]).at_least(self.end);
        for lane in lanes_in(may_reach(curve, [self.end, level], piece.lanes), R::LANES) {
            let (place, height) = highest_crest(&of_lane(curve, lane)[..piece.len]);
            (share, crest) = (with_lane(share, lane, place), with_lane(crest, lane, height));
        }
        let mut peak = self.value;
        for (share, height) in [(zero, curve[0]), (share, crest), (zero + 1.0, self.end)] {
            let is_rising = !(self.time * (1.0 + SAME_TIME)).less(piece.begin);
            let lead = R::select(is_rising, zero, height.magnitude() * margin);
            let is_higher = piece.lanes & peak.less(height - lead);
            peak = R::select(is_higher, height, peak);
            self.time = R::select(is_higher, share.fma(piece.duration, piece.begin), self.time);
        }
        peak
    }

    /// At which it is above a margin, or at least 0 if it has none.
    #[inline(always)]
    fn first_time(&self, piece: Stretch<R>, margin: Option<R>) -> R {
        let (curve, zero) = (&self.curve[..piece.len], self.end.splat(0.0));
        let (margin, holds) = match margin {
            Some(margin) => (margin, margin.less(curve[0])),
            None => (zero, !curve[0].less(zero)),
        };
        let mut time = R::select(holds, piece.begin, self.value);
        for lane in lanes_in(may_reach(curve, [self.end, margin], piece.lanes & !holds), R::LANES) {
            let own = &mut of_lane(curve, lane)[..piece.len];
            if let Some(share) = first_rise(own, margin.spill()[lane]) {
                time = with_lane(time, lane, (piece.duration * share + piece.begin).spill()[lane]);
            }
        }
        time
    }
}

/// The given lanes in which a polynomial may rise above a level, first by rough bounds. `end` is its value at 1.
#[inline(always)]
fn may_reach<R: Lanes>(powers: &[R], [end, level]: [R; 2], lanes: R::Mask) -> u32 {
    let zero = level.splat(0.0);
    if !R::any(lanes) {
        return 0;
    }
    // It stays this close to the straight line between its ends, and it turns only if its slope can change so much.
    let (mut bulge, mut turn) = (zero, zero);
    for k in 2..powers.len() {
        bulge = bulge + powers[k].magnitude();
        turn = turn + bulge;
    }
    let turn = bulge * powers.len() as f64 - turn;
    let mut most =
        powers[0].at_least(end) + R::select(turn.less(powers[1].magnitude()), zero, bulge);
    if !R::any(lanes & level.less(most)) {
        return 0;
    }
    let mut control = [zero; MOST_TERMS];
    from_powers(powers, &mut control);
    most = control[0];
    for &value in &control[1..powers.len()] {
        most = most.at_least(value);
    }
    R::bits(lanes & level.less(most))
}

#[inline(always)]
fn of_lane<R: Lanes>(terms: &[R], lane: usize) -> Terms<f64> {
    let mut own = [0.0; MOST_TERMS];
    for k in 0..terms.len() {
        own[k] = terms[k].spill()[lane];
    }
    own
}

/// Where a polynomial rises through 0, on its way to passing a margin for the first time.
fn first_rise(powers: &mut [f64], margin: f64) -> Option<f64> {
    powers[0] -= margin;
    let mut first = None;
    crossings(powers, &mut |share| first = first.or(Some(share)));
    powers[0] += margin;
    let first = first?;
    let root = (first - margin / evaluate(powers, first).1).clamp(0.0, first);
    Some(if evaluate(powers, root).0.abs() < margin { root } else { first })
}
