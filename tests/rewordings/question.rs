//! A random question about the network, in pieces that can be put into words in many ways.

use fastrand::Rng;

use crate::network::{LABELS, RELATIONS, size_of};

/// A tree of hops. The variables of its nodes are `n0`, `n1` and so on.
pub struct Question {
    labels: Vec<&'static str>,
    /// Hop `i` joins node `i + 1` to an earlier one. No two have one type, so that splitting the
    /// pattern among clauses changes no answer.
    pub hops: Vec<Hop>,
    /// The node that a selective condition is about, and the values of `no` that it allows.
    pub anchor: usize,
    pub keys: [usize; 3],
    /// Another node.
    pub other: usize,
    /// A RETURN that reads only `other`.
    pub ending: String,
}

#[derive(Clone, Copy)]
pub struct Hop {
    pub name: &'static str,
    pub source: usize,
    pub target: usize,
}

impl Question {
    pub fn new(rng: &mut Rng) -> Self {
        let mut labels = vec![LABELS[rng.usize(..3)].0];
        let mut hops: Vec<Hop> = Vec::new();
        for _ in 0..rng.usize(1..=3) {
            let (known, new) = (rng.usize(..labels.len()), labels.len());
            let Some((name, leaves, label)) = step(rng, labels[known], &hops) else { continue };
            let (source, target) = if leaves { (known, new) } else { (new, known) };
            hops.push(Hop { name, source, target });
            labels.push(label);
        }
        let anchor = rng.usize(..labels.len());
        let other = (anchor + rng.usize(1..labels.len())) % labels.len();
        // Three different keys, away from the few hubs.
        let fifth = size_of(labels[anchor]) / 5;
        let keys = [2, 3, 4].map(|part| part * fifth + rng.usize(..fifth));
        let ending = match rng.usize(..5) {
            0 => "RETURN count(*)".to_owned(),
            1 => format!("RETURN count(DISTINCT n{other})"),
            2 => format!("RETURN n{other}.shade, count(*)"),
            3 => format!("RETURN sum(n{other}.no)"),
            _ => format!("RETURN n{other}.no AS no ORDER BY no DESC LIMIT 10"),
        };
        Self { labels, hops, anchor, keys, other, ending }
    }

    pub fn label(&self, node: usize) -> &'static str {
        self.labels[node]
    }

    pub fn node(&self, node: usize) -> String {
        format!("(n{node}:{})", self.labels[node])
    }

    /// The hop from its source, or from its target.
    pub fn path(&self, hop: Hop, reversed: bool) -> String {
        let (name, source, target) = (hop.name, self.node(hop.source), self.node(hop.target));
        match reversed {
            false => format!("{source}-[:{name}]->{target}"),
            true => format!("{target}<-[:{name}]-{source}"),
        }
    }

    /// Its hops in a random order, each written from a random end.
    pub fn shuffled_paths(&self, rng: &mut Rng) -> Vec<String> {
        let mut paths: Vec<_> = self.hops.iter().map(|&hop| self.path(hop, rng.bool())).collect();
        rng.shuffle(&mut paths);
        paths
    }

    pub fn pattern(&self) -> String {
        let paths: Vec<_> = self.hops.iter().map(|&hop| self.path(hop, false)).collect();
        paths.join(", ")
    }

    /// All its variables, as the items of a WITH.
    pub fn variables(&self) -> String {
        let variables: Vec<_> = (0..self.labels.len()).map(|node| format!("n{node}")).collect();
        variables.join(", ")
    }

    /// The selective condition, for one key.
    pub fn condition(&self) -> String {
        format!("n{}.no = {}", self.anchor, self.keys[0])
    }

    /// The question in its plainest words.
    pub fn plain(&self, condition: &str) -> String {
        format!("MATCH {} WHERE {condition} {}", self.pattern(), self.ending)
    }

    /// One more hop from a node. `far` is the variable at its end, and may be empty.
    pub fn branch(&self, rng: &mut Rng, from: usize) -> impl Fn(&str) -> String + use<> {
        let (name, leaves, label) = step(rng, self.labels[from], &[]).expect("no label is apart");
        move |far| match leaves {
            true => format!("(n{from})-[:{name}]->({far}:{label})"),
            false => format!("(n{from})<-[:{name}]-({far}:{label})"),
        }
    }
}

/// A type that the hops do not have, whether it leaves the label, and the label at its other end.
fn step(rng: &mut Rng, label: &str, hops: &[Hop]) -> Option<(&'static str, bool, &'static str)> {
    let mut steps = Vec::new();
    for relation in RELATIONS.iter().filter(|r| hops.iter().all(|hop| hop.name != r.name)) {
        if relation.source == label {
            steps.push((relation.name, true, relation.target));
        }
        if relation.target == label {
            steps.push((relation.name, false, relation.source));
        }
    }
    rng.choice(steps)
}
