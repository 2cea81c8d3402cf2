//! `GRAPH.QUERY`, `RO_QUERY`, `EXPLAIN` and `PROFILE`.

use std::time::Instant;

use crate::budget::{Budget, Limits};
use crate::graph::Graph;
use crate::module::config::{self, Setting};
use crate::module::error::CommandError;
use crate::module::graph_key::{Change, GraphKey, Target};
use crate::module::limits::{self, Access, Timeout};
use crate::module::metrics::{self, Counter};
use crate::module::redis::{Answer, Call};
use crate::module::reply::Reply;
use crate::module::result_set::{self, EncodedRows, Shape};
use crate::module::schedule::{Done, Request, Task};
use crate::module::slow_log::Caption;
use crate::query::{Options, Prepared};

/// A longer text is parsed and planned on a worker. This is room for an embedding as a parameter.
const MAX_INLINE_TEXT: usize = 16 << 10;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    Query,
    ReadOnly,
    Explain,
    Profile,
}

pub fn query(call: &Call) -> Result<Answer, CommandError> {
    dispatch(call, Mode::Query)
}

pub fn read_only_query(call: &Call) -> Result<Answer, CommandError> {
    dispatch(call, Mode::ReadOnly)
}

pub fn explain(call: &Call) -> Result<Answer, CommandError> {
    dispatch(call, Mode::Explain)
}

pub fn profile(call: &Call) -> Result<Answer, CommandError> {
    dispatch(call, Mode::Profile)
}

fn dispatch(call: &Call, mode: Mode) -> Result<Answer, CommandError> {
    let (name, text) = (&call.arguments[0], call.arguments[1].bytes());
    let terms = Terms::read(call, mode)?;
    let target = match mode {
        Mode::Query | Mode::Profile => Target::existing_or_created(call, name)?,
        Mode::ReadOnly | Mode::Explain => Target::existing(call.main, name)?,
    };
    let snapshot = target.key.snapshot();
    let version = snapshot.schema().version();
    if terms.version.is_some_and(|expected| expected != version) {
        let mismatch =
            Reply::with(|it| it.array(2).error("version mismatch").integer(version.into()));
        return Ok(Answer::Now(mismatch));
    }

    let mut request = Request::new(call, target, mode.caption(text, 0));
    let may_block = call.flags.may_block();
    if !may_block || text.len() <= MAX_INLINE_TEXT {
        let limits = if may_block { limits::inline() } else { terms.limits_in_place(call) };
        match terms.prepare(text, &request.target.key, &snapshot, &Budget::new(limits)) {
            Ok(query) => {
                request.caption = mode.caption(text, query.prepared.header_len());
                return request.run(snapshot, query);
            }
            Err(error) if may_block && error.is_too_big() => {}
            Err(error) => return Err(error).inspect_err(metrics::record_failure),
        }
    }
    let text = text.to_vec();
    request.prepare_and_run(snapshot, terms.timeout, move |key, graph, budget| {
        let query = terms.prepare(&text, key, graph, budget)?;
        let caption = mode.caption(&text, query.prepared.header_len()).shortened();
        Ok((query, caption))
    })
}

impl Mode {
    fn caption(self, text: &[u8], header_len: usize) -> Caption<'_> {
        let command = match self {
            Self::Query => "GRAPH.QUERY",
            Self::ReadOnly => "GRAPH.RO_QUERY",
            Self::Explain => "GRAPH.EXPLAIN",
            Self::Profile => "GRAPH.PROFILE",
        };
        let (parameters, query) = text.split_at(header_len);
        Caption { command, parameters, query }
    }
}

/// All that the command and the server's state say about a query, but for its text.
#[derive(Clone, Copy)]
struct Terms {
    mode: Mode,
    shape: Shape,
    timeout: Timeout,
    version: Option<u32>,
    over_maxmemory: bool,
    strict: bool,
}

impl Terms {
    /// Unknown words are ignored, as FalkorDB ignores them.
    fn read(call: &Call, mode: Mode) -> Result<Self, CommandError> {
        let (mut shape, mut timeout, mut version) = (Shape::Verbose, 0, None);
        let mut words = call.arguments[2..].iter();
        while let Some(word) = words.next() {
            if word.is("--compact") {
                shape = Shape::Compact;
            } else if word.is("timeout") {
                timeout = words.next().and_then(|it| it.parse()).ok_or(CommandError::BadTimeout)?;
            } else if word.is("version") {
                let number = words.next().and_then(|it| it.parse());
                version = Some(number.ok_or(CommandError::BadVersion)?);
            }
        }
        // RedisGraph's AOF holds query text. What ran there must run here, whatever our settings.
        let is_new = !call.flags.is_replayed();
        Ok(Self {
            mode,
            shape,
            timeout: if is_new { Timeout::resolve(timeout)? } else { Timeout::default() },
            version: version.filter(|_| is_new),
            over_maxmemory: call.flags.is_over_maxmemory(),
            strict: is_new && Setting::StrictCypher.is_on(),
        })
    }

    fn limits_in_place(self, call: &Call) -> Limits {
        let deadline = self.timeout.deadline(Access::Grows, Instant::now());
        let memory_bytes = limits::memory(call.main, Access::Reads);
        Limits { deadline, memory_bytes, ..Limits::default() }
    }

    #[inline]
    fn prepare(
        self,
        text: &[u8],
        key: &GraphKey,
        graph: &Graph,
        budget: &Budget,
    ) -> Result<Query, CommandError> {
        let text = str::from_utf8(text).map_err(|it| CommandError::NotUtf8(it.valid_up_to()))?;
        let prepared = key.plans.prepare(text, graph, budget)?;
        if !prepared.was_cached() {
            Counter::PlanCacheMisses.increment();
        }
        let access = match self.mode {
            Mode::Explain => Access::Reads,
            _ if !prepared.writes() => Access::Reads,
            Mode::ReadOnly => return Err(CommandError::NotReadOnly),
            Mode::Profile if prepared.schema_operation().is_some() => {
                return Err(CommandError::ProfileOfSchemaCommand);
            }
            _ if !prepared.grows() => Access::Shrinks,
            _ if self.over_maxmemory => return Err(CommandError::OverMaxmemory),
            _ => Access::Grows,
        };
        Ok(Query { prepared, terms: self, access })
    }
}

struct Query {
    prepared: Prepared,
    terms: Terms,
    access: Access,
}

impl Task for Query {
    fn access(&self) -> Access {
        self.access
    }

    fn looks_cheap(&self) -> bool {
        self.terms.mode == Mode::Explain || self.prepared.looks_cheap()
    }

    fn timeout(&self) -> Timeout {
        self.terms.timeout
    }

    fn run(&self, graph: &Graph, budget: &Budget, started: Instant) -> Result<Done, CommandError> {
        let Self { prepared, terms, .. } = self;
        if terms.mode == Mode::Explain {
            let reply = match prepared.schema_operation() {
                Some(operation) => Reply::with(|reply| reply.status(operation)),
                None => Reply::strings(&prepared.explain()),
            };
            return Ok(Done { reply, change: None });
        }
        let options = Options {
            strict: terms.strict,
            max_rows: Setting::ResultSetSize.get().try_into().ok(),
            profile: terms.mode == Mode::Profile,
            import: Some(config::import_policy()),
            // Only an inline attempt is small for sure, and linking is left to the main thread.
            links_late: !budget.allows_threads(),
        };
        let new_sink = || EncodedRows::new(graph, terms.shape, budget);
        if let Some(rows) = prepared.stream(graph, &options, budget, &new_sink)? {
            let (mut reply, took) = (rows.into_reply(prepared.columns()), started.elapsed());
            result_set::write_statistics(&mut reply, &<_>::default(), prepared.was_cached(), took);
            return Ok(Done { reply, change: None });
        }
        let outcome = prepared.execute(graph, &options, budget)?;
        let reply = if options.profile {
            Reply::strings(&outcome.profile)
        } else {
            let (mut reply, took) = (Reply::new(), started.elapsed());
            result_set::write_rows(&mut reply, &outcome, outcome.view(graph), terms.shape, budget)?;
            result_set::write_statistics(
                &mut reply,
                &outcome.statistics,
                prepared.was_cached(),
                took,
            );
            reply
        };
        let change = outcome.commit.map(|it| Change { unlinked: outcome.unlinked, ..it.into() });
        Ok(Done { reply, change })
    }
}
