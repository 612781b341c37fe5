//! Measures areas, peaks and times from a solver's own steps.
//!
//! The solver gives the state within a step as polynomials on [0, 1]. A formula of those is a Taylor series, whose
//! area, crests and roots are then exact. Where the series falls short of the step, or has a kink in it, that lane
//! takes the step in pieces.

use std::sync::Arc;

use plaque_formula::{MOST_TERMS, Terms};
use plaque_lanes::{Lanes, MAX_LANES, apart};

use super::gauges::{Gauges, Measure, Measured};
use super::reader::{MOST_PIECES, Piece, Reader};
use super::sampler::{QUARTIC, Sampler};
use crate::model::fields::NEGLIGIBLE;
use crate::numerics::lanes::{lanes_in, with_lane};
use crate::regimen::clock::Clock;

/// The terms of the stiff method's interpolant, and of the series of a formula of that.
const INTERPOLATED: usize = QUARTIC;
const CURVED: usize = 12;

/// What a gauge has found, and the size against which its error counts.
#[derive(Clone, Copy)]
pub struct GaugeReading {
    pub found: Measured,
    pub scale: f64,
}

impl GaugeReading {
    /// Whether those of two solutions differ by less than this share.
    pub fn agree(coarse: &[Self], fine: &[Self], share: f64) -> bool {
        let is_close = |(a, b): (&Self, &Self)| {
            let (coarse, fine) = (a.found.value, b.found.value);
            coarse == fine
                || fine.is_nan()
                || (coarse - fine).abs() < share * b.scale.max(NEGLIGIBLE)
        };
        coarse.iter().zip(fine).all(is_close)
    }
}

pub struct Observer<R> {
    gauges: Arc<Gauges>,
    /// M, B, L, H and the user's amounts within the step, in powers of its share. The solver writes those that
    /// are [needed](Self::needs).
    pub state: Vec<Terms<R>>,
    wide: Reader<R>,
    narrow: Reader<f64>,
    /// Once the solver has asked for room for its classes.
    sampler: Option<Sampler<R>>,
    numbers: Vec<[f64; MAX_LANES]>,
    /// 1 in the lanes that have a new point.
    is_new: Option<[f64; MAX_LANES]>,
    pieces: [u32; MAX_LANES],
}

impl Measure {
    fn at_first(self) -> f64 {
        match self {
            Self::Area => 0.0,
            Self::Peak | Self::TimedPeak => f64::NEG_INFINITY,
            Self::Above | Self::AtLeast => f64::INFINITY,
        }
    }
}

/// The coefficients of the powers of a step's share, from the terms of the stiff method's interpolant.
#[inline(always)]
pub fn powers_of<R: Lanes>([start, end, a, b, c]: [R; INTERPOLATED]) -> [R; INTERPOLATED] {
    [start, end - start + a, b - a, c - b, -c]
}

/// For an interpolant y that starts from 0, the power is y′/y at its end, rounded. The end stays as it is.
#[inline(always)]
fn lead_with_own_power<R: Lanes>(terms: &mut Terms<R>, mut lanes: R::Mask) {
    let zero = terms[0].splat(0.0);
    let (mut end, mut slope) = (zero, zero);
    for k in 1..INTERPOLATED {
        (end, slope) = (end + terms[k], slope + terms[k] * k as f64);
    }
    for k in 1..INTERPOLATED - 1 {
        lanes = lanes & ((end * (k as f64 + 0.5)).less(slope) | !terms[k].positive());
        terms[k + 1] = R::select(lanes, terms[k + 1] + terms[k], terms[k + 1]);
        terms[k] = R::select(lanes, zero, terms[k]);
    }
}

impl<R: Lanes> Observer<R> {
    pub fn new(gauges: &Arc<Gauges>, zero: R) -> Self {
        Self {
            state: vec![[zero; MOST_TERMS]; gauges.state.len()],
            wide: Reader::new(gauges, zero),
            narrow: Reader::new(gauges, 0.0),
            sampler: None,
            numbers: vec![[0.0; MAX_LANES]; gauges.numbers.len()],
            is_new: None,
            pieces: [0; MAX_LANES],
            gauges: gauges.clone(),
        }
    }

    pub fn needs(&self, component: usize) -> bool {
        self.gauges.needs(component)
    }

    /// Puts a point in a lane.
    pub fn begin(&mut self, lane: usize, point: usize) {
        for (lanes, (_, values)) in self.numbers.iter_mut().zip(&self.gauges.numbers) {
            lanes[lane] = values[point];
        }
        self.is_new.get_or_insert_default()[lane] = 1.0;
        self.pieces[lane] = 0;
    }

    /// Writes a component in these lanes, from the terms of the stiff method's interpolant.
    #[inline(always)]
    pub fn write_interpolant(
        &mut self,
        component: usize,
        terms: [R; INTERPOLATED],
        lanes: R::Mask,
    ) {
        for (term, found) in self.state[component].iter_mut().zip(powers_of(terms)) {
            *term = R::select(lanes, found, *term);
        }
    }

    /// Writes M and B from their interpolants. The first cells grow as a power of t, and their lipid as a higher one. Their ratios
    /// need those powers, so the traces of lower ones that the interpolant has are moved up.
    #[inline(always)]
    pub fn write_cells(&mut self, terms: [[R; INTERPOLATED]; 2], lanes: R::Mask) {
        let is_first = lanes & !terms[0][0].positive();
        for component in 0..2 {
            self.write_interpolant(component, terms[component], lanes);
            if R::any(is_first) {
                lead_with_own_power(&mut self.state[component], is_first);
            }
        }
    }

    /// Room for the [powers](powers_of) of so many m_j, if a gauge has a sum over them.
    pub fn classes(&mut self, classes: usize) -> Option<&mut [[R; INTERPOLATED]]> {
        let (sums, zero) = (self.gauges.sums.as_ref()?, self.wide.capacity.splat(0.0));
        Some(&mut self.sampler.get_or_insert_with(|| Sampler::new(sums, zero, classes)).cells)
    }

    /// [`take`](Self::take) for a state that was written so.
    #[inline(always)]
    pub fn take_interpolated(&mut self, lanes: R::Mask, clock: &Clock<R>, span: [R; 2]) {
        self.take(lanes, clock, span, if self.gauges.is_curved { CURVED } else { INTERPOLATED });
    }

    /// Takes the step that these lanes have made from `start`, in lifespans. The state has `len` terms.
    #[inline(never)]
    pub fn take(&mut self, lanes: R::Mask, clock: &Clock<R>, [start, length]: [R; 2], len: usize) {
        let unresolved = apart!(start, {
            self.load(start.splat(0.0));
            let step = Piece { state: &[], len, clock, elapsed: start - clock.start, length };
            if let Some(sampler) = &mut self.sampler {
                sampler.write(&self.gauges, step, self.wide.capacity, &mut self.state);
            }
            let piece = Piece { state: &self.state, ..step };
            let (is_smooth, converges) = self.wide.read(&self.gauges, piece);
            let is_resolved = is_smooth & converges;
            self.wide.add(&self.gauges, piece, lanes & is_resolved);
            R::bits(lanes & !is_resolved)
        });
        for lane in lanes_in(unresolved, R::LANES) {
            self.take_in_pieces(
                lane,
                &clock.of_lane(lane),
                [start.spill()[lane], length.spill()[lane]],
                len,
            );
        }
    }

    #[inline(always)]
    fn load(&mut self, zero: R) {
        let Some(is_new) = self.is_new.take() else { return };
        let is_new = zero.load(&is_new).positive();
        let of_sums = self.sampler.as_mut().map(|sampler| &mut sampler.arguments);
        for machine in [&mut self.wide.machine].into_iter().chain(of_sums) {
            for (lanes, (variable, _)) in self.numbers.iter().zip(&self.gauges.numbers) {
                machine.set(*variable, zero.load(lanes));
            }
            machine.prepare();
        }
        self.wide.capacity = zero.load(&self.numbers[0]);
        for (tally, gauge) in self.wide.tallies.iter_mut().zip(&self.gauges.all) {
            tally.value = R::select(is_new, zero + gauge.measure.at_first(), tally.value);
            tally.size = R::select(is_new, zero, tally.size);
            tally.time = R::select(is_new, zero, tally.time);
        }
    }

    /// Gives the narrow reader the point and the tallies of a lane, and returns the state of its last step.
    fn narrow_to(&mut self, lane: usize, len: usize) -> Vec<Terms<f64>> {
        for (lanes, (variable, _)) in self.numbers.iter().zip(&self.gauges.numbers) {
            self.narrow.machine.set(*variable, lanes[lane]);
        }
        self.narrow.machine.prepare();
        self.narrow.capacity = self.numbers[0][lane];
        for (own, all) in self.narrow.tallies.iter_mut().zip(&self.wide.tallies) {
            (own.value, own.size) = (all.value.spill()[lane], all.size.spill()[lane]);
            own.time = all.time.spill()[lane];
        }
        let mut state = vec![[0.0; MOST_TERMS]; self.state.len()];
        apart!(self.state[0][0], {
            for (own, all) in state.iter_mut().zip(&self.state) {
                for k in 0..len {
                    own[k] = all[k].spill()[lane];
                }
            }
        });
        state
    }

    #[inline(never)]
    fn take_in_pieces(
        &mut self,
        lane: usize,
        clock: &Clock<f64>,
        [start, length]: [f64; 2],
        len: usize,
    ) {
        let state = &self.narrow_to(lane, len);
        let step = Piece { state, len, clock, elapsed: start - clock.start, length };
        self.narrow.take_in_pieces(&self.gauges, step, &mut self.pieces[lane]);
        for (own, all) in self.narrow.tallies.iter().zip(&mut self.wide.tallies) {
            (all.value, all.size) =
                (with_lane(all.value, lane, own.value), with_lane(all.size, lane, own.size));
            all.time = with_lane(all.time, lane, own.time);
        }
    }

    /// What each gauge has found in a lane; `None` if that took too many pieces.
    #[inline(always)]
    pub fn values(&self, lane: usize) -> Option<impl Iterator<Item = Measured>> {
        let values = self.wide.tallies.iter().map(move |tally| Measured {
            value: tally.value.spill()[lane],
            time: tally.time.spill()[lane],
        });
        (self.pieces[lane] <= MOST_PIECES).then_some(values)
    }

    /// What each gauge has found in each lane, with its scale, for courses that ended at these times in lifespans.
    #[inline(never)]
    pub fn readings(&mut self, clock: &Clock<R>, end: R) -> Vec<Option<Vec<GaugeReading>>> {
        let mut scales = Vec::new();
        apart!(end, {
            let zero = end.splat(0.0);
            self.load(zero);
            let last = Piece {
                state: &self.state,
                len: 1,
                clock,
                elapsed: end - clock.start,
                length: zero,
            };
            self.wide.find_dependences(&self.gauges, last);
            for (tally, gauge) in self.wide.tallies.iter().zip(&self.gauges.all) {
                // What is next to 0 beside its own course, or beside the amounts that it is made of, has no digits.
                let floor = match gauge.measure {
                    Measure::Area => (tally.size + tally.dependence) * end * clock.per_lifespan,
                    Measure::Peak | Measure::TimedPeak => tally.size + tally.dependence,
                    Measure::Above | Measure::AtLeast => zero,
                };
                scales.push(tally.value.magnitude().at_least(floor * 0.01).spill());
            }
        });
        let of_lane = |lane: usize| {
            Some(
                self.values(lane)?
                    .zip(&scales)
                    .map(|(found, scales)| GaugeReading { found, scale: scales[lane] })
                    .collect(),
            )
        };
        (0..R::LANES).map(of_lane).collect()
    }
}
