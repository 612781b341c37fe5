//! Reads from the steps of one course where it ends: at a steady state, in a lasting oscillation, or at infinity.

use super::envelope::{Envelope, Span, Track};
use super::state::{SteadyState, distance};
use crate::general::system::{L, System, Unknowns};
use crate::general::time::run::Snapshot;
use crate::model::fields::NEGLIGIBLE;
use crate::model::finding::Trouble;
use crate::{Cause, Finding};

/// A coarser course can neither follow a slow change in a swing, nor tell on which side of a divide it is.
pub const RELIABLE: f64 = 1e-5;
/// A rough one gives up after so many peaks.
const FEW_PEAKS: usize = 3;
/// It has arrived within this distance, or a hundredth of that to the next equilibrium.
const ARRIVAL: f64 = 1e-3;
/// It has arrived within this distance on a line of equilibria, along which it may yet slide.
const ARRIVAL_ON_A_LINE: f64 = 1e-8;
/// So close to a saddle, a small error may change its side.
const CLOSE: f64 = 0.03;
/// It is still if no unknown has changed by this share in a window, beside the second for each lifespan, which
/// rounding adds to a conserved sum.
const STILL: [f64; 2] = [1e-10, 1e-14];
/// An unknown that hangs finely on such a sum drifts faster. It may do so at this rate, up to this share of itself.
const SENSITIVE_DRIFT: [f64; 2] = [1e-12, 1e-7];
/// An unknown has escaped at the first multiple of 1 and of its stable values, and the second of its unstable ones.
const ESCAPE: [f64; 2] = [1e10, 1e3];
/// What still grows this late has no bound, if the course finds no steady state after all.
const LATE: f64 = 1e9;
/// A spiral must be this close to its centre, and have shrunk so far in each of two windows.
const SPIRAL: [f64; 2] = [0.1, 0.75];
/// After so many peaks in a window, an oscillation is judged by what is known.
const MOST_PEAKS: usize = 1000;

#[derive(Clone, Copy)]
pub enum Attractor {
    /// The equilibrium with this index.
    Listed(usize),
    /// It has stopped here, where the search found nothing. If that is no equilibrium, it may have a finding.
    Unlisted(Unknowns, Option<Finding>),
    Lacking(Trouble),
}

/// What the search knows of a point.
#[derive(Clone, Copy, Default)]
pub struct Known<'a> {
    pub equilibria: &'a [SteadyState],
    /// Whether there is a sign of equilibria that it does not list.
    pub may_lack_some: bool,
    /// A bit for each unknown that need not settle.
    pub ignored: u32,
}

impl Known<'_> {
    fn has_attractor(&self) -> bool {
        self.equilibria.iter().any(|state| !state.is_unstable())
    }

    pub fn may_settle(&self) -> bool {
        self.may_lack_some || self.has_attractor()
    }

    /// The largest value of an unknown at those of the equilibria, or 1.
    fn largest(&self, unknown: usize, counts: impl Fn(&SteadyState) -> bool) -> f64 {
        let counted = self.equilibria.iter().filter(|state| counts(state));
        counted.fold(1.0, |largest, state| state.unknowns[unknown].max(largest))
    }
}

pub struct Watch<'a> {
    system: &'a System,
    known: Known<'a>,
    tolerance: f64,
    /// The phase in which the lesion has its influx.
    last_phase: usize,
    arrival: f64,
    escapes: Unknowns,
    envelope: Envelope,
    phase: usize,
    last: Unknowns,
    /// The largest of the unknowns that have grown late.
    runaway: Option<usize>,
    attractor: Option<Attractor>,
    pub came_close: bool,
    /// A bit for each unknown that has left 0.
    pub moved: u32,
}

impl<'a> Watch<'a> {
    pub fn new(system: &'a System, known: Known<'a>, tolerance: f64, last_phase: usize) -> Self {
        let size = system.unknowns.len();
        let mut arrival = ARRIVAL;
        for (rank, state) in known.equilibria.iter().enumerate() {
            for other in &known.equilibria[..rank] {
                arrival = arrival.min(0.01 * distance(&state.unknowns[..size], &other.unknowns));
            }
        }
        let escape = |unknown| {
            let of_stable = ESCAPE[0] * known.largest(unknown, SteadyState::is_stable);
            of_stable.max(ESCAPE[1] * known.largest(unknown, |_| true))
        };
        Self {
            system,
            known,
            tolerance,
            last_phase,
            arrival,
            escapes: std::array::from_fn(escape),
            envelope: Envelope::new(size, (10.0 * tolerance).max(1e-5)),
            phase: 0,
            last: Unknowns::default(),
            runaway: None,
            attractor: None,
            came_close: false,
            moved: 0,
        }
    }

    pub fn goes_on(&mut self, snapshot: &Snapshot) -> bool {
        self.last = snapshot.unknowns;
        for unknown in 0..self.system.unknowns.len() {
            self.moved |= u32::from(self.last[unknown] > 0.0) << unknown;
            if self.known.ignored >> unknown & 1 == 1 || self.last[unknown] < NEGLIGIBLE {
                self.last[unknown] = 0.0;
            }
        }
        if std::mem::replace(&mut self.phase, snapshot.phase) != snapshot.phase {
            self.envelope.restart();
        }
        self.attractor = self.after_a_step();
        if self.attractor.is_none() && self.envelope.add(snapshot.time, &self.last) {
            self.attractor = self.after_a_window();
        }
        self.attractor.is_none()
    }

    /// Once the integration has ended, with its trouble if it had any.
    pub fn attractor(&self, trouble: Option<Trouble>) -> Attractor {
        match (self.attractor, trouble) {
            (Some(attractor), _) => attractor,
            (None, Some(found @ Trouble::Found(_))) => Attractor::Lacking(found),
            (None, Some(Trouble::Failed(_))) => self.given_up(),
            (None, None) => self.stopped(),
        }
    }

    fn now(&self) -> &[f64] {
        &self.last[..self.system.unknowns.len()]
    }

    fn after_a_step(&mut self) -> Option<Attractor> {
        for (index, state) in self.known.equilibria.iter().enumerate() {
            let distance = distance(self.now(), &state.unknowns);
            let arrival = if state.free == 0 { self.arrival } else { ARRIVAL_ON_A_LINE };
            if state.is_stable() && distance < arrival {
                return Some(Attractor::Listed(index));
            }
            self.came_close |= state.unstable_modes == Some(1) && distance < CLOSE;
        }
        let escaped = self.now().iter().zip(self.escapes).position(|(&value, far)| value > far);
        escaped.map(|unknown| found(self.escape(unknown)))
    }

    fn after_a_window(&mut self) -> Option<Attractor> {
        let is_late = self.envelope.since > LATE;
        if is_late && let Some(unknown) = self.largest_that_grows(1.01) {
            self.runaway = Some(unknown);
        }
        // Beside an isolated equilibrium nothing is conserved, and the course can wait for the slowest drift.
        let is_patient = self.known.equilibria.iter().any(|state| state.free == 0);
        if !is_patient && self.phase == self.last_phase && self.is_still() {
            return Some(self.stopped());
        }
        let peaks = self.envelope.peaks();
        if !self.known.may_settle() {
            return (peaks >= FEW_PEAKS && self.has_levelled_off()).then(|| self.oscillates());
        }
        if self.tolerance > RELIABLE {
            let swings = self.envelope.tracks.iter().any(|track| track.all_peaks > FEW_PEAKS);
            return swings.then(|| self.given_up());
        }
        if peaks >= 32 && self.repeats(1e-3) {
            return Some(self.oscillates());
        }
        if peaks > MOST_PEAKS && (self.repeats(0.02) || !self.known.has_attractor()) {
            return Some(self.swings_for_ever());
        }
        self.spirals_in()
    }

    fn is_still(&self) -> bool {
        let time = self.envelope.since.min(LATE);
        let drift = (SENSITIVE_DRIFT[0] * time).min(SENSITIVE_DRIFT[1]);
        let share = STILL[0] + drift.max(STILL[1] * time);
        let mut spans = self.envelope.tracks.iter().map(|track| track.past[2]);
        self.envelope.since > 100.0 && spans.all(|span| span.width() <= share * span.high)
    }

    /// Whether nothing doubles from one window to the next, as it would on its way to infinity.
    fn has_levelled_off(&self) -> bool {
        self.largest_that_grows(1.5).is_none() || self.envelope.peaks() > MOST_PEAKS
    }

    fn largest_that_grows(&self, factor: f64) -> Option<usize> {
        let high = |unknown: usize, window: usize| self.envelope.tracks[unknown].past[window].high;
        (0..self.envelope.tracks.len())
            .filter(|&unknown| high(unknown, 2) > factor * high(unknown, 1))
            .max_by(|&a, &b| high(a, 2).total_cmp(&high(b, 2)))
    }

    /// Whether the last two windows have the same ranges, within this share of their widths.
    fn repeats(&self, share: f64) -> bool {
        self.envelope.tracks.iter().all(|Track { past: [_, before, last], .. }| {
            last.shift_from(before) <= share * last.width() + 30.0 * self.tolerance * last.high
        })
    }

    /// Close to a Hopf point, a swing takes too long to die down. But one that shrinks at least as fast as 1/√t is
    /// damped by its linear or its cubic term, and goes on shrinking until the linear term stops it, if that can.
    fn spirals_in(&self) -> Option<Attractor> {
        for (index, state) in self.known.equilibria.iter().enumerate() {
            let reach = |window: usize| {
                let of_track = |(track, &centre): (&Track, &f64)| {
                    let Span { low, high, peaks } = track.past[window];
                    (distance(&[low, high], &[centre; 2]), peaks)
                };
                let reaches = self.envelope.tracks.iter().zip(&state.unknowns).map(of_track);
                let furthest = reaches.max_by(|a, b| a.0.total_cmp(&b.0));
                // Else it is a drift that shrinks, and not the swing.
                furthest.filter(|&(_, peaks)| peaks >= 8).map_or(f64::NAN, |(reach, _)| reach)
            };
            let [first, second, third] = [0, 1, 2].map(reach);
            if third < SPIRAL[0] && third <= SPIRAL[1] * second && second <= SPIRAL[1] * first {
                match state.unstable_modes {
                    Some(0) if state.free == 0 => return Some(Attractor::Listed(index)),
                    Some(2) if state.index != 0 => return Some(self.oscillates()),
                    _ => {}
                }
            }
        }
        None
    }

    fn oscillates(&self) -> Attractor {
        match self.runaway {
            // Cells that just replace themselves grow by recruitment alone, until rounding makes them swing.
            Some(unknown) => found(self.escape(unknown)),
            None if self.envelope.peaks() > MOST_PEAKS => self.swings_for_ever(),
            None => found(Finding::Oscillates),
        }
    }

    /// An amount may pile up meanwhile, and would take too many swings to escape.
    fn swings_for_ever(&self) -> Attractor {
        let is_far =
            |&unknown: &usize| self.last[unknown] > 10.0 * self.known.largest(unknown, |_| true);
        let piles_up = self.largest_that_grows(1.3).filter(is_far);
        found(piles_up.map_or(Finding::Oscillates, |unknown| self.escape(unknown)))
    }

    fn escape(&self, unknown: usize) -> Finding {
        // Where the cells have escaped, so has all that they make.
        let cells = self.system.amounts;
        if unknown >= cells || self.last[cells] > 1e-4 * ESCAPE[0] {
            Finding::Outgrows
        } else {
            Finding::Unbounded(self.system.names[unknown])
        }
    }

    fn given_up(&self) -> Attractor {
        let unsettled = Attractor::Lacking(Trouble::Failed(Cause::Unsettled));
        self.runaway.map_or(unsettled, |unknown| found(self.escape(unknown)))
    }

    fn stopped(&self) -> Attractor {
        let is_here = |state: &SteadyState| {
            state.free == 0 && distance(self.now(), &state.unknowns) < self.arrival
        };
        match self.known.equilibria.iter().position(is_here) {
            Some(index) => Attractor::Listed(index),
            None if self.last[L] > 0.0 => {
                Attractor::Unlisted(self.last, self.runaway.map(|unknown| self.escape(unknown)))
            }
            None => self.given_up(),
        }
    }
}

fn found(finding: Finding) -> Attractor {
    Attractor::Lacking(Trouble::Found(finding))
}
