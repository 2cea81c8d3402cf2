//! The query that the running script serves.
//!
//! QuickJS keeps its callbacks for as long as it lives, so they cannot borrow from a query. They
//! find it here instead, where it is lent for the length of one call.

use std::cell::Cell;
use std::ptr::null;

use rquickjs::{Ctx, Exception};

use crate::budget::{Budget, Interrupted};
use crate::graph::Graph;
use crate::query::CallContext;

thread_local! {
    static CURRENT: Cell<*const Scope<'static>> = const { Cell::new(null()) };
}

pub(super) struct Scope<'a> {
    budget: &'a Budget,
    /// `None` while a script's top level runs.
    call: Option<&'a CallContext<'a>>,
    pub heap_limit: usize,
    /// Whether an allocation has been refused for that limit.
    pub heap_was_full: Cell<bool>,
    interruption: Cell<Option<Interrupted>>,
}

/// Tells the queries that one thread runs apart, by the instant at which each one's clock stands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct QueryId(i128);

/// The graph that a function may read.
#[derive(Clone, Copy)]
pub struct View<'a> {
    pub graph: &'a Graph,
    pub query: QueryId,
    scope: &'a Scope<'a>,
}

impl<'a> Scope<'a> {
    pub fn new(budget: &'a Budget, call: Option<&'a CallContext<'a>>, heap_limit: usize) -> Self {
        Self {
            budget,
            call,
            heap_limit,
            heap_was_full: Cell::new(false),
            interruption: Cell::new(None),
        }
    }

    /// Makes this the current scope while `body` runs.
    pub fn enter<T>(&self, body: impl FnOnce() -> T) -> T {
        struct Restore(*const Scope<'static>);
        impl Drop for Restore {
            fn drop(&mut self) {
                CURRENT.set(self.0);
            }
        }
        let _restore = Restore(CURRENT.replace(std::ptr::from_ref(self).cast()));
        body()
    }

    pub fn with_current<T>(body: impl FnOnce(Option<&Scope<'_>>) -> T) -> T {
        // SAFETY: the pointer is set only inside `enter`, further up this thread's stack, which
        // borrows the scope. `body` works for any lifetime, so it cannot keep the reference.
        body(unsafe { CURRENT.get().as_ref() })
    }

    /// Asks something of the budget. A refusal is final, whatever the script catches.
    pub fn ask(
        &self,
        request: impl FnOnce(&Budget) -> Result<(), Interrupted>,
    ) -> Result<(), Interrupted> {
        self.verdict()?;
        request(self.budget).inspect_err(|&reason| self.interruption.set(Some(reason)))
    }

    /// The refusal, if there has been one.
    pub fn verdict(&self) -> Result<(), Interrupted> {
        self.interruption.get().map_or(Ok(()), Err)
    }
}

impl View<'_> {
    /// Throws if no function is running.
    pub fn with<T, E: From<rquickjs::Error>>(
        ctx: &Ctx,
        body: impl FnOnce(View<'_>) -> Result<T, E>,
    ) -> Result<T, E> {
        Scope::with_current(|scope| match scope.and_then(|scope| Some((scope, scope.call?))) {
            Some((scope, call)) => {
                body(View { graph: call.graph, query: QueryId(call.clock.now()), scope })
            }
            None => {
                let message = "graph API shouldn't be called in a global context";
                Err(Exception::throw_type(ctx, message).into())
            }
        })
    }

    /// Throws if what a script has kept comes from another query, and so maybe another graph.
    pub fn require_query(self, ctx: &Ctx, query: QueryId) -> rquickjs::Result<()> {
        if query == self.query {
            return Ok(());
        }
        Err(Exception::throw_type(ctx, "this part of a graph was kept from another query"))
    }

    pub fn spend(self, ctx: &Ctx, work: usize) -> rquickjs::Result<()> {
        let spent = self.scope.ask(|budget| budget.spend(work));
        spent.map_err(|reason| Exception::throw_internal(ctx, &reason.to_string()))
    }
}
