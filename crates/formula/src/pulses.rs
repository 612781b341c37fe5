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
    /// Of a quotient, which swells where this comes close to 0.
    Divisor,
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
    pub fn pulse_makers(&self, parts: &[Id]) -> Vec<(Id, Role)> {
        let mut found = Vec::new();
        for (&(node, _), is_needed) in self.nodes.iter().zip(self.needed_for(parts)) {
            let maker = match node {
                Node::Call(function, x) => Role::in_call(function).map(|role| (x, role)),
                Node::Binary(Operator::Divide, _, divisor) => Some((divisor, Role::Divisor)),
                _ => None,
            };
            found.extend(maker.filter(|maker| is_needed && self.kind(maker.0) == Kind::SERIES));
        }
        found
    }
}
