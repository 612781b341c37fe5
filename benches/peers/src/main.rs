//! Runs one compiled contender: `peers WORK SOLVER J TOLERANCE POINTS ANSWER [LAWS]`.
//!
//! POINTS holds pairs (σ_L, σ_H) and ANSWER gets the result, both as raw f64. The best time goes to
//! stdout, in seconds. LAWS are the three numbers of [`laws::Chain::new`].

mod arkode;
mod laws;
mod model;
mod ours;
mod sparse;
mod sundials;
mod with_diffsol;

use std::error::Error;
use std::time::Instant;

/// Work that can be repeated, and that leaves its answer in the vector. It returns the seconds that
/// count, if not all do.
type Work<'a> = Box<dyn FnMut(&mut Vec<f64>) -> Option<f64> + 'a>;

fn main() -> Result<(), Box<dyn Error>> {
    let args: Vec<String> = std::env::args().skip(1).collect();
    let [work, solver, top, tolerance, points, answer_path, laws @ ..] = &args[..] else {
        return Err("usage: peers WORK SOLVER J TOLERANCE POINTS ANSWER [LAWS]".into());
    };
    let (top, tolerance): (usize, f64) = (top.parse()?, tolerance.parse()?);
    let bytes = std::fs::read(points)?;
    let numbers: Vec<f64> = bytes.as_chunks().0.iter().copied().map(f64::from_ne_bytes).collect();
    let points = numbers.as_chunks::<2>().0;
    let laws = laws.iter().map(|number| number.parse()).collect::<Result<Vec<f64>, _>>()?;
    let chain = laws.try_into().map(|laws| laws::Chain::new(laws, top));
    let chain = chain.map_err(|_| "LAWS are three numbers");

    let mut work = match (&**work, solver.split_once('-').ok_or("SOLVER is LIBRARY-METHOD")?) {
        ("map", ("plaque", "tiles")) => ours::tiles(points, false),
        ("map", ("plaque", "swapped-tiles")) => ours::tiles(points, true),
        ("map", ("plaque", layout)) => ours::map(points, layout == "grid"),
        ("distributions", ("plaque", _)) => ours::distributions(points, top),
        ("odes", ("plaque", _)) => ours::odes(points, &[], tolerance),
        ("load", ("plaque", _)) => ours::odes(points, &ours::LOAD, tolerance),
        ("odes", ("cvode", method)) => sundials::odes(points, method == "adams", tolerance),
        ("odes", ("diffsol", method)) => with_diffsol::odes(points, method, tolerance),
        ("chain", ("plaque", method)) => ours::chain(points[0], top, method == "cohort", tolerance),
        ("chain", ("cvode", _)) => sundials::chain(points[0], top, None, tolerance),
        ("chain", ("arkode", order)) => {
            sundials::chain(points[0], top, Some(order.parse()?), tolerance)
        }
        ("laws", ("cvode", _)) => sparse::courses(chain?, points, tolerance),
        ("laws", ("kinsol", _)) => sparse::steady_map(chain?, points),
        _ => return Err(format!("{solver} does not do {work}").into()),
    };
    let (mut answer, mut best, start) = (Vec::new(), f64::INFINITY, Instant::now());
    while start.elapsed().as_secs_f64() < 0.5 {
        let lap = Instant::now();
        let counted = work(&mut answer);
        best = best.min(counted.unwrap_or(lap.elapsed().as_secs_f64()));
    }
    std::fs::write(answer_path, answer.iter().flat_map(|x| x.to_ne_bytes()).collect::<Vec<u8>>())?;
    println!("{best}");
    Ok(())
}
