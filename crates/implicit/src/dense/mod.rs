//! Small nonlinear systems, one in each lane. [`Rodas5`] is the method of `rosenbrock.rs` with a dense
//! Jacobian.

mod lu;
mod rosenbrock;
mod tableau;

use crate::control::Counts;
use crate::lanes::Lanes;
pub use lu::Lu;
pub use rosenbrock::{Rosenbrock, StiffSystem, Storage};
pub use tableau::{ARGUMENTS, C, DENSE, OF_TIME, STAGES};

/// An autonomous system y′ = f(y) of `N` equations.
pub trait DenseSystem<R, const N: usize> {
    /// f(y).
    fn slope(&self, y: &[R; N]) -> [R; N];
    /// ∂f_i/∂y_j at `[i][j]`. It must be exact.
    fn jacobian(&self, y: &[R; N]) -> [[R; N]; N];

    /// The component against whose size this one's error is measured.
    #[inline(always)]
    fn yardstick(component: usize) -> usize
    where
        Self: Sized,
    {
        component
    }
}

/// The solution across one step.
#[derive(Clone, Copy, Debug)]
pub struct Interpolant<R, const N: usize> {
    start: [R; N],
    end: [R; N],
    higher: [[R; N]; 3],
}

impl<R: Lanes, const N: usize> Interpolant<R, N> {
    /// One component at the share `theta` of the step, from 0 to 1.
    #[inline(always)]
    pub fn at(&self, component: usize, theta: R) -> R {
        let [a, b, c] = &self.higher;
        let bulge = c[component].fma(theta, b[component]).fma(theta, a[component]);
        let rest = -theta + 1.0;
        theta.fma(rest.fma(bulge, self.end[component]), rest * self.start[component])
    }

    /// The numbers that define one component, which [`from_terms`](Interpolant::from_terms) takes.
    #[inline(always)]
    pub fn terms(&self, component: usize) -> [R; 5] {
        let [a, b, c] = &self.higher;
        [self.start[component], self.end[component], a[component], b[component], c[component]]
    }
}

impl<R: Copy> Interpolant<R, 1> {
    /// One component on its own, so that it can be kept in less memory or moved between lanes.
    #[inline(always)]
    pub fn from_terms([start, end, a, b, c]: [R; 5]) -> Self {
        Self { start: [start], end: [end], higher: [[a], [b], [c]] }
    }
}

/// A [`DenseSystem`] with room for its factors.
struct Factored<'a, S, R, const N: usize> {
    system: &'a S,
    lu: Lu<R, N>,
}

impl<'a, S, R: Lanes, const N: usize> Factored<'a, S, R, N> {
    #[inline(always)]
    fn new(system: &'a S, like: R) -> Self {
        Self { system, lu: Lu::unset(like) }
    }
}

#[inline(always)]
fn as_array<R: Copy, const N: usize>(values: &[R]) -> [R; N] {
    let mut array = [values[0]; N];
    array.copy_from_slice(values);
    array
}

impl<S: DenseSystem<R, N>, R: Lanes, const N: usize> StiffSystem<R> for Factored<'_, S, R, N> {
    #[inline(always)]
    fn rhs(&mut self, y: &[R], rhs: &mut [R]) {
        rhs.copy_from_slice(&self.system.slope(&as_array(y)));
    }

    #[inline(always)]
    fn factor(&mut self, y: &[R], shift: R) {
        self.lu = Lu::of_shifted(shift, &self.system.jacobian(&as_array(y)));
    }

    #[inline(always)]
    fn solve(&mut self, x: &mut [R]) {
        x.copy_from_slice(&self.lu.solve(as_array(x)));
    }

    #[inline(always)]
    fn size(&self, component: usize, y: &[R]) -> R {
        y[S::yardstick(component)].magnitude()
    }

    #[inline(always)]
    fn allows(&self, y: &[R], _: f64) -> R::Mask {
        y[0].splat(1.0).positive()
    }
}

/// An integrator for small dense systems. Each lane has its own time and step size.
pub struct Rodas5<R: Lanes, const N: usize>(Rosenbrock<R, [R; N]>);

impl<R: Lanes, const N: usize> Rodas5<R, N> {
    /// Starts at t = 0. Each step's error in y_i stays below `relative`·|y_i| + `absolute`.
    #[inline(always)]
    pub fn new(initial: [R; N], relative: f64, absolute: f64) -> Self {
        const { assert!(N > 0) };
        Self(Rosenbrock::new(initial, relative, absolute))
    }

    /// Also keeps steps short enough for the interpolant of these components. On a slow manifold
    /// the end of a step stays accurate long after its inside does not.
    #[inline(always)]
    pub fn interpolating(mut self, components: [bool; N]) -> Self {
        self.0.interpolate((0..N).filter(|&i| components[i]).collect());
        self
    }

    /// Sets the time back to 0 in these lanes, and forgets their step size: the system has changed.
    #[inline(always)]
    pub fn restart(&mut self, lanes: R::Mask) {
        self.0.control.restart(lanes);
    }

    /// The time reached.
    #[inline(always)]
    pub fn time(&self) -> R {
        self.0.control.time()
    }

    /// The solution at that time.
    #[inline(always)]
    pub fn state(&self) -> &[R; N] {
        self.0.state()
    }

    /// The lanes that are short of `end` and can still go on. No step meets the tolerance in a lane
    /// that is neither running nor at `end`.
    #[inline(always)]
    pub fn is_running(&self, end: R) -> R::Mask {
        self.0.control.is_running(end)
    }

    /// The work so far. A step counts as rejected if any running lane rejected it.
    pub fn counts(&self) -> Counts {
        self.0.counts()
    }

    /// The solution across the last step, in the lanes that accepted it.
    #[inline(always)]
    pub fn interpolant(&self) -> Interpolant<R, N> {
        let unset = *self.state();
        let mut interpolant = Interpolant { start: unset, end: unset, higher: [unset; 3] };
        for i in 0..N {
            let [start, end, higher @ ..] = self.0.terms(i);
            interpolant.start[i] = start;
            interpolant.end[i] = end;
            for power in 0..3 {
                interpolant.higher[power][i] = higher[power];
            }
        }
        interpolant
    }

    /// Tries one step towards `end` in each running lane, and returns the lanes that accepted it.
    #[inline(always)]
    pub fn step<S: DenseSystem<R, N>>(&mut self, system: &S, end: R) -> R::Mask {
        self.0.step(&mut Factored::new(system, end), end)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A limit cycle whose solution from (1, 0) is (cos t, sin t).
    struct Circle;

    impl DenseSystem<f64, 2> for Circle {
        fn slope(&self, &[x, y]: &[f64; 2]) -> [f64; 2] {
            let pull = 1.0 - x * x - y * y;
            [x * pull - y, y * pull + x]
        }

        fn jacobian(&self, &[x, y]: &[f64; 2]) -> [[f64; 2]; 2] {
            let pull = 1.0 - x * x - y * y;
            [[pull - 2.0 * x * x, -1.0 - 2.0 * x * y], [1.0 - 2.0 * x * y, pull - 2.0 * y * y]]
        }
    }

    fn distance(y: [f64; 2], t: f64) -> f64 {
        (y[0] - t.cos()).hypot(y[1] - t.sin())
    }

    #[test]
    fn order_is_five() {
        let error = |steps: u32| {
            let mut solver = Rodas5::new([1.0, 0.0], 1.0, 0.0);
            for _ in 0..steps {
                solver.0.force(&mut Factored::new(&Circle, 0.0), 2.0 / f64::from(steps));
            }
            distance(*solver.state(), 2.0)
        };
        let order = (error(64) / error(128)).log2();
        assert!((order - 5.0).abs() < 0.2, "order {order}");
    }

    #[test]
    fn interpolant_has_local_order_five() {
        let error = |h: f64| {
            let mut solver = Rodas5::new([1.0, 0.0], 1.0, 0.0);
            solver.0.force(&mut Factored::new(&Circle, 0.0), h);
            distance([0, 1].map(|i| solver.interpolant().at(i, 0.3)), 0.3 * h)
        };
        let order = (error(0.02) / error(0.01)).log2();
        assert!((order - 5.0).abs() < 0.2, "order {order}");
    }
}
