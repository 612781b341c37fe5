//! Reads the values of an axis or of the output times: a list or a range.

use plaque_core::Parameter;

use super::document::Entry;
use crate::Error;
use crate::number::parse_number;
use crate::plan::{Spacing, Values};

/// Keeps every index exact as an f64.
const MOST_POINTS: f64 = 1e15;
/// Neighbours closer than this share of their size may not differ in f64.
const FINEST_STEP: f64 = 1e-14;
/// More than `Dynamics` accepts, and few enough to list.
pub const TOO_MANY_TIMES: u64 = 1_000_000;

/// The values, checked against the parameter's domain if they are an axis.
pub fn read(entry: &Entry, parameter: Option<Parameter>) -> Result<Values, Error> {
    let number = |entry: &Entry| {
        let value = entry.number()?;
        match parameter {
            Some(parameter) => parameter.check(&[value]).map_err(|error| entry.error(error))?,
            None if !value.is_finite() => return Err(entry.error("use a finite number")),
            None => {}
        }
        Ok(value)
    };
    let values = if entry.is_table() {
        range(entry, &number, parameter == Some(Parameter::J))?
    } else {
        list(entry, &number)?
    };
    if let Some(listed) = values.listed() {
        let mut sorted = listed.to_vec();
        sorted.sort_by(f64::total_cmp);
        if let Some(pair) = sorted.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(entry.error(format!("the value {} comes twice; use each once", pair[0])));
        }
    }
    Ok(values)
}

type Number<'a> = &'a dyn Fn(&Entry) -> Result<f64, Error>;

fn list(entry: &Entry, number: Number) -> Result<Values, Error> {
    let what = "a list such as [1, 2, 5], or a range such as { from = 0, to = 1, points = 11 }";
    let values =
        entry.items(what)?.map(|item| number(&item)).collect::<Result<Vec<f64>, Error>>()?;
    if values.is_empty() {
        return Err(entry.error(format!("the list is empty; write {what}")));
    }
    let pairs: Vec<&str> = entry.source().split(", ").collect();
    let is_tight = |part: &&str| part.trim_end_matches([',', ']']).contains(',');
    if pairs.len() > 1 && !entry.source().contains(['.', '\n']) && pairs.iter().any(is_tight) {
        return Err(entry.error(
            "some commas may be decimal commas; use decimal points, and a space after every comma",
        ));
    }
    Ok(Values::List(values))
}

fn range(entry: &Entry, number: Number, is_count: bool) -> Result<Values, Error> {
    let keys = entry.section(&["from", "to", "points", "step", "scale"])?;
    let end = |key| {
        number(keys.get(key).ok_or_else(|| entry.error(format!("`{key}` is missing; add it")))?)
    };
    let (from, to) = (end("from")?, end("to")?);
    let is_log =
        keys.get("scale").map(|scale| scale.choice(&["linear", "log"])).transpose()? == Some(1);
    if is_log && from.min(to) <= 0.0 {
        return Err(entry.error("a log scale cannot reach 0; start above 0, or use a list"));
    }
    let points = match (keys.get("points"), keys.get("step")) {
        (Some(points), None) => points.number()?,
        (None, Some(step)) if !is_log => {
            count_steps(step.number()?, from, to).map_err(|problem| step.error(problem))? + 1.0
        }
        (None, Some(step)) => return Err(step.error("a log scale has no even step; give `points`")),
        _ => return Err(entry.error("give either `points` or `step`")),
    };
    if !((1.0..=MOST_POINTS).contains(&points) && points.fract() == 0.0) {
        return Err(entry.error(format!(
            "an axis cannot have {points:?} points; use a whole number from 1 to 1e15"
        )));
    }
    if (points == 1.0) != (from == to) {
        return Err(entry.error("one point needs `from` = `to`, and several need them to differ"));
    }
    let extent =
        if is_log { (to / from).ln().abs() } else { (to - from).abs() / from.abs().max(to.abs()) };
    if extent < FINEST_STEP * (points - 1.0) {
        return Err(entry.error("the points are too close to tell apart; use fewer"));
    }
    let spacing = Spacing::new(from, to, points as u64, is_log);
    if is_count && points > 1e7 {
        return Err(entry.error("J has at most 1e7 values; use fewer points"));
    }
    if is_count && is_log {
        return Ok(Values::List((0..points as u64).map(|i| spacing.at(i).round()).collect()));
    }
    if is_count && points > 1.0 && (to - from) % (points - 1.0) != 0.0 {
        return Err(entry.error(format!(
            "J = {} is not a whole number; give a whole `step`, or a list",
            spacing.at(1)
        )));
    }
    Ok(Values::Range(spacing))
}

fn count_steps(step: f64, from: f64, to: f64) -> Result<f64, String> {
    if step == 0.0 || !step.is_finite() || (step < 0.0 && from < to) {
        return Err("use a finite step above 0".into());
    }
    // The halves keep the difference of the largest ends finite.
    let steps = ((0.5 * to - 0.5 * from) / step).abs() * 2.0;
    let rounding = 8.0 * f64::EPSILON * from.abs().max(to.abs()) / step.abs();
    if (steps - steps.round()).abs() > rounding {
        return Err(format!(
            "steps of {step} from {from} do not land on {to}; change the end or the step"
        ));
    }
    Ok(steps.round())
}

/// Reads one time, or a range of them as `FROM:STEP:TO`. `FROM:TO:STEP` is taken too, where only
/// that reading makes a range.
pub fn parse_times(text: &str) -> Result<Vec<f64>, Error> {
    let numbers = text.split(':').map(parse_number).collect::<Result<Vec<f64>, Error>>()?;
    let (from, second, third) = match numbers[..] {
        [_] => return Ok(numbers),
        [from, second, third] => (from, second, third),
        _ => return Err(Error::Argument("write a range as FROM:STEP:TO, such as 0:0.5:25".into())),
    };
    // A step that lands on the end from 0 or later cannot be larger than that end.
    let (step, to) = if second > third { (third, second) } else { (second, third) };
    let steps = count_steps(step, from, to).map_err(Error::Argument)?;
    if !(from < to && steps < TOO_MANY_TIMES as f64) {
        return Err(Error::Argument(plaque_core::Error::Times.to_string()));
    }
    let spacing = Spacing::new(from, to, steps as u64 + 1, false);
    Ok((0..spacing.points).map(|index| spacing.at(index)).collect())
}
