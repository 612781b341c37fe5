//! The picture of one variable.

use plaque_plot::{Bands, Figure, Palette, Panel, literal};
use plaque_sweep::internal::views::Allowance;
use plaque_sweep::{ResultFile, Setting, Variable};

use crate::arrangement::{Form, arrange};
use crate::view::{LONGEST_LABEL, View};
use crate::{Error, Request, bifurcation, cohort, curves, map, portrait, scatter, significant};

/// For solving the model again, in steps of one class. That is about ten seconds of one core.
const MOST_WORK: u32 = 200_000_000;
/// More panels of one variable would be too narrow side by side.
const MOST_IN_A_ROW: usize = 5;
const TOO_COSTLY: &str = "warning: solving these laws again between the points would take too long, so a picture is drawn from the stored points alone: it lacks exact folds, and is smooth across a jump between branches. A smaller J makes that cheaper";

/// The panels that show one variable.
pub struct Picture {
    /// A name for its file. Different slices get different ones.
    pub stem: String,
    /// What was chosen for the user.
    pub notes: Vec<String>,
    title: String,
    panels: Vec<Part>,
}

/// One panel of a picture.
struct Part {
    /// What sets it apart from the others.
    name: String,
    /// The names of what stands across and upwards.
    axes: [&'static str; 2],
    panel: Panel,
}

/// The picture that suits the variable; `None` if the request leaves it a single value.
pub fn picture(
    file: &ResultFile,
    variable: &Variable,
    request: &Request,
) -> Result<Option<Picture>, Error> {
    let view = &View::new(file, request, variable, Allowance::of(MOST_WORK).into())?;
    let Some(arrangement) = arrange(view, variable)? else { return Ok(None) };
    let places = match &arrangement.panels {
        Some((dimension, indices)) => {
            indices.iter().map(|&index| Some((*dimension, index))).collect()
        }
        None => vec![None],
    };
    let mut panels = Vec::new();
    let mut has_several = false;
    let mut notes = arrangement.notes.clone();
    let x = &arrangement.x;
    let pixels = view.pixels(places.len().min(2));
    for place in places {
        let held = &[&arrangement.held[..], place.as_slice()].concat();
        let draw = || match &arrangement.form {
            Form::Map(y) => map::draw(view, variable, held, [x, y], pixels),
            Form::Curves(family) => match &request.against {
                Some(other) => portrait::draw(view, variable, other, held, x, family.as_ref()),
                None => curves::draw(view, variable, held, x, family.as_ref(), pixels),
            },
            Form::Cohort(rows, arms) => {
                cohort::draw(view, variable, held, [x, rows], arms.as_ref(), pixels)
            }
            Form::Bifurcation => bifurcation::draw(view, variable, held, x, pixels),
            Form::Scatter => scatter::draw(view, variable, held, x),
        };
        let mut drawn = draw()?;
        if view.allowance.is_spent() {
            // Some of its answers are missing, and a second drawing asks for none.
            drawn = draw()?;
            notes.push(TOO_COSTLY.into());
        }
        let name =
            place.map_or(String::new(), |(dimension, index)| view.equation(&dimension, index));
        let upwards = match &arrangement.form {
            Form::Map(y) => y.dimension.name,
            _ => drawn.upwards.unwrap_or(variable.short_name),
        };
        for (index, panel) in drawn.panels.into_iter().enumerate() {
            let across = drawn.across.get(index).copied().unwrap_or(x.dimension.name);
            panels.push(Part { name: name.clone(), axes: [across, upwards], panel });
        }
        has_several |= drawn.has_several;
        notes.extend(drawn.notes);
    }
    notes.extend(view.note_on_rows(variable));
    if !request.over.is_empty() && !matches!(arrangement.form, Form::Map(_)) {
        notes.push(format!(
            "warning: {} needs a map, and leaves other pictures as they are",
            view.word(Setting::Over)
        ));
    }
    let mut stem = variable.name.replace('/', "-");
    if let Some(other) = &request.against {
        stem += &format!("@{}", other.replace('/', "-"));
    }
    if let Some(across) = request.across {
        stem += &format!("@{}", across.to_string().replace("% ", "-"));
    }
    for dimension in variable.dimensions.iter().filter(|dimension| dimension.len > 1) {
        if let Some(&(_, index)) = arrangement.held.iter().find(|held| held.0 == *dimension) {
            stem += &format!(
                "@{}={}",
                dimension.name,
                significant(file.coordinates(dimension)(index), 10)
            );
        }
    }
    if let (
        Some(_),
        Form::Curves(Some((dimension, indices))) | Form::Cohort(_, Some((dimension, indices))),
    ) = (&request.cuts, &arrangement.form)
    {
        let at = file.coordinates(dimension);
        let values = Vec::from_iter(indices.iter().map(|&index| significant(at(index), 6)));
        stem += &format!("@{}={}", dimension.name, values.join(","));
    }
    let title = view.title(variable, &arrangement.held, has_several);
    Ok(Some(Picture { stem, notes, title, panels }))
}

impl Picture {
    /// Sets where the bands of its colour scale end.
    #[must_use]
    pub fn bands(self, bands: &Bands) -> Self {
        self.with_each(|panel| panel.bands(bands.clone()))
    }

    /// Draws it in other colours.
    #[must_use]
    pub fn palette(self, palette: Palette) -> Self {
        self.with_each(|panel| panel.palette(palette))
    }

    /// Whether it has a colour bar.
    pub fn has_colour_scale(&self) -> bool {
        self.panels.iter().any(|part| part.panel.has_colour_scale())
    }

    /// The names of the columns that each of its panels needs for marks.
    pub fn axes(&self) -> impl Iterator<Item = [&'static str; 2]> {
        self.panels.iter().map(|part| part.axes)
    }

    /// Marks points in each panel whose [axes](Self::axes) are among the columns. `labels` has a text for each point, or
    /// is empty. `name` stands in the legend.
    #[must_use]
    pub fn marked(mut self, columns: &[(&str, Vec<f64>)], labels: &[String], name: &str) -> Self {
        let column = |name| columns.iter().find(|own| own.0 == name).map(|own| &own.1);
        let text = |row: usize| {
            labels.get(row).map_or(String::new(), |label| {
                literal(&String::from_iter(label.chars().take(LONGEST_LABEL)))
            })
        };
        for mut part in std::mem::take(&mut self.panels) {
            if let [Some(x), Some(y)] = part.axes.map(column) {
                let marks = x.iter().zip(y).enumerate().map(|(row, (&x, &y))| ([x, y], text(row)));
                part.panel = part.panel.marks(marks.collect(), literal(name));
            }
            self.panels.push(part);
        }
        self
    }

    fn with_each(self, change: impl Fn(Panel) -> Panel) -> Self {
        let panels = self
            .panels
            .into_iter()
            .map(|part| Part { panel: change(part.panel), ..part })
            .collect();
        Self { panels, ..self }
    }

    /// The pictures as one figure. Several panels get letters, and those of one variable one scale. If a variable has
    /// several, each variable begins a row.
    pub fn join(pictures: Vec<Self>) -> Figure {
        let is_alike = pictures.windows(2).all(|pair| pair[0].title == pair[1].title);
        let shared = pictures
            .first()
            .filter(|_| is_alike)
            .map_or(String::new(), |first| first.title.clone());
        let longest = pictures.iter().map(|picture| picture.panels.len()).max().unwrap_or(0);
        let (mut panels, mut breaks) = (Vec::new(), Vec::new());
        for picture in pictures {
            breaks.extend((longest > 1 && !panels.is_empty()).then_some(panels.len()));
            for Part { name, panel, .. } in picture.panels {
                let own = if is_alike { "" } else { &picture.title };
                let parts: Vec<&str> =
                    [&name, own].into_iter().filter(|part| !part.is_empty()).collect();
                panels.push(panel.title(parts.join(",  ")));
            }
        }
        if panels.len() > 1 {
            panels = panels
                .into_iter()
                .enumerate()
                .map(|(index, panel)| panel.lettered(index))
                .collect();
        }
        let columns = match (panels.len(), breaks.is_empty()) {
            (_, false) if longest <= MOST_IN_A_ROW => longest,
            (4 | 8, true) => 2,
            _ => 3,
        };
        Figure::new(columns, panels)
            .rows_from(breaks)
            .sharing_axes()
            .title(shared)
            .sharing_scale()
            .sharing_value_axes()
    }
}
