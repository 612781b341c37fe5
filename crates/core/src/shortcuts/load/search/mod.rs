//! Every equilibrium, one point to a lane. No quintic counts them, so the lipid balance F(L) is searched.
//!
//! Each lane marches up in log L between bounds that hold for every equilibrium, with F and its exact
//! slope at each node. It passes a step once the tangents show F to be clear of 0 or monotone there,
//! and else halves it. So it closes in on any turning point near 0, which is where a close pair hides.
//! Newton's method then finds the root within each change of sign.

mod node;

use super::Load;
use super::fraction::Depth;
use crate::model::fields::STEADY_COUNT;
use crate::model::parameters::{COUNT, inlined};
use crate::numerics::bracket::Bracket;
use crate::numerics::dual::Dual;
use crate::numerics::lanes::differ;
use crate::shortcuts::paper::closed::Model;
use crate::shortcuts::paper::steady::{Candidate, Quintic, Settled, Solution, empty_lesion};
use crate::{Cause, Field, Parameter, Parameters, Points};
use node::{Node, is_resolved};
use plaque_lanes::{Kernel, Lanes, MAX_LANES, apart, exp};

/// The longest step in log L.
pub const STEP: f64 = 0.8;
/// Two roots closer than this share of L differ from none by rounding alone.
const SHORTEST_STEP: f64 = 3e-8;
/// Ten times what the widest march needs with steps of [`STEP`]. More mean that it is following rounding.
const MOST_NODES: f64 = 6000.0;
const MOST_ITERATIONS: usize = 100;
/// Stands for δ_H = 0, so that F goes on where H would be infinite.
const LEAST_LOSS: f64 = 1e-80;
/// Without a bound on L, the search ends this far beyond the L at which rates stop changing.
const REACH: f64 = 1e13;

/// Hands all equilibria of each chosen point to `found`, by increasing L.
pub struct Search<'a> {
    pub points: &'a Points<'a>,
    pub indices: &'a [usize],
    pub longest_step: f64,
    pub found: &'a mut dyn FnMut(usize, Found),
}

pub type Found<'a> = Result<&'a [Candidate], Cause>;

/// Two nodes between which F changes sign.
#[derive(Clone, Copy)]
struct Crossing<R> {
    low: Node<R>,
    high: R,
    start: R,
}

/// The n-th root of every lane, with a bit for each lane in the flags.
struct Root {
    solution: Solution<[f64; MAX_LANES]>,
    is_present: u32,
    /// Its H is finite even without δ_H.
    is_finite: u32,
    is_falling: u32,
}

struct Balance<R> {
    model: Model<R>,
    load: Load<R>,
    /// The model and the load on dual numbers, for derivatives by log L and by ρ_2.
    dual: (Model<Dual<R>>, Load<Dual<R>>),
}

impl Kernel for Search<'_> {
    type Output = ();

    #[inline(always)]
    fn run<R: Lanes>(self, zero: R) {
        let mut candidates = Vec::new();
        let mut roots = Vec::<Root>::new();
        for indices in self.indices.chunks(R::LANES) {
            let balance = Balance::new(zero, self.points, indices);
            let (crossings, has_ended) = apart!(zero, balance.march(self.longest_step));
            let is_reliable = R::bits(has_ended & balance.find_roots(&crossings, &mut roots));
            for (lane, &index) in indices.iter().enumerate() {
                let parameters = self.points.at(index);
                list_equilibria(&Model::of(&parameters), &roots, lane, &mut candidates);
                let outcome = if is_reliable >> lane & 1 == 1 {
                    Ok(&candidates[..])
                } else if Load::of(&parameters).tilt < -1.0 {
                    // A huge negative s is what makes the continued fraction lose digits.
                    Err(Cause::Rounding)
                } else {
                    Err(Cause::OutOfRange)
                };
                (self.found)(index, outcome);
            }
        }
    }
}

/// The equilibria of one lane: the empty lesion if it attracts, and each root at which H is finite.
#[inline(always)]
fn list_equilibria(model: &Model<f64>, roots: &[Root], lane: usize, out: &mut Vec<Candidate>) {
    let has = |bits: u32| bits >> lane & 1 == 1;
    out.clear();
    if model.sigma_l == 0.0 && model.g * model.l_c * model.delta_l >= 1.0 {
        out.extend(empty_lesion(model).map(|solution| Candidate { solution, may_attract: true }));
    }
    // Without a loss of its own, HDL settles only if the cells use it all.
    let needs_cells = model.delta_h == 0.0 && model.sigma_h > 0.0;
    for root in roots.iter().filter(|root| has(root.is_present)) {
        if !needs_cells || has(root.is_finite) && model.k_h > 0.0 {
            out.push(Candidate {
                solution: root.solution.lane(lane),
                may_attract: has(root.is_falling),
            });
        }
    }
}

/// The changes of sign so far. The n-th crossing holds the n-th of each lane that has so many.
struct Crossings<R> {
    all: Vec<Crossing<R>>,
    counts: R,
}

impl<R: Lanes> Crossings<R> {
    #[inline(always)]
    fn add(&mut self, lanes: R::Mask, new: &Crossing<R>) {
        let zero = self.counts.splat(0.0);
        if R::any(lanes & !self.counts.less(zero + self.all.len() as f64)) {
            self.all.push(*new);
        }
        for (rank, crossing) in self.all.iter_mut().enumerate() {
            let is_next = lanes & (self.counts + -(rank as f64)).magnitude().less(zero + 0.5);
            crossing.low = Node::select(is_next, &new.low, &crossing.low);
            crossing.high = R::select(is_next, new.high, crossing.high);
            crossing.start = R::select(is_next, new.start, crossing.start);
        }
        self.counts = self.counts + R::select(lanes, zero + 1.0, zero);
    }
}

impl<R: Lanes> Balance<R> {
    #[inline(always)]
    fn new(zero: R, points: &Points, indices: &[usize]) -> Self {
        let mut values = [zero; COUNT];
        for &parameter in Parameter::ALL {
            values[parameter as usize] = points.gather(zero, parameter, indices);
        }
        let delta_h = &mut values[Parameter::DeltaH as usize];
        *delta_h = delta_h.at_least(zero + LEAST_LOSS);
        let plain = inlined(
            #[inline(always)]
            |parameter| values[parameter as usize],
        );
        let constant = inlined(
            #[inline(always)]
            |parameter| Dual::constant(plain(parameter)),
        );
        Self {
            model: Model::new(plain),
            load: Load::new(plain),
            dual: (Model::new(constant), Load::new(constant)),
        }
    }

    /// Below the paper's L_min for the least and the greatest loss of cells, L can only grow. Above
    /// (σ_L + 1)/δ_L it can only fall, since fewer cells die than one.
    #[inline(always)]
    fn bounds(&self) -> [R; 2] {
        let model = &self.model;
        let fullest = self.model.g + self.load.tilt;
        let lowest = Quintic::new(model)
            .shift
            .l_min
            .at_most(Quintic::new(&Model { g: fullest, ..*model }).shift.l_min);
        let small = model.l_c.at_most(
            (model.k_l * (model.capacity + 1.0) * (self.load.psi_beta + model.g)).inverse(),
        );
        let large =
            model.l_c.at_least((fullest + model.g + model.k_h * (model.sigma_h + 1.0)) / model.k_l);
        let bounded = (model.sigma_l + 1.0) / model.delta_l;
        [
            R::select(lowest.positive(), lowest * 0.99, small * (1.0 / REACH)),
            R::select(model.delta_l.positive(), bounded * 1.01, large * REACH)
                .at_most(large.splat(1e60)),
        ]
    }

    #[inline(always)]
    fn node(&self, l: R, guess: R) -> Node<R> {
        apart!(l, self.evaluate(l, guess))
    }

    #[inline(always)]
    fn evaluate(&self, l: R, guess: R) -> Node<R> {
        let (model, load) = &self.dual;
        let one = l.splat(1.0);
        let guess = guess.at_least(l.splat(0.0)).at_most(one);
        let lipid = Dual::varying(l, 0, l);
        let loaded = (*load, load.mean_load(1.0, Dual::varying(guess, 1, one)));
        let (h, _) = Settled::hdl_at(model, loaded, lipid);
        let settled = Settled::new(model, Some(loaded), lipid, h);
        let rates = model.rates(lipid, h);
        let balance = settled.lipid_balance();
        let depth = Depth::new(
            self.load.tilt,
            self.load.per_j_max,
            rates.uptake.value,
            rates.offload.value,
        );
        let ratio = load.second_ratio(model.g, &rates, depth, 0.0);
        let gain = (one - ratio.slope(1)).inverse();
        let change = (ratio.value - guess) * gain;
        let ratio_slope = ratio.slope(0) * gain;
        let leverage = settled.leverage().value;
        Node {
            l,
            value: balance.slope(1).fma(change, balance.value),
            slope: balance.slope(1).fma(ratio_slope, balance.slope(0)),
            ratio: guess + change,
            ratio_slope,
            shift: R::select(
                change.magnitude().less(guess * 1e-15),
                l.splat(0.0),
                (change * leverage).magnitude(),
            ),
            doubt: (balance.slope(1) * change).magnitude(),
        }
    }

    /// The changes of sign, and the lanes that came to the end with F finite throughout.
    #[inline(always)]
    fn march(&self, longest_step: f64) -> (Crossings<R>, R::Mask) {
        let zero = self.model.g.splat(0.0);
        let [lowest, highest] = self.bounds();
        let mut crossings = Crossings { all: Vec::new(), counts: zero };
        // The first node is a step of 0 from a blank one.
        let (mut last, mut step) = (Node::blank(lowest), zero);
        let mut guess = zero;
        let mut moving = !zero.positive();
        let mut is_finite = moving;
        for _ in 0..(MOST_NODES * STEP / longest_step) as usize {
            let next = self.node(last.l * exp(step), guess);
            is_finite =
                is_finite & (!moving | (next.value + next.slope).magnitude().less(zero + f64::MAX));

            // A lane either repeats its node until ρ_2 has settled, or halves its step, or accepts the node.
            let is_settled = next.is_settled() & moving;
            let is_accepted =
                is_settled & (step.less(zero + SHORTEST_STEP) | is_resolved(&last, &next, step));
            let is_first = !step.positive();
            let changes_sign =
                is_accepted & !is_first & differ::<R>(last.value.positive(), next.value.positive());
            if R::any(changes_sign) {
                let start = last.l * exp(step * last.value / (last.value - next.value));
                crossings.add(changes_sign, &Crossing { low: last, high: next.l, start });
            }

            last = Node::select(is_accepted, &next, &last);
            let longer =
                R::select(is_first, zero + longest_step, (step * 1.5).at_most(zero + longest_step));
            step = R::select(is_accepted, longer, R::select(is_settled, step * 0.5, step));
            guess = R::select(is_settled, last.ratio_slope.fma(step, last.ratio), next.ratio);
            moving = moving & is_finite & (last.l.less(highest) | !step.positive());
            if !R::any(moving) {
                break;
            }
        }
        (crossings, is_finite & !moving)
    }

    /// The root in each crossing. Returns the lanes in which all have converged and are accurate.
    #[inline(always)]
    fn find_roots(&self, crossings: &Crossings<R>, roots: &mut Vec<Root>) -> R::Mask {
        let zero = crossings.counts.splat(0.0);
        let mut is_reliable = !zero.positive();
        roots.clear();
        for (rank, crossing) in crossings.all.iter().enumerate() {
            let is_present = (zero + rank as f64).less(crossings.counts);
            let (node, has_converged) = self.root(crossing, is_present);
            let (solution, is_finite, is_accurate) = apart!(zero, self.solution(&node));
            is_reliable = is_reliable & (!is_present | has_converged & is_accurate);
            roots.push(Root {
                solution: solution.spill(),
                is_present: R::bits(is_present),
                is_finite: R::bits(is_finite),
                is_falling: R::bits(crossing.low.value.positive()),
            });
        }
        is_reliable
    }

    /// ρ_2 settles together with L, so a node narrows the bracket only once it has. Also gives the lanes that converged.
    #[inline(always)]
    fn root(&self, crossing: &Crossing<R>, mut moving: R::Mask) -> (Node<R>, R::Mask) {
        let Crossing { low, high, start } = *crossing;
        let mut bracket = Bracket { low: low.l, high, is_falling: low.value.positive() };
        let mut at = low.moved_to(start);
        for _ in 0..MOST_ITERATIONS {
            let node = self.node(at.l, at.ratio);
            bracket.narrow(node.l, node.value, node.is_settled());
            let newton = node.l - node.l * node.value / node.slope;
            let (next, is_last) = bracket.next(node.l, newton, 1e-9);
            let may_move = node.is_settled() | is_last | bracket.holds(newton);
            at = Node::select(moving, &node.moved_to(R::select(may_move, next, node.l)), &at);
            let has_found_l = is_last | bracket.is_within(1e-13);
            moving = moving & !(has_found_l & node.shift.less(high.splat(1e-9)));
            if !R::any(moving) {
                break;
            }
        }
        (at, !moving)
    }

    /// The equilibrium at a root; where its H is finite without δ_H; and where the continued fraction
    /// was deep enough, and its rounding does not matter.
    #[inline(always)]
    fn solution(&self, node: &Node<R>) -> (Solution<R>, R::Mask, R::Mask) {
        let Self { model, load, .. } = self;
        let one = node.l.splat(1.0);
        let loaded = (*load, load.mean_load(1.0, node.ratio));
        let (h, has_settled) = Settled::hdl_at(model, loaded, node.l);
        let settled = Settled::new(model, Some(loaded), node.l, h);
        let rates = model.rates(node.l, h);
        let mut fields = [one; STEADY_COUNT];
        for field in 0..STEADY_COUNT {
            fields[field] = settled.field(Field::STEADY[field]);
        }
        // Rounding must not lift a share above 1.
        for field in [Field::Mu, Field::F, Field::Ac] {
            fields[field as usize] = fields[field as usize].at_most(one);
        }
        let depth = Depth::new(load.tilt, load.per_j_max, rates.uptake, rates.offload);
        let gap = load.second_ratio(model.g, &rates, depth, 1.0) - node.ratio;
        let is_exact =
            (gap.magnitude() + node.ratio * 4e-16).less(one * 1e-10 / settled.leverage());
        (
            Solution { fields, ingested: settled.ingested() },
            has_settled & h.less(one * 1e40),
            is_exact,
        )
    }
}

/// Every equilibrium of one point.
pub fn all(parameters: &Parameters) -> Result<Vec<Candidate>, Cause> {
    let mut outcome = Err(Cause::OutOfRange);
    let found = &mut |_, found: Found| outcome = found.map(Vec::from);
    plaque_lanes::Isa::best().run(Search {
        points: &(*parameters).into(),
        indices: &[0],
        longest_step: STEP,
        found,
    });
    outcome
}

/// The lipid balance F at this L, once all else has settled, and its slope by log L. Equilibria
/// have F = 0, and folds also a slope of 0. Both are NaN where H has no steady state.
pub fn lipid_balance(parameters: &Parameters, l: f64) -> [f64; 2] {
    let balance = Balance::new(0.0, &(*parameters).into(), &[0]);
    let mut node = balance.node(l, 0.0);
    for _ in 0..MOST_ITERATIONS {
        node = balance.node(l, node.ratio);
        if node.shift < 1e-13 {
            let loaded = (balance.load, balance.load.mean_load(1.0, node.ratio));
            let (h, _) = Settled::hdl_at(&balance.model, loaded, l);
            return if h < 1e40 { [node.value, node.slope] } else { [f64::NAN; 2] };
        }
    }
    [f64::NAN; 2]
}

#[cfg(test)]
mod tests;
