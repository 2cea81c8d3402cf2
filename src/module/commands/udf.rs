//! `GRAPH.UDF`: reading and removing the [libraries](crate::module::libraries) of a FalkorDB dump.

use crate::format::legacy::Library;
use crate::module::error::CommandError;
use crate::module::libraries;
use crate::module::redis::{Answer, Call, RedisString, Reply};

const ARITY: CommandError = CommandError::Arity("graph.UDF");

pub fn udf(call: &Call) -> Result<Answer, CommandError> {
    let (subcommand, words) = (&call.arguments[0], &call.arguments[1..]);
    if subcommand.is("LIST") {
        return list(words).map(Answer::Now);
    }
    // Redis does not check this, because the command has no `write` flag: LIST is for replicas too.
    if call.flags.is_read_only_replica() && !call.flags.is_replayed() {
        return Err(CommandError::ReadOnlyReplica);
    }
    match (subcommand.text().to_uppercase().as_str(), words) {
        ("LOAD", _) if !call.flags.is_replayed() => return Err(CommandError::NoJavaScript),
        ("LOAD", [.., name, source]) => {
            libraries::keep(Library { name: name.bytes().into(), source: source.bytes().into() });
        }
        ("DELETE", [name]) => {
            let mut libraries = libraries::all();
            let position = libraries.iter().position(|library| library.name == name.bytes());
            libraries.remove(position.ok_or_else(|| CommandError::UnknownLibrary(name.text()))?);
        }
        ("FLUSH", []) => libraries::clear(),
        ("LOAD" | "DELETE" | "FLUSH", _) => return Err(ARITY),
        _ => return Err(CommandError::UnknownUdfSubcommand(subcommand.text())),
    }
    call.commit_window().replicate_command();
    Ok(Answer::Now(Reply::ok()))
}

fn list(words: &[RedisString]) -> Result<Reply, CommandError> {
    let (with_code, names): (Vec<_>, Vec<_>) = words.iter().partition(|word| word.is("WITHCODE"));
    if names.len() > 1 {
        return Err(ARITY);
    }
    let libraries = libraries::all();
    let is_asked_for = |library: &&Library| names.iter().all(|name| name.bytes() == library.name);
    let listed: Vec<_> = libraries.iter().filter(is_asked_for).collect();
    let mut reply = Reply::new();
    reply.array(listed.len());
    for library in listed {
        reply.map(if with_code.is_empty() { 2 } else { 3 });
        reply.status("library_name").status(&String::from_utf8_lossy(&library.name));
        // Only running the source would tell which functions it registers.
        reply.status("functions").array(0);
        if !with_code.is_empty() {
            reply.status("library_code").bulk(&library.source);
        }
    }
    Ok(reply)
}
