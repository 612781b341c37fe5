//! What a file keeps of its point table beside the tiles: its outline, its labels, and its columns if
//! it is crossed with axes. Shards keep them too, since a merge has nothing else.

use std::ops::Range;

use hdf5::types::VarLenUnicode;
use hdf5::{Group, Location};

use super::allocate::{ATTRIBUTES, allocate};
use super::values::{read_scalar, read_text, write_scalar, write_text};
use crate::Sweep;
use crate::plan::{Input, TableOutline};

pub const LABEL: &str = "label";

pub fn write_outline(file: &Location, outline: &TableOutline) -> hdf5::Result<()> {
    let names: Vec<&str> = outline.inputs.iter().map(|input| input.name).collect();
    write_text(file, "table_columns", &names.join(" "))?;
    write_scalar(file, "table_rows", outline.rows)?;
    write_scalar(file, "table_largest_J", outline.largest_j)?;
    write_scalar(file, "table_checksum", outline.digest)?;
    outline.label_digest.map_or(Ok(()), |digest| write_scalar(file, "label_checksum", digest))
}

pub fn read_outline(file: &Location) -> hdf5::Result<TableOutline> {
    let inputs: Result<Vec<Input>, String> =
        read_text(file, "table_columns")?.split(' ').map(crate::input::input).collect();
    Ok(TableOutline {
        inputs: inputs?,
        rows: read_scalar::<u64>(file, "table_rows")?.max(1),
        largest_j: read_scalar::<u32>(file, "table_largest_J")?.into(),
        digest: read_scalar(file, "table_checksum")?,
        label_digest: read_scalar(file, "label_checksum").ok(),
    })
}

/// Writes the datasets, and returns their names.
pub fn write(group: &Group, sweep: &Sweep) -> hdf5::Result<Vec<String>> {
    let Some(table) = &sweep.design.table else { return Ok(Vec::new()) };
    let mut names = Vec::new();
    for (variable, values) in sweep.crossed_columns().into_iter().zip(table.columns.iter()) {
        let dataset = allocate(group, &variable.name, variable.kind, &[table.outline.rows])?;
        dataset.write_raw(values)?;
        write_text(&dataset, "long_name", variable.meaning)?;
        names.push(variable.name);
    }
    if !table.labels.is_empty() {
        let texts = table.labels.iter().map(|label| label.parse::<VarLenUnicode>());
        let texts = texts.collect::<Result<Vec<_>, _>>().map_err(|error| error.to_string())?;
        let builder = group.new_dataset_builder().attr_creation_order(ATTRIBUTES);
        write_text(
            &*builder.with_data(&texts).create(LABEL)?,
            "long_name",
            "label of the table's row",
        )?;
        names.push(LABEL.into());
    }
    Ok(names)
}

/// Empty if the file has none.
pub fn read_labels(file: &Group, rows: Range<usize>) -> hdf5::Result<Vec<String>> {
    let Ok(dataset) = file.dataset(LABEL) else { return Ok(Vec::new()) };
    let texts = dataset.read_slice_1d::<VarLenUnicode, _>(rows)?;
    Ok(texts.iter().map(|text| String::from_utf8_lossy(text.as_bytes()).into()).collect())
}
