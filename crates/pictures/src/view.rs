//! A result with at most two of its sweep's dimensions left free.

use plaque_core::Field;
use plaque_plot::Axis;
use plaque_sweep::{Dimension, ResultFile, Variable};

use super::style;
use crate::failure::Failure;
use crate::output::say;
use crate::selection::Selection;

/// Some indices of a dimension.
pub type Pick = (Dimension, Vec<usize>);

pub struct View<'a> {
    pub file: &'a ResultFile,
    /// The sweep's dimensions that vary in the pictures.
    pub free: Vec<Dimension>,
    selection: Selection,
}

impl<'a> View<'a> {
    pub fn new(file: &'a ResultFile, mut selection: Selection) -> Self {
        let mut free = file.sweep().dimensions();
        free.retain(|dimension| dimension.len > 1 && selection.index(dimension).is_none());
        while let Some(shortest) =
            (0..free.len()).rev().min_by_key(|&axis| free[axis].len).filter(|_| free.len() > 2)
        {
            let dimension = free.remove(shortest);
            let middle = dimension.len as usize / 2;
            say(format_args!(
                "holding {0} = {1}; choose another slice with --at {0}=VALUE",
                dimension.name,
                file.coordinates(&dimension)(middle)
            ));
            selection.held.push((dimension, middle));
        }
        Self { file, free, selection }
    }

    /// The variable's own dimensions, t and j, that vary.
    pub fn inner(&self, variable: &Variable) -> Vec<Dimension> {
        let own = variable.dimensions.iter().skip(self.file.sweep().dimensions().len());
        own.filter(|dimension| dimension.len > 1 && self.selection.index(dimension).is_none())
            .copied()
            .collect()
    }

    /// The values at the picks, in row-major order. Other dimensions stay at their held index.
    pub fn read(&self, variable: &Variable, picks: &[Pick]) -> Result<Vec<f64>, Failure> {
        let indices = variable.dimensions.iter().map(|dimension| {
            match picks.iter().find(|pick| pick.0 == *dimension) {
                Some((_, indices)) => indices.clone(),
                None => vec![self.selection.index(dimension).unwrap_or(0)],
            }
        });
        Ok(self.file.read(&variable.name, &indices.collect::<Vec<_>>())?.into_iter().collect())
    }

    pub fn variable(&self, name: &str) -> Option<Variable> {
        self.file.variables().iter().find(|variable| variable.name == name).cloned()
    }

    pub fn coordinates(&self, (dimension, indices): &Pick) -> Vec<f64> {
        indices.iter().copied().map(self.file.coordinates(dimension)).collect()
    }

    pub fn axis(&self, pick: &Pick) -> Axis {
        Axis::new(style::label(pick.0.symbol, pick.0.meaning))
            .log(style::suits_log(&self.coordinates(pick)))
    }

    /// Such as "σ_L = 2.5".
    pub fn equation(&self, dimension: &Dimension, index: usize) -> String {
        match dimension.symbol {
            "" => format!("{} {index}", dimension.name),
            symbol => style::equation(symbol, self.file.coordinates(dimension)(index)),
        }
    }

    fn held(&self, variable: &Variable) -> impl Iterator<Item = (Dimension, usize)> {
        variable
            .dimensions
            .iter()
            .filter_map(|d| Some((*d, self.selection.index(d).or((d.len == 1).then_some(0))?)))
    }

    /// Says where the picture is: `more`, the held dimensions, and parameters off their defaults.
    pub fn title(&self, variable: &Variable, more: &[String]) -> String {
        let fixed = self
            .file
            .sweep()
            .fixed()
            .into_iter()
            .filter(|(parameter, value)| parameter.default_value() != Some(*value));
        let fixed = fixed.map(|(parameter, value)| style::equation(parameter.symbol(), value));
        let held = self.held(variable).map(|(dimension, index)| self.equation(&dimension, index));
        more.iter().cloned().chain(held).chain(fixed).collect::<Vec<_>>().join(",  ")
    }

    /// Different slices get different names.
    pub fn file_stem(&self, variable: &Variable) -> String {
        let held = self.held(variable).filter(|(dimension, _)| dimension.len > 1);
        let held = held.map(|(d, index)| {
            format!(
                "@{}={}",
                d.name,
                crate::units::significant(self.file.coordinates(&d)(index), 10)
            )
        });
        variable.name.replace('/', "-") + &held.collect::<String>()
    }
}

/// At most `most` indices, evenly spread and with both ends.
pub fn spread(dimension: Dimension, most: usize) -> Pick {
    let count = most.min(dimension.len as usize);
    let place = |step: usize| {
        (step as f64 * (dimension.len - 1) as f64 / (count - 1).max(1) as f64).round() as usize
    };
    (dimension, (0..count).map(place).collect())
}

pub fn field_of(variable: &Variable) -> Option<Field> {
    Field::ALL.iter().copied().find(|field| field.symbol() == variable.symbol)
}

pub fn label_of(variable: &Variable) -> String {
    match field_of(variable).filter(|field| field.name() == variable.name) {
        Some(steady) => style::label(&style::starred(steady), variable.meaning),
        None => style::label(variable.symbol, variable.meaning),
    }
}
