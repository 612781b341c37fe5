//! HDF5 dimension scales, which netCDF-4 readers turn into named dimensions.

use std::ffi::CStr;

use hdf5::types::VarLenArray;
use hdf5::{Dataset, Group, H5Type, ObjectReference1, ReferencedObject};
use hdf5_sys::{h5a, h5p, h5s, h5t};

#[derive(H5Type, Clone, Copy)]
#[repr(C)]
struct Use {
    dataset: ObjectReference1,
    dimension: i32,
}

/// Ties each of the group's `variables`, given with its dimensions' names, to the `scales`.
pub fn attach(group: &Group, scales: &[&str], variables: &[(&str, Vec<&str>)]) -> hdf5::Result<()> {
    for &scale in scales {
        let dataset = group.dataset(scale)?;
        write_c_string(&dataset, c"CLASS", "DIMENSION_SCALE")?;
        write_c_string(&dataset, c"NAME", scale)?;
        let mut uses = Vec::new();
        for (variable, dimensions) in variables {
            if let Some(position) = dimensions.iter().position(|&name| name == scale) {
                uses.push(Use { dataset: group.reference(variable)?, dimension: position as i32 });
            }
        }
        dataset.new_attr_builder().with_data(&uses).create("REFERENCE_LIST")?;
    }
    for (variable, dimensions) in variables.iter().filter(|(_, dimensions)| !dimensions.is_empty())
    {
        let reference = |name: &&str| {
            Ok(VarLenArray::from_slice(&[group.reference::<ObjectReference1>(name)?]))
        };
        let list = dimensions.iter().map(reference).collect::<hdf5::Result<Vec<_>>>()?;
        group.dataset(variable)?.new_attr_builder().with_data(&list).create("DIMENSION_LIST")?;
    }
    Ok(())
}

/// The names of a dataset's dimensions.
pub fn attached(dataset: &Dataset) -> hdf5::Result<Vec<String>> {
    let Ok(list) = dataset.attr("DIMENSION_LIST") else { return Ok(Vec::new()) };
    let mut names = Vec::new();
    for scales in list.read_raw::<VarLenArray<ObjectReference1>>()? {
        if let Some(scale) = scales.first()
            && let ReferencedObject::Dataset(scale) = dataset.dereference(scale)?
        {
            names.extend(scale.name().rsplit('/').next().map(String::from));
        }
    }
    Ok(names)
}

/// Readers insist on a fixed-length, NUL-terminated string here, which the safe API cannot write.
#[allow(unsafe_code)]
fn write_c_string(dataset: &Dataset, name: &CStr, text: &str) -> hdf5::Result<()> {
    let bytes = [text.as_bytes(), &[0]].concat();
    // SAFETY: `sync` holds the library's lock, the type has the buffer's size, both pointers outlive
    // the calls, and HDF5 answers an invalid id with an error.
    let outcomes = hdf5::sync::sync(|| unsafe {
        let kind = h5t::H5Tcopy(*h5t::H5T_C_S1);
        let sized = h5t::H5Tset_size(kind, bytes.len());
        let space = h5s::H5Screate(h5s::H5S_class_t::H5S_SCALAR);
        let attribute = h5a::H5Acreate2(
            dataset.id(),
            name.as_ptr(),
            kind,
            space,
            h5p::H5P_DEFAULT,
            h5p::H5P_DEFAULT,
        );
        let written = h5a::H5Awrite(attribute, kind, bytes.as_ptr().cast());
        [sized, written, h5a::H5Aclose(attribute), h5s::H5Sclose(space), h5t::H5Tclose(kind)]
    });
    if outcomes.iter().all(|&outcome| outcome >= 0) {
        Ok(())
    } else {
        Err("cannot write a dimension scale".into())
    }
}
