//! Lays out a new result: all its metadata and coordinates, and room for every variable.

use std::ops::Range;
use std::path::Path;

use hdf5::plist::file_create::LinkCreationOrder;
use hdf5::{Dataset, Group};
use plaque_core::{Profile, Quantity};

use super::allocate::{ATTRIBUTES, allocate};
use super::values::{write_scalar, write_text};
use super::{Header, scales, table};
use crate::plan::{self, Along};
use crate::{Dimension, Sweep, Variable};

const COORDINATES_AT_ONCE: usize = 1 << 20;
/// Large datasets start on a multiple of this, so that tiles are written as whole pages.
const ALIGNMENT: u64 = 1 << 18;
const LINKS: LinkCreationOrder = LinkCreationOrder::Indexed;

/// Creates the file, and returns where each variable's bytes belong.
pub fn create(path: &Path, header: &Header) -> hdf5::Result<Vec<Range<u64>>> {
    // The 1.8 format is what netCDF-4 writes, and every HDF5 in use reads it.
    // netCDF-C can change a file only if it tracks the order of its links and attributes.
    let file = super::hdf5_options()
        .with_fcpl(|root| root.link_creation_order(LINKS).attr_creation_order(ATTRIBUTES))
        .with_fapl(|access| access.libver_v18().alignment(16 * ALIGNMENT, ALIGNMENT))
        .create(path)?;
    header.write(&file)?;
    let variables = header.sweep.tile_variables();
    let mut extents = Vec::new();
    for members in variables.chunk_by(|a, b| a.group == b.group) {
        let group = match members[0].group {
            plan::Group::Root => file.as_group()?,
            other => file
                .create_group_builder()
                .with_gcpl(|group| group.link_creation_order(LINKS).attr_creation_order(ATTRIBUTES))
                .create(other.prefix().trim_end_matches('/'))?,
        };
        let of_table = table::write(&group, header.sweep)?;
        let mut coordinates = of_table.clone();
        coordinates.extend(
            members
                .iter()
                .filter(|member| member.is_input())
                .map(|member| member.short_name.into()),
        );
        for variable in members {
            let points = header.tiling.held_points();
            // A shard holds its tiles one after another, so it has no grid.
            let shape = match header.tiling.shard {
                Some(_) => vec![points, variable.width],
                None => variable.dimensions.iter().map(|dimension| dimension.len).collect(),
            };
            let dataset = allocate(&group, variable.short_name, variable.kind, &shape)?;
            describe(&dataset, variable, &coordinates)?;
            if variable.quantity == Some(Quantity::FoamShare) {
                write_scalar(&dataset, "foam_load", header.sweep.stored.foam_load)?;
            }
            let start = dataset
                .offset()
                .or((points == 0).then_some(0))
                .ok_or("a dataset has no storage")?;
            extents.push(start..start + points * variable.bytes_per_point());
        }
        if header.tiling.shard.is_none() {
            add_coordinates(&group, members, &of_table, header.sweep)?;
        }
    }
    file.close()?;
    Ok(extents)
}

/// Whether each variable of a file with a ledger is where that says, with its type and size.
pub fn check(file: &hdf5::File, header: &Header, extents: &[Range<u64>]) -> hdf5::Result<()> {
    for (variable, extent) in header.sweep.tile_variables().iter().zip(extents) {
        let dataset = file.dataset(&variable.name)?;
        let width = dataset.dtype()?.size() as u64;
        let is_in_place = extent.is_empty() || dataset.offset() == Some(extent.start);
        let has_its_size = dataset.size() as u64 * width == extent.end - extent.start;
        if !(is_in_place && has_its_size && width == variable.bytes_per_value()) {
            return Err(format!("`{}` is not where its sweep would put it", variable.name).into());
        }
    }
    Ok(())
}

fn describe(dataset: &Dataset, variable: &Variable, coordinates: &[String]) -> hdf5::Result<()> {
    write_text(dataset, "long_name", variable.meaning)?;
    if !variable.codes.is_empty() {
        let values: Vec<u8> = (0..).take(variable.codes.len()).collect();
        dataset.new_attr_builder().with_data(&values).create("flag_values")?;
        write_text(dataset, "flag_meanings", &variable.codes.join(" "))?;
    }
    if variable.quantity == Some(Quantity::Profile) {
        write_scalar(dataset, "quasi_uniform_band", Profile::BAND)?;
    }
    if !(coordinates.is_empty() || variable.is_input()) {
        write_text(dataset, "coordinates", &coordinates.join(" "))?;
    }
    Ok(())
}

/// Each group gets its own coordinates, so that it opens alone.
fn add_coordinates(
    group: &Group,
    members: &[Variable],
    of_table: &[String],
    sweep: &Sweep,
) -> hdf5::Result<()> {
    let mut dimensions = sweep.all_dimensions();
    dimensions
        .retain(|dimension| members.iter().any(|member| member.dimensions.contains(dimension)));
    for dimension in &dimensions {
        let dataset = allocate(group, dimension.name, dimension.kind, &[dimension.len])?;
        write_text(&dataset, "long_name", dimension.meaning)?;
        let coordinate = sweep.coordinates(dimension);
        for start in (0..dimension.len as usize).step_by(COORDINATES_AT_ONCE) {
            let indices = start..(dimension.len as usize).min(start + COORDINATES_AT_ONCE);
            let values: Vec<f64> = indices.clone().map(|index| coordinate(index as u64)).collect();
            dataset.write_slice(&values, indices)?;
        }
    }
    let names = |dimensions: &[Dimension]| {
        dimensions.iter().map(|dimension| dimension.name).collect::<Vec<_>>()
    };
    let mut uses: Vec<_> =
        members.iter().map(|variable| (variable.short_name, names(&variable.dimensions))).collect();
    uses.extend(of_table.iter().map(|name| (&**name, vec![Dimension::new(Along::Rows, 0).name])));
    scales::attach(group, &names(&dimensions), &uses)
}
