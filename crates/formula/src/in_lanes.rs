//! The operations of a formula, on all lanes of a vector.

use plaque_lanes::{LARGEST_EXPONENT, Lanes, MAX_LANES, apart, exp, ln, power};

use crate::graph::Node;
use crate::{Function, Operator};

/// The exponential of less than this is 0.
const UNDERFLOW: f64 = -746.0;

/// Where `exp`, `ln` and powers come from.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Functions {
    /// Lane by lane, with the same bits on every CPU. A table needs that, since a comparison in it must choose the
    /// same classes everywhere.
    OfLibrary,
    /// All lanes at once, which may differ from that in the last digit.
    InLanes,
}

#[inline(always)]
pub(crate) fn operate<R: Lanes>(node: Node, functions: Functions, a: R, b: R) -> R {
    match node {
        Node::Binary(Operator::Add, ..) => a + b,
        Node::Binary(Operator::Subtract, ..) => a - b,
        Node::Binary(Operator::Multiply, ..) => a * b,
        Node::Binary(Operator::Divide, ..) => a / b,
        Node::Binary(Operator::Gate, ..) => R::select(b.positive(), a, a.splat(0.0)),
        Node::Binary(Operator::Least, ..) if is_finite(b) => a.at_most(b),
        Node::Binary(Operator::Greatest, ..) if is_finite(a) => b.at_least(a),
        Node::Binary(Operator::Below, ..) if is_finite(a - b) => truth(a.less(b), a),
        Node::Binary(Operator::AtMost, ..) if is_finite(a - b) => truth(!b.less(a), a),
        Node::Call(Function::Sqrt, _) => a.root(),
        // The sum turns −0 into 0.
        Node::Call(Function::Abs, _) => a.magnitude() + 0.0,
        Node::Call(Function::Finite, _) => {
            R::select(a.magnitude().less(a.splat(f64::INFINITY)), a, a.splat(0.0))
        }
        Node::Call(Function::Exp | Function::Ln, _) | Node::Binary(Operator::Power, ..)
            if R::LANES > 1 && functions == Functions::InLanes =>
        {
            elementary(node, a, b)
        }
        _ => a.load(&by_lane(node, &a.spill()[..R::LANES], &b.spill())),
    }
}

/// `exp`, `ln` or a power. A lane whose operands are out of the usual range gets the library's value.
#[inline(never)]
fn elementary<R: Lanes>(node: Node, a: R, b: R) -> R {
    apart!(a, {
        let (zero, largest) = (a.splat(0.0), a.splat(LARGEST_EXPONENT));
        let has_logarithm = a.splat(1e-300).less(a) & a.less(a.splat(1e300));
        let (value, is_usual) = match node {
            Node::Call(Function::Exp, _) => {
                (exp(a), a.magnitude().less(largest) | a.less(a.splat(UNDERFLOW)))
            }
            Node::Call(..) => (ln(a), has_logarithm),
            _ => {
                // Amounts and drugs are often 0.
                let vanishes = a.magnitude().less(a.splat(f64::from_bits(1))) & b.positive();
                let [value, logarithm] = power(a, b);
                let is_in_range = has_logarithm & logarithm.magnitude().less(largest);
                (R::select(vanishes, zero, value), is_in_range | vanishes)
            }
        };
        if !R::any(!is_usual) {
            return value;
        }
        R::select(is_usual, value, a.load(&by_lane(node, &a.spill()[..R::LANES], &b.spill())))
    })
}

#[inline(always)]
fn truth<R: Lanes>(holds: R::Mask, like: R) -> R {
    R::select(holds, like.splat(1.0), like.splat(0.0))
}

#[inline(always)]
fn is_finite<R: Lanes>(x: R) -> bool {
    !R::any(!x.magnitude().less(x.splat(f64::INFINITY)))
}

#[inline(never)]
fn by_lane(node: Node, a: &[f64], b: &[f64]) -> [f64; MAX_LANES] {
    let mut out = [0.0; MAX_LANES];
    for lane in 0..a.len() {
        // Neighbouring points often share their operands.
        let operands = |lane: usize| [a[lane].to_bits(), b[lane].to_bits()];
        let is_repeat = lane > 0 && operands(lane) == operands(lane - 1);
        out[lane] = match node {
            _ if is_repeat => out[lane - 1],
            Node::Call(function, _) => function.of(a[lane]),
            Node::Binary(operator, ..) => operator.of(a[lane], b[lane]),
            Node::Number(_) | Node::Variable => a[lane],
        };
    }
    out
}
