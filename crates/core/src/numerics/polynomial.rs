//! Polynomials, with the constant coefficient first.

use plaque_formula::{MOST_TERMS, Terms};
use plaque_lanes::{Lanes, Number};

use super::bracket::{Bracket, newton_step};
use super::extended::Extended;

/// 1/(k + 1)
pub const PER_ORDER: Terms<f64> = {
    let (mut values, mut k) = ([0.0; MOST_TERMS], 0);
    while k < MOST_TERMS {
        values[k] = 1.0 / (k + 1) as f64;
        k += 1;
    }
    values
};

/// `sum` plus the product of `a` and `b`.
#[inline(always)]
pub fn add_product<R: Number, const A: usize, const B: usize, const N: usize>(
    mut sum: [R; N],
    a: [R; A],
    b: [R; B],
) -> [R; N] {
    for i in 0..A {
        for j in 0..B {
            sum[i + j] = a[i].fma(b[j], sum[i + j]);
        }
    }
    sum
}

/// The first `D` Taylor coefficients at x: the value, the slope, half the second derivative.
#[inline(always)]
pub fn taylor<R: Number, const D: usize>(coefficients: &[R], x: R) -> [R; D] {
    let degree = coefficients.len() - 1;
    let mut terms = [x.splat(0.0); D];
    for done in 0..degree + 1 {
        for order in (0..D).rev() {
            let next = if order == 0 { coefficients[degree - done] } else { terms[order - 1] };
            if order == done {
                terms[order] = next;
            } else if order < done {
                terms[order] = terms[order].fma(x, next);
            }
        }
    }
    terms
}

/// A quintic as the difference of two polynomials without negative coefficients. The logarithm of
/// their ratio is nearly straight against log x, so Newton's method on that reaches far.
pub struct Parts<R> {
    positive: [R; 6],
    negative: [R; 6],
}

impl<R: Lanes> Parts<R> {
    #[inline(always)]
    pub fn of(coefficients: &[R; 6]) -> Self {
        let (mut positive, mut negative) = (*coefficients, *coefficients);
        for i in 0..6 {
            positive[i] = coefficients[i].at_least(coefficients[i].splat(0.0));
            negative[i] = positive[i] - coefficients[i];
        }
        Self { positive, negative }
    }

    /// The quintic at x, and where the step from there leads.
    #[inline(always)]
    pub fn step(&self, x: R) -> [R; 2] {
        let [a, a_slope] = taylor(&self.positive, x);
        let [b, b_slope] = taylor(&self.negative, x);
        let reach = a * b / (x * b_slope.fma(a, -a_slope * b));
        let octaves = (a.rough_log2() - b.rough_log2()) * reach;
        let is_near = octaves.magnitude().less(x.splat(1.0));
        // Near the root the rough logarithm is too coarse: use log r ≈ 2(r − 1)/(r + 1) instead.
        let sum = a + b;
        let lead = (a - b) * reach;
        let close = x * (sum + lead) / (sum - lead);
        let far = (x.rough_log2() + octaves).rough_exp2();
        [a - b, R::select(is_near, close, far)]
    }
}

/// A root of a polynomial.
#[derive(Clone, Copy, Debug)]
pub struct Root {
    pub x: f64,
    /// The polynomial is positive just before it.
    pub falling: bool,
}

/// All positive roots, in increasing order and to full f64 precision.
///
/// Between two roots of the derivative there is at most one root (Rolle), and one sign change in
/// the coefficients means exactly one (Descartes). Unlike the eigenvalues of a companion matrix,
/// this keeps small roots beside huge ones.
pub fn positive_roots(coefficients: &[Extended]) -> Vec<Root> {
    let is_present = |c: &Extended| c.rounded() != 0.0;
    let first = coefficients.iter().position(is_present);
    let (Some(first), Some(last)) = (first, coefficients.iter().rposition(is_present)) else {
        return Vec::new();
    };
    let exact = &coefficients[first..=last];
    let rounded: Vec<f64> = exact.iter().map(|c| c.rounded()).collect();
    let signs = || rounded.iter().filter(|&&c| c != 0.0).map(|&c| c > 0.0);
    let mut breaks = match signs().zip(signs().skip(1)).filter(|(a, b)| a != b).count() {
        0 => return Vec::new(),
        1 => Vec::new(),
        _ => {
            let slope: Vec<_> = (1..exact.len()).map(|i| exact[i] * i as f64).collect();
            positive_roots(&slope).iter().map(|root| root.x).collect()
        }
    };
    // Cauchy's bounds on the roots, with a margin.
    let largest = rounded.iter().fold(0.0, |largest, c| c.abs().max(largest));
    let mut low = (0.25 * rounded[0].abs() / largest).max(f64::MIN_POSITIVE);
    let high = (4.0 * largest / rounded[rounded.len() - 1].abs()).min(f64::MAX);
    breaks.retain(|&x| low < x && x < high);
    breaks.push(high);

    let polynomial =
        Polynomial { exact, sizes: rounded.iter().map(|c| c.abs()).collect(), rounded };
    let mut roots = Vec::new();
    let mut before = polynomial.rounded[0];
    for end in breaks {
        let [value, _] = polynomial.value_and_slope(end);
        let falling = before > 0.0;
        if value == 0.0 {
            roots.push(Root { x: end, falling: false });
        } else if before != 0.0 && falling != (value > 0.0) {
            roots.push(Root { x: polynomial.root_between(low, end, falling), falling });
        }
        low = end;
        before = value;
    }
    roots
}

struct Polynomial<'a> {
    exact: &'a [Extended],
    rounded: Vec<f64>,
    sizes: Vec<f64>,
}

impl Polynomial<'_> {
    /// Uses the extended coefficients only where f64 leaves the value in doubt.
    fn value_and_slope(&self, x: f64) -> [f64; 2] {
        let [value, slope] = taylor(&self.rounded, x);
        let [size] = taylor(&self.sizes, x);
        if value.abs() < 1e-13 * size {
            let [value] = taylor(self.exact, Extended::new(x));
            return [value.rounded(), slope];
        }
        [value, slope]
    }

    /// Newton's steps are slow across decades, so the exponent is halved first.
    fn root_between(&self, low: f64, high: f64, is_falling: bool) -> f64 {
        let probe = |bracket: &Bracket<f64>, x| {
            let [value, slope] = self.value_and_slope(x);
            let is_close = value == 0.0 || bracket.is_within(1.0);
            [value, if is_close { newton_step(x, [value, slope]) } else { f64::NAN }]
        };
        Bracket { low, high, is_falling }
            .root(low.sqrt() * high.sqrt(), true, f64::EPSILON, probe)
            .0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keeps_tiny_close_and_huge_roots_apart() {
        let expected = [1e-30, 1.0, 1.0 + 1e-9, 1e25];
        let mut coefficients = [1.0, 3.0, 0.0, 0.0, 0.0, 0.0].map(Extended::new);
        for root in expected {
            let lower: [Extended; 5] = std::array::from_fn(|i| coefficients[i]);
            coefficients =
                add_product([Extended::new(0.0); 6], lower, [-root, 1.0].map(Extended::new));
        }
        let roots = positive_roots(&coefficients);
        assert_eq!(roots.iter().map(|r| r.falling).collect::<Vec<_>>(), [true, false, true, false]);
        for (root, expected) in roots.iter().zip(expected) {
            assert!((root.x / expected - 1.0).abs() < 1e-14, "{root:?}");
        }
    }
}
