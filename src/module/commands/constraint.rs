//! `GRAPH.CONSTRAINT CREATE|DROP key UNIQUE|MANDATORY NODE|RELATIONSHIP name PROPERTIES n key..`

use std::time::Instant;

use crate::budget::Budget;
use crate::database::server::{Done, Task};
use crate::database::{Access, Change, Error, Snapshot};
use crate::graph::{EntityKind, Transaction};
use crate::index::ConstraintKind;
use crate::module::error::{CommandError, ConstraintSyntaxError as Syntax};
use crate::module::graph_key::GraphKey;
use crate::module::redis::{Answer, Call, RedisString, Reply};
use crate::module::{limits, request, transactions};
use crate::query::{QueryError, ddl};

pub fn constraint(call: &Call) -> Result<Answer, CommandError> {
    let [operation, name, kind, entity, label, keyword, count, properties @ ..] = call.arguments
    else {
        return Err(CommandError::Arity("graph.CONSTRAINT"));
    };
    let step = transactions::step(call, name)?;
    let change = ConstraintChange {
        creates: either(operation, ("CREATE", true), ("DROP", false)).ok_or(Syntax::Operation)?,
        kind: either(
            kind,
            ("UNIQUE", ConstraintKind::Unique),
            ("MANDATORY", ConstraintKind::Mandatory),
        )
        .ok_or(Syntax::Kind)?,
        entity: either(entity, ("NODE", EntityKind::Node), ("RELATIONSHIP", EntityKind::Edge))
            .ok_or(Syntax::Entity)?,
        label: read_name(label)?,
        properties: read_properties(keyword, count, properties)?,
    };
    let key = if change.creates {
        limits::require_memory(call)?;
        GraphKey::existing_or_created(call, name)?
    } else {
        GraphKey::existing(call.main, name)?
    };
    request::run(call, key, step, "GRAPH.CONSTRAINT", change)
}

fn either<T>(word: &RedisString, first: (&str, T), second: (&str, T)) -> Option<T> {
    [first, second].into_iter().find(|(keyword, _)| word.is(keyword)).map(|(_, meaning)| meaning)
}

fn read_name(word: &RedisString) -> Result<String, Syntax> {
    word.parse().filter(|name: &String| !name.is_empty()).ok_or(Syntax::Name)
}

fn read_properties(
    keyword: &RedisString,
    count: &RedisString,
    words: &[RedisString],
) -> Result<Vec<String>, Syntax> {
    if !keyword.is("PROPERTIES") {
        return Err(Syntax::Keyword);
    }
    let count = count.parse::<u8>().filter(|&count| count > 0).ok_or(Syntax::Count)?;
    if words.len() != usize::from(count) {
        return Err(Syntax::Miscounted);
    }
    let names: Vec<_> = words.iter().map(read_name).collect::<Result<_, _>>()?;
    let repeats = (1..names.len()).any(|index| names[..index].contains(&names[index]));
    if repeats { Err(Syntax::Duplicate) } else { Ok(names) }
}

struct ConstraintChange {
    creates: bool,
    kind: ConstraintKind,
    entity: EntityKind,
    label: String,
    properties: Vec<String>,
}

impl Task for ConstraintChange {
    type Output = Reply;

    fn access(&self) -> Access {
        if self.creates { Access::Grows } else { Access::Shrinks }
    }

    fn run(&self, graph: &Snapshot, budget: &Budget, _: Instant) -> Result<Done<Reply>, Error> {
        let properties = self.properties.iter().map(String::as_str).collect();
        let target = ddl::Target { entity: self.entity, label: &self.label, properties };
        let mut transaction = Transaction::new(graph);
        let reply = if self.creates {
            ddl::request_constraint(self.kind, &target, &mut transaction, budget)?;
            // The check is over by the time of the reply, but this is the word that clients expect.
            Reply::with(|reply| reply.status("PENDING"))
        } else {
            ddl::drop_constraint(self.kind, &target, &mut transaction)?;
            Reply::ok()
        };
        let commit = transaction.finish(budget).map_err(QueryError::from)?;
        Ok(Done { output: reply, change: Some(Change::from_commit(graph, commit)) })
    }
}
