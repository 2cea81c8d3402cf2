//! A function's signature, and the checks that every call passes through.

use crate::query::QueryError;
use crate::query::context::CallContext;
use crate::value::{List, MadeUp, TemporalKind, Types, Value, ValueError};

pub type Call = fn(&[Value], &CallContext) -> Result<Value, QueryError>;
pub type Elements = Box<dyn Iterator<Item = Value> + Send>;
pub type Stream = fn(&[Value], &CallContext) -> Result<Elements, QueryError>;

/// The functions that the planner or the executor treats specially, whatever they are called.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Intrinsic {
    Id,
    ElementId,
    Labels,
    Keys,
    Type,
    StartNode,
    EndNode,
    /// The number of relationships in a path.
    Length,
    Nodes,
    Relationships,
    Size,
    Head,
    Last,
    Tail,
    /// A list without its repeats.
    Deduplicate,
    SumOfList,
    Range,
    Random,
    Round,
    ToInteger,
    ToFloat,
    ToLower,
    ToUpper,
    /// `date(x)`, `datetime(x)` and their like.
    MakeTemporal(TemporalKind),
    FromEpochMillis,
    PointDistance,
    PointWithinBox,
    CosineDistance,
    EuclideanDistance,
    /// Checks an operand of `||`, and gives it back.
    ConcatenationOperand,
    /// `entity:$all(names)`
    HasAllLabels,
    /// `entity:$any(names)`
    HasAnyLabel,
    /// Hashes the elements of a list by a key, and finds those that may have one value of it.
    HashByKey,
    ElementsWithKey,
}

pub struct Function {
    pub name: &'static str,
    pub min_arguments: usize,
    pub max_arguments: usize,
    /// The types that each argument may have. The last stands for any further arguments.
    pub parameters: &'static [Types],
    /// Further types that the first argument may have, which messages do not offer.
    pub tolerated: Types,
    pub result: Types,
    /// Within one query, and with no write between, equal arguments give equal results. Such a
    /// call may be evaluated once per run, but not once per plan: it may read the clock.
    pub deterministic: bool,
    /// The result depends on labels, properties or adjacency, which a write can change.
    pub reads_graph: bool,
    /// Any null argument gives null, and `call` is not run.
    pub propagates_null: bool,
    /// A call is charged the size of its arguments. It must itself report any work beyond that.
    pub scans_arguments: bool,
    /// Only the binder calls it: it is neither listed nor suggested.
    pub internal: bool,
    /// May assume the signature, so call it through [`Function::invoke`].
    pub call: Call,
    /// Yields the elements of the list that `call` would build.
    pub stream: Option<Stream>,
    pub intrinsic: Option<Intrinsic>,
}

impl Function {
    /// A deterministic function that needs all its parameters and propagates null.
    pub const fn new(
        name: &'static str,
        parameters: &'static [Types],
        result: Types,
        call: Call,
    ) -> Self {
        Self {
            name,
            min_arguments: parameters.len(),
            max_arguments: parameters.len(),
            parameters,
            tolerated: Types::NONE,
            result,
            deterministic: true,
            reads_graph: false,
            propagates_null: true,
            scans_arguments: true,
            internal: false,
            call,
            stream: None,
            intrinsic: None,
        }
    }

    /// Makes the last `count` parameters optional.
    pub const fn optional(self, count: usize) -> Self {
        Self { min_arguments: self.parameters.len() - count, ..self }
    }

    /// Lets the last parameter repeat.
    pub const fn variadic(self) -> Self {
        Self { max_arguments: usize::MAX, ..self }
    }

    pub const fn volatile(self) -> Self {
        Self { deterministic: false, ..self }
    }

    pub const fn reading_graph(self) -> Self {
        Self { reads_graph: true, ..self }
    }

    /// Passes null arguments on to `call`.
    pub const fn seeing_null(self) -> Self {
        Self { propagates_null: false, ..self }
    }

    pub const fn tolerating(self, tolerated: Types) -> Self {
        Self { tolerated, ..self }
    }

    /// For a function whose time does not grow with its arguments.
    pub const fn constant_time(self) -> Self {
        Self { scans_arguments: false, ..self }
    }

    pub const fn hidden(self) -> Self {
        Self { internal: true, ..self }
    }

    pub const fn streaming(self, stream: Stream) -> Self {
        Self { stream: Some(stream), ..self }
    }

    pub const fn known_as(self, intrinsic: Intrinsic) -> Self {
        Self { intrinsic: Some(intrinsic), ..self }
    }

    /// The types that the argument at `position` may have.
    #[inline]
    pub fn accepts(&self, position: usize) -> Types {
        self.declared(position) | if position == 0 { self.tolerated } else { Types::NONE }
    }

    /// The types that a message names for the argument at `position`.
    #[inline]
    pub fn declared(&self, position: usize) -> Types {
        self.parameters.get(position).or(self.parameters.last()).copied().unwrap_or(Types::NONE)
    }

    /// Checks the types and calls. The binder has checked the number of arguments.
    #[inline]
    pub fn invoke(&self, arguments: &[Value], context: &CallContext) -> Result<Value, QueryError> {
        match self.gives_null(arguments) {
            Ok(false) => {}
            Ok(true) => return Ok(Value::Null),
            Err(mismatch) => {
                return self.on_made_up(arguments).unwrap_or(Err(mismatch)).map_err(Into::into);
            }
        }
        if self.scans_arguments {
            context.budget.spend(arguments.iter().map(Value::size).sum())?;
        }
        (self.call)(arguments, context)
    }

    /// The elements of the result, one at a time. `None` means that the caller must use
    /// [`Function::invoke`].
    pub fn invoke_stream(
        &self,
        arguments: &[Value],
        context: &CallContext,
    ) -> Result<Option<Elements>, QueryError> {
        match self.stream {
            Some(stream) if !self.gives_null(arguments)? => stream(arguments, context).map(Some),
            _ => Ok(None),
        }
    }

    /// A made-up node or relationship is a map, which the functions of entities otherwise refuse.
    #[cold]
    fn on_made_up(&self, arguments: &[Value]) -> Option<Result<Value, ValueError>> {
        let entity = arguments.first()?.as_map()?.as_made_up()?;
        Some(match (self.intrinsic?, entity) {
            (Intrinsic::Id, _) => Ok(entity.id().into()),
            (Intrinsic::ElementId, _) => Ok(entity.id().to_string().into()),
            (Intrinsic::Labels, MadeUp::Node { labels, .. }) => {
                List::of(labels.iter().cloned()).map(Value::from)
            }
            (Intrinsic::Type, MadeUp::Relationship { type_name, .. }) => {
                Ok(type_name.clone().into())
            }
            (Intrinsic::StartNode, MadeUp::Relationship { start, .. }) => Ok(start.clone().into()),
            (Intrinsic::EndNode, MadeUp::Relationship { end, .. }) => Ok(end.clone().into()),
            _ => return None,
        })
    }

    #[inline]
    fn gives_null(&self, arguments: &[Value]) -> Result<bool, ValueError> {
        debug_assert!((self.min_arguments..=self.max_arguments).contains(&arguments.len()));
        let mut any_null = false;
        for (position, argument) in arguments.iter().enumerate() {
            if !self.accepts(position).contains(argument.types()) {
                return Err(ValueError::type_mismatch(self.declared(position), argument));
            }
            any_null |= argument.is_null();
        }
        Ok(any_null && self.propagates_null)
    }
}

impl std::fmt::Debug for Function {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.name)
    }
}
