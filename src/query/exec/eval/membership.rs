//! `x IN list` on one row and on many.

use std::ops::Range;

use super::ColumnView;
use super::row::Evaluated;
use crate::query::exec::Reader;
use crate::query::exec::column::{Column, NO_ID};
use crate::value::{Membership, NodeId, Value, list_or_null};

/// A prime, so that strings of one length do not all get the same place.
const KNOWN_TEXTS: usize = 31;

impl Reader<'_> {
    pub(super) fn membership(&self, element: &Value, list: &Value) -> Evaluated<Option<bool>> {
        let Some(list) = list_or_null(list)? else { return Ok(None) };
        let membership = list.membership(1);
        self.spend(membership.work_for(element))?;
        Ok(membership.of_value(element))
    }

    /// Takes together each run of rows that share a list.
    pub(super) fn memberships(
        &self,
        elements: &ColumnView,
        lists: &ColumnView,
        len: usize,
    ) -> Evaluated<Vec<Option<bool>>> {
        let mut truths = Vec::with_capacity(len);
        while truths.len() < len {
            let start = truths.len();
            let list = lists.value(start);
            let end = match lists.as_constant() {
                Some(_) => len,
                None => {
                    (start + 1..len).find(|&row| !lists.value(row).is_same(&list)).unwrap_or(len)
                }
            };
            match list_or_null(&list)? {
                Some(list) => {
                    self.search(list.membership(end - start), elements, start..end, &mut truths)?;
                }
                None => truths.resize(end, None),
            }
        }
        Ok(truths)
    }

    fn search(
        &self,
        list: Membership,
        elements: &ColumnView,
        rows: Range<usize>,
        truths: &mut Vec<Option<bool>>,
    ) -> Evaluated<()> {
        let of_null = list.of_value(&Value::Null);
        // A scalar differs from a large element at once, so only the number of elements counts.
        let scalar_work = rows.len() * list.work_for_scalar();
        match (elements, elements.as_column()) {
            (_, Some(Column::Nodes(ids))) => {
                self.spend(scalar_work / 4)?;
                let of_id =
                    |&id: &u32| if id == NO_ID { of_null } else { list.of_node(NodeId(id)) };
                truths.extend(ids[rows].iter().map(of_id));
            }
            (ColumnView::Strings(texts), _) => {
                self.spend(scalar_work)?;
                // A column stores a repeated string once, so most are known by their address.
                let mut known = [("", list.of_text("")); KNOWN_TEXTS];
                truths.extend(texts[rows].iter().map(|text| {
                    let Some(text) = *text else { return of_null };
                    let entry = &mut known[text.as_ptr().addr() % KNOWN_TEXTS];
                    if !std::ptr::eq(entry.0, text) {
                        *entry = (text, list.of_text(text));
                    }
                    entry.1
                }));
            }
            _ => {
                for row in rows {
                    let element = elements.value(row);
                    self.spend(list.work_for(&element))?;
                    truths.push(list.of_value(&element));
                }
            }
        }
        Ok(())
    }
}
