//! A result and a request: how to read it, and what to call its parts.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use plaque_core::{Method, Parameter, Quantity, Start, Status};
use plaque_plot::{Axis, literal, with_subscripts};
use plaque_sweep::Slice;
use plaque_sweep::internal::views::Allowance;
use plaque_sweep::{Along, Dimension, ResultFile, Role, Setting, Variable};

use crate::window::Window;
use crate::{Across, Error, Request, style};

/// The dimensions that stay at one index. Those that are not named stay at their first.
pub type Held = [(Dimension, usize)];
/// Some indices of a dimension.
pub type Pick = (Dimension, Vec<usize>);

/// A single map at 300 dots an inch.
const USUAL_PIXELS: usize = 1842;
/// More points than this along a map's side would take gigabytes.
const MOST_PIXELS: usize = 4096;
pub const LONGEST_LABEL: usize = 60;

pub struct View<'a> {
    pub file: &'a ResultFile,
    pub request: &'a Request,
    /// For solving the model again.
    pub allowance: Arc<Allowance>,
    /// The most rows that a value across them has lacked so far.
    lacking: AtomicUsize,
}

impl<'a> View<'a> {
    /// Refuses to take a variable across rows if it cannot be.
    pub fn new(
        file: &'a ResultFile,
        request: &'a Request,
        variable: &Variable,
        allowance: Arc<Allowance>,
    ) -> Result<Self, Error> {
        let view = Self { file, request, allowance, lacking: 0.into() };
        let mut given = request
            .held
            .iter()
            .map(|held| held.0)
            .chain(request.cuts.iter().map(|cuts| cuts.0))
            .chain([request.x, request.y, request.panels].into_iter().flatten());
        if request.across.is_some() {
            let is_row_given =
                request.column.is_some() || given.any(|each| each.along == Along::Rows);
            Across::check(file, std::slice::from_ref(variable), is_row_given, request.spelling)?;
        }
        Ok(view)
    }

    /// The model along these dimensions, for as long as the allowance lasts.
    pub fn slice(&self, free: &[Dimension], held: &Held) -> Result<Slice<'a>, Error> {
        Ok(self.file.slice(free, held)?.within(&self.allowance))
    }

    /// What the values across rows have left out.
    pub fn note_on_rows(&self, variable: &Variable) -> Option<String> {
        self.request.across?.lacking(self.lacking.load(Ordering::Relaxed), &variable.name)
    }

    /// The rows that make one value, if they do.
    pub fn rows_across(&self) -> Result<Option<(Across, Pick)>, Error> {
        let rows =
            self.file.sweep().dimensions().into_iter().find(|each| each.along == Along::Rows);
        let (Some(across), Some(rows)) = (self.request.across, rows) else { return Ok(None) };
        let window = self.window(rows, false)?;
        Ok(Some((across, (rows, window.indices(0..window.len())))))
    }

    fn read_indices(
        &self,
        variable: &Variable,
        mut indices: Vec<Vec<usize>>,
    ) -> Result<ndarray::ArrayD<f64>, Error> {
        let Some((across, (_, rows))) = self.rows_across()? else {
            return Ok(self.file.read(&variable.name, &indices)?);
        };
        // The rows differ in these, and those without a value are counted instead.
        if matches!(variable.role, Role::Status | Role::Count) {
            let usual =
                if variable.role == Role::Status { f64::from(Status::Ok as u8) } else { 1.0 };
            return Ok(ndarray::ArrayD::from_elem(
                Vec::from_iter(indices.iter().map(Vec::len)),
                usual,
            ));
        }
        indices[0] = rows;
        let (values, lacking) = across.read(self.file, variable, &indices)?;
        self.lacking.fetch_max(lacking, Ordering::Relaxed);
        Ok(values)
    }

    /// The ends of its scale, if they were asked for. Those of a field also serve for the field in time.
    pub fn value_range(&self, variable: &Variable) -> Option<[f64; 2]> {
        let find = |name: &str| self.request.value_ranges.iter().find(|range| range.0 == name);
        find(&variable.name).or_else(|| find(variable.short_name)).map(|range| range.1)
    }

    /// An axis of a variable, within that range.
    pub fn limited(&self, axis: Axis, variable: &Variable) -> Axis {
        match self.value_range(variable) {
            Some([low, high]) if low > 0.0 => axis.range(low, high),
            Some([low, high]) => axis.log(false).range(low, high),
            None => axis,
        }
    }

    /// The caller's word for it.
    pub fn word(&self, setting: Setting) -> &'static str {
        self.request.spelling.of(setting)
    }

    /// The pixels across one of so many panels in a row.
    pub fn pixels(&self, columns: usize) -> usize {
        let whole = if self.request.pixels == 0 { USUAL_PIXELS } else { self.request.pixels };
        (whole / columns * 4 / 5).min(MOST_PIXELS)
    }

    /// An axis reaches one point past its range, so that its ends are filled.
    pub fn window(&self, dimension: Dimension, is_axis: bool) -> Result<Window, Error> {
        let whole = Window::whole(self.file, dimension);
        match self.request.ranges.iter().find(|range| range.0 == dimension) {
            Some(&(_, range)) => whole.cut(self.file, self.request.spelling, range, is_axis),
            None => Ok(whole),
        }
    }

    /// The values at the picks, in row-major order, repeated along those that the variable lacks. The
    /// picks that it has must be in its own order.
    pub fn read(
        &self,
        variable: &Variable,
        held: &Held,
        picks: &[Pick],
    ) -> Result<Vec<f64>, Error> {
        let indices = variable.dimensions.iter().map(|dimension| {
            match picks.iter().find(|pick| pick.0 == *dimension) {
                Some((_, indices)) => indices.clone(),
                None => {
                    vec![held.iter().find(|held| held.0 == *dimension).map_or(0, |held| held.1)]
                }
            }
        });
        let values = self.read_indices(variable, indices.collect())?;
        let is_own = |pick: &Pick| variable.dimensions.contains(&pick.0);
        if picks.iter().all(is_own) && values.is_standard_layout() {
            return Ok(values.into_raw_vec_and_offset().0);
        }
        let shape: Vec<usize> = picks.iter().map(|pick| pick.1.len()).collect();
        let own: Vec<usize> =
            picks.iter().map(|pick| if is_own(pick) { pick.1.len() } else { 1 }).collect();
        let values = values
            .to_shape(own)
            .map_err(|_| plaque_plot::Error::Shape)?
            .insert_axis(ndarray::Axis(0));
        let spread =
            values.broadcast([&[1], &shape[..]].concat()).ok_or(plaque_plot::Error::Shape)?;
        Ok(spread.iter().copied().collect())
    }

    pub fn variable(&self, role: Role) -> Result<&Variable, Error> {
        let found = self.file.variables().iter().find(|variable| variable.role == role);
        found.ok_or_else(|| Error::Request(format!("the result has no dataset for its {role:?}")))
    }

    /// The label that was asked for. That of a field also serves for the field in time.
    fn own_label(&self, name: &str) -> Option<String> {
        let find = |name: &str| self.request.labels.iter().find(|label| label.0 == name);
        let plain = name.strip_prefix("dynamics/").unwrap_or(name);
        find(name).or_else(|| find(plain)).map(|label| with_subscripts(&label.1))
    }

    pub fn label_or(&self, name: &str, usual: String) -> String {
        self.own_label(name).unwrap_or(usual)
    }

    pub fn label(&self, variable: &Variable) -> String {
        self.label_or(&variable.name, style::label_of(variable))
    }

    pub fn value_axis(&self, variable: &Variable, values: impl Iterator<Item = f64>) -> Axis {
        self.limited(
            style::value_axis(variable, self.label(variable), self.request.is_log, values),
            variable,
        )
    }

    pub fn axis(&self, window: &Window) -> Axis {
        let Dimension { name, symbol, meaning, along, .. } = window.dimension;
        let sample: Vec<f64> =
            window.spread(1000).into_iter().map(self.file.coordinates(&window.dimension)).collect();
        let axis = Axis::new(self.label_or(name, style::label(symbol, meaning)))
            .log(along != Along::Rows && style::suits_log(&sample));
        let range = window.zoom.or((along == Along::Bins).then_some([0.0, 1.0]));
        range.map_or(axis.clone(), |[low, high]| axis.range(low, high))
    }

    /// Such as "σ_L = 2.5", or a row's label.
    pub fn equation(&self, dimension: &Dimension, index: usize) -> String {
        let value = self.file.coordinates(dimension)(index);
        if let Some(label) =
            self.own_label(dimension.name).filter(|_| dimension.along != Along::Rows)
        {
            return format!("{label} = {}", style::number(value));
        }
        match (dimension.along, dimension.symbol) {
            (Along::Rows, _) => {
                match self.file.labels(index..index + 1).unwrap_or_default().pop() {
                    Some(label) if !label.is_empty() => {
                        literal(&label.chars().take(LONGEST_LABEL).collect::<String>())
                    }
                    _ => format!("point {index}"),
                }
            }
            (Along::Equilibria, _) => format!("equilibrium {value}"),
            (_, "") => format!("{} = {}", dimension.name, style::number(value)),
            (_, symbol) => style::equation(symbol, value),
        }
    }

    /// Whether the variable can change along the dimension. The fields of the paper's model do not
    /// depend on J, and no steady one on a treatment.
    pub fn varies_along(&self, variable: &Variable, dimension: &Dimension) -> bool {
        let swept = self.file.sweep().swept_along(dimension);
        let changes_regimen = self.file.sweep().regimen_changes_along(dimension);
        variable.is_input()
            || self.file.sweep().laws_change_along(dimension)
            || (is_the_users(variable) && self.file.sweep().results_change_along(dimension))
            || (swept.is_empty()
                && !changes_regimen
                && !self.file.sweep().results_change_along(dimension))
            || (changes_regimen && (variable.follows_a_course() || variable.role == Role::Status))
            || swept.iter().any(|&parameter| self.feels(variable, parameter))
    }

    fn feels(&self, variable: &Variable, parameter: Parameter) -> bool {
        if Parameter::OF_TREATMENT.contains(&parameter) {
            return variable.follows_a_course() || variable.role == Role::Status;
        }
        parameter != Parameter::J
            || is_of_distribution(variable)
            || (is_the_users(variable) && self.file.sweep().stored().derives_from_distributions())
            || self.file.sweep().is_load_dependent()
            || self.file.sweep().laws().is_some()
    }

    /// Says where the picture is: the held dimensions, the parameters off their defaults, and how it
    /// was solved.
    pub fn title(&self, variable: &Variable, held: &Held, has_several: bool) -> String {
        let sweep = self.file.sweep();
        let rows = self.rows_across().ok().flatten();
        let mut parts = Vec::from_iter(
            rows.map(|(across, (_, rows))| format!("{across} of {} rows", rows.len())),
        );
        for dimension in
            variable.dimensions.iter().filter(|dimension| self.varies_along(variable, dimension))
        {
            let index = held.iter().find(|held| held.0 == *dimension).map(|held| held.1);
            parts.extend(
                index
                    .or((dimension.len == 1).then_some(0))
                    .map(|index| self.equation(dimension, index)),
            );
        }
        for (parameter, value) in sweep.fixed() {
            if parameter.default_value() != Some(value) && self.feels(variable, parameter) {
                parts.push(style::equation(parameter.symbol(), value));
            }
        }
        let own_laws = Vec::from_iter(sweep.own_laws().into_iter().map(|law| law.0));
        if !own_laws.is_empty() {
            let keys = if own_laws.len() > 3 {
                String::new()
            } else {
                format!(" for {}", own_laws.join(", "))
            };
            parts.push(literal(&format!("own laws{keys}")));
        }
        if variable.quantity == Some(Quantity::Profile) {
            parts.push("the shape for large $J$".into());
        }
        if variable.quantity == Some(Quantity::FoamShare) {
            parts.push(format!("loads of {} and more", style::number(sweep.stored().foam_load())));
        }
        if sweep.is_treated() && !variable.follows_a_course() && self.follows_a_branch(variable) {
            parts.push("steady state without treatment".into());
        }
        if let Some(dynamics) = sweep.dynamics().filter(|_| variable.follows_a_course()) {
            parts.extend((dynamics.start() == Start::Given).then(|| "given start".into()));
            parts.extend(sweep.starts_steady().then(|| "steady start".into()));
            parts.extend(
                dynamics.held_h().map(|level| format!("$H$ held at {}", style::number(level))),
            );
            if dynamics.method() == Method::Continuum && is_of_distribution(variable) {
                parts.push("continuum model".into());
            }
        }
        if has_several
            && self.follows_a_branch(variable)
            && sweep.branch() != plaque_core::Branch::All
        {
            parts.push(format!("{} branch", sweep.branch().name()));
        }
        parts.join(",  ")
    }

    /// Whether status 2 may mark a lesion that has equilibria, and reaches none of them.
    pub fn may_oscillate(&self) -> bool {
        let sweep = self.file.sweep();
        sweep.laws().is_some() && sweep.branch() == plaque_core::Branch::Reached
    }

    /// Whether the equilibria can change along the dimension.
    pub fn moves_equilibria(&self, dimension: &Dimension) -> bool {
        let sweep = self.file.sweep();
        let is_lasting = |parameter: &Parameter| !Parameter::OF_TREATMENT.contains(parameter);
        sweep.swept_along(dimension).iter().any(is_lasting) || sweep.laws_change_along(dimension)
    }

    /// Whether the variable is of what the empty lesion reaches, and so has values where that oscillates.
    pub fn is_of_attractor(&self, variable: &Variable) -> bool {
        match (variable.quantity, &self.file.sweep().stored().derived) {
            (Some(Quantity::Derived(name)), Some(derived)) => derived.is_of_attractor(name),
            (quantity, _) => quantity.is_some_and(|quantity| quantity.is_of_attractor()),
        }
    }

    /// The variable of a steady quantity, if the file has it.
    pub fn stored(&self, quantity: Quantity) -> Option<&'a Variable> {
        let is_meant = |own: &&Variable| own.quantity == Some(quantity) && !own.is_in_time();
        self.file.variables().iter().find(is_meant)
    }

    /// Whether the variable belongs to one equilibrium, and so jumps where that changes.
    pub fn follows_a_branch(&self, variable: &Variable) -> bool {
        let is_of_point =
            variable.is_input() || matches!(variable.role, Role::Status | Role::Count);
        !is_of_point
            && !self.is_of_attractor(variable)
            && (!variable.follows_a_course() || self.file.sweep().starts_steady())
    }
}

fn is_of_distribution(variable: &Variable) -> bool {
    variable.role == Role::Distribution
        || variable.quantity.is_some_and(|quantity| quantity.is_summary())
}

fn is_the_users(variable: &Variable) -> bool {
    matches!(variable.quantity, Some(Quantity::Derived(_) | Quantity::Endpoint(_)))
}
