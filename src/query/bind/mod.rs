//! Turns a syntax tree into the bound query, making every check that needs no graph.
//!
//! Binding resolves names to slots and functions, spells out projections and patterns, and refuses
//! what can be seen to be wrong from the text. The result depends on nothing but the text, so it
//! can be cached: what only `STRICT_CYPHER` refuses is accepted, and the first such error is kept
//! in [`Statement::strict_error`].

mod aggregate;
mod call;
mod compose;
mod create;
mod error;
mod expression;
mod function;
mod iteration;
mod labels;
mod library;
mod operator;
mod order;
mod pattern;
mod projection;
mod query;
mod scope;
mod search;
mod show;
mod subquery;
mod syntax;
#[cfg(test)]
mod tests;
mod transactions;
mod typing;
mod update;

pub use error::BindError;
use grammar::ast;

use self::aggregate::Aggregation;
use self::query::Role;
use self::scope::{Scope, Variable};
use self::typing::Type;
use super::functions::Catalog;
use super::ir::{Body, Parameter, Slot};
use super::{Dialect, ddl};
use crate::value::Text;

type Result<T, E = BindError> = std::result::Result<T, E>;

#[derive(Clone, Debug)]
pub struct Statement {
    pub body: Body,
    /// The result's column names, one for each of the query's outputs. Empty without a result.
    pub columns: Vec<Text>,
    /// The name of each slot, for EXPLAIN. Anonymous slots have an empty name.
    pub variables: Vec<Text>,
    /// What each [`Expr::Parameter`](super::ir::Expr::Parameter) stands for.
    pub parameters: Vec<Parameter>,
    /// The error to raise under `STRICT_CYPHER`, if the text leans on the lenient dialect.
    pub strict_error: Option<BindError>,
    /// Whether it calls a function that the host has added to the catalog.
    pub calls_host: bool,
}

/// Binds a statement. `text` is what it was parsed from.
pub fn bind(
    statement: &ast::Statement,
    text: &str,
    dialect: Dialect,
    functions: &Catalog,
) -> Result<Statement> {
    let mut binder = Binder::new(text, dialect, functions);
    let (body, columns) = match &statement.kind {
        ast::StatementKind::Query(query) => {
            let (query, columns) = binder.query(query, Role::Statement)?;
            (Body::Query(query), columns.into_iter().map(|column| column.name.into()).collect())
        }
        ast::StatementKind::Schema(command) => (binder.schema_command(command)?, Vec::new()),
        ast::StatementKind::Admin(command) => (binder.admin_command(command)?, Vec::new()),
    };
    let Binder { variables, parameters, strict_error, calls_host, .. } = binder;
    Ok(Statement { body, columns, variables, parameters, strict_error, calls_host })
}

/// The state of one binding. Nothing restores it after an error, since the first one ends it.
struct Binder<'a> {
    text: &'a str,
    dialect: Dialect,
    functions: &'a Catalog,
    calls_host: bool,
    scope: Scope<'a>,
    /// The name of each slot.
    variables: Vec<Text>,
    parameters: Vec<Parameter>,
    named_parameters: hashbrown::HashMap<&'a str, usize>,
    strict_error: Option<BindError>,
    /// Whether literals become parameters. See [`Parameter::Literal`].
    lifts_literals: bool,
    /// Inside an expression's subquery, where nothing may write.
    read_only: bool,
    /// Inside MERGE's pattern, whose properties are evaluated to search and again to create.
    in_merged_pattern: bool,
    /// In the WHERE of a MATCH: its lists of relationships, each with the slot for one of them once
    /// a property has been asked of the list.
    hop_lists: Vec<(Slot, Option<Slot>)>,
    aggregation: Aggregation<'a>,
    /// Every use of a variable so far, in order.
    mentions: Vec<(&'a str, Slot)>,
    /// The slot that `linenumber()` reads.
    line_number: Option<Slot>,
    /// The slot of the subject of the CASE whose conditions are being bound.
    case_subject: Option<Slot>,
    /// For each `LOAD CSV`, the slots of its line number and of its file.
    csv_files: Vec<(Slot, Slot)>,
    /// What is left of the allowance for steps that are not linear in the text.
    allowance: usize,
}

impl<'a> Binder<'a> {
    /// Enough for 2,000 clauses that each add a variable to `WITH *`.
    const ALLOWANCE: usize = 8_000_000;

    fn new(text: &'a str, dialect: Dialect, functions: &'a Catalog) -> Self {
        Self {
            text,
            dialect,
            functions,
            calls_host: false,
            scope: Scope::default(),
            variables: Vec::new(),
            parameters: Vec::new(),
            named_parameters: hashbrown::HashMap::new(),
            strict_error: None,
            lifts_literals: true,
            read_only: false,
            in_merged_pattern: false,
            hop_lists: Vec::new(),
            aggregation: Aggregation::default(),
            mentions: Vec::new(),
            line_number: None,
            case_subject: None,
            csv_files: Vec::new(),
            allowance: Self::ALLOWANCE,
        }
    }

    fn schema_command(&mut self, command: &'a ast::SchemaCommand) -> Result<Body> {
        if let Some(name) = ddl::name_in(command) {
            self.object_name(name)?;
        }
        let options = match command {
            ast::SchemaCommand::CreateIndex { options: Some(options), .. }
            | ast::SchemaCommand::CreateConstraint { options: Some(options), .. } => {
                Some(self.pinning_literals(true, |binder| binder.value(options))?)
            }
            _ => None,
        };
        Ok(Body::Schema { command: Box::new(command.clone()), options })
    }

    fn new_slot(&mut self, name: &str) -> Slot {
        self.variables.push(name.into());
        Slot(self.variables.len() as u32 - 1)
    }

    /// Puts a new variable in the innermost frame, hiding any other of that name.
    fn declare(&mut self, name: &'a str, kind: Type) -> Slot {
        let slot = self.new_slot(name);
        self.scope.insert(name, Variable::new(slot, kind));
        slot
    }

    /// Declares a variable whose name must be free.
    fn declare_new(&mut self, name: &'a str, kind: Type) -> Result<Slot> {
        match self.find(name)? {
            Some(_) => Err(BindError::AlreadyDeclared(name.into())),
            None => Ok(self.declare(name, kind)),
        }
    }

    /// Declares a pattern element's variable, or makes an anonymous slot.
    fn declare_element(&mut self, name: Option<&'a ast::Name>, kind: Type) -> Slot {
        match name {
            Some(name) => self.declare(&name.text, kind),
            None => self.new_slot(""),
        }
    }

    /// Accepts something that the standard refuses and FalkorDB's users may rely on.
    fn tolerate(&mut self, error: BindError) {
        self.strict_error.get_or_insert(error);
    }

    fn pinning_literals<T>(&mut self, pin: bool, bind: impl FnOnce(&mut Self) -> T) -> T {
        let before = self.lifts_literals;
        self.lifts_literals &= !pin;
        let bound = bind(self);
        self.lifts_literals = before;
        bound
    }

    fn spend(&mut self, steps: usize) -> Result<()> {
        self.allowance = self.allowance.checked_sub(steps).ok_or(BindError::TooLarge)?;
        Ok(())
    }
}
