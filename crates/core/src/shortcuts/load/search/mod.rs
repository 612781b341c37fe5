//! Every equilibrium, one point to a lane. No quintic counts them, so the lipid balance F(L) is searched.
//!
//! Each lane marches up in log L between bounds that hold for every equilibrium, with F and its exact
//! slope at each node. It passes a step once the tangents show F to be clear of 0 or monotone there,
//! and else halves it. So it closes in on any turning point near 0, which is where a close pair hides.
//! Newton's method then finds the root within each change of sign.

use plaque_lanes::{Kernel, Lanes, MAX_LANES, apart};

use super::Load;
use super::fraction::Depth;
use crate::model::fields::STEADY_COUNT;
use crate::model::parameters::{COUNT, inlined};
use crate::numerics::dual::Dual;
use crate::numerics::exponential::exp;
use crate::shortcuts::paper::closed::Model;
use crate::shortcuts::paper::steady::{Candidate, Quintic, Rest, Solution, empty_lesion};
use crate::{Cause, Field, Parameter, Parameters, Points};

/// The longest step in log L.
pub const STEP: f64 = 0.8;
/// Two roots closer than this share of L differ from none by rounding alone.
const SHORTEST_STEP: f64 = 3e-8;
const MOST_NODES: usize = 200_000;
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

/// F at one L. ρ_2 and H depend on each other, so a node makes one Newton step for ρ_2.
#[derive(Clone, Copy)]
struct Node<R> {
    l: R,
    value: R,
    /// By log L.
    slope: R,
    ratio: R,
    ratio_slope: R,
    /// The share by which that step changed μ and M, and the change that it made in F.
    shift: R,
    doubt: R,
}

/// Two nodes between which F changes sign.
#[derive(Clone, Copy)]
struct Bracket<R> {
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
    /// The same two, for derivatives by log L and by ρ_2.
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
            let (brackets, counts, mut is_sound) = apart!(zero, balance.march(self.longest_step));
            let mut is_accurate = !zero.positive();
            roots.clear();
            for (slot, bracket) in brackets.iter().enumerate() {
                let is_present = (zero + slot as f64).less(counts);
                if R::any(is_present) {
                    let (node, has_converged) = balance.root(bracket, is_present);
                    let (solution, is_finite, is_exact) = apart!(zero, balance.solution(&node));
                    is_sound = is_sound & (!is_present | has_converged);
                    is_accurate = is_accurate & (!is_present | is_exact);
                    roots.push(Root {
                        solution: solution.spill(),
                        is_present: R::bits(is_present),
                        is_finite: R::bits(is_finite),
                        is_falling: R::bits(bracket.low.value.positive()),
                    });
                }
            }
            let sound = R::bits(is_sound);
            let accurate = R::bits(is_accurate);
            for (lane, &index) in indices.iter().enumerate() {
                let model = Model::of(&self.points.at(index));
                let has = |bits: u32| bits >> lane & 1 == 1;
                candidates.clear();
                if model.sigma_l == 0.0 && model.g * model.l_c * model.delta_l >= 1.0 {
                    candidates.extend(
                        empty_lesion(&model)
                            .map(|solution| Candidate { solution, may_attract: true }),
                    );
                }
                let needs_room = model.delta_h == 0.0 && model.sigma_h > 0.0;
                for root in roots.iter().filter(|root| has(root.is_present)) {
                    if !needs_room || has(root.is_finite) && model.k_h > 0.0 {
                        let solution = root.solution.lane(lane);
                        candidates.push(Candidate { solution, may_attract: has(root.is_falling) });
                    }
                }
                // A huge negative s is what makes the continued fraction lose digits.
                let may_cancel = Load::of(&self.points.at(index)).tilt < -1.0;
                let outcome = match (has(sound), has(accurate)) {
                    (true, true) => Ok(&candidates[..]),
                    _ if may_cancel => Err(Cause::Rounding),
                    _ => Err(Cause::OutOfRange),
                };
                (self.found)(index, outcome);
            }
        }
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
        let (h, _) = Rest::hdl_at(model, loaded, lipid);
        let rest = Rest::new(model, Some(loaded), lipid, h);
        let rates = model.rates(lipid, h);
        let balance = rest.lipid_balance();
        let depth =
            Depth::new(self.load.tilt, self.load.per_top, rates.uptake.value, rates.offload.value);
        let ratio = load.second_ratio(model.g, &rates, depth, 0.0);
        let gain = (one - ratio.slope(1)).inverse();
        let change = (ratio.value - guess) * gain;
        let ratio_slope = ratio.slope(0) * gain;
        let leverage = rest.leverage().value;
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

    /// The changes of sign, their number, and the lanes that came through.
    #[inline(always)]
    fn march(&self, longest_step: f64) -> (Vec<Bracket<R>>, R, R::Mask) {
        let zero = self.model.g.splat(0.0);
        let [lowest, highest] = self.bounds();
        let mut last = Node {
            l: lowest,
            value: zero,
            slope: zero,
            ratio: zero,
            ratio_slope: zero,
            shift: zero,
            doubt: zero,
        };
        let mut brackets = Vec::<Bracket<R>>::new();
        let mut count = zero;
        // A step of 0 makes the first node.
        let mut step = zero;
        let mut guess = zero;
        let mut moving = !zero.positive();
        let mut is_sound = moving;
        for _ in 0..MOST_NODES {
            let next = self.node(last.l * exp(step), guess);
            is_sound =
                is_sound & (!moving | (next.value + next.slope).magnitude().less(zero + f64::MAX));
            let is_firm = next.is_firm() & moving;
            let is_first = !step.positive();
            let passes = is_firm & (step.less(zero + SHORTEST_STEP) | is_plain(&last, &next, step));
            let was_positive = last.value.positive();
            let is_positive = next.value.positive();
            let changes =
                passes & !is_first & (was_positive | is_positive) & !(was_positive & is_positive);
            if R::any(changes) {
                let start = last.l * exp(step * last.value / (last.value - next.value));
                if R::any(changes & !count.less(zero + brackets.len() as f64)) {
                    brackets.push(Bracket { low: last, high: next.l, start });
                }
                for (slot, bracket) in brackets.iter_mut().enumerate() {
                    let is_here = changes & (count + -(slot as f64)).magnitude().less(zero + 0.5);
                    bracket.low = Node::select(is_here, &last, &bracket.low);
                    bracket.high = R::select(is_here, next.l, bracket.high);
                    bracket.start = R::select(is_here, start, bracket.start);
                }
                count = count + R::select(changes, zero + 1.0, zero);
            }
            last = Node::select(passes, &next, &last);
            let longer =
                R::select(is_first, zero + longest_step, (step * 1.5).at_most(zero + longest_step));
            step = R::select(passes, longer, R::select(is_firm, step * 0.5, step));
            guess = R::select(is_firm, last.ratio_slope.fma(step, last.ratio), next.ratio);
            moving = moving & is_sound & (last.l.less(highest) | !step.positive());
            if !R::any(moving) {
                break;
            }
        }
        (brackets, count, is_sound & !moving)
    }

    /// Newton's method, kept within the bracket. Also gives the lanes that converged.
    #[inline(always)]
    fn root(&self, bracket: &Bracket<R>, mut moving: R::Mask) -> (Node<R>, R::Mask) {
        let mut low = bracket.low.l;
        let mut high = bracket.high;
        let is_falling = bracket.low.value.positive();
        let mut at = bracket.low.moved_to(bracket.start);
        for _ in 0..MOST_ITERATIONS {
            let node = self.node(at.l, at.ratio);
            let is_firm = node.is_firm();
            let is_positive = node.value.positive();
            let is_short = is_positive & is_falling | !is_positive & !is_falling;
            low = R::select(is_firm & is_short, node.l, low);
            high = R::select(is_firm & !is_short, node.l, high);
            let newton = node.l - node.l * node.value / node.slope;
            let tiny = node.l * 1e-9;
            // Convergence is quadratic, so the error left is about the square of the last step.
            let is_near = (newton - node.l).magnitude().less(tiny);
            let is_inside = low.less(newton) & newton.less(high);
            let fallback = R::select(is_firm, (low + high) * 0.5, node.l);
            at = Node::select(
                moving,
                &node.moved_to(R::select(is_inside | is_near, newton, fallback)),
                &at,
            );
            moving = moving
                & !((is_near | (high - low).less(tiny * 1e-4)) & node.shift.less(tiny.splat(1e-9)));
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
        let (h, has_room) = Rest::hdl_at(model, loaded, node.l);
        let rest = Rest::new(model, Some(loaded), node.l, h);
        let rates = model.rates(node.l, h);
        let mut fields = [one; STEADY_COUNT];
        for field in 0..STEADY_COUNT {
            fields[field] = rest.field(Field::STEADY[field]);
        }
        // Rounding must not lift a share above 1.
        for field in [Field::Mu, Field::F, Field::Ac] {
            fields[field as usize] = fields[field as usize].at_most(one);
        }
        let depth = Depth::new(load.tilt, load.per_top, rates.uptake, rates.offload);
        let gap = load.second_ratio(model.g, &rates, depth, 1.0) - node.ratio;
        let is_exact = (gap.magnitude() + node.ratio * 4e-16).less(one * 1e-10 / rest.leverage());
        (Solution { fields, ingested: rest.ingested() }, has_room & h.less(one * 1e40), is_exact)
    }
}

impl<R: Lanes> Node<R> {
    /// Whether ρ_2 has settled enough for the sign and the slope of F.
    #[inline(always)]
    fn is_firm(&self) -> R::Mask {
        // Newton's step has corrected the value, but not the slope, whose error is about the doubt.
        let is_clear = (self.doubt * self.shift * 20.0).less(self.value.magnitude())
            & (self.doubt * 20.0).less(self.value.magnitude().at_least(self.slope.magnitude()))
            & self.shift.less(self.l.splat(0.03));
        is_clear | self.shift.less(self.l.splat(1e-12))
    }

    #[inline(always)]
    fn moved_to(&self, l: R) -> Self {
        Self { l, ratio: self.ratio_slope.fma((l - self.l) / self.l, self.ratio), ..*self }
    }

    #[inline(always)]
    fn select(mask: R::Mask, yes: &Self, no: &Self) -> Self {
        Self {
            l: R::select(mask, yes.l, no.l),
            value: R::select(mask, yes.value, no.value),
            slope: R::select(mask, yes.slope, no.slope),
            ratio: R::select(mask, yes.ratio, no.ratio),
            ratio_slope: R::select(mask, yes.ratio_slope, no.ratio_slope),
            ..*no
        }
    }
}

/// Whether F is clear of 0 between two nodes, or monotone.
#[inline(always)]
fn is_plain<R: Lanes>(from: &Node<R>, to: &Node<R>, step: R) -> R::Mask {
    // If F dips to 0 once, one tangent reaches 0 within half the step.
    let sign = R::select(from.value.positive(), step.splat(1.0), step.splat(-1.0));
    let reach = step * 0.7;
    let nearest = (to.value * sign)
        .at_most(from.slope.fma(reach, from.value) * sign)
        .at_most((to.value - to.slope * reach) * sign);
    // The slope of the cubic through the nodes is a mean of these three.
    let middle = (to.value - from.value) * 3.0 / step - from.slope - to.slope;
    let least = middle.at_most(from.slope).at_most(to.slope);
    let most = middle.at_least(from.slope).at_least(to.slope);
    nearest.positive()
        | most.less(least * 0.25) & least.less(step.splat(0.0))
        | (most * 0.25).less(least) & most.positive()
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

/// The lipid balance F at this L, once all else has come to rest, and its slope by log L. Equilibria
/// have F = 0, and folds also a slope of 0. Both are NaN where H has no rest.
pub fn lipid_balance(parameters: &Parameters, l: f64) -> [f64; 2] {
    let balance = Balance::new(0.0, &(*parameters).into(), &[0]);
    let mut node = balance.node(l, 0.0);
    for _ in 0..MOST_ITERATIONS {
        node = balance.node(l, node.ratio);
        if node.shift < 1e-13 {
            let loaded = (balance.load, balance.load.mean_load(1.0, node.ratio));
            let (h, _) = Rest::hdl_at(&balance.model, loaded, l);
            return if h < 1e40 { [node.value, node.slope] } else { [f64::NAN; 2] };
        }
    }
    [f64::NAN; 2]
}

#[cfg(test)]
mod tests;
