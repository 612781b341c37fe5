//! Bounds on a formula while its names range over intervals (Moore, 1966).
//!
//! They may be too wide, but less so the shorter the intervals are. They also tell whether a function's
//! argument sweeps past all that happens to it, so that a solver could step over a pulse.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use crate::operations::hill;
use crate::pulses::is_gentle_power;
use crate::{Expression, Function, Operator, Role};

/// The least and the greatest value. NaN stands for one that may not exist.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval(pub f64, pub f64);

/// What the intervals may hide from a solver.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Hidden {
    /// Each function is followed closely.
    Nothing,
    /// `abs`, `min` or `max` may change sides.
    Kink,
    /// A function may rise and fall unseen.
    Pulse,
}

impl Interval {
    const UNKNOWN: Self = Self(f64::NAN, f64::NAN);

    /// One number.
    pub fn of(value: f64) -> Self {
        Self(value, value)
    }

    /// The least that holds these.
    pub fn around<const N: usize>(values: [f64; N]) -> Self {
        if values.iter().any(|value| value.is_nan()) {
            return Self::UNKNOWN;
        }
        Self(
            values.into_iter().fold(f64::INFINITY, f64::min),
            values.into_iter().fold(-f64::INFINITY, f64::max),
        )
    }

    fn straddles_zero(self) -> bool {
        self.0 < 0.0 && self.1 > 0.0
    }

    fn magnitude(self) -> Self {
        let ends = Self::around([self.0.abs(), self.1.abs()]);
        if self.straddles_zero() { Self(0.0, ends.1) } else { ends }
    }

    /// For what only rises or only falls.
    fn mapped(self, function: impl Fn(f64) -> f64) -> Self {
        Self::around([function(self.0), function(self.1)])
    }

    /// For what only rises or only falls with each of two values.
    fn corners(self, other: Self, of: impl Fn(f64, f64) -> f64) -> Self {
        Self::around([
            of(self.0, other.0),
            of(self.0, other.1),
            of(self.1, other.0),
            of(self.1, other.1),
        ])
    }

    fn call(self, function: Function) -> Self {
        let ends = self.mapped(|x| function.of(x));
        let crest = match function {
            Function::Abs => return self.magnitude(),
            Function::Sin => FRAC_PI_2,
            Function::Cos => 0.0,
            _ => return ends,
        };
        let passes =
            |angle: f64| ((self.0 - angle) / TAU).ceil() <= ((self.1 - angle) / TAU).floor();
        Self(
            if passes(crest + PI) { -1.0 } else { ends.0 },
            if passes(crest) { 1.0 } else { ends.1 },
        )
    }

    fn binary(self, operator: Operator, other: Self) -> Self {
        let of = |a, b| operator.of(a, b);
        match operator {
            Operator::Divide if other.straddles_zero() => Self::UNKNOWN,
            Operator::Power if self.0 < 0.0 && other.0 != other.1 => Self::UNKNOWN,
            Operator::Power if self.straddles_zero() => {
                Self::around([of(self.0, other.0), of(0.0, other.0), of(self.1, other.0)])
            }
            _ => self.corners(other, of),
        }
    }

    fn hides_a_pulse(self, role: Role) -> bool {
        role.may_hide_a_pulse(self.0, self.1)
    }

    /// The logarithm of its power.
    fn log_power(self, exponent: Self) -> Self {
        self.magnitude().call(Function::Ln).binary(Operator::Multiply, exponent)
    }
}

impl Expression {
    /// Its bounds, for those of each column. `hidden` is raised to the worst that they may hide.
    pub fn bounds(&self, columns: &[Interval], hidden: &mut Hidden) -> Interval {
        let (bounds, has_kink, has_pulse) = match self {
            Self::Number(value) => return Interval::of(*value),
            Self::Column(position) => return columns[*position],
            Self::Call(function, argument) => {
                let x = argument.bounds(columns, hidden);
                let has_pulse = Role::in_call(*function).is_some_and(|role| x.hides_a_pulse(role));
                (x.call(*function), *function == Function::Abs && x.straddles_zero(), has_pulse)
            }
            Self::Binary(operator, operands) => {
                let [a, b] = operands.each_ref().map(|operand| operand.bounds(columns, hidden));
                let has_kink = matches!(operator, Operator::Least | Operator::Greatest)
                    && a.binary(Operator::Subtract, b).straddles_zero();
                let has_pulse = match operator {
                    Operator::Divide => b.hides_a_pulse(Role::Divisor),
                    Operator::Power if b.0 == b.1 && is_gentle_power(b.0) => false,
                    Operator::Power => a.log_power(b).hides_a_pulse(Role::Exponent),
                    _ => false,
                };
                (a.binary(*operator, b), has_kink, has_pulse)
            }
            Self::Hill(operands) => {
                let [x, half, exponent] =
                    operands.each_ref().map(|operand| operand.bounds(columns, hidden));
                let ratio = x.binary(Operator::Divide, half);
                let bounds =
                    ratio.binary(Operator::Power, exponent).mapped(|power| hill(power, 1.0, 1.0));
                (bounds, false, ratio.log_power(exponent).hides_a_pulse(Role::Exponent))
            }
        };
        if has_pulse {
            *hidden = Hidden::Pulse;
        } else if has_kink {
            *hidden = Hidden::Kink.max(*hidden);
        }
        bounds
    }
}
