//! `GRAPH.QUERY`, `RO_QUERY`, `EXPLAIN` and `PROFILE`.

use std::time::Instant;

use crate::budget::{Budget, Deferral, Limits};
use crate::database::server::{
    self, CommandText, Done, Request, ServedGraph, ShownNames, Step, Task, Timeout, metrics,
};
use crate::database::{Access, Error, RunOptions, Snapshot, Statement};
use crate::module::config::{self, Setting};
use crate::module::error::CommandError;
use crate::module::graph_key::GraphKey;
use crate::module::redis::{Answer, Call, Reply};
use crate::module::request::KeyCall;
use crate::module::result_set::{EncodedRows, Shape};
use crate::module::{limits, transactions};
use crate::query::Dialect;

/// A longer text is read on a worker. This is room for an embedding of 3,072 floats as a parameter.
const MAX_INLINE_TEXT: usize = 80 << 10;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    Query,
    ReadOnly,
    Explain,
    Profile,
}

pub fn query(call: &Call) -> Result<Answer, CommandError> {
    if call.arguments.len() < 2 {
        if let Some(name) = call.arguments.first() {
            // A step that is dropped fails its transaction.
            drop(transactions::step(call, name));
        }
        return Err(CommandError::Arity("graph.QUERY"));
    }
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
    let step = transactions::step(call, name)?;
    let options = QueryOptions::read(call, mode)?;
    let key = match (step.as_ref().and_then(Step::graph), mode) {
        (Some(graph), _) => GraphKey { name, graph: graph.clone(), is_stored: true },
        (None, Mode::Query | Mode::Profile) => GraphKey::existing_or_created(call, name)?,
        (None, Mode::ReadOnly | Mode::Explain) => GraphKey::existing(call.main, name)?,
    };
    let mut request = Request::new(KeyCall { call, key }, mode.describe(text, 0));
    if let Some(step) = step {
        request = request.within(step);
    }
    if request.waits_for_replay() {
        return prepare_on_worker(request, options, text);
    }
    let snapshot = request.snapshot();
    if let Some(mismatch) = options.version_mismatch(&snapshot) {
        request.withdraw();
        return Ok(Answer::Now(mismatch));
    }
    let options = QueryOptions { version: None, ..options };

    let may_block = call.flags.may_block();
    if may_block && text.len() > MAX_INLINE_TEXT {
        return prepare_on_worker(request, options, text);
    }
    let budget = if may_block {
        server::attempt_budget(Deferral::None)
    } else {
        options.budget_in_place(call)
    };
    match options.prepare(text, name.bytes(), &request.caller.key.graph, &snapshot, &budget) {
        Ok(query) => {
            request.text = mode.describe(text, query.statement.header_len());
            let query = Query { shown_names: request.shown_names(), ..query };
            Ok(request.run(snapshot, query)?.into())
        }
        Err(error) if may_block && error.is_too_big() => prepare_on_worker(request, options, text),
        Err(error) => {
            metrics::record_failure(&error);
            Err(error.into())
        }
    }
}

fn prepare_on_worker(
    request: Request<KeyCall>,
    options: QueryOptions,
    text: &[u8],
) -> Result<Answer, CommandError> {
    let text = text.to_vec();
    let name = request.caller.key.name.bytes().to_vec();
    let shown_names = request.shown_names();
    let prepare = move |graph: &ServedGraph, snapshot: &Snapshot, budget: &Budget| {
        let query = options.prepare(&text, &name, graph, snapshot, budget)?;
        let excerpt = options.mode.describe(&text, query.statement.header_len()).excerpt();
        Ok((Query { shown_names, ..query }, excerpt))
    };
    Ok(request.prepare_and_run(options.timeout, prepare)?.into())
}

impl Mode {
    fn describe(self, text: &[u8], header_len: usize) -> CommandText<'_> {
        let command = match self {
            Self::Query => "GRAPH.QUERY",
            Self::ReadOnly => "GRAPH.RO_QUERY",
            Self::Explain => "GRAPH.EXPLAIN",
            Self::Profile => "GRAPH.PROFILE",
        };
        let (parameters, query) = text.split_at(header_len);
        CommandText { command, parameters, query }
    }
}

/// All that the command and the server's state say about a query, but for its text.
#[derive(Clone, Copy)]
struct QueryOptions {
    mode: Mode,
    shape: Shape,
    timeout: Timeout,
    /// The schema's version that the client expects, until that has been checked.
    version: Option<u32>,
    is_replayed: bool,
    over_maxmemory: bool,
    strict: bool,
}

impl QueryOptions {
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
            timeout: if is_new { limits::timeout(timeout)? } else { Timeout::default() },
            version: if is_new { version } else { None },
            is_replayed: !is_new,
            over_maxmemory: !call.is_read_only && limits::is_full(call, &call.arguments[0]),
            strict: is_new && Setting::StrictCypher.is_on(),
        })
    }

    #[inline]
    fn version_mismatch(self, snapshot: &Snapshot) -> Option<Reply> {
        let (expected, version) = (self.version?, snapshot.schema().version());
        (expected != version).then(|| {
            Reply::with(|it| it.array(2).error("version mismatch").integer(version.into()))
        })
    }

    /// The budget for planning when the client cannot be blocked.
    fn budget_in_place(self, call: &Call) -> Budget {
        let deadline = self.timeout.deadline(Access::Grows, Instant::now());
        let memory_bytes = limits::memory(call.main, Access::Reads);
        Budget::new(Limits { deadline, memory_bytes, ..Limits::default() })
    }

    #[inline]
    fn prepare(
        mut self,
        text: &[u8],
        name: &[u8],
        graph: &ServedGraph,
        snapshot: &Snapshot,
        budget: &Budget,
    ) -> Result<Query, Error> {
        let text = str::from_utf8(text).map_err(|error| Error::NotUtf8(error.valid_up_to()))?;
        let mut statement = graph.prepare_in(Dialect::default(), text, &[], snapshot, budget)?;
        if let Some(used) = statement.used_database()
            && used.as_bytes() != name
        {
            return Err(Error::OtherDatabase(used.into()));
        }
        if let Some(explained) = statement.explained() {
            if self.is_replayed {
                // RedisGraph ignored `EXPLAIN`, so in its AOF such a query has written.
                statement = explained;
            } else if matches!(self.mode, Mode::Explain | Mode::Profile) {
                statement = explained;
                self.mode = Mode::Explain;
            }
        }
        let access = match (self.mode, statement.access()) {
            (Mode::Explain, _) | (_, Access::Reads) => Access::Reads,
            (Mode::ReadOnly, _) => return Err(Error::NotReadOnly),
            (Mode::Profile, _) if statement.schema_operation().is_some() => {
                return Err(Error::ProfileOfSchemaCommand);
            }
            (_, Access::Grows) if self.over_maxmemory => return Err(Error::ServerFull),
            (_, access) => access,
        };
        Ok(Query { statement, options: self, access, shown_names: None })
    }
}

struct Query {
    statement: Statement,
    options: QueryOptions,
    access: Access,
    shown_names: Option<ShownNames>,
}

impl Task for Query {
    type Output = Reply;

    fn access(&self) -> Access {
        self.access
    }

    fn looks_cheap(&self) -> bool {
        self.options.mode == Mode::Explain || self.statement.looks_cheap()
    }

    fn timeout(&self) -> Timeout {
        self.options.timeout
    }

    fn statement(&mut self) -> Option<&mut Statement> {
        Some(&mut self.statement)
    }

    fn run(
        &self,
        snapshot: &Snapshot,
        budget: &Budget,
        started: Instant,
    ) -> Result<Done<Reply>, Error> {
        let Self { statement, options, .. } = self;
        if let Some(output) = options.version_mismatch(snapshot) {
            return Ok(Done { output, change: None });
        }
        if options.mode == Mode::Explain {
            let output = match statement.schema_operation() {
                Some(operation) => Reply::with(|reply| reply.status(operation)),
                None => Reply::strings(&statement.explain()),
            };
            return Ok(Done { output, change: None });
        }
        let run_options = RunOptions {
            strict: options.strict,
            max_rows: Setting::ResultSetSize.get().try_into().ok(),
            profile: options.mode == Mode::Profile,
            import: Some(config::import_policy()),
            profile_keeps_rows: false,
            session: None,
        };
        let (columns, shown_names) = (statement.columns(), self.shown_names.as_ref());
        let new_sink = || EncodedRows::new(columns, options.shape, shown_names, budget, started);
        let outcome = statement.run(snapshot, run_options, budget, new_sink)?;
        let output = if options.mode == Mode::Profile {
            Reply::strings(&outcome.profile)
        } else {
            outcome.rows.into_reply(&outcome.statistics, &outcome.warnings, statement.was_cached())
        };
        Ok(Done { output, change: outcome.change })
    }
}
