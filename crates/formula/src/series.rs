//! Runs a program on Taylor series: each row holds the terms of one.
//!
//! A function w of u obeys w′ = g·u′ with a g that is known or found on the way, so
//! k·w_k = Σ_{j=1..k} j·u_j·g_{k−j} (Jorba and Zou, 2005).

use std::f64::consts::LOG10_E;

use plaque_lanes::{Lanes, apart};

use crate::graph::Node;
use crate::in_lanes::{Functions, operate};
use crate::machine::operand;
use crate::program::{Instruction, Place};
use crate::{Function, Machine, Operator};

/// In one series.
pub const MOST_TERMS: usize = 19;
/// Room for them.
pub type Terms<R> = [R; MOST_TERMS];

/// Two values that differ by this share of their size are not told apart.
const INDISTINCT: f64 = 1e-14;

/// A value below this share of a bound is taken never to reach it.
const FAR: f64 = 1e-50;

/// A term of a row, or of a value, which has only the first.
#[inline(always)]
pub fn term<R: Lanes>(series: &[R], k: usize) -> R {
    if k < series.len() { series[k] } else { series[0].splat(0.0) }
}

impl<R: Lanes> Machine<R> {
    /// Works out the first `len` terms of the results of a stage. What has a kink or a jump is continued as
    /// it begins. Returns the lanes in which none of those can come before the series' variable reaches 1.
    #[inline(never)]
    pub fn expand(&mut self, stage: usize, len: usize) -> R::Mask {
        let Self { program, values, rows, .. } = self;
        apart!(values[0], {
            let mut is_smooth = values[0].splat(1.0).positive();
            for &Instruction { node, out, operands } in &program.stages[stage] {
                let Place::Row(out) = out else { continue };
                let mut row = std::mem::take(&mut rows[out]);
                let (a, b) =
                    (operand(operands[0], values, rows), operand(operands[1], values, rows));
                let (a, b) = (&a[..a.len().min(len)], &b[..b.len().min(len)]);
                row[0] = operate(node, Functions::InLanes, a[0], b[0]);
                if len > 1 {
                    is_smooth = is_smooth & higher_terms(node, a, b, &mut row[..len]);
                }
                rows[out] = row;
            }
            is_smooth
        })
    }
}

/// Writes the terms after the first of `out`. Returns the lanes without a kink or a jump.
#[inline(always)]
fn higher_terms<R: Lanes>(node: Node, a: &[R], b: &[R], out: &mut [R]) -> R::Mask {
    let len = out.len();
    match node {
        Node::Binary(Operator::Add | Operator::Subtract, ..) if b.len() == 1 => copy(a, out),
        Node::Binary(Operator::Add, ..) if a.len() == 1 => copy(b, out),
        Node::Binary(Operator::Add, ..) => {
            for k in 1..len {
                out[k] = a[k] + b[k];
            }
        }
        Node::Binary(Operator::Subtract, ..) => {
            for k in 1..len {
                out[k] = term(a, k) - b[k];
            }
        }
        Node::Binary(Operator::Divide, ..) if b.len() == 1 => product(a, &[b[0].inverse()], out),
        Node::Binary(Operator::Gate, ..) if b.len() == 1 && !R::any(!b[0].positive()) => {
            copy(a, out)
        }
        // Nothing comes near the cap that keeps the power in a Hill function finite.
        Node::Binary(Operator::Least, ..)
            if b.len() == 1 && !R::any(!(a[0].magnitude() + 1.0).less(b[0] * FAR)) =>
        {
            copy(a, out)
        }
        Node::Binary(Operator::Multiply, ..) => product(a, b, out),
        Node::Binary(Operator::Divide, ..) => quotient(a, b, out),
        Node::Binary(Operator::Power, ..) if b.len() == 1 => power(a, b[0], out),
        Node::Call(Function::Sqrt, _) => power(a, a[0].splat(0.5), out),
        Node::Binary(Operator::Power, ..) => varying_power(a, b, out),
        Node::Call(Function::Exp, _) => exponential(a, out),
        Node::Call(Function::Ln, _) => logarithm(a, 1.0, out),
        Node::Call(Function::Log10, _) => logarithm(a, LOG10_E, out),
        Node::Call(Function::Sin | Function::Cos | Function::Tanh, _) => with_slope(node, a, out),
        _ => return piecewise(node, a, b, out),
    }
    a[0].splat(1.0).positive()
}

#[inline(always)]
fn copy<R: Lanes>(a: &[R], out: &mut [R]) {
    for (out, &term) in out[1..].iter_mut().zip(&a[1..]) {
        // A plain copy would become a call.
        *out = term + 0.0;
    }
}

#[inline(always)]
fn product<R: Lanes>(a: &[R], b: &[R], out: &mut [R]) {
    let (short, long) = if a.len() < b.len() { (a, b) } else { (b, a) };
    for (out, &term) in out[1..].iter_mut().zip(&long[1..]) {
        *out = short[0] * term;
    }
    for j in 1..short.len() {
        for (out, &term) in out[j..].iter_mut().zip(long) {
            *out = short[j].fma(term, *out);
        }
    }
}

/// Writes the terms of a/b after the first, which `out` must have. `b` is as long as `out`.
#[inline(always)]
pub fn quotient<R: Lanes>(a: &[R], b: &[R], out: &mut [R]) {
    let per_first = b[0].inverse();
    for k in 1..out.len() {
        let mut sum = term(a, k);
        // The oldest terms come first, so that the sum need not wait for the newest.
        for (&known, &below) in out[..k].iter().zip(b[1..=k].iter().rev()) {
            sum = (-below).fma(known, sum);
        }
        out[k] = sum * per_first;
    }
}

/// Σ j·u_j·g_{k−j}/k
#[inline(always)]
fn chained<R: Lanes>(u: &[R], g: &[R], k: usize) -> R {
    let mut sum = u[0].splat(0.0);
    for j in (1..k + 1).rev() {
        sum = (u[j] * j as f64).fma(g[k - j], sum);
    }
    sum * (1.0 / k as f64)
}

#[inline(always)]
fn exponential<R: Lanes>(u: &[R], out: &mut [R]) {
    for k in 1..out.len() {
        out[k] = chained(u, out, k);
    }
}

#[inline(always)]
fn logarithm<R: Lanes>(u: &[R], factor: f64, out: &mut [R]) {
    let len = out.len();
    let mut slope = [u[0].inverse() * factor; MOST_TERMS];
    quotient(&[u[0]], u, &mut slope[..len]);
    for k in 1..len {
        out[k] = chained(u, &slope, k);
    }
}

/// From u·w′ = n·w·u′. A power of what stays 0 stays as it is, and one of what leaves 0 has no series.
#[inline(always)]
fn power<R: Lanes>(u: &[R], exponent: R, out: &mut [R]) {
    let zero = exponent.splat(0.0);
    let (per_first, mut motion) = (u[0].inverse(), zero);
    for k in 1..out.len() {
        let mut sum = zero;
        for j in (1..k + 1).rev() {
            let weight = (exponent + 1.0) * j as f64 + -(k as f64);
            sum = (u[j] * weight).fma(out[k - j], sum);
        }
        motion = motion + u[k].magnitude();
        out[k] = R::select(motion.positive(), sum * per_first * (1.0 / k as f64), zero);
    }
}

/// As exp(n·ln u).
#[inline(always)]
fn varying_power<R: Lanes>(u: &[R], exponent: &[R], out: &mut [R]) {
    let len = out.len();
    let mut log = [operate(Node::Call(Function::Ln, crate::Id(0)), Functions::InLanes, u[0], u[0]);
        MOST_TERMS];
    let mut argument = log;
    if u.len() > 1 {
        logarithm(u, 1.0, &mut log[..len]);
    }
    product(&log[..u.len()], exponent, &mut argument[..len]);
    exponential(&argument, out);
}

/// sin, cos or tanh, together with the series of its slope.
#[inline(always)]
fn with_slope<R: Lanes>(node: Node, u: &[R], out: &mut [R]) {
    let Node::Call(function, id) = node else { return };
    let first = match function {
        Function::Sin => operate(Node::Call(Function::Cos, id), Functions::InLanes, u[0], u[0]),
        Function::Cos => -operate(Node::Call(Function::Sin, id), Functions::InLanes, u[0], u[0]),
        _ => -(out[0] * out[0]) + 1.0,
    };
    let mut slope = [first; MOST_TERMS];
    for k in 1..out.len() {
        out[k] = chained(u, &slope, k);
        if function == Function::Tanh {
            slope[k] = first.splat(0.0);
            for j in 0..k + 1 {
                slope[k] = (-out[j]).fma(out[k - j], slope[k]);
            }
        } else {
            slope[k] = -chained(u, out, k);
        }
    }
}

/// What takes one of two courses, or is constant between its jumps.
#[inline(always)]
fn piecewise<R: Lanes>(node: Node, a: &[R], b: &[R], out: &mut [R]) -> R::Mask {
    let zero = a[0].splat(0.0);
    let none = [zero];
    let (tested, other) = match node {
        Node::Binary(Operator::Gate, ..) => (b, &none[..]),
        Node::Binary(..) => (a, b),
        _ => (a, &none[..]),
    };
    let (mut gap, mut motion) = (tested[0] - other[0], zero);
    for k in 1..out.len() {
        motion = motion + (term(tested, k) - term(other, k)).magnitude();
    }
    // At a tie, the slopes decide.
    let lead = R::select(gap.magnitude().positive(), gap, term(tested, 1) - term(other, 1));
    let is_below = lead.less(zero);
    for k in 1..out.len() {
        let (of_a, of_b) = (term(a, k), term(b, k));
        out[k] = match node {
            Node::Binary(Operator::Least, ..) => R::select(is_below, of_a, of_b),
            Node::Binary(Operator::Greatest, ..) => R::select(is_below, of_b, of_a),
            Node::Binary(Operator::Gate, ..) => R::select(b[0].positive(), of_a, zero),
            Node::Call(Function::Abs, _) => R::select(is_below, -of_a, of_a),
            Node::Call(Function::Finite, _) => of_a,
            _ => zero,
        };
    }
    if let Node::Call(function, _) = node
        && function.jumps()
    {
        let from_middle =
            (a[0] - out[0]).magnitude() + if function == Function::Round { 0.0 } else { -0.5 };
        gap = -from_middle.magnitude() + 0.5;
    }
    let rounding = (tested[0].magnitude() + other[0].magnitude()) * INDISTINCT;
    !(gap.magnitude() + rounding).less(motion)
}
