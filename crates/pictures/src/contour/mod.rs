//! Level curves as numbers. The stored grid says which edges a curve crosses, and the model where.

mod continuation;
mod fold;
mod hopf;
mod levels;
mod stability;
mod stored;
mod vertex;

use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use plaque_core::Quantity;
use plaque_sweep::internal::views::Allowance;
use plaque_sweep::{Along, Dimension, Place, ResultFile, Role, Setting, Variable};

use crate::view::{Held, View};
use crate::window::Window;
use crate::{Error, Request, significant};
use continuation::Continuation;
pub use fold::{Fold, folds_on};
pub use hopf::hopf_points_on;
use stored::Stored;

const MOST_LEVELS: usize = 200;
const ASKS_EVERY: Duration = Duration::from_millis(100);

/// Gets the vertices that are done and their number, and returns whether to go on.
type GoOn<'a> = &'a mut dyn FnMut(f64, u64) -> bool;

/// The level curves of a variable.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LevelLines {
    /// The one or two dimensions that they run over.
    pub axes: Vec<Dimension>,
    /// The curves, by level.
    pub lines: Vec<LevelLine>,
    /// The boundaries at which the variable jumps across a level without taking it, by level.
    pub jumps: Vec<LevelLine>,
    /// The vertices of the folds at which two of them meet.
    pub cusps: Vec<Place>,
    /// What could not be found, and what to do about it.
    pub warnings: Vec<String>,
}

/// One unbroken piece of a level curve. Over one dimension, it is a single crossing.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LevelLine {
    /// The variable's value along it.
    pub level: f64,
    /// In order. A closed line ends where it began.
    pub vertices: Vec<Place>,
    /// For `stable`: at each vertex, the frequency of the oscillation that is born there. It is 0 on a fold.
    pub frequencies: Vec<f64>,
}

impl LevelLine {
    fn new(level: f64, vertices: Vec<Place>) -> Self {
        Self { level, vertices, frequencies: Vec::new() }
    }
}

/// The lines along which the variable has these levels, or some round ones if none is given. For
/// `n_equilibria` they are the folds, and for `stable` the folds and the Hopf curves.
pub fn level_lines(
    file: &ResultFile,
    variable: &Variable,
    levels: &[f64],
    held: &Held,
) -> Result<LevelLines, Error> {
    let request = &Request { held: held.into(), ..Request::default() };
    level_lines_while(file, variable, levels, request, &mut |_, _| true)
}

/// The level curves for what a request holds, or takes across rows. `go_on` gets the vertices that are done and their number, often, and may interrupt.
#[doc(hidden)]
pub fn level_lines_while(
    file: &ResultFile,
    variable: &Variable,
    levels: &[f64],
    request: &Request,
    go_on: &mut dyn FnMut(f64, u64) -> bool,
) -> Result<LevelLines, Error> {
    let view = View::new(file, request, variable, Allowance::endless().into())?;
    // One solve may be long, and only a thread that does none can listen meanwhile.
    let (sender, reports) = mpsc::channel();
    thread::scope(|scope| {
        let view = &view;
        let work = move || {
            find(view, variable, levels, &mut |done, total| {
                sender.send((done, total)).is_ok() && !view.allowance.is_spent()
            })
        };
        let Ok(worker) = thread::Builder::new().spawn_scoped(scope, work) else {
            return find(view, variable, levels, go_on);
        };
        let mut progress = (0.0, 0);
        loop {
            match reports.recv_timeout(ASKS_EVERY) {
                Ok(report) => progress = report,
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => break,
            }
            if !view.allowance.is_spent() && !go_on(progress.0, progress.1) {
                view.allowance.end();
            }
        }
        let found = worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        if view.allowance.is_spent() { Err(plaque_core::Error::Interrupted.into()) } else { found }
    })
}

/// Once the view's allowance is spent, what it returns is not whole.
pub fn find(
    view: &View,
    variable: &Variable,
    levels: &[f64],
    go_on: GoOn,
) -> Result<LevelLines, Error> {
    let View { file, request, .. } = *view;
    let [field, level, at] = [Setting::Field, Setting::Levels, Setting::Held]
        .map(|setting| request.spelling.of(setting));
    let is_count = variable.role == Role::Count;
    if variable.quantity == Some(Quantity::Stable) {
        if !levels.is_empty() || request.across.is_some() {
            let across = request.spelling.of(Setting::Across);
            return Err(Error::Request(format!(
                "stable has one set of curves, on which it changes; leave out {level} and {across}"
            )));
        }
        return bifurcations(view, go_on);
    }
    if !is_count && (variable.quantity.is_none() || !variable.codes.is_empty()) {
        return Err(Error::Request(format!(
            "{field}: {} has no level curves; choose a real field, n_equilibria or stable, and p for the profiles",
            variable.name
        )));
    }
    if variable.quantity == Some(Quantity::Mode) {
        return Err(Error::Request(format!(
            "{field}: the mode moves in steps of 1/J, and has no level curves; draw it as a map, or choose a_c or foam_share"
        )));
    }
    let mut held = request.held.clone();
    held.extend(view.rows_across()?.map(|(_, (rows, _))| (rows, 0)));
    let held = &held[..];
    let (axes, ranks) = free_axes(variable, held, at)?;
    if request.across.is_some() && ranks.is_some() {
        return Err(Error::Request(format!(
            "{}: hold one equilibrium with {at} equilibrium=1",
            request.spelling.of(Setting::Across)
        )));
    }
    let windows = axes.iter().map(|&axis| Window::whole(file, axis)).collect();
    let stored = &Stored { view, variable, windows, ranks };
    let mut levels = if levels.is_empty() { stored.usual_levels(held)? } else { levels.to_vec() };
    if levels.len() > MOST_LEVELS || !levels.iter().all(|level| level.is_finite()) {
        return Err(Error::Request(format!("{level}: give at most {MOST_LEVELS} finite numbers")));
    }
    levels.sort_by(f64::total_cmp);
    levels.dedup();

    let mut found = LevelLines::over(axes);
    if is_count {
        found.add_folds(stored, held, &levels, go_on)?;
    } else {
        found.add_levels(stored, held, &levels, go_on)?;
    }
    found.warnings.extend(
        view.note_on_rows(variable).map(|note| note.trim_start_matches("warning: ").into()),
    );
    for lines in [&mut found.lines, &mut found.jumps] {
        lines.sort_by(|a, b| a.level.total_cmp(&b.level));
    }
    Ok(found)
}

/// The folds and the Hopf curves of all equilibria. Once the view's allowance is spent, they are not whole.
pub fn bifurcations(view: &View, go_on: GoOn) -> Result<LevelLines, Error> {
    let (variable, held) = (view.variable(Role::Count)?, &view.request.held);
    let (axes, _) = free_axes(variable, held, view.word(Setting::Held))?;
    let windows = axes.iter().map(|&axis| Window::whole(view.file, axis)).collect();
    let stored = &Stored { view, variable, windows, ranks: None };
    let mut found = LevelLines::over(axes);
    found.add_folds(stored, held, &stored.usual_levels(held)?, go_on)?;
    for fold in &mut found.lines {
        (fold.level, fold.frequencies) = (stability::LEVEL, vec![0.0; fold.vertices.len()]);
    }
    found.add_hopf_curves(stored, held, go_on)?;
    Ok(found)
}

/// The dimensions to trace over, and that of the equilibria if it is free.
fn free_axes(
    variable: &Variable,
    held: &Held,
    at: &str,
) -> Result<(Vec<Dimension>, Option<Dimension>), Error> {
    let mut axes = variable.dimensions.clone();
    axes.retain(|axis| axis.len > 1 && held.iter().all(|held| held.0 != *axis));
    let ranks = axes.pop_if(|last| last.along == Along::Equilibria);
    if let Some(Dimension { name, .. }) = axes.iter().find(|axis| {
        !(axis.is_continuous() || (axis.along == Along::Axis && variable.role != Role::Count))
    }) {
        return Err(Error::Request(format!(
            "{name} has no values between its own; hold it with {at} {name}=VALUE"
        )));
    }
    if !(1..=2).contains(&axes.len()) {
        let names: Vec<&str> = axes.iter().map(|axis| axis.name).collect();
        let fix = if axes.is_empty() {
            format!("hold fewer with {at}, or sweep one")
        } else {
            format!("hold some of {} with {at}", names.join(", "))
        };
        return Err(Error::Request(format!(
            "level curves need one or two free axes, and there are {}; {fix}",
            axes.len()
        )));
    }
    Ok((axes, ranks))
}

impl LevelLines {
    fn over(axes: Vec<Dimension>) -> Self {
        Self { axes, lines: Vec::new(), jumps: Vec::new(), cusps: Vec::new(), warnings: Vec::new() }
    }

    fn add_folds(
        &mut self,
        stored: &Stored,
        held: &Held,
        levels: &[f64],
        go_on: GoOn,
    ) -> Result<(), Error> {
        let slice = stored.view.slice(&self.axes, held)?;
        let grid = <[Vec<f64>; 2]>::try_from(stored.lines()).ok();
        let mut continuation = grid.map(|lines| Continuation::new(&slice, lines));
        let mut seen: Vec<Place> = Vec::new();
        let (mut found, mut lone, mut unknown) = (Vec::new(), Vec::new(), Vec::new());
        let crossed = stored.crossed(held, levels)?;
        let (mut done, total) = (0, crossed.iter().map(|line| line.edges.len() as u64).sum());
        for mut line in crossed {
            if !go_on(done as f64, total) {
                return Err(plaque_core::Error::Interrupted.into());
            }
            done += line.edges.len();
            line.edges.dedup();
            let folds = folds_on(&slice, &line.edges);
            for fold in &folds.found {
                let vertices = match &mut continuation {
                    Some(continuation) => continuation.through(fold),
                    None if seen.contains(&fold.with) => None,
                    None => {
                        seen.push(fold.with);
                        Some(vec![fold.with])
                    }
                };
                self.lines.extend(vertices.map(|vertices| LevelLine::new(line.level, vertices)));
            }
            found.push((line.level, folds.found));
            lone.extend(folds.lone);
            unknown.extend(folds.unknown);
        }
        self.warn(&lone, "one equilibrium appears alone, which is no fold and is left out; a map of n_equilibria shows it");
        self.warn(&unknown, "the solver fails between different numbers of equilibria, so a fold may be missing; `plaque steady` there gives the cause");
        if let Some(mut continuation) = continuation {
            self.cusps = std::mem::take(&mut continuation.cusps);
            // A switch that does not act on the lesion leaves no trace in the balance of L that is followed.
            // Its folds are joined as the stored grid crosses them.
            for (level, mut folds) in found {
                folds.retain(|fold| !continuation.is_known(fold.with));
                for run in folds.chunk_by(|one, next| next.edge == one.edge + 1) {
                    let vertices = Vec::from_iter(run.iter().map(|fold| fold.with));
                    if run.len() == 1 {
                        continuation.lost.push(vertices[0]);
                    } else if !self.lines.iter().any(|line| line.vertices == vertices) {
                        self.lines.push(LevelLine::new(level, vertices));
                    }
                }
            }
            self.warn(&continuation.lost, "a fold cannot be followed further, as where its L runs to 0 or infinity; sweep that part more finely");
        }
        Ok(())
    }

    fn warn(&mut self, places: &[Place], what: &str) {
        let Some(first) = places.first() else { return };
        let equation =
            |(axis, &at): (&Dimension, &f64)| format!("{} = {}", axis.name, significant(at, 6));
        let place = Vec::from_iter(self.axes.iter().zip(first).map(equation)).join(", ");
        let more = match places.len() - 1 {
            0 => String::new(),
            others => format!(" (and {others} more)"),
        };
        self.warnings.push(format!("near {place}{more}, {what}"));
    }
}
