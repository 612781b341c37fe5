//! Which equilibrium the empty lesion reaches. Where there are several, only integration decides.
//!
//! A coarse integration decides most points. An error can change the outcome only near the boundary
//! between two basins, and a trajectory there comes close to the saddle; such a one is done finer.

use plaque_implicit::internal::{Rosenbrock, StepControl, Storage};
use plaque_lanes::{Isa, Kernel, Lanes, Number, Pair, apart};

use super::equilibrium::Candidate;
use crate::integrate::cursor::ScheduleCursor;
use crate::integrate::driver::Driver;
use crate::integrate::refinement::{Round, Verdict, refine};
use crate::integrate::stepper::Stepper;
use crate::model::fields::State;
use crate::model::parameters::inlined;
use crate::numerics::lanes::{groups_by, lanes_in, per_lane};
use crate::regimen::schedule::Schedule;
use crate::shortcuts::equations::Equations;
use crate::shortcuts::load::{Closure, Load, moments_for};
use crate::shortcuts::paper::closed::Model;
use crate::{Cause, Field, Parameters};

/// Tests hold the outcome of these to that of an integration at 1e-10.
const TOLERANCES: [f64; 3] = [3e-4, 1e-6, 1e-8];
/// How far from a saddle a trajectory must stay at each, as a share of the distance that counts as close.
const CLOSENESS: [f64; 3] = [1.0, 0.1, 0.0];
const LAST_TIME: f64 = 1e30;
const MOST_STEPS: f64 = 80_000.0;
/// A trajectory has arrived within this share of the gap to the next equilibrium.
const ARRIVAL: f64 = 5e-3;
/// It has come close to a saddle within this share of that gap, or this distance.
const CLOSE_SHARE: f64 = 0.3;
const CLOSE_DISTANCE: f64 = 0.03;
/// A quantity without a sink has escaped at this multiple of its largest steady value.
const ESCAPE: f64 = 1e8;

pub type Attractor = Result<Option<usize>, Cause>;

/// A point with several equilibria.
#[derive(Clone, Copy)]
pub struct Multistable<'a> {
    pub parameters: Parameters,
    pub candidates: &'a [Candidate],
}

/// The attractor, where it needs no integration.
pub fn evident(candidates: &[Candidate]) -> Option<Attractor> {
    // An empty lesion that is stable stays so.
    let is_empty = candidates.first().is_some_and(|first| first.solution.lipid() == 0.0);
    (candidates.len() < 2 || is_empty)
        .then(|| Ok(candidates.iter().position(|only| only.may_attract)))
}

pub fn integrate(isa: Isa, lesions: &[Multistable]) -> Vec<Attractor> {
    let solve = |Round { number, tolerance }, indices: &[usize], _: &_| {
        let moments_of = |index: usize| moments_for(&lesions[index].parameters, 0.01 * tolerance);
        let mut finishes = Vec::new();
        for (moments, chosen) in groups_by(indices.iter().copied(), moments_of) {
            let lesions = &Vec::from_iter(chosen.iter().map(|&index| lesions[index]));
            let from_empty =
                FromEmpty { lesions, moments, tolerance, closeness: CLOSENESS[number] };
            finishes.extend(chosen.into_iter().zip(isa.run(from_empty)));
        }
        Some(finishes)
    };
    let judge = |_, _, _: Option<&_>, finish: &Finish| {
        Verdict::of(finish.attractor.is_ok() && !finish.came_close)
    };
    let mut attractors = vec![Err(Cause::Unsettled); lesions.len()];
    for each in
        refine(&Vec::from_iter(0..lesions.len()), TOLERANCES, solve, judge).unwrap_or_default()
    {
        attractors[each.index] = each.solution.attractor;
    }
    attractors
}

impl Multistable<'_> {
    fn largest(&self, field: Field) -> f64 {
        self.candidates
            .iter()
            .map(|found| found.solution.fields[field as usize])
            .fold(0.0, f64::max)
    }

    /// The L and H to start from. As σ_L → 0⁺ the lesion stays empty for so long that HDL fills it.
    fn departure(&self) -> [f64; 2] {
        let model = Model::of(&self.parameters);
        if model.sigma_l > 0.0 {
            return [0.0, 0.0];
        }
        let plenty = 1e4 * self.largest(Field::H);
        let filled = if model.delta_h > 0.0 { model.sigma_h / model.delta_h } else { plenty };
        [1e-9 * self.candidates[0].solution.lipid().min(model.l_c), filled]
    }

    /// The L and H beyond which it has escaped.
    fn bounds(&self) -> [f64; 2] {
        let model = Model::of(&self.parameters);
        [(model.delta_l, Field::L), (model.delta_h, Field::H)].map(|(loss, field)| {
            if loss == 0.0 { ESCAPE * self.largest(field).max(1.0) } else { f64::INFINITY }
        })
    }

    /// The distances from an equilibrium within which a trajectory has arrived, and has come close.
    fn radii(&self, index: usize) -> [f64; 2] {
        let Some(target) = self.candidates.get(index) else { return [0.0; 2] };
        let reciprocals = target.solution.state().map(f64::recip);
        let others = self.candidates.iter().enumerate().filter(|(other, _)| *other != index);
        let gap = others
            .map(|(_, other)| distance(&other.solution.state(), &reciprocals))
            .fold(1.0, f64::min);
        if target.may_attract {
            [(ARRIVAL * gap).max(1e-11), 0.0]
        } else {
            [0.0, (CLOSE_SHARE * gap).max(CLOSE_DISTANCE)]
        }
    }
}

/// The largest relative difference from a state whose reciprocals are given.
#[inline(always)]
fn distance<R: Number>(state: &State<R>, reciprocals: &State<R>) -> R {
    let mut largest = state[0].splat(0.0);
    for i in 0..4 {
        largest = largest.at_least(state[i].fma(reciprocals[i], largest.splat(-1.0)).magnitude());
    }
    largest
}

#[derive(Clone)]
struct Finish {
    attractor: Attractor,
    came_close: bool,
}

struct FromEmpty<'a> {
    lesions: &'a [Multistable<'a>],
    /// K, which they all share.
    moments: usize,
    tolerance: f64,
    closeness: f64,
}

/// The k-th equilibrium of each lane.
struct Target<R> {
    reciprocals: State<R>,
    /// The distances within which a trajectory has arrived, and has come close.
    arrival: R,
    nearness: R,
}

impl Kernel for FromEmpty<'_> {
    type Output = Vec<Finish>;

    #[inline(always)]
    fn run<R: Lanes>(self, zero: R) -> Vec<Finish> {
        // Four equations leave room for two vectors in flight.
        match self.moments {
            0 => apart!(zero, self.in_lanes([Pair::of(zero); 4])),
            moments => apart!(zero, self.in_lanes(vec![zero; moments + 3])),
        }
    }
}

impl FromEmpty<'_> {
    #[inline(always)]
    fn in_lanes<R: Lanes>(self, empty: impl Storage<R>) -> Vec<Finish> {
        let unsettled = Finish { attractor: Err(Cause::Unsettled), came_close: false };
        let mut finishes = vec![unsettled; self.lesions.len()];
        for (lesions, finishes) in self.lesions.chunks(R::LANES).zip(finishes.chunks_mut(R::LANES))
        {
            follow(empty.clone(), FromEmpty { lesions, ..self }, finishes);
        }
        finishes
    }
}

#[inline(always)]
fn follow<R: Lanes>(mut start: impl Storage<R>, from_empty: FromEmpty, finishes: &mut [Finish]) {
    let FromEmpty { lesions, moments, tolerance, closeness } = from_empty;
    let zero = start.as_ref()[0];
    let value = inlined(
        #[inline(always)]
        |parameter| per_lane(zero, lesions, |lesion| lesion.parameters.get(parameter)),
    );
    let system =
        Equations::<R, false>::new(Model::new(value), Load::new(value), moments, Closure::Zero);
    let mut targets = Vec::new();
    for index in 0..lesions.iter().map(|lesion| lesion.candidates.len()).max().unwrap_or(0) {
        let mut reciprocals = [zero; 4];
        for i in 0..4 {
            let value = |lesion: &Multistable| {
                lesion.candidates.get(index).map_or(1.0, |found| found.solution.state()[i])
            };
            reciprocals[i] = per_lane(zero, lesions, value).inverse();
        }
        let [arrival, nearness] = pairs(zero, lesions, |lesion| lesion.radii(index));
        targets.push(Target { reciprocals, arrival, nearness });
    }
    let [l, h] = pairs(zero, lesions, Multistable::departure);
    let [most_l, most_h] = pairs(zero, lesions, Multistable::bounds);
    start.as_mut()[2..4].copy_from_slice(&[l, h]);
    let stepper = Untreated { solver: Rosenbrock::new(start, tolerance, 0.0), system };
    let cursor = ScheduleCursor::new(vec![Schedule::default()]);
    let mut driver = Driver::new(stepper, cursor, lesions.len(), zero + MOST_STEPS);
    let mut came_close = zero.positive();
    while driver.step_towards(LAST_TIME).is_some() {
        let y = driver.stepper.solver.state().as_ref();
        let state = &[y[0], y[1], y[2], y[3]];
        let mut decide = |lanes: u32, attractor| {
            lanes_in(lanes, lesions.len())
                .for_each(|lane| finishes[lane].attractor = Ok(attractor));
        };
        let has_escaped = (most_l.less(state[2]) | most_h.less(state[3])) & driver.is_active();
        decide(R::bits(has_escaped), None);
        driver.stop(has_escaped);
        for (index, target) in targets.iter().enumerate() {
            let distance = distance(state, &target.reciprocals);
            came_close =
                came_close | (distance.less(target.nearness * closeness) & driver.is_active());
            let has_arrived = distance.less(target.arrival) & driver.is_active();
            decide(R::bits(has_arrived), Some(index));
            driver.stop(has_arrived);
        }
    }
    lanes_in(R::bits(came_close), lesions.len()).for_each(|lane| finishes[lane].came_close = true);
}

struct Untreated<R: Lanes, V> {
    solver: Rosenbrock<R, V>,
    system: Equations<R, false>,
}

impl<R: Lanes, V: Storage<R>> Stepper<R> for Untreated<R, V> {
    #[inline(always)]
    fn control(&mut self) -> &mut StepControl<R> {
        &mut self.solver.control
    }

    #[inline(always)]
    fn step(&mut self, end: R, _: R) -> R::Mask {
        apart!(end, self.solver.step(&mut self.system, end))
    }
}

#[inline(always)]
fn pairs<'a, R: Lanes>(
    zero: R,
    lesions: &[Multistable<'a>],
    pair: impl Fn(&Multistable<'a>) -> [f64; 2],
) -> [R; 2] {
    let pairs: Vec<[f64; 2]> = lesions.iter().map(pair).collect();
    [per_lane(zero, &pairs, |pair| pair[0]), per_lane(zero, &pairs, |pair| pair[1])]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Parameter;
    use crate::shortcuts::paper::steady::equilibrium::in_double_double;
    use crate::testing::{often_bistable, points_of, random_columns};

    /// The attractors as they are given, and from an integration far finer than any of theirs.
    fn attractors(points: &[Parameters]) -> [Vec<Attractor>; 2] {
        let found: Vec<_> = points.iter().map(|point| in_double_double(point).unwrap()).collect();
        let all = points
            .iter()
            .zip(&found)
            .map(|(&parameters, candidates)| Multistable { parameters, candidates });
        let lesions: Vec<Multistable> = all.filter(|lesion| lesion.candidates.len() > 1).collect();
        let fine = FromEmpty { lesions: &lesions, moments: 0, tolerance: 1e-10, closeness: 0.0 };
        let exact = Isa::best().run(fine);
        [
            integrate(Isa::best(), &lesions),
            exact.into_iter().map(|finish| finish.attractor).collect(),
        ]
    }

    #[test]
    fn coarse_integration_decides_as_a_fine_one_does() {
        let columns = often_bistable(random_columns(200_000, 2.0, 0.05));
        let [given, exact] = attractors(&points_of(&columns).iter().collect::<Vec<_>>());
        assert!(given.len() > 1000, "{}", given.len());
        assert_eq!(
            given.iter().zip(&exact).enumerate().find(|(_, (given, exact))| given != exact),
            None
        );
    }

    #[test]
    fn the_boundary_between_basins_is_in_its_place() {
        for sigma_l in [0.005, 0.02, 0.05] {
            let point = |sigma_h| {
                Parameters::new(sigma_l, sigma_h).unwrap().with(Parameter::Gamma, 0.05).unwrap()
            };
            let (mut low, mut high) = (0.0, 0.3);
            for _ in 0..40 {
                let middle = (low + high) / 2.0;
                let found = in_double_double(&point(middle)).unwrap();
                let attractor = attractors(&[point(middle)])[1].pop().unwrap_or(Ok(Some(0)));
                let is_high = found[attractor.unwrap().unwrap()].solution.lipid() > 0.3;
                *(if is_high { &mut low } else { &mut high }) = middle;
            }
            let offsets = (4..28)
                .flat_map(|k| [-1.0, 1.0].map(|side| side * 10f64.powf(-f64::from(k) / 4.0)));
            let [given, exact] =
                attractors(&offsets.map(|offset| point(low * (1.0 + offset))).collect::<Vec<_>>());
            assert!(given.len() > 20 && given == exact, "{sigma_l}");
        }
    }
}
