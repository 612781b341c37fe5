//! Between single numbers and the lanes of a vector.

use std::collections::BTreeMap;

use plaque_lanes::{Lanes, MAX_LANES};

/// Bit for bit, which the C library compares with the widest instructions at hand.
pub fn are_equal(a: &[f64], b: &[f64]) -> bool {
    bytemuck::cast_slice::<f64, u64>(a) == bytemuck::cast_slice::<f64, u64>(b)
}

/// The first values, one to a lane. Lanes past the end repeat the last.
#[inline(always)]
pub fn load<R: Lanes>(zero: R, values: &[f64]) -> R {
    if R::LANES <= values.len() { zero.load(values) } else { zero.load(&padded(values)) }
}

/// The value of each item, one to a lane. Lanes past the end repeat the last.
#[inline(always)]
pub fn per_lane<R: Lanes, T>(zero: R, items: &[T], value: impl Fn(&T) -> f64) -> R {
    let mut values = [0.0; MAX_LANES];
    for lane in 0..R::LANES {
        values[lane] = value(&items[lane.min(items.len() - 1)]);
    }
    zero.load(&values)
}

/// The indices that share each key, by increasing key. Only those can share a vector.
pub fn groups_by(
    indices: impl Iterator<Item = usize>,
    key: impl Fn(usize) -> usize,
) -> BTreeMap<usize, Vec<usize>> {
    let mut groups = BTreeMap::<usize, Vec<usize>>::new();
    for index in indices {
        groups.entry(key(index)).or_default().push(index);
    }
    groups
}

/// The lanes whose bits are set, among the first `count`.
pub fn lanes_in(bits: u32, count: usize) -> impl Iterator<Item = usize> {
    set_bits((bits & ((1 << count.min(MAX_LANES)) - 1)).into())
}

/// Their places, from the lowest up.
#[inline(always)]
pub fn set_bits(mut rest: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let place = (rest != 0).then_some(rest.trailing_zeros() as usize);
        rest &= rest.wrapping_sub(1);
        place
    })
}

#[cold]
fn padded(rest: &[f64]) -> [f64; MAX_LANES] {
    std::array::from_fn(|lane| rest[lane.min(rest.len() - 1)])
}

/// The lanes whose bits are set, as a mask.
#[inline(always)]
pub fn mask_of<R: Lanes>(zero: R, bits: u32) -> R::Mask {
    let flags: [f64; MAX_LANES] = std::array::from_fn(|lane| f64::from(bits >> lane & 1));
    zero.load(&flags).positive()
}

/// The lanes in which one holds and the other does not.
#[inline(always)]
pub fn differ<R: Lanes>(one: R::Mask, other: R::Mask) -> R::Mask {
    (one | other) & !(one & other)
}

pub fn with_lane<R: Lanes>(values: R, lane: usize, value: f64) -> R {
    let mut lanes = values.spill();
    lanes[lane] = value;
    values.load(&lanes)
}
