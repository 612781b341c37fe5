//! Axes: from data to pixels.

use crate::ticks;

/// Values closer than this share of their size differ by rounding alone.
pub(crate) const FLAT: f64 = 1e-11;

/// One axis of a panel. It always increases rightwards or upwards.
#[derive(Clone, Debug)]
pub struct Axis {
    pub(crate) label: String,
    pub(crate) is_log: bool,
    range: Option<(f64, f64)>,
    most_decades: f64,
    has_ticks: bool,
    pub(crate) is_roomy: bool,
    /// The extremes of the data of other panels, which it must fit too.
    shared: Vec<f64>,
}

impl Axis {
    /// A linear axis that fits its data.
    pub fn new(label: impl Into<String>) -> Self {
        Self {
            label: label.into(),
            is_log: false,
            range: None,
            most_decades: f64::INFINITY,
            has_ticks: true,
            is_roomy: false,
            shared: Vec::new(),
        }
    }

    /// Makes it logarithmic. Values of 0 or less are then left out.
    #[must_use]
    pub fn log(self, is_log: bool) -> Self {
        Self { is_log, ..self }
    }

    /// Fixes its ends.
    #[must_use]
    pub fn range(self, low: f64, high: f64) -> Self {
        Self { range: Some((low, high)), ..self }
    }

    /// Keeps a logarithmic axis that fits its data within this many decades of its top.
    #[must_use]
    pub fn decades(self, most: f64) -> Self {
        Self { most_decades: most, ..self }
    }

    /// Leaves out its ticks and numbers, for a sketch.
    #[must_use]
    pub fn bare(self) -> Self {
        Self { has_ticks: false, ..self }
    }

    /// Widens an x axis to round numbers, as a y axis is.
    #[must_use]
    pub fn roomy(self) -> Self {
        Self { is_roomy: true, ..self }
    }

    /// One axis for the data of all. It is logarithmic if any is, unless that would hide more.
    pub(crate) fn joint(all: &[(Self, Vec<f64>)]) -> Self {
        let values = || all.iter().flat_map(|(_, data)| data).copied().filter(|x| x.is_finite());
        let ends = [extent(values()), extent(values().filter(|&value| value > 0.0))];
        let suits_log =
            |(axis, data): &(Self, Vec<f64>)| axis.is_log || !data.iter().any(|&x| x < 0.0);
        Self {
            is_log: all.iter().any(|(axis, _)| axis.is_log) && all.iter().all(suits_log),
            most_decades: all.iter().map(|(axis, _)| axis.most_decades).fold(0.0, f64::max),
            shared: ends.into_iter().flatten().flat_map(<[f64; 2]>::from).collect(),
            ..all[0].0.clone()
        }
    }

    /// Finds its ends and ticks. Without `is_tight` it widens to round numbers.
    pub(crate) fn fit(
        &self,
        data: impl Iterator<Item = f64>,
        is_tight: bool,
        most_ticks: usize,
    ) -> Ruler {
        let is_shown = |value: &f64| value.is_finite() && (*value > 0.0 || !self.is_log);
        let given =
            self.range.and_then(|(low, high)| extent([low, high].into_iter().filter(is_shown)));
        let (mut low, mut high) = given
            .or_else(|| extent(data.chain(self.shared.iter().copied()).filter(is_shown)))
            .unwrap_or((1.0, 1.0));
        if self.is_log && given.is_none() {
            low = low.max(high / 10f64.powf(self.most_decades));
        }
        if high - low <= FLAT * high.abs() {
            let margin = if high == 0.0 { 1.0 } else { 0.1 * high.abs() };
            (low, high) = (low - margin, high + margin);
        }
        let is_wide = self.is_log && high > 5.0 * low;
        let mut ticks = if is_wide {
            ticks::logarithmic(low, high, most_ticks)
        } else {
            ticks::linear(low, high, most_ticks)
        };
        ticks.retain(is_shown);
        if !is_tight && given.is_none() {
            (low, high) = extent(ticks.iter().copied().chain([low, high])).unwrap_or((low, high));
        }
        let has_minor = is_wide && high < 1e9 * low;
        let mut minor = if has_minor {
            ticks::in_decades(low, high, &[1, 2, 3, 4, 5, 6, 7, 8, 9], 1)
        } else {
            Vec::new()
        };
        for ticks in [&mut ticks, &mut minor] {
            ticks.retain(|tick| self.has_ticks && (low..=high).contains(tick));
        }
        Ruler { is_log: self.is_log, low, high, pixels: (0.0, 1.0), ticks, minor }
    }
}

/// The least and the greatest.
pub(crate) fn extent(values: impl Iterator<Item = f64>) -> Option<(f64, f64)> {
    values.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
}

/// An axis in its place.
#[derive(Clone)]
pub(crate) struct Ruler {
    is_log: bool,
    low: f64,
    high: f64,
    pub pixels: (f64, f64),
    pub ticks: Vec<f64>,
    pub minor: Vec<f64>,
}

impl Ruler {
    /// A copy that runs between these places.
    pub fn on(&self, pixels: (f64, f64)) -> Self {
        Self { pixels, ..self.clone() }
    }

    /// Whether the two have the same numbers in the same places.
    pub fn is_like(&self, other: &Self) -> bool {
        (self.is_log, self.low, self.high, &self.ticks)
            == (other.is_log, other.low, other.high, &other.ticks)
    }

    /// Where a value goes; NaN if it has no place.
    pub fn pixel(&self, value: f64) -> f64 {
        let [low, high, value] =
            [self.low, self.high, value].map(|x| if self.is_log { x.ln() } else { x });
        let share = (value - low) / (high - low);
        if share.is_finite() {
            self.pixels.0 + share.clamp(-100.0, 100.0) * (self.pixels.1 - self.pixels.0)
        } else {
            f64::NAN
        }
    }
}
