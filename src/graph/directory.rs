//! Narrows down which labels, types or keys an entity may have, without asking them all.
//!
//! The first few members of a name space are always candidates, so a simple schema pays nothing.
//! Each later one is listed for the groups of consecutive ids in which it occurs.

use std::collections::BTreeMap;

use kernels::blocks::{Batch, Tensor};
use smallvec::SmallVec;

const ALWAYS_CANDIDATES: u32 = 8;

/// `GROUP` ids share a row, whose columns are the members.
#[derive(Clone, Debug, Default)]
pub(super) struct Directory<const GROUP: u32>(Tensor);

impl<const GROUP: u32> Directory<GROUP> {
    /// Includes every member that the id has, ascending. `last` is the highest member in use.
    #[inline]
    pub fn candidates(&self, id: u32, last: Option<u32>) -> impl Iterator<Item = u32> {
        let unlisted = last.map_or(0, |last| ALWAYS_CANDIDATES.min(last + 1));
        (0..unlisted).chain(self.0.row(id / GROUP).columns())
    }

    /// Brings the directory up to date after some of `ids`, which ascend, have gained or lost
    /// the member. `has` tells whether any id has it now.
    pub fn update(
        &mut self,
        member: u32,
        ids: impl Iterator<Item = u32>,
        has: impl Fn(u32) -> bool,
    ) {
        if member < ALWAYS_CANDIDATES {
            return;
        }
        let [mut gained, mut lost]: [SmallVec<[u32; 2]>; 2] = Default::default();
        let mut previous = None;
        for id in ids.filter(|id| previous.replace(id / GROUP) != Some(id / GROUP)) {
            let group = id / GROUP;
            let occurs = has(id) || (0..GROUP).any(|offset| has(group * GROUP + offset));
            match (occurs, self.0.row(group).find(member).is_empty()) {
                (true, true) => gained.push(group),
                (false, false) => lost.push(group),
                _ => {}
            }
        }
        let batch = |groups: &[u32]| Batch::new(groups.iter().map(|&group| (group, member, 0)));
        self.0.insert(&batch(&gained));
        self.0.remove(&batch(&lost));
    }

    pub fn heap_bytes(&self) -> usize {
        self.0.heap_bytes()
    }
}

/// Sorts ascending ids by the members that `members_of` gives for each.
pub(super) fn by_member<I: Iterator<Item = u32>>(
    ids: &[u32],
    members_of: impl Fn(u32) -> I,
) -> BTreeMap<u32, Vec<u32>> {
    let mut groups = BTreeMap::<u32, Vec<u32>>::new();
    for &id in ids {
        members_of(id).for_each(|member| groups.entry(member).or_default().push(id));
    }
    groups
}
