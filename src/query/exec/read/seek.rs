//! Finds candidates through an index or by id.
//!
//! A filter follows, so giving too many is always right. That makes the scan a safe answer when an
//! index has gone, a key cannot be evaluated, or the key turns out to match most of the label. The
//! ids come in the scan's order, so an index changes nothing but the time.

use super::scan::{self, Members};
use super::temporary_index::{self, TemporaryIndexes};
use crate::budget::Interrupted;
use crate::graph::EntityKind;
use crate::index::{RangeIndex, Seek};
use crate::query::exec::batch::BATCH_ROWS;
use crate::query::exec::eval::{ColumnView, Row};
use crate::query::exec::{Batch, Emit, Flow, Reader};
use crate::query::plan::{Chosen, Lookup, Probe, Prober, Source, Step, Target, id_range};
use crate::value::Text;

/// Sorting ids and reading at random costs about this many times as much as scanning.
const SEEK_TO_SCAN_COST: usize = 8;
/// Below this many, nothing is worth estimating.
pub const FEW: usize = 64;

pub fn run(
    reader: &Reader,
    step: &Step,
    source: &Source,
    probe: &Probe,
    mut input: Batch,
    emit: Emit,
) -> Flow {
    let members = Members::new(reader.graph, source);
    let mut ids = Vec::new();
    let built = temporary_index::for_rows(reader, step, (&members, probe), input.len)?;
    let temporary = built.as_deref().map_or(&[][..], TemporaryIndexes::by_key);
    let seeker = Seeker { reader, kind: source.kind, members: &members, temporary };
    if input.len == 1 {
        if !seeker.find(probe, Row::new(&input, 0), &mut ids)? {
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
    if let Some((index, keys)) = seeker.point_keys(probe, &input) {
        let bound = members.extent().end;
        let keys = keys.into_column().into_values(input.len);
        let lent = index.map(|index| index.lend_equal(&keys)).unwrap_or_default();
        for (row, key) in keys.iter().enumerate() {
            ids.clear();
            match (index, lent.get(row)) {
                (_, Some(Some(found))) => ids.extend_from_slice(found),
                (Some(index), _) => index.seek(&Seek::Equal(key), &mut ids),
                (None, _) => ids.extend(id_range(&Seek::Equal(key), bound)),
            }
            seeker.tidy(&mut ids, 1)?;
            scan::add(&mut output, row, &ids)?;
        }
        return output.flush();
    }
    for row in 0..input.len {
        ids.clear();
        if seeker.find(probe, Row::new(&input, row), &mut ids)? {
            scan::add(&mut output, row, &ids)?;
        } else {
            let mut add = |ids: Vec<u32>| scan::add(&mut output, row, &ids);
            members.for_each_batch(reader, members.extent(), &mut add)?;
        }
    }
    output.flush()
}

pub struct Seeker<'a, 'g> {
    pub reader: &'a Reader<'a>,
    pub kind: EntityKind,
    pub members: &'a Members<'g>,
    pub temporary: &'a [(Text, RangeIndex)],
}

impl Seeker<'_, '_> {
    /// Tells whether it found the candidates. If not, every member is one.
    pub fn find(&self, probe: &Probe, row: Row, ids: &mut Vec<u32>) -> Result<bool, Interrupted> {
        let is_point = matches!(probe.lookup(), Some(Lookup::Equal(_)));
        let most = (!is_point).then(|| FEW.max(self.members.at_most() / SEEK_TO_SCAN_COST));
        self.find_at_most(probe, row, most, usize::MAX, ids)
    }

    /// Like `find`, but gives up unless it costs less than testing so many entities.
    pub fn find_instead_of(
        &self,
        listed: usize,
        probe: &Probe,
        row: Row,
        ids: &mut Vec<u32>,
    ) -> Result<bool, Interrupted> {
        let most = listed / SEEK_TO_SCAN_COST;
        self.find_at_most(probe, row, Some(most), most, ids)
    }

    /// Without `most`, the probe must be a single lookup.
    #[inline]
    fn find_at_most(
        &self,
        probe: &Probe,
        row: Row,
        most: Option<usize>,
        longest_list: usize,
        ids: &mut Vec<u32>,
    ) -> Result<bool, Interrupted> {
        let prober = Prober {
            graph: self.reader.graph,
            kind: self.kind,
            evaluate: &|operand| self.reader.borrow(operand, row).ok(),
            id_bound: &|| self.members.extent().end,
            longest_list,
            temporary: self.temporary,
        };
        let mut lookups = 0;
        let mut collect = |target: Target| {
            lookups += 1;
            target.append_to(ids);
        };
        let found = match most {
            None => prober.visit(probe, &mut collect).is_some(),
            Some(most) => {
                let mut chosen = Chosen::new();
                prober.choose(probe, &mut chosen).is_some_and(|size| size <= most)
                    && chosen.iter().all(|part| prober.visit(part, &mut collect).is_some())
            }
        };
        self.tidy(ids, lookups)?;
        Ok(found)
    }

    /// For a lone equality: the index, unless it is on the id, and each row's key.
    fn point_keys<'a>(
        &'a self,
        probe: &'a Probe,
        input: &'a Batch,
    ) -> Option<(Option<&'a RangeIndex>, ColumnView<'a>)> {
        let (index, key) = match probe {
            Probe::Id(Lookup::Equal(key)) => (None, key),
            Probe::Index { names, key, lookup: Lookup::Equal(value) } if names.len() == 1 => {
                (Some(self.reader.graph.range_index(self.kind, &names[0], key)?), value)
            }
            _ => return None,
        };
        Some((index, self.reader.evaluate(key, input.into()).ok()?))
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
}
