//! Step control bounds only the local error. So a point is solved again, ever finer, until its solutions agree.

use std::collections::BTreeMap;

use crate::model::fields::NEGLIGIBLE;

/// No step tolerance is as fine as this.
const FINEST: f64 = 1e-15;

/// One solution of the points that are still in doubt.
#[derive(Clone, Copy)]
pub struct Round {
    /// From 0.
    pub number: usize,
    pub tolerance: f64,
}

/// What a point's last two solutions show.
#[derive(Clone, Copy, PartialEq)]
pub enum Verdict {
    Settled,
    InDoubt,
    /// A finer one would not help.
    Hopeless,
}

impl Verdict {
    pub fn of(is_settled: bool) -> Self {
        if is_settled { Self::Settled } else { Self::InDoubt }
    }
}

/// The last solution of the point with this index.
pub struct Refined<T> {
    pub index: usize,
    pub solution: T,
    pub is_settled: bool,
}

/// From the first on, each finer by this factor.
pub fn tolerances(first: f64, factor: f64) -> impl Iterator<Item = f64> {
    std::iter::successors(Some(first), move |last| Some(last / factor))
        .take_while(|&next| next > FINEST)
}

/// `solve` gets the points of a round and their earlier solutions, and gives new ones with their indices. `judge` gets
/// the index of a point, its earlier solution and its new one. `None` if `solve` is interrupted.
pub fn refine<T>(
    indices: &[usize],
    tolerances: impl IntoIterator<Item = f64>,
    mut solve: impl FnMut(Round, &[usize], &BTreeMap<usize, T>) -> Option<Vec<(usize, T)>>,
    judge: impl Fn(Round, usize, Option<&T>, &T) -> Verdict,
) -> Option<Vec<Refined<T>>> {
    let (mut waiting, mut earlier, mut refined) = (indices.to_vec(), BTreeMap::new(), Vec::new());
    for (number, tolerance) in tolerances.into_iter().enumerate() {
        if waiting.is_empty() {
            break;
        }
        let round = Round { number, tolerance };
        for (index, solution) in solve(round, &std::mem::take(&mut waiting), &earlier)? {
            let verdict = judge(round, index, earlier.remove(&index).as_ref(), &solution);
            if verdict == Verdict::InDoubt {
                waiting.push(index);
                earlier.insert(index, solution);
            } else {
                refined.push(Refined { index, solution, is_settled: verdict == Verdict::Settled });
            }
        }
    }
    refined.extend(earlier.into_iter().map(|(index, solution)| Refined {
        index,
        solution,
        is_settled: false,
    }));
    Some(refined)
}

/// Whether each coarse value is near its fine one, within this share of the largest of those.
pub fn agree(pairs: impl Iterator<Item = (f64, f64)> + Clone, share: f64) -> bool {
    let largest = pairs.clone().fold(NEGLIGIBLE, |largest, (_, fine)| fine.max(largest));
    pairs.into_iter().all(|(coarse, fine)| (coarse - fine).abs() < share * largest)
}
