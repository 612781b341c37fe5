//! Polynomials on [0, 1]. In Bernstein's basis the coefficients bound the values, and change sign at least as
//! often as those do (Lane and Riesenfeld, 1981).

use plaque_formula::{MOST_TERMS, Terms};
use plaque_lanes::Lanes;

use super::bracket::{Bracket, newton_step};

/// Roots that so many halvings do not part count as one.
const DEEPEST: u32 = 26;
const LAST_STEP: f64 = 1e-8;

/// 1/(n choose k), by n and k.
const PER_BINOMIAL: [[f64; MOST_TERMS]; MOST_TERMS] = {
    let mut table = [[1.0; MOST_TERMS]; MOST_TERMS];
    let mut n = 0;
    while n < MOST_TERMS {
        let (mut k, mut binomial) = (0, 1);
        while k < n {
            binomial = binomial * (n - k) / (k + 1);
            k += 1;
            table[n][k] = 1.0 / binomial as f64;
        }
        n += 1;
    }
    table
};

/// Writes the coefficients in Bernstein's basis, from those of the powers.
#[inline(always)]
pub fn from_powers<R: Lanes>(powers: &[R], out: &mut [R]) {
    let (len, out) = (powers.len(), &mut out[..powers.len()]);
    for k in 0..len {
        out[k] = powers[k] * PER_BINOMIAL[len - 1][k];
    }
    for first in (1..len).rev() {
        let mut sum = out[first - 1];
        for value in &mut out[first..] {
            sum = sum + *value;
            *value = sum;
        }
    }
}

/// The value and the slope.
pub fn evaluate(powers: &[f64], x: f64) -> (f64, f64) {
    let (mut value, mut slope) = (0.0, 0.0);
    for &coefficient in powers.iter().rev() {
        (value, slope) = (value * x + coefficient, slope * x + value);
    }
    (value, slope)
}

/// Turns the coefficients of p(x) into those of p(from + width·x).
#[inline(always)]
pub fn restrict<R: Lanes>(powers: &mut [R], from: R, width: R) {
    let len = powers.len();
    for first in (0..len).filter(|_| R::any(from.positive())) {
        for k in (first..len - 1).rev() {
            powers[k] = powers[k] + from * powers[k + 1];
        }
    }
    let mut scale = width.splat(1.0);
    for coefficient in powers {
        *coefficient = *coefficient * scale;
        scale = scale * width;
    }
}

/// Hands over, in order, each place at which it turns positive or ceases to be.
pub fn crossings(powers: &[f64], take: &mut impl FnMut(f64)) {
    let mut control = [0.0; MOST_TERMS];
    from_powers(powers, &mut control);
    isolate(powers, control, 0.0, 0, take);
}

/// Of the places where the slope changes sign, the one with the greatest value; and that value.
pub fn highest_crest(powers: &[f64]) -> (f64, f64) {
    let mut slope = [0.0; MOST_TERMS];
    for k in 1..powers.len() {
        slope[k - 1] = k as f64 * powers[k];
    }
    let mut highest = (0.0, f64::NEG_INFINITY);
    crossings(&slope[..powers.len() - 1], &mut |x| {
        let (value, _) = evaluate(powers, x);
        if value > highest.1 {
            highest = (x, value);
        }
    });
    highest
}

/// `control` has the coefficients for the part that begins at `from`, after so many halvings.
fn isolate(
    powers: &[f64],
    mut control: Terms<f64>,
    from: f64,
    depth: u32,
    take: &mut impl FnMut(f64),
) {
    let (last, width) = (powers.len() - 1, 1.0 / f64::from(1 << depth));
    let changes = (0..last).filter(|&k| (control[k] > 0.0) != (control[k + 1] > 0.0)).count();
    if changes <= 1 || depth == DEEPEST {
        if changes % 2 == 1 {
            let share = control[0] / (control[0] - control[last]);
            take(refined(powers, [from, from + width], from + share * width, control[last] > 0.0));
        }
        return;
    }
    // By de Casteljau's halving, which leaves the right half in place.
    let mut left = control;
    for level in 1..=last {
        for k in 0..=last - level {
            control[k] = 0.5 * (control[k] + control[k + 1]);
        }
        left[level] = control[0];
    }
    isolate(powers, left, from, depth + 1, take);
    isolate(powers, control, from + 0.5 * width, depth + 1, take);
}

/// The one root between two places, from a guess.
fn refined(powers: &[f64], [low, high]: [f64; 2], guess: f64, rises: bool) -> f64 {
    let probe = |_: &Bracket<f64>, x: f64| {
        let (value, slope) = evaluate(powers, x);
        let newton = newton_step(x, [value, slope]);
        // A root with the other slope is that of a neighbour, on an edge of the bracket.
        if (newton - x).abs() <= LAST_STEP * x && slope != 0.0 && (slope > 0.0) != rises {
            let from_middle = x - low.midpoint(high);
            return [if rises { from_middle } else { -from_middle }, f64::NAN];
        }
        [value, newton]
    };
    Bracket { low, high, is_falling: !rises }.root(guess, true, LAST_STEP, probe).0.clamp(low, high)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn close_roots_and_their_crests_are_found() {
        let roots = [-0.3, 0.1, 0.5, 0.5001, 0.93, 1.2];
        let mut powers = vec![1.0];
        for root in roots {
            let lower = |k: usize| k.checked_sub(1).map_or(0.0, |k| powers[k]);
            powers = (0..=powers.len())
                .map(|k| lower(k) - root * powers.get(k).unwrap_or(&0.0))
                .collect();
        }
        let mut found = Vec::new();
        crossings(&powers, &mut |x| found.push(x));
        assert_eq!(found.len(), 4);
        assert!(found.iter().zip(&roots[1..]).all(|(a, b)| (a - b).abs() < 1e-10), "{found:?}");
        let sampled =
            (1000..9300).map(|k| evaluate(&powers, f64::from(k) * 1e-4).0).fold(0.0, f64::max);
        assert!((0.0..1e-8).contains(&(highest_crest(&powers).1 - sampled)));
        let whole = evaluate(&powers, 0.4).0;
        restrict(&mut powers, 0.3, 0.2);
        assert!((evaluate(&powers, 0.5).0 - whole).abs() < 1e-15);
    }
}
