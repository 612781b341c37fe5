//! What a file keeps of its point table beside the tiles: its outline, its labels, and its columns if
//! it is crossed with axes. Shards keep them too, since a merge has nothing else.

use std::ops::Range;

use hdf5::types::VarLenUnicode;
use hdf5::{Group, Location};

use super::allocate::{ATTRIBUTES, allocate};
use super::values::{read_scalar, read_text, write_scalar, write_text};
use crate::Sweep;
use crate::plan::{Input, Labels, TableOutline};

pub const LABEL: &str = "label";
const LABELS_AT_ONCE: usize = 1 << 16;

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
        read_text(file, "table_columns")?.split(' ').map(crate::plan::names::input).collect();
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
    if table.labels.len() > 0 {
        write_labels(group, &table.labels)?;
        names.push(LABEL.into());
    }
    Ok(names)
}

fn write_labels(group: &Group, labels: &Labels) -> hdf5::Result<()> {
    let builder = group.new_dataset_builder().attr_creation_order(ATTRIBUTES);
    let dataset = builder.empty::<VarLenUnicode>().shape([labels.len()]).create(LABEL)?;
    let mut texts = labels.iter().map(str::parse::<VarLenUnicode>);
    for first in (0..labels.len()).step_by(LABELS_AT_ONCE) {
        let piece = texts.by_ref().take(LABELS_AT_ONCE).collect::<Result<Vec<_>, _>>();
        let piece = piece.map_err(|error| error.to_string())?;
        dataset.write_slice(&piece, first..first + piece.len())?;
    }
    write_text(&dataset, "long_name", "label of the table's row")
}

pub fn read_all_labels(file: &Group, rows: usize) -> hdf5::Result<Labels> {
    let mut labels = Labels::default();
    for first in (0..rows).step_by(LABELS_AT_ONCE) {
        for label in read_labels(file, first..rows.min(first + LABELS_AT_ONCE))? {
            labels.push(&label);
        }
    }
    Ok(labels)
}

/// Empty if the file has none.
pub fn read_labels(file: &Group, rows: Range<usize>) -> hdf5::Result<Vec<String>> {
    let Ok(dataset) = file.dataset(LABEL) else { return Ok(Vec::new()) };
    let texts = dataset.read_slice_1d::<VarLenUnicode, _>(rows)?;
    Ok(texts.iter().map(|text| String::from_utf8_lossy(text.as_bytes()).into()).collect())
}
