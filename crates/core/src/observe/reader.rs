//! Reads the gauges over one step, or one piece of it, and adds that to their tallies.

use plaque_formula::{MOST_TERMS, Machine, Terms, quotient, term};
use plaque_lanes::Lanes;

use super::gauges::{Gauges, Measure};
use super::tally::{Stretch, Tally, is_finite, sum_of};
use crate::model::fields::NEGLIGIBLE;
use crate::numerics::bernstein::restrict;
use crate::regimen::clock::Clock;

/// For one point.
pub const MOST_PIECES: u32 = 2_000_000;
/// What a piece may be off, as a share of the tolerance. Sides that must differ must do so by this much.
const MARGIN: f64 = 0.02;
/// The state is changed by this share to see how much a formula depends on it.
const NUDGE: f64 = 1e-6;
/// The state is known to this share.
const ACCURACY_OF_STATE: f64 = 1e-13;
/// An amount that moves by less than this share within a piece stands still.
const STILL: f64 = 1e-14;
/// The series of a formula and its end may differ by so many bounds on its rounding.
const NOISE: f64 = 16.0;
/// A formula has a pole where the shortest piece holds this share of a whole step's area.
const POLE: f64 = 1e-4;

#[derive(Clone, Copy)]
pub struct Piece<'a, R> {
    /// Polynomials on [0, 1], with `len` terms.
    pub state: &'a [Terms<R>],
    pub len: usize,
    pub clock: &'a Clock<R>,
    /// In lifespans, since the clock's start.
    pub elapsed: R,
    pub length: R,
}

pub struct Reader<R> {
    pub machine: Machine<R>,
    /// κ − 1
    pub capacity: R,
    pub tallies: Vec<Tally<R>>,
    /// The state at the end of a piece.
    ends: Vec<Terms<R>>,
}

/// Bounds on a polynomial over [0, 1].
#[inline(always)]
fn range_of<R: Lanes>(terms: &[R]) -> [R; 2] {
    let (zero, mut least, mut most) = (terms[0].splat(0.0), terms[0], terms[0]);
    for &term in &terms[1..] {
        (least, most) = (least + term.at_most(zero), most + term.at_least(zero));
    }
    [least, most]
}

/// Writes the series of a ratio of two amounts. Where both start from 0 it has their limit, and it is 0 if they stay so.
#[inline(always)]
fn ratio<R: Lanes>(mut above: Terms<R>, mut below: Terms<R>, out: &mut [R]) {
    let (zero, len) = (above[0].splat(0.0), out.len());
    for _ in 1..len {
        let is_empty = !below[0].positive();
        if !R::any(is_empty) {
            break;
        }
        for series in [&mut above, &mut below] {
            for k in 0..len {
                series[k] = R::select(is_empty, term(&series[..len], k + 1), series[k]);
            }
        }
    }
    below[0] = R::select(below[0].positive(), below[0], zero + f64::INFINITY);
    out[0] = above[0] / below[0];
    quotient(&above[..len], &below[..len], out);
}

/// Gives a program of the gauges' graph the state and the clock of a piece. `capacity` is κ − 1.
#[inline(always)]
pub fn fill<R: Lanes>(machine: &mut Machine<R>, gauges: &Gauges, piece: Piece<R>, capacity: R) {
    let Piece { state, len, .. } = piece;
    let zero = piece.length.splat(0.0);
    for (component, terms) in state.iter().enumerate() {
        if let Some(row) = machine.row_mut(gauges.state[component].0) {
            row[0] = if component < gauges.amounts { terms[0].at_least(zero) } else { terms[0] };
            for (out, &term) in row[1..len].iter_mut().zip(&terms[1..]) {
                *out = term + 0.0;
            }
        }
    }
    for (place, &variable) in gauges.ratios.iter().enumerate() {
        let Some(row) = machine.row_mut(variable) else { continue };
        let (mut above, mut below) = ([zero; MOST_TERMS], [zero; MOST_TERMS]);
        for k in 0..len {
            let [m, b, l] = [state[0][k], state[1][k], state[2][k]];
            (above[k], below[k]) = if place == 0 { (b, capacity * m) } else { (m + b, m + b + l) };
        }
        ratio(above, below, &mut row[..len]);
    }
    if gauges.timed.has_factors() {
        piece.clock.switch(machine, &gauges.timed);
    }
    piece.clock.fill(machine, &gauges.timed, [piece.elapsed, piece.length], len);
}

impl<R: Lanes> Reader<R> {
    pub fn new(gauges: &Gauges, zero: R) -> Self {
        let curve = [zero; MOST_TERMS];
        let tally = Tally {
            value: zero,
            time: zero,
            size: zero,
            dependence: zero,
            noise: zero,
            curve,
            end: zero,
            sides: zero,
        };
        Self {
            machine: Machine::new(gauges.program.clone(), zero, MOST_TERMS),
            capacity: zero,
            tallies: vec![tally; gauges.all.len()],
            ends: vec![curve; gauges.state.len()],
        }
    }

    /// Returns the lanes without a kink or a jump.
    #[inline(always)]
    fn expand(&mut self, gauges: &Gauges, piece: Piece<R>) -> R::Mask {
        fill(&mut self.machine, gauges, piece, self.capacity);
        self.machine.expand(0, piece.len)
    }

    /// Gives each tally the value of its gauge where a piece begins, as its `end`.
    #[inline(always)]
    fn read_first(&mut self, gauges: &Gauges, piece: Piece<R>) {
        self.expand(gauges, Piece { len: 1, ..piece });
        for (tally, gauge) in self.tallies.iter_mut().zip(&gauges.all) {
            tally.end = self.machine.value(gauge.sides[0]) - self.machine.value(gauge.sides[1]);
        }
    }

    /// Gives each tally its `dependence` where a piece begins.
    #[inline(always)]
    pub fn find_dependences(&mut self, gauges: &Gauges, piece: Piece<R>) {
        let (zero, mut state) = (piece.length.splat(0.0), std::mem::take(&mut self.ends));
        // The first round changes nothing.
        for nudged in
            [None].into_iter().chain((0..state.len()).filter(|&each| gauges.needs(each)).map(Some))
        {
            for component in 0..state.len() {
                state[component][0] = piece.state[component][0]
                    * if nudged == Some(component) { 1.0 + NUDGE } else { 1.0 };
            }
            self.read_first(gauges, Piece { state: &state, ..piece });
            for tally in &mut self.tallies {
                if nudged.is_none() {
                    (tally.curve[0], tally.dependence) = (tally.end, zero);
                }
                tally.dependence = tally.dependence
                    + zero.at_least((tally.end - tally.curve[0]).magnitude() * (1.0 / NUDGE));
            }
        }
        self.ends = state;
    }

    /// Returns the lanes without a kink or a jump, and those whose series hold over the whole piece.
    #[inline(always)]
    pub fn read(&mut self, gauges: &Gauges, piece: Piece<R>) -> (R::Mask, R::Mask) {
        let (zero, len) = (piece.length.splat(0.0), piece.len);
        let mut has_faded = zero.positive();
        if gauges.is_curved {
            let mut ends = std::mem::take(&mut self.ends);
            for component in (0..ends.len()).filter(|&component| gauges.needs(component)) {
                ends[component][0] = sum_of(&piece.state[component][..len]);
            }
            self.read_first(
                gauges,
                Piece { state: &ends, elapsed: piece.elapsed + piece.length, ..piece },
            );
            has_faded = ends[0][0].less(piece.state[0][0].at_most(zero + NEGLIGIBLE));
            self.ends = ends;
        }
        let is_smooth = self.expand(gauges, piece);
        let mut converges = !zero.positive();
        for (tally, gauge) in self.tallies.iter_mut().zip(&gauges.all) {
            let (first, second) =
                (self.machine.row(gauge.sides[0]), self.machine.row(gauge.sides[1]));
            let mut sum = zero;
            for k in (0..len).rev() {
                tally.curve[k] = term(first, k) - term(second, k);
                sum = sum + tally.curve[k];
            }
            tally.sides = first[0].magnitude() + second[0].magnitude();
            let curve = &tally.curve[..len];
            if !gauge.is_curved {
                tally.end = sum;
                continue;
            }
            if gauge.has_ratio {
                tally.end = R::select(has_faded, zero + f64::NAN, tally.end);
            }
            let (size, is_open) = match gauge.measure {
                Measure::Area | Measure::Peak | Measure::TimedPeak => {
                    (tally.size, tally.value.less(zero + f64::INFINITY))
                }
                _ => (zero, (zero + f64::MAX).less(tally.value)),
            };
            let size = size.at_least(tally.sides).at_least(tally.end.magnitude()) + NEGLIGIBLE;
            let error = curve[len - 1].magnitude()
                + curve[len - 2].magnitude()
                + (sum - tally.end).magnitude();
            let is_close = error.less(
                size * (MARGIN * gauges.tolerance)
                    + tally.dependence * ACCURACY_OF_STATE
                    + tally.noise,
            );
            let mut holds = is_close;
            for &(part, role) in &gauge.pulse_makers {
                let [least, most] = range_of(&self.machine.row(part)[..len]);
                holds = holds & !role.may_hide_a_pulse(least, most);
            }
            converges =
                converges & (holds | !(is_open & is_finite(curve[0]) & is_finite(tally.end)));
        }
        (is_smooth, converges)
    }

    /// Adds the piece that was read last, in these lanes. A gauge that is not finite there becomes NaN.
    #[inline(always)]
    pub fn add(&mut self, gauges: &Gauges, piece: Piece<R>, lanes: R::Mask) {
        let Clock { start, per_lifespan, .. } = *piece.clock;
        let (begin, duration) =
            ((start + piece.elapsed) * per_lifespan, piece.length * per_lifespan);
        for (tally, gauge) in self.tallies.iter_mut().zip(&gauges.all) {
            let mut stretch = Stretch { lanes, begin, duration, len: piece.len };
            if let Some([from, to]) = gauge.span {
                stretch = tally.cut_to(stretch, [self.machine.value(from), self.machine.value(to)]);
            }
            tally.add(gauge.measure, stretch, MARGIN * gauges.tolerance);
        }
    }
}

impl Reader<f64> {
    /// Beside a window such as 1 − tanh(x²), a formula is nothing but its rounding, which no series follows.
    fn find_noise(&mut self, gauges: &Gauges, piece: Piece<f64>) {
        self.expand(gauges, Piece { len: 1, ..piece });
        self.machine.expand(1, 1);
        for (tally, gauge) in self.tallies.iter_mut().zip(&gauges.all) {
            let bound: f64 = gauge.rounding.iter().map(|&bound| self.machine.value(bound)).sum();
            tally.noise = NOISE * f64::EPSILON * bound;
        }
    }

    /// Adds a step in pieces, which shrink towards each kink or jump. `count` has all that were tried.
    pub fn take_in_pieces(&mut self, gauges: &Gauges, step: Piece<f64>, count: &mut u32) {
        self.find_dependences(gauges, step);
        self.read(gauges, step);
        let mut usual_sizes = Vec::from_iter(
            self.tallies.iter().map(|tally| tally.size.max(tally.sides).max(tally.end.abs())),
        );
        let shortest = (0.5 * MARGIN * gauges.tolerance / step.length.max(1.0)).max(1e-15);
        let (mut from, mut width, mut state) = (0.0, 0.5_f64, step.state.to_vec());
        while from < 1.0 && *count <= MOST_PIECES {
            *count += 1;
            width = width.min(1.0 - from);
            for component in (0..state.len()).filter(|&component| gauges.needs(component)) {
                state[component] = step.state[component];
                let terms = &mut state[component][..step.len];
                restrict(terms, from, width);
                // Its value cannot follow such a motion, so `abs(L - initial(L))` would never get past its kink.
                let [least, most] = range_of(terms);
                if most - least < STILL * terms[0].abs() {
                    terms[1..].fill(0.0);
                }
            }
            let piece = Piece {
                state: &state,
                elapsed: step.elapsed + from * step.length,
                length: width * step.length,
                ..step
            };
            self.find_noise(gauges, piece);
            let (is_smooth, converges) = self.read(gauges, piece);
            if !(is_smooth && converges) && width > shortest {
                width *= 0.5;
                continue;
            }
            let is_straightened = !(is_smooth && converges);
            for (tally, usual) in
                self.tallies.iter_mut().zip(&usual_sizes).filter(|_| is_straightened)
            {
                tally.curve[1] = tally.end - tally.curve[0];
                tally.curve[2..].fill(0.0);
                if is_smooth && (tally.curve[1].abs() - tally.noise) * width > POLE * usual {
                    tally.end = f64::NAN;
                }
            }
            // The ends of the step know nothing of a window within it.
            for (usual, tally) in usual_sizes.iter_mut().zip(&self.tallies) {
                *usual += tally.sides * width;
            }
            self.add(gauges, piece, true);
            (from, width) = (from + width, if is_straightened { 1.0 } else { 2.0 * width });
        }
    }
}
