//! The server's JavaScript libraries, whose functions every graph may call.
//!
//! Only the main thread takes the lock, so a fork child finds it free.

use std::sync::{Arc, LazyLock};
use std::time::Duration;

use parking_lot::{Mutex, MutexGuard};

use super::redis::{CommitRefused, Io, MainThread, log_warning};
use super::scripts::{self, MAX_NAME_BYTES};
use crate::format::legacy;
use crate::format::{FormatError, Source};
use crate::query::functions::{self, Catalog};
use crate::value::Text;

/// For a script that another server has accepted, and that should work here too.
const REPLAY_TIME: Duration = Duration::from_secs(30);
const PAUSE_POLL: Duration = Duration::from_millis(10);

/// In the order of loading.
static LIBRARIES: Mutex<Vec<Library>> = Mutex::new(Vec::new());
static CATALOG: LazyLock<Catalog> = LazyLock::new(Catalog::default);

pub struct Library {
    pub name: Vec<u8>,
    pub source: Arc<[u8]>,
    /// As registered, without the library's name.
    pub functions: Vec<Text>,
}

/// Why a library is refused. The texts are FalkorDB's.
#[derive(Debug, thiserror::Error)]
pub enum LibraryError {
    #[error("empty lib name")]
    EmptyName,
    #[error("empty script")]
    EmptyScript,
    #[error("Library name exceeds maximum length of {MAX_NAME_BYTES} bytes")]
    LongName,
    #[error("Failed to register, UDF Library '{0}' already registered")]
    Exists(String),
    #[error("Failed to register UDF library: '{0}'")]
    RepeatedFunction(String),
    #[error("Failed to evaluate UDF library '{library}', Exception: {cause}")]
    Evaluation { library: String, cause: String },
}

pub fn all() -> MutexGuard<'static, Vec<Library>> {
    LIBRARIES.lock()
}

pub fn catalog() -> Catalog {
    CATALOG.clone()
}

pub fn contains(name: &[u8]) -> bool {
    all().iter().any(|library| library.name == name)
}

pub fn clear() {
    change(Vec::clear);
}

pub fn remove(name: &[u8]) {
    change(|libraries| libraries.retain(|library| library.name != name));
}

/// Replaces any library of the same name.
pub fn insert(library: Library) {
    change(|libraries| {
        libraries.retain(|other| other.name != library.name);
        libraries.push(library);
    });
}

fn change(edit: impl FnOnce(&mut Vec<Library>)) {
    let mut libraries = all();
    edit(&mut libraries);
    let scripts =
        libraries.iter().map(|it| (it.display_name(), it.source.clone(), it.functions.clone()));
    scripts::publish(scripts, &CATALOG);
}

/// Takes a library from a dump, the AOF or the primary. It is kept even if its script fails here.
pub fn keep(legacy::Library { name, source }: legacy::Library) {
    let mut library = Library { name, source: source.into(), functions: Vec::new() };
    let name = library.display_name();
    match scripts::inspect(&name, library.source.clone(), REPLAY_TIME) {
        Ok(functions) => library.functions = functions,
        Err(cause) => log_warning(format_args!(
            "the JavaScript library '{name}' is kept, but its functions cannot be called: {cause}"
        )),
    }
    insert(library);
}

impl Library {
    pub fn display_name(&self) -> String {
        String::from_utf8_lossy(&self.name).into_owned()
    }

    fn full_names(&self) -> impl Iterator<Item = String> {
        let library = self.display_name();
        self.functions.iter().map(move |function| format!("{library}.{function}"))
    }

    /// Whether its functions' names are free, once any library of its own name is gone.
    pub fn check_function_names(&self) -> Result<(), LibraryError> {
        let libraries = all();
        let others = libraries.iter().filter(|other| other.name != self.name);
        let taken: hashbrown::HashSet<_> =
            others.flat_map(Library::full_names).map(|name| name.to_ascii_lowercase()).collect();
        let mut own = hashbrown::HashSet::new();
        for name in self.full_names() {
            let cause = if name.len() > MAX_NAME_BYTES {
                format!("TypeError: function name '{name}' exceeds {MAX_NAME_BYTES} bytes")
            } else if functions::is_built_in(&name) || taken.contains(&name.to_ascii_lowercase()) {
                format!("TypeError: function: '{name}' already registered")
            } else if own.insert(name) {
                continue;
            } else {
                return Err(LibraryError::RepeatedFunction(self.display_name()));
            };
            return Err(LibraryError::Evaluation { library: self.display_name(), cause });
        }
        Ok(())
    }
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

pub fn read(io: &mut Io) -> Result<Vec<legacy::Library>, FormatError> {
    let count = io.unsigned()?;
    (0..count).map(|_| Ok(legacy::Library { name: io.bytes()?, source: io.bytes()? })).collect()
}

/// Call when the server has forked. An AOF that is rewritten as commands gets only keys from the
/// child, so the libraries go in the part that follows, which was opened with the fork.
pub fn follow_rewrite(main: &MainThread) {
    if all().is_empty() {
        return;
    }
    main.after(Duration::ZERO, |main| {
        if main.server_setting("aof-use-rdb-preamble").as_deref() == Some("no")
            && main.info_field(c"persistence", c"aof_rewrite_in_progress") != 0
        {
            append_to_aof(main);
        }
    });
}

fn append_to_aof(main: &MainThread) {
    match main.commit_window(main.flags().is_replica()) {
        Ok(window) => all().iter().for_each(|it| window.append_library(&it.name, &it.source)),
        Err(CommitRefused::Paused | CommitRefused::Demoted) => {
            main.after(PAUSE_POLL, append_to_aof)
        }
    }
}
