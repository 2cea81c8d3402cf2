//! Which node of a cluster serves a key.

use std::ffi::CStr;

use super::MainThread;

pub enum Owner {
    /// This node, or the primary that it replicates.
    Here,
    /// The node at this address, which is that of its Redis port.
    Other(String),
    /// The cluster is down, or the key is on its way to another node.
    Unsettled,
}

/// A line of `CLUSTER NODES`.
struct Node<'a>(Vec<&'a str>);

impl MainThread {
    /// `probe` is a command that takes the key and does nothing.
    pub fn owner(&self, probe: &CStr, key: &[u8]) -> Owner {
        match self.call(probe, &[key]).err() {
            None => Owner::Here,
            Some(libc::EPERM) => self.listed_owner(key).unwrap_or(Owner::Unsettled),
            Some(_) => Owner::Unsettled,
        }
    }

    fn listed_owner(&self, key: &[u8]) -> Option<Owner> {
        let slot = self.call(c"CLUSTER", &[b"KEYSLOT", key]).ok()?.integer();
        let listing = self.call(c"CLUSTER", &[b"NODES"]).ok()?.text();
        let nodes: Vec<_> = listing.lines().map(|line| Node(line.split(' ').collect())).collect();
        let myself = nodes.iter().find(|node| node.field(Node::FLAGS).contains("myself"))?;
        let owner = nodes.iter().find(|node| node.has_slot(slot))?;
        let owner_id = owner.field(Node::ID);
        if owner_id == myself.field(Node::PRIMARY) {
            return Some(Owner::Here);
        }
        let address = owner.field(Node::ADDRESS).split('@').next()?;
        (owner_id != myself.field(Node::ID)).then(|| Owner::Other(address.to_owned()))
    }
}

impl Node<'_> {
    const ID: usize = 0;
    const ADDRESS: usize = 1;
    const FLAGS: usize = 2;
    const PRIMARY: usize = 3;
    const FIRST_SLOTS: usize = 8;

    fn field(&self, position: usize) -> &str {
        self.0.get(position).unwrap_or(&"")
    }

    fn has_slot(&self, slot: i64) -> bool {
        self.0.iter().skip(Self::FIRST_SLOTS).any(|range| {
            let (first, last) = range.split_once('-').unwrap_or((range, range));
            matches!((first.parse(), last.parse()), (Ok(first), Ok(last)) if (first..=last).contains(&slot))
        })
    }
}
