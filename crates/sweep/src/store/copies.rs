//! Holds a result's datasets against its `sweep` attribute.
//!
//! Coordinates come from that attribute, and other tools copy it unchanged when they sort, slice or
//! transpose the data. Such a copy would put every value at the wrong point.

use hdf5::Dataset;

use super::scales;
use super::values::read_scalar;
use crate::plan::Role;
use crate::{Dimension, Sweep, Variable};

const COORDINATES_AT_ONCE: usize = 1 << 20;

type Problem = Box<dyn std::error::Error>;

/// The variables that the file holds, or what has been done to it.
pub fn check(file: &hdf5::File, sweep: &Sweep) -> Result<Vec<Variable>, Problem> {
    let (mut present, mut checked) = (Vec::new(), Vec::new());
    for variable in sweep.variables() {
        let Ok(dataset) = file.dataset(&variable.name) else {
            if matches!(variable.role, Role::Status | Role::Count) {
                return Err(format!("`{}` is missing", variable.name).into());
            }
            continue;
        };
        for dimension in &variable.dimensions {
            let path = [variable.group.prefix(), dimension.name].concat();
            if !checked.contains(&path) {
                let missing = |_| format!("the coordinate `{}` is missing", dimension.name);
                // In xarray's copy of a tree, a group inherits the coordinates of the root.
                let stored = file.dataset(&path).or_else(|_| file.dataset(dimension.name));
                check_coordinates(&stored.map_err(missing)?, dimension, sweep)?;
                checked.push(path);
            }
        }
        check_variable(&dataset, &variable)?;
        present.push(variable);
    }
    Ok(present)
}

fn check_coordinates(
    stored: &Dataset,
    dimension: &Dimension,
    sweep: &Sweep,
) -> Result<(), Problem> {
    let name = dimension.name;
    let len = dimension.len as usize;
    if stored.shape() != [len] {
        return Err(format!(
            "`{name}` was sliced or extended from {len} values to {}",
            stored.size()
        )
        .into());
    }
    let coordinate = sweep.coordinates(dimension);
    let largest = coordinate(0).abs().max(coordinate(dimension.len - 1).abs());
    let is_near_overflow = (largest * len as f64).is_infinite();
    for start in (0..len).step_by(COORDINATES_AT_ONCE) {
        let values = stored.read_slice_1d::<f64, _>(start..len.min(start + COORDINATES_AT_ONCE))?;
        // Release 0.2.0 stored the inner values of an axis near the largest f64 as infinite or NaN.
        let differs = |(index, value): (u64, f64)| {
            value != coordinate(index) && (value.is_finite() || !is_near_overflow)
        };
        if (start as u64..).zip(values).any(differs) {
            return Err(format!("`{name}` was sorted, or its values were changed").into());
        }
    }
    Ok(())
}

fn check_variable(dataset: &Dataset, variable: &Variable) -> Result<(), Problem> {
    let name = &variable.name;
    let expected: Vec<&str> = variable.dimensions.iter().map(|dimension| dimension.name).collect();
    let found = scales::attached(dataset)?;
    if found != expected {
        let found = found.join(" × ");
        let expected = expected.join(" × ");
        return Err(
            format!("`{name}` was transposed or reshaped from {expected} to {found}").into()
        );
    }
    let shape = variable.dimensions.iter().map(|dimension| dimension.len as usize);
    if !shape.eq(dataset.shape()) {
        return Err(format!("`{name}` does not have the shape of its sweep").into());
    }
    let is_number = |key| read_scalar::<f64>(dataset, key).is_ok_and(|value| !value.is_nan());
    if ["scale_factor", "add_offset", "_FillValue", "missing_value"].into_iter().any(is_number) {
        return Err(format!("`{name}` was packed, or has a fill value in place of NaN").into());
    }
    Ok(())
}
