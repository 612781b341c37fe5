//! A variable of a point table, against each of its columns.

use plaque_plot::{Axis, Colour, Curve, Panel, Style};
use plaque_sweep::{Role, Variable};

use crate::drawn::Drawn;
use crate::view::{Held, View};
use crate::window::Window;
use crate::{Error, style};

pub fn draw(view: &View, variable: &Variable, held: &Held, rows: &Window) -> Result<Drawn, Error> {
    let read =
        |variable| view.read(variable, held, &[(rows.dimension, rows.indices(0..rows.len()))]);
    let values = read(variable)?;
    let counts = read(view.variable(Role::Count)?)?;
    let status = read(view.variable(Role::Status)?)?;
    let mut drawn =
        Drawn { has_several: counts.iter().any(|&count| count > 1.0), ..Drawn::default() };
    let is_wanted = |column: &&Variable| {
        column.is_input()
            && !column.is_in_time()
            && view.request.column.as_ref().is_none_or(|name| *name == column.name)
    };
    for column in view.file.variables().iter().filter(is_wanted) {
        let x = read(column)?;
        let points = |keep: &dyn Fn(usize) -> bool| {
            Vec::from_iter((0..x.len()).filter(|&row| keep(row)).map(|row| (x[row], values[row])))
        };
        let across = view.limited(Axis::new(view.label(column)).log(style::suits_log(&x)), column);
        let mut panel = Panel::new(across, view.value_axis(variable, values.iter().copied()));
        for (flag, colour, label) in
            style::flags(view.follows_a_branch(variable), view.may_oscillate())
        {
            let flagged = points(&|row| status[row] == f64::from(flag as u8));
            panel = panel.spans(
                flagged.iter().map(|point| (point.0, point.0)).collect(),
                colour,
                label,
            );
        }
        let infinite = points(&|row| values[row].is_infinite());
        let label =
            format!("{} in {} of {} rows", style::infinite(variable), infinite.len(), x.len());
        panel = panel.spans(
            infinite.iter().map(|point| (point.0, point.0)).collect(),
            style::INFINITE_SHADE,
            label,
        );
        if let Some((first, names)) = style::code_names(variable) {
            for (index, name) in names.iter().enumerate() {
                let chosen = points(&|row| values[row] == (first + index) as f64);
                panel = panel.curves(
                    (!chosen.is_empty()).then(|| style::code_curve(chosen, first, index, name)),
                );
            }
        } else {
            let several = Curve::new(points(&|row| counts[row] > 1.0))
                .look(Style::Dots, Colour::Category(1))
                .label(style::SEVERAL);
            panel = panel.curves([Curve::new(points(&|row| values[row].is_finite()))
                .look(Style::Dots, Colour::Category(0))]);
            panel = panel.curves(drawn.has_several.then_some(several));
        }
        drawn.panels.push(panel);
        drawn.across.push(column.short_name);
    }
    Ok(drawn)
}
