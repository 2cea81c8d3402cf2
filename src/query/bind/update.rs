//! The clauses that write.

use grammar::ast::{self, ClauseKind, RemoveItem, SetItem};

use super::scope::Frame;
use super::syntax::as_variable;
use super::typing::Typed;
use super::{BindError, Binder, Result};
use crate::query::ir::{Clause, Detach, Expr, Merge, Update};
use crate::query::with_stack;
use crate::value::{Types, Value};

impl<'a> Binder<'a> {
    /// Binds a clause that must be an updating one, as all those in FOREACH must.
    pub(super) fn updating_clause(&mut self, clause: &'a ClauseKind) -> Result<Clause> {
        if self.read_only {
            return Err(BindError::UpdateInExpression);
        }
        Ok(match clause {
            ClauseKind::Create(paths) => Clause::Create(self.creations(paths)?),
            ClauseKind::Merge { pattern, on_create, on_match } => {
                let (pattern, creations) = self.merged_path(pattern)?;
                let (on_create, on_match) = (self.set_items(on_create)?, self.set_items(on_match)?);
                Clause::Merge(Merge { pattern, creations, on_match, on_create })
            }
            ClauseKind::Set(items) => Clause::Update(self.set_items(items)?),
            ClauseKind::Remove(items) => {
                Clause::Update(items.iter().map(|item| self.removal(item)).collect::<Result<_>>()?)
            }
            ClauseKind::Delete { detach, targets } => {
                let detach = match detach {
                    Detach::Unstated if self.dialect.is_neo4j() => Detach::Never,
                    stated => *stated,
                };
                let targets = self.expressions(targets)?.into_iter().map(deletable);
                Clause::Delete { targets: targets.collect::<Result<_>>()?, detach }
            }
            ClauseKind::Foreach { variable, list, body } => {
                let Typed { expr: list, kind } = self.expression(list)?;
                self.in_frame(Frame::default(), |binder| {
                    let element = binder.declare(&variable.text, kind.unwound());
                    let body =
                        body.iter().map(|one| with_stack(|| binder.updating_clause(&one.kind)));
                    Ok(Clause::Foreach { list, element, body: body.collect::<Result<_>>()? })
                })?
            }
            _ => return Err(BindError::ReadInForeach),
        })
    }

    fn set_items(&mut self, items: &'a [SetItem]) -> Result<Vec<Update>> {
        items.iter().map(|item| self.set_item(item)).collect()
    }

    fn set_item(&mut self, item: &'a SetItem) -> Result<Update> {
        Ok(match item {
            SetItem::Property { entity, key, value } => Update::Property {
                entity: self.updated_entity(entity)?,
                key: written_key(key),
                value: self.value(value)?,
                counts_repeats: self.dialect.is_neo4j(),
            },
            SetItem::DynamicProperty { entity, key, value } => Update::Property {
                entity: self.updated_entity(entity)?,
                key: self.expression(key)?.require(Types::STRING)?,
                value: self.value(value)?,
                counts_repeats: self.dialect.is_neo4j(),
            },
            SetItem::Replace { variable, value } | SetItem::Extend { variable, value } => {
                Update::Properties {
                    entity: updatable(self.variable(&variable.text)?, &variable.text)?,
                    map: self.value(value)?,
                    replace: matches!(item, SetItem::Replace { .. }),
                }
            }
            SetItem::Labels { variable, labels } => Update::AddLabels {
                node: self.labelled(variable)?,
                labels: self.label_set(labels, "SET")?,
            },
        })
    }

    fn removal(&mut self, item: &'a RemoveItem) -> Result<Update> {
        let (entity, key) = match item {
            RemoveItem::Property { entity, key } => (entity, written_key(key)),
            RemoveItem::DynamicProperty { entity, key } => {
                (entity, self.expression(key)?.require(Types::STRING)?)
            }
            RemoveItem::Labels { variable, labels } => {
                let node = self.labelled(variable)?;
                return Ok(Update::RemoveLabels {
                    node,
                    labels: self.label_set(labels, "REMOVE")?,
                });
            }
        };
        let entity = self.updated_entity(entity)?;
        Ok(Update::Property { entity, key, value: Expr::NULL, counts_repeats: false })
    }

    fn updated_entity(&mut self, entity: &'a ast::Expr) -> Result<Expr> {
        let name = as_variable(entity).unwrap_or_else(|| entity.span.text(self.text));
        updatable(self.expression(entity)?, name)
    }

    fn labelled(&mut self, name: &'a ast::Name) -> Result<Expr> {
        let node = self.variable(&name.text)?;
        if node.kind.is(Types::EDGE) {
            return Err(BindError::LabelOnRelationship);
        }
        updatable(node, &name.text)
    }
}

fn written_key(key: &ast::Name) -> Expr {
    Expr::Literal(Value::String(key.text.as_str().into()))
}

fn updatable(entity: Typed, name: &str) -> Result<Expr> {
    entity.require(Types::ENTITY).map_err(|_| BindError::NotUpdatable(name.into()))
}

fn deletable(target: Typed) -> Result<Expr> {
    target.require(Types::ENTITY | Types::PATH | Types::LIST).map_err(|_| BindError::NotDeletable)
}
