//! The range of each unknown of a course, over windows of time that double in length.
//!
//! All starts from 0, so whatever has not settled changes from one window to the next by a fair share of itself,
//! however slow it is. So does a swing that is dying down, even close to a Hopf point, where it shrinks as 1/√t.

/// The first window ends after this time.
const FIRST_WINDOW: f64 = 1.0;

/// One unknown in one window.
#[derive(Clone, Copy, Default)]
pub struct Span {
    pub low: f64,
    pub high: f64,
    pub peaks: usize,
}

impl Span {
    fn at(value: f64) -> Self {
        Self { low: value, high: value, peaks: 0 }
    }

    pub fn width(&self) -> f64 {
        self.high - self.low
    }

    /// How far an end has moved since an earlier window.
    pub fn shift_from(&self, earlier: &Self) -> f64 {
        (self.high - earlier.high).abs().max((self.low - earlier.low).abs())
    }
}

#[derive(Clone, Copy, Default)]
pub struct Track {
    /// The last three windows that have ended, the latest last.
    pub past: [Span; 3],
    pub current: Span,
    pub all_peaks: usize,
    /// After the last two steps.
    values: [f64; 2],
    is_falling: bool,
    /// The furthest value since it last turned.
    turn: f64,
}

pub struct Envelope {
    pub tracks: Vec<Track>,
    /// When the current window began.
    pub since: f64,
    times: [f64; 2],
    /// A peak counts if it stands out by this share.
    prominence: f64,
}

impl Envelope {
    pub fn new(unknowns: usize, prominence: f64) -> Self {
        Self { tracks: vec![Track::default(); unknowns], since: 0.0, times: [0.0; 2], prominence }
    }

    /// For a course whose time counts from 0 again.
    pub fn restart(&mut self) {
        *self = Self::new(self.tracks.len(), self.prominence);
    }

    /// Takes the unknowns after a step, and returns whether a window has ended.
    pub fn add(&mut self, time: f64, unknowns: &[f64]) -> bool {
        let times = [self.times[0], self.times[1], time];
        let has_ended = time >= FIRST_WINDOW.max(2.0 * self.since);
        for (track, &value) in self.tracks.iter_mut().zip(unknowns) {
            track.add(times, value, self.prominence);
            if has_ended {
                track.past = [track.past[1], track.past[2], track.current];
                track.current = Span::at(value);
            }
        }
        self.times = [times[1], time];
        if has_ended {
            self.since = time;
        }
        has_ended
    }

    /// The most that an unknown had in the last window.
    pub fn peaks(&self) -> usize {
        self.tracks.iter().map(|track| track.past[2].peaks).max().unwrap_or(0)
    }
}

impl Track {
    fn add(&mut self, times: [f64; 3], value: f64, prominence: f64) {
        let values = [self.values[0], self.values[1], value];
        for extreme in [value, vertex(times, values).unwrap_or(value)] {
            self.current.low = self.current.low.min(extreme);
            self.current.high = self.current.high.max(extreme);
        }
        self.values = [values[1], value];

        self.turn = if self.is_falling { self.turn.min(value) } else { self.turn.max(value) };
        if (value - self.turn).abs() > prominence * self.turn {
            (self.is_falling, self.turn) = (!self.is_falling, value);
            if self.is_falling {
                self.current.peaks += 1;
                self.all_peaks += 1;
            }
        }
    }
}

/// The extreme of the parabola through three points, if the middle one is above or below both others.
fn vertex([t0, t1, t2]: [f64; 3], [y0, y1, y2]: [f64; 3]) -> Option<f64> {
    let [before, after] = [(y1 - y0) / (t1 - t0), (y2 - y1) / (t2 - t1)];
    let bend = (after - before) / (t2 - t0);
    let slope = before + bend * (t1 - t0);
    Some(y1 - slope * slope / (4.0 * bend))
        .filter(|value| before * after < 0.0 && value.is_finite())
}
