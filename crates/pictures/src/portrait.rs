//! One course against another: a phase portrait.

use plaque_plot::{Colour, Curve, Panel, Style};
use plaque_sweep::{Along, Setting, Variable};

use crate::curves::{Member, members};
use crate::drawn::Drawn;
use crate::view::{Held, Pick, View};
use crate::window::Window;
use crate::{Error, style};

/// With fewer stored times than this, the straight lines between them are not the path.
const FEW_TIMES: usize = 30;

/// Whether the variable has one real number at each time.
pub fn suits(variable: &Variable) -> bool {
    variable.dimensions.last().is_some_and(|last| last.along == Along::Time)
        && !variable.is_input()
        && variable.codes.is_empty()
}

pub fn draw(
    view: &View,
    variable: &Variable,
    against: &str,
    held: &Held,
    times: &Window,
    family: Option<&Pick>,
) -> Result<Drawn, Error> {
    let across = view.file.variables().iter().find(|own| own.name == against);
    let Some(across) = across.filter(|own| suits(own) && suits(variable)) else {
        return Err(Error::Request(format!(
            "{} {against}: a phase portrait needs two fields in time, such as dynamics/L against dynamics/M",
            view.word(Setting::X)
        )));
    };
    let picks = [(times.dimension, times.indices(0..times.len()))];
    let (mut curves, mut starts, mut all, mut drawn) =
        (Vec::new(), Vec::new(), Vec::new(), Drawn::default());
    for Member { held, label, colour } in members(view, held, family) {
        let [x, y] = [across, variable].map(|own| view.read(own, &held, &picks));
        let path = Vec::from_iter(x?.into_iter().zip(y?));
        let curve = Curve::new(path.iter().copied());
        curves.extend((path.len() <= FEW_TIMES).then(|| curve.clone().look(Style::Dots, colour)));
        curves.push(curve.look(Style::Line, colour).label(label));
        starts.push(path[0]);
        all.extend(path);
    }
    if times.len() <= FEW_TIMES {
        drawn.notes.push(format!("a phase portrait joins the {} stored times by straight lines; store more for the true path", times.len()));
    }
    if all.iter().any(|(x, y)| !(x + y).is_finite()) {
        drawn.notes.push(
            "warning: the portrait leaves out the times at which a course has no value".into(),
        );
    }
    let first = view.equation(&times.dimension, times.index(0));
    curves.push(Curve::new(starts).look(Style::Dots, Colour::Black).label(first));
    let x = style::value_axis(across, view.label(across), None, all.iter().map(|point| point.0));
    let y = view.value_axis(variable, all.iter().map(|point| point.1));
    drawn.panels.push(Panel::new(view.limited(x.roomy(), across), y).curves(curves));
    drawn.across.push(across.short_name);
    Ok(drawn)
}
