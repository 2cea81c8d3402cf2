//! The commands, with what Redis needs to know to route, authorise and document them.
//!
//! None that does work has the flag `deny-oom`, with which Redis would also refuse reads, deletes and a primary's
//! writes. A handler looks at what the command would do, and where it comes from.

mod bulk;
mod constraint;
mod effect;
mod keys;
mod memory;
mod query;
mod server;
mod transaction;
mod udf;

use std::ffi::CStr;

use super::error::CommandError;
use super::limits::PROBE;
use super::redis::Parameter::{Key, Number, Required, Rest, Switch};
use super::redis::{Command, CommandTable, KeyAccess, Parameter};

const GRAPH_TO_READ: Parameter = Key(c"graph", KeyAccess::Read);
const GRAPH_TO_WRITE: Parameter = Key(c"graph", KeyAccess::Update);
const SUBCOMMAND: Parameter = Required(c"subcommand");

const fn query_parameters(graph: Parameter) -> [Parameter; 5] {
    let timeout = Number { keyword: c"TIMEOUT", name: c"milliseconds" };
    let version = Number { keyword: c"VERSION", name: c"version" };
    [graph, Required(c"query"), Switch(c"--compact"), timeout, version]
}

pub struct Commands;

impl CommandTable for Commands {
    type Error = CommandError;

    const COMMANDS: &'static [Command<CommandError>] = COMMANDS;
    // FalkorDB Browser learns whether a user may write from the error for a bare `GRAPH.QUERY`.
    const AUTHORISED_FIRST: &'static [&'static CStr] = &[c"graph.QUERY"];
}

/// The names are spelt as FalkorDB spells them, since errors and `INFO commandstats` show them.
const COMMANDS: &[Command<CommandError>] = &[
    Command {
        name: c"graph.QUERY",
        summary: c"Runs a Cypher query, creating the graph if need be.",
        flags: c"write blocking",
        acl_categories: c"write slow",
        parameters: &query_parameters(GRAPH_TO_WRITE),
        handler: query::query,
    },
    Command {
        name: c"graph.RO_QUERY",
        summary: c"Runs a Cypher query that does not write.",
        flags: c"readonly blocking",
        acl_categories: c"read slow",
        parameters: &query_parameters(GRAPH_TO_READ),
        handler: query::read_only_query,
    },
    Command {
        name: c"graph.EXPLAIN",
        summary: c"Shows a query's plan without running it.",
        flags: c"readonly blocking",
        acl_categories: c"read slow",
        parameters: &query_parameters(GRAPH_TO_READ),
        handler: query::explain,
    },
    Command {
        name: c"graph.PROFILE",
        summary: c"Runs a query, and shows its plan with the rows and the time of each operator.",
        flags: c"write blocking",
        acl_categories: c"write slow",
        parameters: &query_parameters(GRAPH_TO_WRITE),
        handler: query::profile,
    },
    Command {
        name: c"graph.BEGIN",
        summary: c"Opens a transaction, which this connection's queries on the graph then join.",
        flags: c"fast",
        acl_categories: c"read transaction",
        parameters: &[GRAPH_TO_READ, Number { keyword: c"TIMEOUT", name: c"milliseconds" }],
        handler: transaction::begin,
    },
    // It is no `write`, so that a transaction which only reads can end on a replica. Each
    // statement has been authorised by itself.
    Command {
        name: c"graph.COMMIT",
        summary: c"Commits this connection's transaction on the graph.",
        flags: c"may-replicate",
        acl_categories: c"read transaction slow",
        parameters: &[GRAPH_TO_READ],
        handler: transaction::commit,
    },
    Command {
        name: c"graph.ROLLBACK",
        summary: c"Ends this connection's transaction on the graph, with nothing written.",
        flags: c"fast allow-stale allow-loading",
        acl_categories: c"read transaction",
        parameters: &[GRAPH_TO_READ],
        handler: transaction::rollback,
    },
    Command {
        name: c"graph.BULK",
        summary: c"Adds nodes and relationships in the bulk loader's binary format.",
        flags: c"write blocking",
        acl_categories: c"write slow",
        parameters: &[GRAPH_TO_WRITE, Switch(c"BEGIN"), Rest(c"counts-and-blobs")],
        handler: bulk::bulk,
    },
    Command {
        name: c"graph.CONSTRAINT",
        summary: c"Creates or drops a UNIQUE or MANDATORY constraint.",
        flags: c"write blocking",
        acl_categories: c"write slow",
        parameters: &[
            SUBCOMMAND,
            GRAPH_TO_WRITE,
            Required(c"kind"),
            Required(c"entity"),
            Required(c"label"),
            Required(c"PROPERTIES"),
            Required(c"count"),
            Rest(c"property"),
        ],
        handler: constraint::constraint,
    },
    Command {
        name: c"graph.DELETE",
        summary: c"Deletes a graph.",
        flags: c"write",
        acl_categories: c"write keyspace slow",
        parameters: &[Key(c"graph", KeyAccess::Delete)],
        handler: keys::delete,
    },
    Command {
        name: c"graph.COPY",
        summary: c"Copies a graph, in constant time.",
        flags: c"write",
        acl_categories: c"write keyspace slow",
        parameters: &[Key(c"source", KeyAccess::Read), Key(c"destination", KeyAccess::Create)],
        handler: keys::copy,
    },
    Command {
        name: c"graph.LIST",
        summary: c"Lists the graphs of all databases.",
        flags: c"readonly blocking",
        acl_categories: c"read keyspace slow",
        parameters: &[],
        handler: keys::list,
    },
    Command {
        name: c"graph.MEMORY",
        summary: c"Reports a graph's memory, part by part.",
        flags: c"readonly blocking",
        acl_categories: c"read slow",
        parameters: &[SUBCOMMAND, GRAPH_TO_READ, Number { keyword: c"SAMPLES", name: c"count" }],
        handler: memory::usage,
    },
    Command {
        name: c"graph.SLOWLOG",
        summary: c"Lists or forgets a graph's slowest queries.",
        flags: c"readonly allow-busy",
        acl_categories: c"read slow",
        parameters: &[GRAPH_TO_READ, Switch(c"RESET")],
        handler: server::slow_log,
    },
    Command {
        name: c"graph.INFO",
        summary: c"Lists the running and the waiting queries, or the idle transactions.",
        flags: c"readonly allow-busy",
        acl_categories: c"admin dangerous slow",
        parameters: &[Rest(c"section")],
        handler: server::info,
    },
    Command {
        name: c"graph.KILL",
        summary: c"Ends a query or a transaction that GRAPH.INFO lists, with nothing written.",
        flags: c"allow-busy allow-stale",
        acl_categories: c"admin dangerous slow",
        parameters: &[Required(c"id")],
        handler: server::kill,
    },
    Command {
        name: c"graph.CONFIG",
        summary: c"Gets or sets the module's settings.",
        flags: c"allow-busy allow-stale",
        acl_categories: c"admin dangerous slow",
        parameters: &[SUBCOMMAND, Required(c"name"), Rest(c"value")],
        handler: server::config,
    },
    Command {
        name: c"graph.UDF",
        summary: c"Loads, lists or deletes libraries of JavaScript functions.",
        flags: c"may-replicate blocking",
        acl_categories: c"write admin dangerous slow",
        parameters: &[SUBCOMMAND, Rest(c"argument")],
        handler: udf::udf,
    },
    Command {
        name: c"graph.EFFECT",
        summary: c"Internal: applies part of a write that a primary or the AOF recorded.",
        flags: c"write",
        acl_categories: c"write dangerous slow",
        parameters: &[GRAPH_TO_WRITE, Required(c"piece")],
        handler: effect::effect,
    },
    Command {
        name: PROBE,
        summary: c"Internal: does nothing, if the server admits a write that adds data to the key.",
        flags: c"write deny-oom no-monitor no-slowlog",
        acl_categories: c"write slow",
        parameters: &[GRAPH_TO_WRITE],
        handler: server::probe,
    },
    Command {
        name: c"graph.RESTORE",
        summary: c"Internal: FalkorDB's replicated form of GRAPH.COPY, which is refused.",
        flags: c"write",
        acl_categories: c"write dangerous slow",
        parameters: &[GRAPH_TO_WRITE, Rest(c"payload")],
        handler: effect::restore,
    },
];
