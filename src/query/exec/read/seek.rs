//! Finds candidates through an index or by id.
//!
//! A filter follows, so giving too many is always right. That makes the scan a safe answer when an
//! index has gone, a key cannot be evaluated, or the key turns out to match most of the label. The
//! ids come in the scan's order, so an index changes nothing but the time.

use std::borrow::Cow;
use std::ops::Bound;

use smallvec::SmallVec;

use super::scan::{self, Members};
use crate::budget::Interrupted;
use crate::graph::EntityKind;
use crate::index::{RangeIndex, Seek};
use crate::query::exec::batch::BATCH_ROWS;
use crate::query::exec::eval::{Lane, Row};
use crate::query::exec::{Batch, Emit, Flow, Reader};
use crate::query::plan::{Lookup, Probe, Source, Step, range_index};
use crate::value::Value;

/// Sorting ids and reading at random costs about this many times as much as scanning.
const SEEK_TO_SCAN_COST: usize = 8;
/// Below this many, nothing is worth estimating.
const FEW: usize = 64;

pub type Operands<'a> = SmallVec<[Cow<'a, Value>; 2]>;

pub fn run(
    reader: &Reader,
    step: &Step,
    source: &Source,
    choices: &[Vec<Probe>],
    mut input: Batch,
    emit: Emit,
) -> Flow {
    let members = Members::new(reader.graph, source);
    let mut ids = Vec::new();
    let seeker = Seeker { reader, kind: source.kind, members: &members };
    if input.len == 1 {
        if !seeker.find(choices, Row::new(&input, 0), &mut ids)? {
            return scan::scan_range(reader, step, source, &input, members.extent(), emit);
        }
        if ids.len() == 1 {
            input.make_room(&step.live);
            input.set(source.slot, scan::column_of(source, ids));
            return emit(input);
        }
        return (ids.chunks(BATCH_ROWS))
            .try_for_each(|ids| emit(scan::extended(&input, step, source, ids.to_vec())));
    }
    let mut output = scan::output_for(source, &input, step, emit);
    if let Some((index, keys)) = seeker.point_keys(choices, &input) {
        let bound = f64::from(members.extent().end);
        for row in 0..input.len {
            ids.clear();
            match (index, Seek::Equal(&keys.value(row))) {
                (Some(index), seek) => index.seek(&seek, &mut ids),
                (None, seek) => ids.extend(id_range(&seek, bound)),
            }
            seeker.tidy(&mut ids, 1)?;
            scan::add(&mut output, row, &ids)?;
        }
        return output.flush();
    }
    for row in 0..input.len {
        ids.clear();
        if seeker.find(choices, Row::new(&input, row), &mut ids)? {
            scan::add(&mut output, row, &ids)?;
        } else {
            let mut add = |ids: Vec<u32>| scan::add(&mut output, row, &ids);
            members.for_each_batch(reader, members.extent(), &mut add)?;
        }
    }
    output.flush()
}

struct Seeker<'a, 'g> {
    reader: &'a Reader<'a>,
    kind: EntityKind,
    members: &'a Members<'g>,
}

/// One lookup with its operands evaluated.
enum Target<'a> {
    Index(&'a RangeIndex, &'a Seek<'a>),
    Ids(std::ops::Range<u32>),
}

impl Seeker<'_, '_> {
    /// Tells whether it found the candidates. If not, every member is one.
    fn find(
        &self,
        choices: &[Vec<Probe>],
        row: Row,
        ids: &mut Vec<u32>,
    ) -> Result<bool, Interrupted> {
        let size = |probes: &[Probe]| {
            let mut size = 0;
            self.visit(probes, row, &mut |target| {
                size += match target {
                    Target::Index(index, seek) => index.estimate(seek),
                    Target::Ids(ids) => ids.len(),
                }
            })?;
            Some(size)
        };
        let is_point = |probes: &[Probe]| matches!(probes, [only] if matches!(only.lookup(), Lookup::Equal(_)));
        let best = match choices {
            [only] if is_point(only) => Some(only),
            _ => (choices.iter().filter_map(|probes| Some((size(probes)?, probes))))
                .min_by_key(|(size, _)| *size)
                .filter(|(size, _)| *size <= FEW.max(self.members.at_most() / SEEK_TO_SCAN_COST))
                .map(|(_, probes)| probes),
        };
        let mut lookups = 0;
        let found = best.and_then(|probes| {
            self.visit(probes, row, &mut |target| {
                lookups += 1;
                match target {
                    Target::Index(index, seek) => index.seek(seek, ids),
                    Target::Ids(range) => ids.extend(range),
                }
            })
        });
        self.tidy(ids, lookups)?;
        Ok(found.is_some())
    }

    /// For a lone equality: the index, unless it is on the id, and each row's key.
    fn point_keys<'a>(
        &'a self,
        choices: &'a [Vec<Probe>],
        input: &'a Batch,
    ) -> Option<(Option<&'a RangeIndex>, Lane<'a>)> {
        let [probes] = choices else { return None };
        let (index, key) = match &probes[..] {
            [Probe::Id(Lookup::Equal(key))] => (None, key),
            [Probe::Index { name, key, lookup: Lookup::Equal(value) }] => {
                (Some(range_index(self.reader.graph, self.kind, name, key)?), value)
            }
            _ => return None,
        };
        Some((index, self.reader.lane(key, input.into()).ok()?))
    }

    /// Leaves the members among the ids, once each and ascending.
    #[inline]
    fn tidy(&self, ids: &mut Vec<u32>, lookups: usize) -> Result<(), Interrupted> {
        self.reader.spend(8 * lookups + ids.len())?;
        if ids.len() > 1 {
            ids.sort_unstable();
            ids.dedup();
        }
        ids.retain(|&id| self.members.contains(id));
        Ok(())
    }

    /// `None` if some probe cannot be made.
    fn visit(&self, probes: &[Probe], row: Row, visit: &mut dyn FnMut(Target)) -> Option<()> {
        for probe in probes {
            let operands = operands(self.reader, probe.lookup(), row)?;
            match probe {
                Probe::Index { name, key, lookup } => {
                    let index = range_index(self.reader.graph, self.kind, name, key)?;
                    for_each_seek(lookup, &operands, &mut |seek| {
                        visit(Target::Index(index, seek))
                    })?;
                }
                Probe::Id(lookup) => {
                    let bound = f64::from(self.members.extent().end);
                    for_each_seek(lookup, &operands, &mut |seek| {
                        visit(Target::Ids(id_range(seek, bound)))
                    })?;
                }
            }
        }
        Some(())
    }
}

/// `None` if one fails. The filter will raise that error if any row gets to it.
pub fn operands<'a>(reader: &'a Reader, lookup: &'a Lookup, row: Row<'a>) -> Option<Operands<'a>> {
    lookup.operands().map(|operand| reader.borrow(operand, row).ok()).collect()
}

/// `None` if the operands have types that the filter should complain about.
pub fn for_each_seek(
    lookup: &Lookup,
    operands: &[Cow<Value>],
    visit: &mut dyn FnMut(&Seek),
) -> Option<()> {
    if operands.iter().any(|operand| operand.is_null()) {
        return Some(());
    }
    match lookup {
        Lookup::Equal(_) => visit(&Seek::Equal(&operands[0])),
        Lookup::In(_) => operands[0].as_list()?.iter().for_each(|item| visit(&Seek::Equal(item))),
        Lookup::Range { low, high } => {
            let mut operands = operands.iter().map(|operand| &**operand);
            let [low, high] = [low, high].map(|bound| match bound {
                Some((_, true)) => operands.next().map_or(Bound::Unbounded, Bound::Included),
                Some((_, false)) => operands.next().map_or(Bound::Unbounded, Bound::Excluded),
                None => Bound::Unbounded,
            });
            visit(&Seek::Range { low, high });
        }
        Lookup::Prefix(_) => visit(&Seek::Prefix(operands[0].as_str()?)),
        Lookup::Exists => visit(&Seek::Exists),
        Lookup::Contains(_) => visit(&Seek::Contains(&operands[0])),
        Lookup::Near { .. } => {
            let Value::Point(point) = *operands[0] else { return None };
            visit(&Seek::Near { point, metres: operands[1].as_number()? });
        }
    }
    Some(())
}

/// The ids below `bound` that may meet a condition on `id()`.
fn id_range(seek: &Seek, bound: f64) -> std::ops::Range<u32> {
    let number = |limit: &Bound<&Value>, otherwise| match limit {
        Bound::Included(value) | Bound::Excluded(value) => value.as_number(),
        Bound::Unbounded => Some(otherwise),
    };
    let (low, high) = match seek {
        Seek::Equal(value) => (value.as_number(), value.as_number()),
        Seek::Range { low, high } => (number(low, 0.0), number(high, bound)),
        _ => (Some(0.0), Some(bound)),
    };
    match low.zip(high) {
        Some((low, high)) if low <= high => low.min(bound) as u32..(high + 1.0).min(bound) as u32,
        _ => 0..0,
    }
}
