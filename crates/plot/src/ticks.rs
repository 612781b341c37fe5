//! Round numbers, and their labels.

/// The f64 nearest to `mantissa` × 10^`exponent`.
fn decimal(mantissa: i64, exponent: i32) -> f64 {
    format!("{mantissa}e{exponent}").parse().unwrap_or(f64::NAN)
}

/// Multiples of 1, 2 or 5 × 10ⁿ that cover the range in about `most` steps or fewer.
pub fn linear(low: f64, high: f64, most: usize) -> Vec<f64> {
    let rough = high / most as f64 - low / most as f64;
    if !rough.is_normal() {
        return vec![low, high];
    }
    let exponent = rough.log10().floor() as i32;
    let unit = [1, 2, 5]
        .into_iter()
        .find(|&unit| decimal(unit, exponent) >= rough * (1.0 - 1e-9))
        .unwrap_or(10);
    let step = decimal(unit, exponent);
    let first = (low / step + 1e-9).floor() as i64;
    let last = (high / step - 1e-9).ceil() as i64;
    (first..=last).map(|multiple| decimal(multiple * unit, exponent)).collect()
}

/// Round positive numbers that cover the range in about `most` roughly equal ratios or fewer.
pub fn logarithmic(low: f64, high: f64, most: usize) -> Vec<f64> {
    let decades = high.log10() - low.log10();
    if decades < 0.5 {
        return linear(low, high, most);
    }
    let choices: [&[i64]; 3] = [&[1, 2, 3, 4, 5, 6, 7, 8, 9], &[1, 2, 5], &[1, 3]];
    let mantissas = choices
        .into_iter()
        .find(|choice| decades * choice.len() as f64 <= most as f64 && choice.len() < most)
        .unwrap_or(&[1]);
    covering(
        in_decades(low, high, mantissas, (decades / most as f64).ceil().max(1.0) as i32),
        low,
        high,
    )
}

/// The mantissas in every `stride`-th decade, from below `low` to above `high`.
pub fn in_decades(low: f64, high: f64, mantissas: &[i64], stride: i32) -> Vec<f64> {
    let [first, last] = [low, high].map(|end| (end.log10().floor() as i32).div_euclid(stride));
    (first..=last + 1)
        .flat_map(|index| mantissas.iter().map(move |&m| decimal(m, index * stride)))
        .collect()
}

/// The shortest run of the increasing values that covers the range, as far as they can.
pub fn covering(values: Vec<f64>, low: f64, high: f64) -> Vec<f64> {
    let first = values.partition_point(|&value| value <= low).saturating_sub(1);
    let end = values.len().min(values.partition_point(|&value| value < high) + 1);
    values[first..end.max(first)].into()
}

pub fn label(value: f64) -> String {
    let text = if value == 0.0 || (1e-3..1e4).contains(&value.abs()) {
        format!("{}", value + 0.0)
    } else {
        match format!("{value:e}").split_once('e') {
            Some(("1", exponent)) => format!("$10^{{{exponent}}}$"),
            Some((mantissa, exponent)) => format!("${mantissa}×10^{{{exponent}}}$"),
            None => value.to_string(),
        }
    };
    text.replace('-', "−")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_round_and_cover_the_range() {
        assert_eq!(linear(0.03, 0.61, 7), [0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]);
        assert_eq!(linear(0.0, 10.0, 5), [0.0, 2.0, 4.0, 6.0, 8.0, 10.0]);
        assert_eq!(logarithmic(0.03, 4.0, 7), [0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0]);
        assert_eq!(logarithmic(1e-8, 1e8, 4), [1e-8, 1e-4, 1.0, 1e4, 1e8]);
        assert_eq!([-0.3, 1e-5, 2e6].map(label), ["−0.3", "$10^{−5}$", "$2×10^{6}$"]);
    }
}
