//! Every equilibrium that a march along ln L finds.
//!
//! At each L the other unknowns settle, which leaves one balance F. A step is halved until the values
//! and slopes of F at its ends show it to be clear of 0, or monotone. docs/laws.md says what this can miss.

use super::newton::{Newton, Node};
use crate::general::system::{L, MOST_UNKNOWNS, Unknowns};
use crate::numerics::bracket::Bracket;

/// The logarithms of L between which the march always runs.
const USUAL: [f64; 2] = [-30.0, 30.0];
/// It goes on to these while the sign of F says that a root is left.
const FARTHEST: [f64; 2] = [-160.0, 140.0];
const STRIDE: f64 = 13.0;
/// Up to this width, a cubic stands for F.
const SHORT: f64 = 0.8;
const FINEST: f64 = 1e-9;
/// How closely the edge of a stretch without any steady state is found.
const FINEST_AT_A_GAP: f64 = 1e-7;
const MOST_PROBES: usize = 4000;
/// Under feedback, what is closer than this to a jump or a gap is left to the other searches, as is all after so many
/// probes. The folds have as many again.
const FINEST_UNDER_FEEDBACK: f64 = 1e-3;
const MOST_PROBES_UNDER_FEEDBACK: usize = 500;
/// How far in ln L the march from a known root goes each way, and how close to it it begins.
const BESIDE: [f64; 2] = [3.0, 1e-6];
/// A curve may end at a fold if some unknown changes there by more than this power of L.
const STEEP: f64 = 5.0;
/// The march looks for a way round so many folds, from so far in ln L before each.
const MOST_FOLDS: usize = 4;
const BEFORE_A_FOLD: f64 = 0.03;
/// Slopes below this share of F are not known well enough to show a turn.
const FLAT: f64 = 0.03;
const FINEST_AT_A_TURN: f64 = 0.01;
/// A probe that has lost the curve is tried again once the march is so many times closer than its guess was.
const STALE: f64 = 3.0;
/// Over a short step, the tangents of a logarithm may differ by this much. Those beside a fold would excuse any jump.
const MOST_BEND: f64 = 0.7;
/// What the other unknowns start from in the march back.
const LARGE: f64 = 1e4;

/// A place, with its node if there is a steady state there.
#[derive(Clone, Copy)]
struct Probe {
    log_l: f64,
    node: Option<Node>,
    /// How far in ln L its guess came from.
    reach: f64,
}

struct Search<'a> {
    newton: Newton<'a>,
    /// Whether the laws have unknowns that could settle in several ways at one L.
    may_branch: bool,
    /// The logarithms of L at which a march down and a march up end.
    range: [f64; 2],
    marched: Marched,
    /// Whether the other unknowns have jumped between two neighbouring L.
    has_jumped: bool,
    /// Where a curve has ended in a jump or a gap, and the direction in which it led there.
    ends: Vec<(Probe, f64)>,
    /// Whether a march stops at such an end.
    keeps_to_its_curve: bool,
    /// Whether it must also see each turn of F, however far from 0.
    minds_turns: bool,
    probes: usize,
}

#[derive(Default)]
pub struct Marched {
    pub roots: Vec<Unknowns>,
    /// Whether it has given up on a root, or on a part of its range.
    pub was_lost: bool,
    /// The least |F| at which F has turned back short of 0. A pair of roots is born where that vanishes.
    pub near_miss: Option<f64>,
    /// Whether F turns back, or the other unknowns jump. The point may then be beside a fold.
    pub may_fold: bool,
}

/// Over all L. `may_branch` says whether the other unknowns could settle in several ways at one L. If it
/// `minds_turns`, it takes short steps wherever F may turn.
pub async fn roots(newton: Newton<'_>, may_branch: bool, minds_turns: bool) -> Marched {
    let mut search = Search { minds_turns, ..Search::new(newton, may_branch, USUAL) };
    let first = search.lowest().await;
    let last = search.march(first, 1.0).await;
    if may_branch {
        let high = search.probe(last.log_l.min(USUAL[1]), [LARGE; MOST_UNKNOWNS]).await;
        let low = search.next(&last, high.log_l).await;
        let is_other = high.node.is_some_and(|high| {
            low.node.is_none_or(|low| !search.is_same(&low.unknowns, &high.unknowns, 1e-2))
        });
        // Beyond a fold, the march may have passed to another curve across a gap.
        if is_other || search.has_jumped || search.ends.iter().any(|end| search.is_steep(&end.0)) {
            search.march(if is_other { high } else { low }, -1.0).await;
        }
        (search.keeps_to_its_curve, search.probes) = (true, 0);
        let mut folds = std::mem::take(&mut search.ends);
        folds.retain(|(end, _)| search.is_steep(end));
        search.marched.may_fold |= is_other || search.has_jumped || !folds.is_empty();
        for (end, direction) in folds.into_iter().take(MOST_FOLDS) {
            if let Some(first) = search.round_a_fold(&end, direction).await {
                search.march(first, -direction).await;
            }
        }
    }
    search.marched
}

/// The roots that share a root's curve, on either side of it. That is where its partner is, close to a fold.
pub async fn roots_beside(newton: Newton<'_>, root: &Unknowns) -> Vec<Unknowns> {
    let log_l = root[L].ln();
    let mut search = Search::new(newton, true, [log_l - BESIDE[0], log_l + BESIDE[0]]);
    for direction in [-1.0, 1.0] {
        let first = search.probe(log_l + direction * BESIDE[1], *root).await;
        search.march(first, direction).await;
    }
    search.marched.roots
}

impl<'a> Search<'a> {
    fn new(newton: Newton<'a>, may_branch: bool, range: [f64; 2]) -> Self {
        Self {
            newton,
            may_branch,
            range,
            marched: Marched::default(),
            has_jumped: false,
            ends: Vec::new(),
            keeps_to_its_curve: false,
            minds_turns: false,
            probes: 0,
        }
    }

    async fn probe(&mut self, log_l: f64, mut guess: Unknowns) -> Probe {
        self.probes += 1;
        guess[L] = log_l.exp();
        Probe { log_l, node: self.newton.settle(guess).await, reach: 0.0 }
    }

    async fn next(&mut self, from: &Probe, log_l: f64) -> Probe {
        let guess = from.node.map(|node| self.newton.predicted(&node, log_l - from.log_l));
        let probe = self.probe(log_l, guess.unwrap_or_default()).await;
        Probe { reach: (log_l - from.log_l).abs(), ..probe }
    }

    /// Where the march starts. If lipid drains however little there is, the empty lesion is an equilibrium.
    async fn lowest(&mut self) -> Probe {
        let mut probe = self.probe(USUAL[0], Unknowns::default()).await;
        while let Some(node) = probe.node.filter(|node| node.value <= 0.0) {
            if probe.log_l <= FARTHEST[0] {
                self.marched.roots.extend((node.value > -1e-40).then_some(node.unknowns));
                break;
            }
            probe = self.next(&probe, probe.log_l - STRIDE).await;
        }
        probe
    }

    fn is_steep(&self, probe: &Probe) -> bool {
        let Some(node) = probe.node else { return false };
        (1..self.newton.free).any(|i| node.tangent[i].abs() > STEEP * node.unknowns[i])
    }

    /// A curve that ends at a fold turns back there, as the threshold of a switch does. Close to the fold, its two
    /// sides mirror each other. Returns a place on the other side, if there is one.
    async fn round_a_fold(&mut self, end: &Probe, direction: f64) -> Option<Probe> {
        let (log_l, at_end) = (end.log_l - direction * BEFORE_A_FOLD, end.node?.unknowns);
        let own_side = self.probe(log_l, at_end).await.node?.unknowns;
        let mirrored = std::array::from_fn(|i| {
            if own_side[i] > 0.0 { at_end[i] * (at_end[i] / own_side[i]) } else { at_end[i] }
        });
        let other_side = self.probe(log_l, mirrored).await;
        (!self.is_same(&other_side.node?.unknowns, &own_side, 1e-2)).then_some(other_side)
    }

    /// Upwards if `direction` is 1, and downwards if it is −1. Returns where it ended.
    async fn march(&mut self, mut here: Probe, direction: f64) -> Probe {
        let mut ahead: Vec<Probe> = Vec::new();
        let mut signed = here.node.filter(Node::has_sign);
        // Beside a fold, a long step would land on the curve's other side.
        let mut step = if self.keeps_to_its_curve { BEFORE_A_FOLD } else { STRIDE };
        let most_probes = if self.may_branch { MOST_PROBES_UNDER_FEEDBACK } else { MOST_PROBES };
        while !(ahead.is_empty() && self.is_end(&here, direction)) {
            if self.probes > most_probes {
                self.marched.was_lost = true;
                break;
            }
            let there = match ahead.pop() {
                Some(probe) if self.is_stale(&here, &probe) => self.next(&here, probe.log_l).await,
                Some(probe) => probe,
                None => {
                    self.next(
                        &here,
                        here.log_l + direction * step.min(longest_step(&here, direction)),
                    )
                    .await
                }
            };
            let width = (there.log_l - here.log_l).abs();
            let (is_settled, finest) = match (&here.node, &there.node) {
                (Some(from), Some(to)) => {
                    (self.is_resolved(from, to, there.log_l - here.log_l), FINEST)
                }
                (None, None) => (true, FINEST),
                _ => (false, FINEST_AT_A_GAP),
            };
            let is_jump = here.node.zip(there.node).is_some_and(|(from, to)| {
                !is_settled && !self.is_same(&from.unknowns, &to.unknowns, 1e-2)
            });
            let is_broken = is_jump || here.node.is_none() || there.node.is_none();
            let finest = match is_broken {
                true if self.keeps_to_its_curve => BEFORE_A_FOLD,
                true if self.may_branch => FINEST_UNDER_FEEDBACK,
                _ => finest,
            };
            let pair = here.node.zip(there.node).filter(|_| self.minds_turns && !is_jump);
            let bend = pair.map(|(from, to)| Bend::between(&from, &to, there.log_l - here.log_l));
            let may_turn = matches!(bend, Some(Bend::Doubtful));
            if (!is_settled && width > finest) || (may_turn && width > FINEST_AT_A_TURN) {
                let from = if here.node.is_some() { here } else { there };
                let middle = self.next(&from, here.log_l.midpoint(there.log_l)).await;
                ahead.extend([there, middle]);
                continue;
            }
            match (here.node, there.node) {
                _ if !is_broken => {}
                _ if self.keeps_to_its_curve => break,
                (Some(_), _) => self.ends.push((here, direction)),
                (None, Some(_)) => self.ends.push((there, -direction)),
                (None, None) => {}
            }
            self.has_jumped |= is_jump;
            self.marched.may_fold |= may_turn;
            if let Some(Bend::Miss(miss)) = bend {
                self.marched.near_miss = Some(self.marched.near_miss.unwrap_or(miss).min(miss));
                self.marched.may_fold = true;
            }
            if is_jump || there.node.is_none() {
                signed = None;
            }
            if let Some(node) = there.node.filter(Node::has_sign)
                && let Some(before) = signed.replace(node)
                && (before.value > 0.0) != (node.value > 0.0)
            {
                let root = self.root([before, node]).await;
                self.marched.was_lost |= root.is_none();
                self.marched.roots.extend(root);
            }
            let may_stride = here
                .node
                .zip(there.node)
                .is_none_or(|(from, to)| is_power_law(&from, &to, there.log_l - here.log_l, 0.3));
            step = if may_stride { 2.0 * width.max(SHORT / 2.0) } else { SHORT };
            if self.keeps_to_its_curve {
                step = step.min(2.0 * width);
            }
            here = there;
        }
        here
    }

    /// Whether only a poor guess may have made the curve seem to end before this probe.
    fn is_stale(&self, here: &Probe, there: &Probe) -> bool {
        let step = there.log_l - here.log_l;
        let Some(from) = here.node.filter(|_| self.may_branch) else { return false };
        there.reach > STALE * step.abs()
            && there.node.is_none_or(|to| self.leaves_its_curve(&from, &to, step))
    }

    fn is_end(&self, here: &Probe, direction: f64) -> bool {
        if direction < 0.0 {
            return here.log_l <= self.range[0];
        }
        let may_fall = here.node.is_some_and(|node| node.value > node.noise && node.slope < 0.0);
        here.log_l >= if may_fall { FARTHEST[1] } else { self.range[1] }
    }

    fn is_same(&self, a: &Unknowns, b: &Unknowns, share: f64) -> bool {
        (0..self.newton.free).all(|i| (a[i] - b[i]).abs() <= share * a[i].max(b[i]) + 1e-100)
    }

    /// Whether F can have no root between two nodes beyond what their signs show.
    fn is_resolved(&self, from: &Node, to: &Node, step: f64) -> bool {
        let [first, last] = [from.slope * step, to.slope * step];
        let rise = to.value - from.value;
        let is_noise =
            first.abs().max(last.abs()).max(rise.abs()) <= 10.0 * from.noise.max(to.noise);
        let is_clear_or_monotone = if step.abs() > SHORT * 1.001 {
            is_power_law(from, to, step, 1.0)
        } else {
            let bend = (first - rise).abs() + (last - rise).abs();
            let is_clear = from.value * to.value.signum() > 0.0
                && 0.5 * bend < from.value.abs().min(to.value.abs());
            is_clear || is_monotone(first, last, rise)
        };
        (is_noise || is_clear_or_monotone)
            && !(self.may_branch && self.leaves_its_curve(from, to, step))
    }

    /// Whether some unknown has changed in a way that its tangents do not explain.
    fn leaves_its_curve(&self, from: &Node, to: &Node, step: f64) -> bool {
        let most_bend = if step.abs() > SHORT * 1.001 { f64::INFINITY } else { MOST_BEND };
        (1..self.newton.free).any(|i| {
            let [first, last] = [from, to].map(|node| node.tangent[i] / node.unknowns[i] * step);
            let unexplained = (to.unknowns[i] / from.unknowns[i]).ln() - first.midpoint(last);
            let bend = (first - last).abs();
            from.unknowns[i].min(to.unknowns[i]) > 1e-100
                && (unexplained.abs() > 0.1 + bend || bend > most_bend)
        })
    }

    /// Between two nodes at which F has different signs.
    async fn root(&mut self, [one, other]: [Node; 2]) -> Option<Unknowns> {
        let [low, high] =
            if one.unknowns[L] < other.unknowns[L] { [one, other] } else { [other, one] };
        let mut bracket =
            Bracket { low: low.unknowns[L], high: high.unknowns[L], is_falling: low.value > 0.0 };
        let reach = |node: &Node| (node.value / node.slope).abs();
        let mut best = if reach(&other) < reach(&one) { other } else { one };
        for round in 0..120 {
            let (at, log_step) = (best.unknowns[L], -best.value / best.slope);
            let newton = at * log_step.exp();
            let is_beside =
                |l: f64| (bracket.low * (1.0 - 1e-12)..=bracket.high * (1.0 + 1e-12)).contains(&l);
            let guess = self.newton.predicted(&best, log_step);
            let is_close = is_beside(newton) && self.is_same(&guess, &best.unknowns, 0.05);
            if (is_close || !best.has_sign() || bracket.is_within(1e-13))
                && let Some(root) =
                    self.newton.polish(if is_close { guess } else { best.unknowns }).await
                && is_beside(root[L])
            {
                return Some(root);
            }
            // Across a steep law, Newton's steps may stay inside and gain little.
            let (next, _) = bracket.next(at, if round % 3 == 2 { f64::NAN } else { newton }, 0.0);
            best =
                self.probe(next.ln(), self.newton.predicted(&best, (next / at).ln())).await.node?;
            bracket.narrow(best.unknowns[L], best.value, best.has_sign());
        }
        None
    }
}

/// What F does between two nodes, beside passing 0.
enum Bend {
    Harmless,
    /// It may turn twice.
    Doubtful,
    /// It turns back at this distance from 0.
    Miss(f64),
}

impl Bend {
    fn between(from: &Node, to: &Node, step: f64) -> Self {
        // F, with the sign that makes it positive at first.
        let [start, end, first, last] = [from.value, to.value, from.slope * step, to.slope * step]
            .map(|each| each * from.value.signum());
        let rise = end - start;
        let is_flat = first.abs().max(last.abs()).max(rise.abs()) < FLAT * start.min(end.abs());
        if is_flat || !(from.has_sign() && to.has_sign()) {
            return Self::Harmless;
        }
        if first < 0.0 && last >= 0.0 && end > 0.0 {
            // Hermite's cubic, where the slope would vanish if it were linear.
            let share = first / (first - last);
            let bend = (1.0 - share) * (first - rise) + share * (rise - last);
            return Self::Miss((start + share * rise + share * (1.0 - share) * bend).abs());
        }
        // A longer step follows a power law.
        let may_turn =
            first * last > 0.0 && step.abs() <= SHORT * 1.001 && !is_monotone(first, last, rise);
        if may_turn { Self::Doubtful } else { Self::Harmless }
    }
}

/// Laws are likeliest to have their features within a few decades of 1.
fn longest_step(here: &Probe, direction: f64) -> f64 {
    let position = here.log_l * direction;
    match position {
        ..-14.0 => (-14.0 - position).clamp(4.0 * SHORT, STRIDE),
        ..14.0 if here.node.is_none() => 2.0 * SHORT,
        ..14.0 => 4.0 * SHORT,
        _ => STRIDE,
    }
}

/// Whether F stays clear of 0 as a constant plus a power of L does, within `strictness` of the usual margin.
fn is_power_law(from: &Node, to: &Node, step: f64, strictness: f64) -> bool {
    let [first, last] = [from.slope * step, to.slope * step];
    let margin = 0.05 * strictness * from.value.abs().min(to.value.abs());
    let rise = to.value - from.value;
    // The mean of an exponential between its two values.
    let mean = if (last / first - 1.0).abs() < 1e-6 {
        first
    } else {
        (last - first) / (last / first).ln()
    };
    let is_flat = first.abs().max(last.abs()).max(rise.abs()) < margin;
    from.value * to.value.signum() > 0.0 && (is_flat || (rise - mean).abs() < margin)
}

/// Whether the cubic with these slopes at its ends, and this rise, keeps well to one direction.
fn is_monotone(first: f64, last: f64, rise: f64) -> bool {
    let [first, last, rise] = [first, last, rise].map(|slope| slope * first.signum());
    let linear = 6.0 * rise - 4.0 * first - 2.0 * last;
    let square = 3.0 * (first + last) - 6.0 * rise;
    let has_dip = square > 0.0 && (0.0..2.0 * square).contains(&-linear);
    let least = if has_dip { first - linear * linear / (4.0 * square) } else { first.min(last) };
    last > 0.0 && least > 0.3 * first.min(last)
}
