//! What the eigenvalues say of a steady state, whichever solver has found them.

/// The eigenvalues of a whole chain cost O(J³), and are computed up to this J.
pub const LARGEST_J_FOR_RELAXATION: usize = 1000;
/// A smaller imaginary part than this share of the real one is rounding, as of two real eigenvalues that meet.
const REAL: f64 = 1e-6;

/// What the eigenvalues say about an equilibrium.
#[derive(Clone, Copy, Debug)]
pub struct Spectrum {
    /// The smallest |Re λ|.
    pub slowest: f64,
    /// All Re λ are negative.
    pub is_stable: bool,
    /// The real and the imaginary part of the λ with the greatest real part.
    pub leading: [f64; 2],
}

impl Spectrum {
    /// Stands for one that is missing.
    pub const NONE: Self = Self { slowest: f64::NAN, is_stable: false, leading: [f64::NAN; 2] };

    /// From the two parts of each eigenvalue.
    pub fn of(eigenvalues: impl Iterator<Item = [f64; 2]> + Clone) -> Self {
        let mut real_parts = eigenvalues.clone().map(|[re, _]| re);
        Self {
            slowest: real_parts.clone().map(f64::abs).reduce(f64::min).unwrap_or(f64::NAN),
            is_stable: real_parts.all(|part| part < 0.0),
            leading: eigenvalues.max_by(|a, b| a[0].total_cmp(&b[0])).unwrap_or([f64::NAN; 2]),
        }
    }

    /// The growth rate and the frequency.
    pub fn swing(&self) -> [f64; 2] {
        let [re, im] = self.leading;
        [re, if im.abs() < REAL * re.abs() { 0.0 } else { im.abs() }]
    }
}

/// The relative accuracy of the slowest rate: enough for its sign, or for the relaxation time. The last is that of the
/// time, for the leading eigenvalue too.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Accuracy {
    Sign,
    Time,
    Leading,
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
    /// The growth rate and the frequency; empty below that accuracy.
    pub swings: Vec<[f64; 2]>,
    pub accuracy: Accuracy,
}

impl Spectra {
    pub fn set(&mut self, index: usize, spectrum: Option<Spectrum>) {
        let spectrum = spectrum.unwrap_or(Spectrum::NONE);
        self.times[index] = 1.0 / spectrum.slowest;
        self.stable[index] = spectrum.is_stable.into();
        if let Some(swing) = self.swings.get_mut(index) {
            *swing = spectrum.swing();
        }
    }
}

/// What tells how close an equilibrium is to a Hopf point.
#[derive(Clone, Copy, Debug)]
pub struct Swing {
    /// How many eigenvalues have a positive real part; `None` if they cannot be counted, as on a Hopf point itself.
    pub unstable: Option<usize>,
    /// The two parts of the one with the least damping, if it has little.
    pub eigenvalue: Option<[f64; 2]>,
    /// The equilibrium's L.
    pub lipid: f64,
}
