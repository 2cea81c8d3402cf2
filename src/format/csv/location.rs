//! From a URI to its bytes. A file is served only if its real path, with `..` and links
//! resolved, lies inside the import folder.

use std::ffi::OsString;
use std::fs::{File, OpenOptions};
use std::io::Read;
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

#[cfg(feature = "https")]
use super::download::Download;
use super::{CsvError, Options};
use crate::budget::Budget;
use crate::value::Text;

/// Also gives the real path of the file, or its address.
pub(super) fn open(
    uri: &str,
    options: &Options,
    #[cfg_attr(not(feature = "https"), expect(unused_variables))] budget: &Budget,
) -> Result<(Box<dyn Read + Send>, Text), CsvError> {
    match uri.split_once("://") {
        Some((scheme, name)) if scheme.eq_ignore_ascii_case("file") => {
            let (file, path) = open_file(options.import_folder, name.trim_start_matches('/'))
                .map_err(|cause| CsvError::Open { uri: uri.into(), cause })?;
            Ok((Box::new(file), path.to_string_lossy().as_ref().into()))
        }
        #[cfg(feature = "https")]
        Some((scheme, _)) if scheme.eq_ignore_ascii_case("https") => {
            Ok((Box::new(Download::start(uri, options.allowed_hosts, budget)?), uri.into()))
        }
        _ => Err(CsvError::UnsupportedUri),
    }
}

fn open_file(folder: &Path, name: &str) -> Result<(File, PathBuf), String> {
    let folder = folder.canonicalize().map_err(|error| format!("IMPORT_FOLDER: {error}"))?;
    // One message for "absent" and "outside", so that a query cannot learn which files exist.
    let path = [name.into(), percent_decoded(name)]
        .iter()
        .filter_map(|name| folder.join(name).canonicalize().ok())
        .find(|path| path.starts_with(&folder))
        .ok_or("no such file inside IMPORT_FOLDER")?;
    // Without O_NONBLOCK, opening a named pipe would wait for its writer.
    let file = OpenOptions::new()
        .read(true)
        .custom_flags(libc::O_NONBLOCK | libc::O_NOFOLLOW)
        .open(&path)
        .map_err(|error| error.to_string())?;
    match file.metadata() {
        Ok(metadata) if metadata.is_file() => Ok((file, path)),
        _ => Err("not a regular file".into()),
    }
}

fn percent_decoded(name: &str) -> OsString {
    let digit = |byte: u8| char::from(byte).to_digit(16);
    let mut decoded = Vec::with_capacity(name.len());
    let mut rest = name.as_bytes();
    while let [first, after @ ..] = rest {
        rest = after;
        if let (b'%', [high, low, after @ ..]) = (first, after)
            && let (Some(high), Some(low)) = (digit(*high), digit(*low))
        {
            decoded.push((high * 16 + low) as u8);
            rest = after;
        } else {
            decoded.push(*first);
        }
    }
    OsString::from_vec(decoded)
}
