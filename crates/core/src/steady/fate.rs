//! Which equilibrium the empty lesion reaches. Where there are several, only integration decides.

use plaque_implicit::Rodas5;
use plaque_lanes::{Isa, Kernel, Lanes, MAX_LANES};

use super::Equilibrium;
use crate::model::{Model, State};
use crate::{Error, Field};

const TOLERANCE: f64 = 1e-8;
const LAST_TIME: f64 = 1e30;
const STEPS_BETWEEN_CHECKS: usize = 8;
const MOST_CHECKS: usize = 10_000;
/// A trajectory has arrived within this share of the gap to the next equilibrium.
const ARRIVAL: f64 = 1e-3;
/// A quantity without a sink has escaped at this multiple of its largest steady value.
const ESCAPE: f64 = 1e8;

pub type Fate = Result<Option<usize>, Error>;

/// The index of the equilibrium that the empty lesion reaches, among all [`equilibria`] of one
/// point; `None` if L or H grows without bound. A point's only equilibrium is taken without
/// integration, unless it is a saddle.
///
/// [`equilibria`]: crate::equilibria
pub fn reached(equilibria: &[Equilibrium]) -> Result<Option<usize>, Error> {
    evident(equilibria).unwrap_or_else(|| integrate(Isa::best(), &[equilibria]).swap_remove(0))
}

/// The fate, where it needs no integration.
pub fn evident(equilibria: &[Equilibrium]) -> Option<Fate> {
    (equilibria.len() < 2).then(|| Ok(equilibria.iter().position(|only| only.may_attract)))
}

/// The fates of points that have several equilibria each.
pub fn integrate(isa: Isa, points: &[&[Equilibrium]]) -> Vec<Fate> {
    isa.run(Race(points))
}

struct Race<'a>(&'a [&'a [Equilibrium]]);

impl Kernel for Race<'_> {
    type Output = Vec<Fate>;

    #[inline(always)]
    fn run<R: Lanes>(self, zero: R) -> Vec<Fate> {
        let mut fates = Vec::with_capacity(self.0.len());
        for points in self.0.chunks(R::LANES) {
            let model = Model::new(
                #[inline(always)]
                |parameter| {
                    zero.load(&per_lane(points, |found| found[0].parameters.get(parameter)))
                },
            );
            let l = zero.load(&per_lane(points, |found| departure(found).0));
            let h = zero.load(&per_lane(points, |found| departure(found).1));
            let mut solver = Rodas5::new([zero, zero, l, h], TOLERANCE, 0.0);
            let mut decided = vec![None; points.len()];
            for _ in 0..MOST_CHECKS {
                for _ in 0..STEPS_BETWEEN_CHECKS {
                    solver.step(&model, zero + LAST_TIME);
                }
                let [m, b, l, h] = solver.state();
                let states = [m.spill(), b.spill(), l.spill(), h.spill()];
                let running = R::bits(solver.is_running(zero + LAST_TIME));
                for (lane, fate) in
                    decided.iter_mut().enumerate().filter(|(_, fate)| fate.is_none())
                {
                    let stopped = (running >> lane & 1 == 0).then_some(Err(Error::Unsettled));
                    *fate = judge(points[lane], &states.map(|values| values[lane])).or(stopped);
                }
                if decided.iter().all(Option::is_some) {
                    break;
                }
            }
            fates.extend(decided.into_iter().map(|fate| fate.unwrap_or(Err(Error::Unsettled))));
        }
        fates
    }
}

fn per_lane(points: &[&[Equilibrium]], value: impl Fn(&[Equilibrium]) -> f64) -> [f64; MAX_LANES] {
    std::array::from_fn(|lane| value(points[lane.min(points.len() - 1)]))
}

fn largest(equilibria: &[Equilibrium], field: Field) -> f64 {
    equilibria.iter().map(|equilibrium| equilibrium.get(field)).fold(0.0, f64::max)
}

/// The L and H to start from. As σ_L → 0⁺ the lesion stays empty for so long that HDL fills it.
fn departure(equilibria: &[Equilibrium]) -> (f64, f64) {
    let model = Model::of(&equilibria[0].parameters);
    if model.sigma_l > 0.0 {
        return (0.0, 0.0);
    }
    let plenty = 1e4 * largest(equilibria, Field::H);
    let filled = if model.delta_h > 0.0 { model.sigma_h / model.delta_h } else { plenty };
    (1e-9 * equilibria[0].get(Field::L).min(model.l_c), filled)
}

fn judge(equilibria: &[Equilibrium], state: &State<f64>) -> Option<Fate> {
    let model = Model::of(&equilibria[0].parameters);
    let escapes = |value, field| value > ESCAPE * largest(equilibria, field).max(1.0);
    if (model.delta_l == 0.0 && escapes(state[2], Field::L))
        || (model.delta_h == 0.0 && escapes(state[3], Field::H))
    {
        return Some(Ok(None));
    }
    let has_arrived = |index: &usize| {
        let target = equilibria[*index].state();
        let others = equilibria.iter().enumerate().filter(|(other, _)| other != index);
        let gap = others.map(|(_, other)| distance(&other.state(), &target)).fold(1.0, f64::min);
        equilibria[*index].may_attract && distance(state, &target) < (ARRIVAL * gap).max(1e-11)
    };
    (0..equilibria.len()).find(has_arrived).map(|index| Ok(Some(index)))
}

/// The largest relative difference.
fn distance(state: &State<f64>, target: &State<f64>) -> f64 {
    state.iter().zip(target).map(|(x, y)| (x - y).abs() / y).fold(0.0, f64::max)
}
