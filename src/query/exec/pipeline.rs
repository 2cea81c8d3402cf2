//! Pushes batches through steps that each treat a row by itself.

use std::ops::Range;

use super::read::{self, Scratch};
use super::{Batch, Emit, Flow, Reader};
use crate::query::plan::{Operator, Step};
use crate::query::with_stack;

/// Steps call each other, so a long pipeline looks at its stack this often.
const STEPS_PER_STACK_CHECK: usize = 8;

pub(super) struct Pipeline<'a> {
    reader: &'a Reader<'a>,
    steps: &'a [Step],
    /// One for each step, or none if no step keeps anything between batches.
    scratch: Vec<Scratch>,
}

impl<'a> Pipeline<'a> {
    pub fn new(reader: &'a Reader<'a>, steps: &'a [Step]) -> Self {
        let mut scratch = Vec::new();
        if steps.iter().any(|step| Scratch::is_used_by(&step.operator)) {
            scratch.resize_with(steps.len(), Scratch::default);
        }
        Self { reader, steps, scratch }
    }

    pub fn run(mut self, input: impl IntoIterator<Item = Batch>, sink: Emit) -> Flow {
        for batch in input {
            push(self.reader, self.steps, &mut self.scratch, batch, sink)?;
        }
        self.finish(sink)
    }

    /// Runs a pipeline that starts with a scan, over some of the ids only.
    pub fn run_scan(
        mut self,
        input: &Batch,
        ranges: impl Iterator<Item = Range<u32>>,
        sink: Emit,
    ) -> Flow {
        let Operator::Scan { source, .. } = &self.steps[0].operator else {
            unreachable!("only a scan is split by id");
        };
        let (_, scratch) = split_first(&mut self.scratch);
        let mut emit = |batch| push(self.reader, &self.steps[1..], scratch, batch, sink);
        for ids in ranges {
            read::scan_range(self.reader, &self.steps[0], source, input, ids, &mut emit)?;
        }
        self.finish(sink)
    }

    fn finish(mut self, sink: Emit) -> Flow {
        for at in 0..self.scratch.len() {
            let (own, later) = self.scratch[at..].split_at_mut(1);
            let step = &self.steps[at];
            let mut emit = |batch| push(self.reader, &self.steps[at + 1..], later, batch, sink);
            measured(self.reader, step, &mut emit, |emit| own[0].flush(self.reader, step, emit))?;
        }
        Ok(())
    }
}

fn push(
    reader: &Reader,
    steps: &[Step],
    scratch: &mut [Scratch],
    batch: Batch,
    sink: Emit,
) -> Flow {
    if batch.len == 0 {
        return Ok(());
    }
    reader.spend(batch.len + 1)?;
    let Some((step, later)) = steps.split_first() else { return sink(batch) };
    let (own, scratch) = split_first(scratch);
    let mut emit = |batch| match later.len() % STEPS_PER_STACK_CHECK {
        0 if !later.is_empty() => with_stack(|| push(reader, later, scratch, batch, sink)),
        _ => push(reader, later, scratch, batch, sink),
    };
    let mut unused = Scratch::default();
    measured(reader, step, &mut emit, |emit| {
        read::run(reader, step, own.unwrap_or(&mut unused), batch, emit)
    })
}

#[inline]
fn measured(reader: &Reader, step: &Step, emit: Emit, work: impl FnOnce(Emit) -> Flow) -> Flow {
    let Some(profile) = &reader.run.profile else { return work(emit) };
    let mut counted = |batch: Batch| {
        profile.count(step, batch.len);
        profile.refund(step, || emit(batch))
    };
    profile.charge(step, || work(&mut counted))
}

fn split_first(scratch: &mut [Scratch]) -> (Option<&mut Scratch>, &mut [Scratch]) {
    match scratch.split_first_mut() {
        Some((first, rest)) => (Some(first), rest),
        None => (None, &mut []),
    }
}
