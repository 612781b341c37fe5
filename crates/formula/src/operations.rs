//! The operations of a formula, on single numbers. libm gives the same bits on every machine.

/// A function of two values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Least,
    Greatest,
    /// 1 or 0, as is the next.
    Below,
    AtMost,
    /// The first value where the second is positive. Elsewhere it is 0, even in place of NaN.
    Gate,
}

/// A function of one value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum Function {
    Exp,
    Ln,
    Log10,
    Sqrt,
    Sin,
    Cos,
    Tanh,
    Abs,
    Round,
    Floor,
    Ceil,
    /// The value if it is finite, and else 0. Only derivatives use it.
    Finite,
}

impl Operator {
    /// NaN must come through, so that a point counts as outside its domain.
    #[inline(always)]
    pub fn of(self, a: f64, b: f64) -> f64 {
        let truth = |holds: bool| {
            if a.is_nan() || b.is_nan() { f64::NAN } else { f64::from(u8::from(holds)) }
        };
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Power if b == 2.0 || a.is_nan() || b.is_nan() => a * a + 0.0 * b,
            Self::Power => libm::pow(a, b),
            Self::Least if a < b || a.is_nan() => a,
            Self::Greatest if a > b || a.is_nan() => a,
            Self::Least | Self::Greatest => b,
            Self::Below => truth(a < b),
            Self::AtMost => truth(a <= b),
            Self::Gate if b > 0.0 => a,
            Self::Gate => 0.0,
        }
    }

    /// Whether its value jumps.
    pub fn jumps(self) -> bool {
        matches!(self, Self::Below | Self::AtMost)
    }
}

impl Function {
    /// The functions that a formula can call, with their names.
    pub const NAMED: [(&str, Self); 11] = [
        ("exp", Self::Exp),
        ("ln", Self::Ln),
        ("log10", Self::Log10),
        ("sqrt", Self::Sqrt),
        ("sin", Self::Sin),
        ("cos", Self::Cos),
        ("tanh", Self::Tanh),
        ("abs", Self::Abs),
        ("round", Self::Round),
        ("floor", Self::Floor),
        ("ceil", Self::Ceil),
    ];

    /// Its value.
    #[inline(always)]
    pub fn of(self, x: f64) -> f64 {
        match self {
            Self::Exp => libm::exp(x),
            Self::Ln => libm::log(x),
            Self::Log10 => libm::log10(x),
            Self::Sqrt => x.sqrt(),
            Self::Sin => libm::sin(x),
            Self::Cos => libm::cos(x),
            Self::Tanh => libm::tanh(x),
            Self::Abs => x.abs(),
            Self::Round => x.round(),
            Self::Floor => x.floor(),
            Self::Ceil => x.ceil(),
            Self::Finite if x.is_finite() => x,
            Self::Finite => 0.0,
        }
    }

    /// Whether its value jumps.
    pub fn jumps(self) -> bool {
        matches!(self, Self::Round | Self::Floor | Self::Ceil)
    }
}

/// Beyond this, q/(1 + q) is 1, and the square of q is still finite.
pub const SATURATED: f64 = 1e100;

/// xⁿ/(Kⁿ + xⁿ), as q/(1 + q) with q = (x/K)ⁿ, which does not overflow.
pub fn hill(x: f64, half: f64, exponent: f64) -> f64 {
    let power = Operator::Least.of(Operator::Power.of(x / half, exponent), SATURATED);
    power / (1.0 + power)
}
