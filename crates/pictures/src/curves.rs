//! A variable along one dimension, for one point or for a family.

use plaque_core::Parameter;
use plaque_plot::{Axis, Colour, Curve, Panel, Style};
use plaque_sweep::{Along, Dimension, Role, Variable};

use crate::arrangement::FEW;
use crate::drawn::Drawn;
use crate::reduce::{Codes, Extremes, Marks, reduce};
use crate::view::{Held, Pick, View};
use crate::window::{Bins, Window};
use crate::{Error, cycles, flags, jumps, periods, style};

/// A curve of this many points or fewer shows them as dots too.
const MOST_DOTS: usize = 30;
/// A distribution whose peak is this many times another's would flatten that.
const SPIKE: f64 = 12.0;

type Points = Vec<(f64, f64)>;

/// One curve of a family.
pub struct Member {
    pub held: Vec<(Dimension, usize)>,
    pub label: String,
    pub colour: Colour,
}

/// Without a family there is one. A few rows of a table get distinct colours, and all else a ramp.
pub fn members(view: &View, held: &Held, family: Option<&Pick>) -> Vec<Member> {
    let Some((dimension, indices)) = family else {
        return vec![Member {
            held: held.into(),
            label: String::new(),
            colour: Colour::Category(0),
        }];
    };
    let is_unordered = dimension.along == Along::Rows && indices.len() <= FEW;
    let member = |(turn, &index): (usize, &usize)| Member {
        held: [held, &[(*dimension, index)]].concat(),
        label: view.equation(dimension, index),
        colour: if is_unordered {
            Colour::Category(turn)
        } else {
            style::ordered(turn, indices.len())
        },
    };
    indices.iter().enumerate().map(member).collect()
}

pub fn draw(
    view: &View,
    variable: &Variable,
    held: &Held,
    x: &Window,
    family: Option<&Pick>,
    pixels: usize,
) -> Result<Drawn, Error> {
    let bins = &Bins::new(x, 2 * pixels);
    // Distributions with different J compare as densities.
    let is_density = x.dimension.along == Along::Classes
        && x.zoom.is_none()
        && view.file.sweep().swept().contains(&Parameter::J);
    let mut curves = Vec::new();
    let mut all = Vec::new();
    let mut marked = Vec::new();
    for Member { held, label, colour } in members(view, held, family) {
        let held = &held;
        let marks = Marks::read(view, held, &[bins])?;
        if let Some((first, names)) = style::code_names(variable) {
            curves.extend(code_dots(
                view,
                reduce(view, variable, held, &[bins])?,
                bins,
                first,
                &names,
            ));
        } else {
            let points = if is_density {
                density(view, variable, held, x)?
            } else {
                trace(view, variable, held, bins, &marks)?
            };
            let curve = Curve::new(
                points.iter().map(|&(x, y)| (x, if y.is_finite() { y } else { f64::NAN })),
            );
            curves.extend(
                (points.len() <= MOST_DOTS).then(|| curve.clone().look(Style::Dots, colour)),
            );
            curves.push(
                curve
                    .look(
                        if x.dimension.along == Along::Rows { Style::Dots } else { Style::Line },
                        colour,
                    )
                    .label(label),
            );
            all.push(points);
        }
        marked.push(marks);
    }
    curves.extend(continuum_limit(view, variable, held, x, family)?);
    let across = if is_density {
        Axis::new(view.label_or("j", style::LOAD_AXIS.into()))
    } else {
        view.axis(x)
    };
    let extremes =
        if family.is_none() { cycles::extremes(view, variable, held, bins)? } else { Vec::new() };
    let shown = [&all[..], std::slice::from_ref(&extremes)].concat();
    curves.extend(cycles::curve(extremes));
    let mut panel = Panel::new(across, value_axis(view, variable, &shown, is_density));
    if view.file.sweep().dimensions().contains(&x.dimension) {
        panel = shaded(panel, view, variable, bins, &marked, None)?;
    }
    let some = if all.len() > 1 { ", on some curve" } else { "" };
    let spans = all.iter().flat_map(|points| infinite_spans(points)).collect();
    panel =
        panel.spans(spans, style::INFINITE_SHADE, format!("{}{some}", style::infinite(variable)));
    panel = periods::marked(panel, view, &[held.into()], x, family)?;
    let has_several = marked.iter().any(|marks| (0..bins.len()).any(|bin| marks.has_several(bin)));
    let mut drawn = Drawn::of(panel.curves(curves), has_several);
    if is_density {
        (drawn.across, drawn.upwards) = (vec!["a"], Some("density"));
    }
    Ok(drawn)
}

/// The extremes of each bin in their order, with a gap at each missing value and each jump.
fn trace(
    view: &View,
    variable: &Variable,
    held: &Held,
    bins: &Bins,
    marks: &Marks,
) -> Result<Points, Error> {
    let dimension = bins.window.dimension;
    let middles = bins.middles(view.file);
    let may_jump = view.follows_a_branch(variable) && view.moves_equilibria(&dimension);
    let jumps = if may_jump {
        jumps::find(view, held, &[dimension], [&middles, &[0.0]], marks)?
    } else {
        Vec::new()
    };
    let at = view.file.coordinates(&dimension);
    let mut points = Vec::new();
    for (bin, pixel) in reduce::<Extremes>(view, variable, held, &[bins])?.into_iter().enumerate() {
        if may_jump && marks.has_several(bin) {
            points.push((middles[bin], pixel.middle));
        } else if let Some(mut ends) = pixel.ends {
            ends.sort_by_key(|end| end.0);
            let distinct = if ends[0].0 == ends[1].0 { &ends[..1] } else { &ends[..] };
            points.extend(
                distinct.iter().map(|&(place, value)| (at(bins.window.index(place)), value)),
            );
        }
        if pixel.has_gap || jumps.binary_search(&[bin, bin + 1]).is_ok() {
            points.push((middles[bin], f64::NAN));
        }
    }
    Ok(points)
}

/// The steady density that chains of ever more classes approach, beside those of a sweep over J.
fn continuum_limit(
    view: &View,
    variable: &Variable,
    held: &Held,
    x: &Window,
    family: Option<&Pick>,
) -> Result<Option<Curve>, Error> {
    let is_over_j = |pick: &&Pick| view.file.sweep().swept_along(&pick.0) == [Parameter::J];
    let is_steady_density = x.dimension.along == Along::Bins && !variable.is_in_time();
    let Some((dimension, indices)) = family.filter(is_over_j).filter(|_| is_steady_density) else {
        return Ok(None);
    };
    let tops = indices.iter().copied().map(view.file.coordinates(dimension));
    let slice = view.file.slice(&[*dimension], held)?;
    let Some(state) = slice.equilibrium([tops.fold(1.0, f64::max), 0.0]) else { return Ok(None) };
    let loads = x.spread(1000).into_iter().map(view.file.coordinates(&x.dimension));
    let curve = Curve::new(loads.map(|a| (a, state.outer(a))));
    Ok(Some(curve.look(Style::Dashed, Colour::Rgb([0; 3])).label("continuum limit")))
}

/// J·m_j against j/J. NaN pads each distribution to the longest.
fn density(view: &View, variable: &Variable, held: &Held, x: &Window) -> Result<Points, Error> {
    let values = view.read(variable, held, &[(x.dimension, x.indices(0..x.len()))])?;
    let top = values.iter().rposition(|value| !value.is_nan()).unwrap_or(0).max(1) as f64;
    Ok((0..=top as u32).map(f64::from).zip(values).map(|(j, m)| (j / top, m * top)).collect())
}

fn code_dots(
    view: &View,
    codes: Vec<Codes>,
    bins: &Bins,
    first: usize,
    names: &[String],
) -> Vec<Curve> {
    let middles = bins.middles(view.file);
    let mut curves = Vec::new();
    for (index, name) in names.iter().enumerate() {
        let holds = |&bin: &usize| codes[bin].all().any(|code| code == first + index);
        let points: Points = (0..codes.len())
            .filter(holds)
            .map(|bin| (middles[bin], (first + index) as f64))
            .collect();
        curves.extend((!points.is_empty()).then(|| style::code_curve(points, first, index, name)));
    }
    curves
}

fn value_axis(view: &View, variable: &Variable, curves: &[Points], is_density: bool) -> Axis {
    let heights = |points: &Points| style::extent(points.iter().map(|point| point.1));
    let label = if is_density {
        view.label_or(&variable.name, style::DENSITY_AXIS.into())
    } else {
        view.label(variable)
    };
    if variable.role != Role::Distribution {
        let ends = curves.iter().flat_map(|points| <[f64; 2]>::from(heights(points)));
        return view.value_axis(variable, ends);
    }
    let mut peaks: Vec<f64> =
        curves.iter().map(|points| heights(points).1).filter(|&peak| peak > 0.0).collect();
    peaks.sort_by(f64::total_cmp);
    let spike = peaks.last().map_or(1.0, |highest| highest / peaks[0]);
    view.limited(
        Axis::new(label)
            .log(view.request.is_log.unwrap_or(spike > SPIKE))
            .decades(spike.log10().min(3.0) + 3.0),
        variable,
    )
}

/// The stretches of x along which a curve is infinite.
pub fn infinite_spans(points: &[(f64, f64)]) -> impl Iterator<Item = (f64, f64)> {
    let runs = points.chunk_by(|a, b| a.1 == b.1).filter(|run| run[0].1.is_infinite());
    runs.map(|run| (run[0].0, run[run.len() - 1].0))
}

/// Shades where some curve has no value, where it has rivals, and where it is unstable. A diagram of all equilibria
/// gives the stretches with `several`, and shows their stability itself.
pub fn shaded(
    mut panel: Panel,
    view: &View,
    variable: &Variable,
    bins: &Bins,
    marked: &[Marks],
    several: Option<Vec<(f64, f64)>>,
) -> Result<Panel, Error> {
    let spans = |test: &dyn Fn(usize, usize) -> bool| {
        let chosen: Vec<usize> = (0..bins.len())
            .filter(|&bin| (0..marked.len()).any(|curve| test(curve, bin)))
            .collect();
        let span = |run: &[usize]| {
            (bins.ends(view.file, run[0]).0, bins.ends(view.file, run[run.len() - 1]).1)
        };
        chosen.chunk_by(|a, b| a + 1 == *b).map(span).collect()
    };
    let is_moving = view.moves_equilibria(&bins.window.dimension);
    let some = if marked.len() > 1 { ", on some curve" } else { "" };
    let (mut flags, mut unstable) = (Vec::new(), Vec::new());
    for marks in marked {
        flags.push(flags::without_value(view, variable, &[bins], marks)?);
        unstable.push(if several.is_none() {
            flags::unstable(view, variable, &[bins], marks)?
        } else {
            Vec::new()
        });
    }
    panel = panel.spans(
        several
            .filter(|_| is_moving)
            .unwrap_or_else(|| spans(&|curve, bin| is_moving && marked[curve].has_several(bin))),
        style::SEVERAL_SHADE,
        format!("{}{some}", style::SEVERAL),
    );
    panel = panel.spans(
        spans(&|curve, bin| unstable[curve].get(bin) == Some(&true)),
        style::UNSTABLE_SHADE,
        format!("{}{some}", style::UNSTABLE),
    );
    for (index, flag) in flags.first().into_iter().flatten().enumerate() {
        let label = format!("{}{some}", flag.label);
        panel =
            panel.spans(spans(&|curve, bin| flags[curve][index].pixels[bin]), flag.colour, label);
    }
    Ok(panel)
}
