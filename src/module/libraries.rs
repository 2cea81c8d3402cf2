//! The JavaScript libraries found in a FalkorDB dump. They cannot be called, but they are kept and
//! saved again, so that nothing is lost by passing through Semigraph.
//!
//! Only the main thread takes the lock, so a fork child finds it free.

use parking_lot::{Mutex, MutexGuard};

use super::redis::{Io, log_warning};
use crate::format::legacy::Library;
use crate::format::{FormatError, Source};

static LIBRARIES: Mutex<Vec<Library>> = Mutex::new(Vec::new());

pub fn all() -> MutexGuard<'static, Vec<Library>> {
    LIBRARIES.lock()
}

pub fn clear() {
    all().clear();
}

/// Replaces any library of the same name.
pub fn keep(library: Library) {
    log_warning(format_args!(
        "the JavaScript library '{}' is kept, but its functions cannot be called",
        library.name.escape_ascii()
    ));
    let mut libraries = all();
    libraries.retain(|other| other.name != library.name);
    libraries.push(library);
}

/// Writes a count, then the name and the source of each.
pub fn save(io: &mut Io) {
    let libraries = all();
    io.save_unsigned(libraries.len() as u64);
    for library in libraries.iter() {
        io.save_bytes(&library.name);
        io.save_bytes(&library.source);
    }
}

pub fn read(io: &mut Io) -> Result<Vec<Library>, FormatError> {
    (0..io.unsigned()?).map(|_| Ok(Library { name: io.bytes()?, source: io.bytes()? })).collect()
}
