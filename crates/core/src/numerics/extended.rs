//! Double-double arithmetic, about 31 digits, for the few points where f64 cancels.

use plaque_lanes::Number;
use qd::Quad;

#[derive(Clone, Copy, Debug)]
pub struct Extended(Quad);

impl Extended {
    pub fn new(value: f64) -> Self {
        Self(Quad(value, 0.0))
    }

    pub fn rounded(self) -> f64 {
        self.0.0 + self.0.1
    }
}

macro_rules! forward {
    ($($operator:ident $method:ident $inner:ident),*) => {$(
        impl std::ops::$operator for Extended {
            type Output = Self;
            fn $method(self, other: Self) -> Self {
                Self(Quad::$inner(self.0, other.0))
            }
        }
        impl std::ops::$operator<f64> for Extended {
            type Output = Self;
            fn $method(self, other: f64) -> Self {
                self.$method(Self::new(other))
            }
        }
    )*};
}
forward!(Add add add_accurate, Sub sub sub_accurate, Mul mul mul, Div div div);

impl std::ops::Neg for Extended {
    type Output = Self;
    fn neg(self) -> Self {
        Self(-self.0)
    }
}

impl Number for Extended {
    type Mask = bool;

    fn splat(self, value: f64) -> Self {
        Self::new(value)
    }

    fn root(self) -> Self {
        if self.0.0 == 0.0 { self } else { Self(self.0.sqrt()) }
    }

    fn less(self, other: Self) -> bool {
        (self.0.0, self.0.1) < (other.0.0, other.0.1)
    }

    fn select(mask: bool, yes: Self, no: Self) -> Self {
        if mask { yes } else { no }
    }
}
