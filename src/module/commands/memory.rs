//! `GRAPH.MEMORY USAGE key [SAMPLES n]`, in whole megabytes.
//!
//! Every block is measured, so the number of samples is ignored. Properties are stored by key and
//! not by label, so each label and type is given its share by the number of its entities.

use std::time::Instant;

use bitvec::bitvec;

use crate::budget::Budget;
use crate::database::server::{Done, Task};
use crate::database::{Access, Error, Snapshot};
use crate::graph::{Direction, LabelId, TypeId};
use crate::module::error::CommandError;
use crate::module::graph_key::GraphKey;
use crate::module::redis::{Answer, Call, Reply};
use crate::module::request;

pub fn usage(call: &Call) -> Result<Answer, CommandError> {
    if !call.arguments[0].is("USAGE") {
        return Err(CommandError::UnknownMemorySubcommand(call.arguments[0].text()));
    }
    let samples = match &call.arguments[2..] {
        [] => None,
        // The Node client leaves the keyword out.
        [count] => Some(count),
        [keyword, count] if keyword.is("SAMPLES") => Some(count),
        _ => return Err(CommandError::Arity("graph.MEMORY")),
    };
    if samples.is_some_and(|count| count.parse::<u64>().is_none()) {
        return Err(CommandError::BadSamples);
    }
    let key = GraphKey::existing(call.main, &call.arguments[1])?;
    request::run(call, key, None, "GRAPH.MEMORY", Measure)
}

struct Measure;

impl Task for Measure {
    type Output = Reply;

    fn access(&self) -> Access {
        Access::Reads
    }

    fn run(&self, graph: &Snapshot, budget: &Budget, _: Instant) -> Result<Done<Reply>, Error> {
        let (usage, schema) = (graph.memory_usage(), graph.schema());
        let megabytes = |bytes: usize| (bytes >> 20) as i64;
        let share = |bytes: usize, part: usize, whole: usize| {
            megabytes((bytes as f64 * part as f64 / whole.max(1) as f64) as usize)
        };
        let of_nodes = |count| share(usage.node_properties, count, graph.nodes().len());
        let of_edges = |count| share(usage.edge_properties, count, graph.edges().len());

        let mut reply = Reply::new();
        reply.map(9).bulk("total_graph_sz_mb").integer(megabytes(usage.total()));
        reply.bulk("label_matrices_sz_mb").integer(megabytes(usage.labels));
        reply.bulk("relation_matrices_sz_mb").integer(megabytes(usage.tensors));
        reply.bulk("amortized_node_block_sz_mb").integer(megabytes(usage.nodes));
        reply.bulk("amortized_node_attributes_by_label_sz_mb").map(schema.labels().len());
        // A node counts under the first of its labels.
        let mut counted = bitvec![0; graph.node_bound() as usize];
        for (id, name) in (0..).zip(schema.labels()) {
            let members = graph.label(LabelId(id));
            budget.spend(members.len())?;
            let count =
                members.iter().filter(|&node| !counted.replace(node as usize, true)).count();
            reply.bulk(name.as_bytes()).integer(of_nodes(count));
        }
        let unlabelled = graph.nodes().len() - counted.count_ones();
        reply.bulk("amortized_unlabeled_nodes_attributes_sz_mb").integer(of_nodes(unlabelled));
        reply.bulk("amortized_edge_block_sz_mb").integer(megabytes(usage.edges));
        reply.bulk("amortized_edge_attributes_by_type_sz_mb").map(schema.types().len());
        for (id, name) in (0..).zip(schema.types()) {
            let count = graph.tensor(TypeId(id), Direction::Outgoing).len();
            reply.bulk(name.as_bytes()).integer(of_edges(count));
        }
        reply.bulk("indices_sz_mb").integer(megabytes(usage.indexes));
        Ok(Done { output: reply, change: None })
    }
}
