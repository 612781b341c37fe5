//! Single numbers and texts as attributes. netCDF's tools store a number as an array of one, and a
//! text with a fixed length, so both forms are read.

use hdf5::types::{TypeDescriptor, VarLenAscii, VarLenUnicode};
use hdf5::{Attribute, H5Type, Location};

/// No text of ours comes near this; a longer one is damage.
const LONGEST_TEXT: usize = 1 << 28;

pub fn write_scalar<T: H5Type>(place: &Location, name: &str, value: T) -> hdf5::Result<()> {
    place.new_attr::<T>().create(name)?.write_scalar(&value)
}

pub fn write_text(place: &Location, name: &str, text: &str) -> hdf5::Result<()> {
    write_scalar(place, name, text.parse::<VarLenUnicode>().map_err(|error| error.to_string())?)
}

fn single(place: &Location, name: &str) -> hdf5::Result<Attribute> {
    let attribute = place.attr(name)?;
    if attribute.size() == 1 {
        Ok(attribute)
    } else {
        Err(format!("`{name}` is no single value").into())
    }
}

pub fn read_scalar<T: H5Type>(place: &Location, name: &str) -> hdf5::Result<T> {
    Ok(single(place, name)?.read_raw()?.swap_remove(0))
}

pub fn read_text(place: &Location, name: &str) -> hdf5::Result<String> {
    let attribute = single(place, name)?;
    let bytes = match attribute.dtype()?.to_descriptor()? {
        TypeDescriptor::FixedAscii(len) | TypeDescriptor::FixedUnicode(len)
            if len <= LONGEST_TEXT =>
        {
            read_fixed(&attribute, len)?
        }
        TypeDescriptor::VarLenAscii => read_scalar::<VarLenAscii>(place, name)?.as_bytes().into(),
        _ => read_scalar::<VarLenUnicode>(place, name)?.as_bytes().into(),
    };
    Ok(String::from_utf8_lossy(&bytes).trim_end_matches('\0').into())
}

/// The safe API needs a string's length at compile time.
#[allow(unsafe_code)]
fn read_fixed(attribute: &Attribute, len: usize) -> hdf5::Result<Vec<u8>> {
    let kind = attribute.dtype()?;
    let mut bytes = vec![0u8; len];
    // SAFETY: `sync` holds the library's lock, and the attribute is one string of `len` bytes, read
    // in its own type.
    let outcome = hdf5::sync::sync(|| unsafe {
        hdf5_sys::h5a::H5Aread(attribute.id(), kind.id(), bytes.as_mut_ptr().cast())
    });
    if outcome >= 0 { Ok(bytes) } else { Err("cannot read a text attribute".into()) }
}
