//! What the eigenvalues say of a steady state, whichever solver has found them.

/// The relaxation time of a whole chain costs O(J³), and is computed up to this J.
pub const LARGEST_J_FOR_RELAXATION: usize = 1000;

/// What the eigenvalues say about an equilibrium.
#[derive(Clone, Copy, Debug)]
pub struct Spectrum {
    /// The smallest |Re λ|.
    pub slowest: f64,
    /// All Re λ are negative.
    pub is_stable: bool,
}

impl Spectrum {
    /// Stands for one that is missing.
    pub const NONE: Self = Self { slowest: f64::NAN, is_stable: false };

    pub fn of(mut real_parts: impl Iterator<Item = f64> + Clone) -> Self {
        let slowest = real_parts.clone().map(f64::abs).reduce(f64::min).unwrap_or(f64::NAN);
        Self { slowest, is_stable: real_parts.all(|part| part < 0.0) }
    }
}

/// The relative accuracy of the slowest rate: enough for its sign, or for the relaxation time.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Accuracy {
    Sign,
    Time,
}

impl Accuracy {
    pub fn share(self) -> f64 {
        if self == Self::Sign { 1e-2 } else { 1e-7 }
    }
}

/// The spectra of many points. NaN and 0 where a point has no steady state, or its eigenvalues fail their check.
#[derive(Clone, Debug)]
pub struct Spectra {
    pub times: Vec<f64>,
    pub stable: Vec<u8>,
    pub accuracy: Accuracy,
}

impl Spectra {
    pub fn set(&mut self, index: usize, spectrum: Option<Spectrum>) {
        let spectrum = spectrum.unwrap_or(Spectrum::NONE);
        self.times[index] = 1.0 / spectrum.slowest;
        self.stable[index] = spectrum.is_stable.into();
    }
}
