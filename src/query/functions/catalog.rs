//! The functions that the host adds while it runs.

use std::fmt;
use std::ops::{Deref, RangeInclusive};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Release};

use hashbrown::HashMap;
use parking_lot::RwLock;

use super::{Function, FunctionError, forms};
use crate::budget::Interrupted;
use crate::query::context::CallContext;
use crate::query::{Dialect, QueryError};
use crate::value::{Text, Types, Value};

/// Why a host's function failed. An [`Interrupted`] from the context's budget stays what it is.
pub type HostError = Box<dyn std::error::Error + Send + Sync>;

pub(crate) type HostBody = dyn Fn(&[Value], &CallContext) -> Result<Value, HostError> + Send + Sync;

/// Scalar functions that queries may call beside the built-in ones. Clones share their contents,
/// so one catalog can serve many databases, and a change reaches each one's next statement.
#[derive(Clone, Default)]
pub struct Catalog(Arc<Shared>);

#[derive(Default)]
struct Shared {
    /// By name in lower case.
    functions: RwLock<HashMap<String, Arc<HostFunction>>>,
    /// Those of users' scripts, by their exact name.
    scripted: RwLock<HashMap<String, Arc<HostFunction>>>,
    /// Raised after each change.
    version: AtomicU64,
}

pub(crate) struct HostFunction {
    name: Text,
    arity: RangeInclusive<usize>,
    body: Box<HostBody>,
    is_scripted: bool,
}

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("'{0}' is the name of a built-in function")]
pub struct ReservedName(Text);

impl Catalog {
    /// Adds a function, or replaces the one of that name. Names ignore ASCII case.
    ///
    /// `body` gets a number of arguments within `arity`, nulls included, on any thread. It may read
    /// the graph, and any node or relationship that it gives must be one of that graph's. If it
    /// can take long it must report its work to the context's budget.
    pub fn register(
        &self,
        name: &str,
        arity: RangeInclusive<usize>,
        body: impl Fn(&[Value], &CallContext) -> Result<Value, HostError> + Send + Sync + 'static,
    ) -> Result<(), ReservedName> {
        if is_built_in(name) {
            return Err(ReservedName(name.into()));
        }
        let function = Arc::new(HostFunction {
            name: name.into(),
            arity,
            body: Box::new(body),
            is_scripted: false,
        });
        self.0.functions.write().insert(name.to_ascii_lowercase(), function);
        self.0.version.fetch_add(1, Release);
        Ok(())
    }

    /// Gives false if there was no such function. Statements that are already prepared keep it.
    pub fn remove(&self, name: &str) -> bool {
        let removed = self.0.functions.write().remove(&name.to_ascii_lowercase());
        self.0.version.fetch_add(1, Release);
        removed.is_some()
    }

    /// Replaces all the functions of scripts. Their names have case, they take any arguments, and
    /// their errors reach the user as they are.
    #[cfg(feature = "redis")]
    pub(crate) fn replace_scripted(&self, bodies: Vec<(String, Box<HostBody>)>) {
        let functions = bodies.into_iter().map(|(name, body)| {
            let function = HostFunction {
                name: name.as_str().into(),
                arity: 0..=usize::MAX,
                body,
                is_scripted: true,
            };
            (name, Arc::new(function))
        });
        *self.0.scripted.write() = functions.collect();
        self.0.version.fetch_add(1, Release);
    }

    /// Finds what a query means by a name.
    pub(crate) fn resolve(&self, name: &str, dialect: Dialect) -> Option<Callee> {
        // A script comes first, since it may be older than a built-in function of its name.
        if let Some(function) = self.0.scripted.read().get(name) {
            return Some(Callee::Host(function.clone()));
        }
        if let Some(function) = super::lookup_in(name, dialect) {
            return (!function.internal).then_some(Callee::BuiltIn(function));
        }
        self.0.functions.read().get(&name.to_ascii_lowercase()).cloned().map(Callee::Host)
    }

    /// Take it before resolving any name, so that a change in between is noticed.
    pub(crate) fn version(&self) -> CatalogVersion {
        CatalogVersion { catalog: self.clone(), number: self.0.version.load(Acquire) }
    }
}

pub(crate) fn is_built_in(name: &str) -> bool {
    let aggregates = forms::AGGREGATES.iter().map(|form| form.signature);
    let mut signatures = forms::scalar_signatures().chain(aggregates);
    super::lookup(name).is_some() || signatures.any(|it| it.name.eq_ignore_ascii_case(name))
}

/// The state of a catalog when a plan was made from it.
pub(crate) struct CatalogVersion {
    catalog: Catalog,
    number: u64,
}

impl CatalogVersion {
    pub fn is_current(&self) -> bool {
        self.number == self.catalog.0.version.load(Acquire)
    }
}

/// The function in a call. It dereferences to what the planner may assume of it.
#[derive(Clone)]
pub(crate) enum Callee {
    BuiltIn(&'static Function),
    Host(Arc<HostFunction>),
}

/// Nothing is known of a host's function, so a call is neither folded nor moved across a write.
static UNKNOWN: Function = Function::new("host function", &[Types::ANY], Types::ANY, |_, _| {
    unreachable!("`Callee::invoke` calls the host")
})
.optional(1)
.variadic()
.volatile()
.reading_graph()
.seeing_null();

impl Callee {
    pub fn arity(&self) -> RangeInclusive<usize> {
        match self {
            Self::BuiltIn(function) => function.min_arguments..=function.max_arguments,
            Self::Host(function) => function.arity.clone(),
        }
    }

    #[inline]
    pub fn invoke(&self, arguments: &[Value], context: &CallContext) -> Result<Value, QueryError> {
        match self {
            Self::BuiltIn(function) => function.invoke(arguments, context),
            Self::Host(function) => function.invoke(arguments, context),
        }
    }
}

impl HostFunction {
    #[inline(never)]
    fn invoke(&self, arguments: &[Value], context: &CallContext) -> Result<Value, QueryError> {
        context.budget.spend(arguments.iter().map(Value::size).sum())?;
        (self.body)(arguments, context).map_err(|error| match error.downcast::<Interrupted>() {
            Ok(reason) => QueryError::Interrupted(*reason),
            Err(cause) if self.is_scripted => FunctionError::Script(cause).into(),
            Err(cause) => FunctionError::Host { name: self.name.clone(), cause }.into(),
        })
    }
}

impl Deref for Callee {
    type Target = Function;

    #[inline]
    fn deref(&self) -> &Function {
        match self {
            Self::BuiltIn(function) => function,
            Self::Host(_) => &UNKNOWN,
        }
    }
}

impl fmt::Debug for Callee {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::BuiltIn(function) => f.write_str(function.name),
            Self::Host(function) => f.write_str(&function.name),
        }
    }
}
