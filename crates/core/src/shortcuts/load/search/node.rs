//! The lipid balance F at one L, and what two neighbours show about the stretch between them.

use plaque_lanes::Lanes;

/// F at one L. ρ_2 and H depend on each other, so a node makes one Newton step for ρ_2.
#[derive(Clone, Copy)]
pub struct Node<R> {
    pub l: R,
    pub value: R,
    /// By log L.
    pub slope: R,
    /// ρ_2 = n_2/n_1, and its slope by log L.
    pub ratio: R,
    pub ratio_slope: R,
    /// The share by which that step changed μ and M, and the change that it made in F.
    pub shift: R,
    pub doubt: R,
}

impl<R: Lanes> Node<R> {
    /// One of which only the place is known.
    #[inline(always)]
    pub fn blank(l: R) -> Self {
        let zero = l.splat(0.0);
        Self {
            l,
            value: zero,
            slope: zero,
            ratio: zero,
            ratio_slope: zero,
            shift: zero,
            doubt: zero,
        }
    }

    /// Whether ρ_2 has settled enough for the sign and the slope of F.
    #[inline(always)]
    pub fn is_settled(&self) -> R::Mask {
        // Newton's step has corrected the value, but not the slope, whose error is about the doubt.
        let is_clear = (self.doubt * self.shift * 20.0).less(self.value.magnitude())
            & (self.doubt * 20.0).less(self.value.magnitude().at_least(self.slope.magnitude()))
            & self.shift.less(self.l.splat(0.03));
        is_clear | self.shift.less(self.l.splat(1e-12))
    }

    #[inline(always)]
    pub fn moved_to(&self, l: R) -> Self {
        Self { l, ratio: self.ratio_slope.fma((l - self.l) / self.l, self.ratio), ..*self }
    }

    #[inline(always)]
    pub fn select(mask: R::Mask, yes: &Self, no: &Self) -> Self {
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
pub fn is_resolved<R: Lanes>(from: &Node<R>, to: &Node<R>, step: R) -> R::Mask {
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
