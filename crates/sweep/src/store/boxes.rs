//! Reads datasets of any size in bounded memory.

use std::ops::Range;

use hdf5::{Dataset, Hyperslab, SliceOrIndex};
use ndarray::{ArrayD, Axis, IxDyn, concatenate};

/// The most values that one read takes from the file.
const LARGEST_BOX: usize = 1 << 20;

fn volume(bounds: &[Range<usize>]) -> usize {
    bounds.iter().fold(1, |volume, range| volume.saturating_mul(range.len()))
}

fn read_box<T: hdf5::H5Type>(
    dataset: &Dataset,
    bounds: &[Range<usize>],
) -> hdf5::Result<ArrayD<T>> {
    if bounds.is_empty() || volume(bounds) == 0 {
        return dataset.read_dyn();
    }
    let slices: Vec<SliceOrIndex> = bounds.iter().cloned().map(SliceOrIndex::from).collect();
    dataset.read_slice::<T, _, IxDyn>(Hyperslab::from(slices))
}

/// Reads the box around the indices if it is small, and else each half of them.
pub fn gather(dataset: &Dataset, indices: &[&[usize]]) -> hdf5::Result<ArrayD<f64>> {
    let around = |chosen: &&[usize]| {
        chosen
            .iter()
            .fold(chosen[0]..chosen[0], |range, &i| range.start.min(i)..range.end.max(i + 1))
    };
    let bounds: Vec<Range<usize>> = indices.iter().map(around).collect();
    if let Some(axis) =
        indices.iter().position(|chosen| chosen.len() > 1).filter(|_| volume(&bounds) > LARGEST_BOX)
    {
        let (first, second) = indices[axis].split_at(indices[axis].len() / 2);
        let half =
            |half| gather(dataset, &[&indices[..axis], &[half], &indices[axis + 1..]].concat());
        return Ok(concatenate(Axis(axis), &[half(first)?.view(), half(second)?.view()])?);
    }
    let all = read_box::<f64>(dataset, &bounds)?;
    let is_whole =
        |(chosen, range): (&&[usize], &Range<usize>)| chosen.iter().copied().eq(range.clone());
    if indices.iter().zip(&bounds).all(is_whole) {
        return Ok(all);
    }
    let shape: Vec<usize> = indices.iter().map(|chosen| chosen.len()).collect();
    Ok(ArrayD::from_shape_fn(shape, |mut at| {
        (0..indices.len()).for_each(|axis| at[axis] = indices[axis][at[axis]] - bounds[axis].start);
        all[at]
    }))
}

/// Hands all of a dataset of codes to `take`, a box at a time.
pub fn scan_codes(dataset: &Dataset, mut take: impl FnMut(&[u8])) -> hdf5::Result<()> {
    let mut boxes = vec![dataset.shape().into_iter().map(|len| 0..len).collect::<Vec<_>>()];
    while let Some(mut bounds) = boxes.pop() {
        match bounds
            .iter()
            .position(|range| range.len() > 1)
            .filter(|_| volume(&bounds) > LARGEST_BOX)
        {
            Some(axis) => {
                let middle = bounds[axis].start.midpoint(bounds[axis].end);
                let mut upper = bounds.clone();
                (bounds[axis].end, upper[axis].start) = (middle, middle);
                boxes.extend([upper, bounds]);
            }
            None => take(read_box::<u8>(dataset, &bounds)?.as_slice().unwrap_or_default()),
        }
    }
    Ok(())
}
