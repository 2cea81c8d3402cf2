//! `GRAPH.UDF`: loading, listing and removing [libraries](crate::module::libraries).

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use crate::database;
use crate::format::legacy;
use crate::module::error::CommandError;
use crate::module::libraries::{self, Library, LibraryError};
use crate::module::redis::{
    Answer, BlockedClient, Call, CommitRefused, CommitWindow, MainThread, RedisString, Reply,
};
use crate::module::{limits, scripts};

const ARITY: CommandError = CommandError::Arity("graph.UDF");
/// What a script's top level gets if the server has no timeout for queries.
const DEFAULT_LOAD_TIME: Duration = Duration::from_secs(5);
const PAUSE_POLL: Duration = Duration::from_millis(10);
/// Each takes a thread and a heap.
const MAX_RUNNING_LOADS: usize = 64;

static RUNNING_LOADS: AtomicUsize = AtomicUsize::new(0);

pub fn udf(call: &Call) -> Result<Answer, CommandError> {
    let (subcommand, words) = (&call.arguments[0], &call.arguments[1..]);
    let name = subcommand.text().to_uppercase();
    // Redis does not check this, because the command has no `write` flag: LIST is for replicas too.
    let writes = matches!(name.as_str(), "LOAD" | "DELETE" | "FLUSH");
    if writes && call.flags.is_read_only_replica() && !call.flags.is_replayed() {
        return Err(CommandError::ReadOnlyReplica);
    }
    match (name.as_str(), words) {
        ("LIST", _) => return list(words).map(Answer::Now),
        ("LOAD", [.., name, source]) if call.flags.is_replayed() => {
            libraries::keep(legacy::Library {
                name: name.bytes().into(),
                source: source.bytes().into(),
            });
        }
        ("LOAD", [name, source]) => return load(call, name, source, false),
        ("LOAD", [option, name, source]) if option.is("REPLACE") => {
            return load(call, name, source, true);
        }
        ("LOAD", [option, _, _]) => return Err(CommandError::UnknownUdfOption(option.text())),
        ("DELETE", [name]) if libraries::contains(name.bytes()) || call.flags.is_replayed() => {
            libraries::remove(name.bytes());
        }
        ("DELETE", [name]) => return Err(CommandError::UnknownLibrary(name.text())),
        ("FLUSH", []) => libraries::clear(),
        _ if writes => return Err(ARITY),
        _ => return Err(CommandError::UnknownUdfSubcommand(subcommand.text())),
    }
    call.commit_window().replicate_command();
    Ok(Answer::Now(Reply::ok()))
}

fn load(
    call: &Call,
    name: &RedisString,
    source: &RedisString,
    replaces: bool,
) -> Result<Answer, CommandError> {
    if call.flags.is_over_maxmemory() {
        return Err(CommandError::OverMaxmemory);
    }
    let time = match limits::timeout(0)?.milliseconds {
        0 => DEFAULT_LOAD_TIME,
        milliseconds => Duration::from_millis(milliseconds),
    };
    let library = Library {
        name: name.bytes().into(),
        source: Arc::from(source.bytes()),
        functions: Vec::new(),
    };
    let mut load = Load { library, replaces };
    load.check_library()?;
    if !call.flags.may_block() {
        load.inspect(time)?;
        load.commit(call.commit_window())?;
        return Ok(Answer::Now(Reply::ok()));
    }
    if RUNNING_LOADS.load(Relaxed) >= MAX_RUNNING_LOADS {
        return Err(database::Error::QueueFull.into());
    }
    let (client, was_replica) = (BlockedClient::new(call.main), call.flags.is_replica());
    let work = move || {
        RUNNING_LOADS.fetch_add(1, Relaxed);
        let inspected = load.inspect(time);
        RUNNING_LOADS.fetch_sub(1, Relaxed);
        MainThread::post(move |main| match inspected {
            Ok(()) => load.finish(main, client, was_replica),
            Err(error) => client.reply(Reply::of_error(error)),
        });
    };
    // If no thread starts, the client is dropped, and so gets an error.
    drop(std::thread::Builder::new().name("graph-udf-load".into()).spawn(work));
    Ok(Answer::Later)
}

/// A client's `LOAD`.
struct Load {
    library: Library,
    replaces: bool,
}

impl Load {
    fn check_library(&self) -> Result<(), LibraryError> {
        let Library { name, source, .. } = &self.library;
        if name.is_empty() {
            Err(LibraryError::EmptyName)
        } else if source.is_empty() {
            Err(LibraryError::EmptyScript)
        } else if name.len() > scripts::MAX_NAME_BYTES {
            Err(LibraryError::LongName)
        } else if !self.replaces && libraries::contains(name) {
            Err(LibraryError::Exists(self.library.display_name()))
        } else {
            Ok(())
        }
    }

    fn inspect(&mut self, time: Duration) -> Result<(), LibraryError> {
        let library = self.library.display_name();
        let functions = scripts::inspect(&library, self.library.source.clone(), time);
        self.library.functions =
            functions.map_err(|cause| LibraryError::Evaluation { library, cause })?;
        Ok(())
    }

    /// Other libraries may have been loaded while the script ran, so this checks again.
    fn commit(self, window: CommitWindow) -> Result<(), LibraryError> {
        self.check_library()?;
        self.library.check_function_names()?;
        window.replicate_library(&self.library.name, &self.library.source);
        libraries::insert(self.library);
        Ok(())
    }

    fn finish(self, main: &MainThread, client: BlockedClient, was_replica: bool) {
        if client.refused_flag().load(Relaxed) {
            return;
        }
        match main.commit_window(was_replica) {
            Ok(window) => {
                client.reply(self.commit(window).map_or_else(Reply::of_error, |()| Reply::ok()))
            }
            Err(CommitRefused::Demoted) => {
                client.reply(Reply::of_error(CommandError::ReadOnlyReplica))
            }
            Err(CommitRefused::Paused) => {
                main.after(PAUSE_POLL, move |main| self.finish(main, client, was_replica));
            }
        }
    }
}

fn list(words: &[RedisString]) -> Result<Reply, CommandError> {
    let (wanted, with_code) = match words {
        [] => (None, false),
        [option] if option.is("WITHCODE") => (None, true),
        [name] => (Some(name), false),
        [name, option] | [option, name] if option.is("WITHCODE") => (Some(name), true),
        [_, option] => return Err(CommandError::UnknownUdfOption(option.text())),
        _ => return Err(ARITY),
    };
    let libraries = libraries::all();
    let is_wanted = |library: &&Library| wanted.is_none_or(|name| name.bytes() == library.name);
    let listed: Vec<_> = libraries.iter().filter(is_wanted).collect();
    let mut reply = Reply::new();
    reply.array(listed.len());
    for library in listed {
        reply.map(if with_code { 3 } else { 2 });
        write_name(reply.status("library_name"), &library.name);
        reply.status("functions").array(library.functions.len());
        library.functions.iter().for_each(|function| write_name(&mut reply, function.as_bytes()));
        if with_code {
            reply.status("library_code").bulk(&library.source);
        }
    }
    Ok(reply)
}

/// As a simple string, as FalkorDB sends it, unless that could not hold it.
fn write_name(reply: &mut Reply, name: &[u8]) {
    match str::from_utf8(name) {
        Ok(text) if !text.contains(['\r', '\n', '\0']) => reply.status(text),
        _ => reply.bulk(name),
    };
}
