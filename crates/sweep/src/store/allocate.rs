//! Room for a dataset: contiguous, claimed at once and never filled.

use hdf5::dataset::{AllocTime, FillTime};
use hdf5::plist::file_create::AttrCreationOrder;
use hdf5::{Dataset, Group};

use crate::plan::Kind;

pub const ATTRIBUTES: AttrCreationOrder = AttrCreationOrder::Indexed;

pub fn allocate(group: &Group, name: &str, kind: Kind, shape: &[u64]) -> hdf5::Result<Dataset> {
    let builder = group
        .new_dataset_builder()
        .attr_creation_order(ATTRIBUTES)
        .no_chunk()
        .alloc_time(Some(AllocTime::Early))
        .fill_time(FillTime::Never);
    let builder = match kind {
        Kind::Real => builder.empty::<f64>(),
        Kind::Single => builder.empty::<f32>(),
        Kind::Integer => builder.empty::<i64>(),
        Kind::Code => builder.empty::<u8>(),
    };
    builder.shape(shape.iter().map(|&len| len as usize).collect::<Vec<_>>()).create(name)
}
