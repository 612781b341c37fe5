//! How far the argument of a function may move before a pulse can rise and fall unseen.

use plaque_lanes::Lanes;

use crate::graph::Node;
use crate::{Function, Graph, Id, Kind, Operator};

/// An argument of sin, exp or tanh may change by this, and by more where those have flattened out.
const STRIDE: f64 = 3.0;
/// Beyond this they are flat, to rounding.
const FLAT: f64 = 40.0;
/// A divisor may grow by this multiple of itself, which is e^STRIDE − 1.
const GROWTH: f64 = 19.085536923187668;

/// What a part of a formula is to the operation that takes it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Of sin or cos.
    Angle,
    /// Of what changes around 0 and flattens out on both sides, as tanh and a logistic do.
    Exponent,
    /// Of a quotient or a steep power, which swells where this comes close to 0.
    Divisor,
}

/// Whether a power has no sudden rise.
pub(crate) fn is_gentle_power(exponent: f64) -> bool {
    (0.0..=4.0).contains(&exponent)
}

impl Role {
    pub(crate) fn in_call(function: Function) -> Option<Self> {
        match function {
            Function::Sin | Function::Cos => Some(Self::Angle),
            Function::Exp | Function::Tanh => Some(Self::Exponent),
            _ => None,
        }
    }

    /// For a part that stays between these bounds.
    #[inline(always)]
    pub fn may_hide_a_pulse<R: Lanes>(self, least: R, most: R) -> R::Mask {
        let (zero, width) = (least.splat(0.0), most - least);
        let from_zero = least.at_least(-most).at_least(zero);
        match self {
            Self::Angle => (zero + STRIDE).less(width),
            Self::Exponent => from_zero.less(zero + FLAT) & (from_zero + STRIDE).less(width),
            Self::Divisor => (from_zero * GROWTH).less(width),
        }
    }
}

impl Graph {
    /// The series within these parts that have such a role.
    pub fn pulse_makers(&mut self, parts: &[Id]) -> Vec<(Id, Role)> {
        let (mut found, is_needed) = (Vec::new(), self.needed_for(parts));
        for id in (0..is_needed.len()).filter(|&index| is_needed[index]).map(Id) {
            match self.node(id) {
                Node::Call(function, x) => {
                    found.extend(Role::in_call(function).map(|role| (x, role)))
                }
                Node::Binary(Operator::Divide, _, divisor) => found.push((divisor, Role::Divisor)),
                Node::Binary(Operator::Power, base, n)
                    if !self.constant(n).is_some_and(is_gentle_power) =>
                {
                    let log = self.call(Function::Ln, base);
                    found.extend([(base, Role::Divisor), (self.multiply(log, n), Role::Exponent)]);
                }
                _ => {}
            }
        }
        found.retain(|maker| self.kind(maker.0) == Kind::SERIES);
        found
    }
}
