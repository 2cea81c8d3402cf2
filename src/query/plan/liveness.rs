//! Which slots each step must pass on. Operators neither fill nor copy the others.

use super::{Expansion, FirstInOrder, Operator, Probe, Step};
use crate::query::ir::{Aggregate, Creation, Expr, Slot, SlotSet, Update};

/// Takes `live` from the slots read after the steps to the slots read from before them.
pub fn mark(steps: &mut [Step], live: &mut SlotSet) {
    for step in steps.iter_mut().rev() {
        step.live.clone_from(live);
        pass_back(&mut step.operator, live);
    }
}

fn pass_back(operator: &mut Operator, live: &mut SlotSet) {
    match operator {
        Operator::Scan { source, .. } => live.remove(source.slot),
        Operator::Seek { source, probe } => {
            live.remove(source.slot);
            pass_probe(Some(probe), live);
        }
        Operator::OrderedScan(scan) => {
            live.remove(scan.source.slot);
            if let Some(lookup) = &scan.within {
                lookup.for_each_operand(&mut |operand| operand.add_reads(live));
            }
            pass_probe(scan.shortcut.as_ref(), live);
        }
        Operator::Join(join) => {
            let slots = join.slots.iter().map(|(slot, _)| *slot);
            let mut built: SlotSet = slots.clone().filter(|&slot| live.contains(slot)).collect();
            read_all(join.keys.iter().map(|key| &key.build), &mut built);
            built.extend(join.nodes.iter().copied());
            mark(&mut join.build, &mut built);
            join.imports = built.iter().collect();
            slots.for_each(|slot| live.remove(slot));
            read_all(join.keys.iter().map(|key| &key.probe), live);
            live.extend(join.nodes.iter().chain(&join.imports).copied());
        }
        Operator::Collapse(_) => {}
        Operator::SignedSum(sum) => {
            sum.keys.iter().for_each(|&key| live.remove(key));
            for steps in sum.added.iter_mut().chain(&mut sum.subtracted) {
                let mut term = sum.keys.iter().copied().collect();
                mark(steps, &mut term);
                live.add_all(&term);
            }
        }
        Operator::FirstInOrder(first) => pass_first_in_order(first, live),
        Operator::Endpoints(endpoints) => {
            for (end, known) in endpoints.ends.into_iter().zip(endpoints.known).rev() {
                if known { live.insert(end) } else { live.remove(end) }
            }
            live.insert(endpoints.edge);
        }
        Operator::Expand(hop) | Operator::Multiply(hop) => {
            pass_expansion(&hop.expansion, false, &hop.avoid, live);
            pass_probe(hop.probe.as_ref(), live);
            pass_probe(hop.far_probe.as_ref(), live);
        }
        Operator::ExpandInto(hop) => {
            pass_expansion(&hop.expansion, true, &hop.avoid, live);
            pass_probe(hop.probe.as_ref(), live);
        }
        Operator::Degree { expansions, avoid, .. } => {
            expansions.iter().for_each(|expansion| pass_expansion(expansion, false, avoid, live));
        }
        Operator::Intersect(meet) => {
            meet.expansions
                .iter()
                .for_each(|expansion| pass_expansion(expansion, false, &meet.avoid, live));
        }
        Operator::Path(search) => search.pass_back(live),
        Operator::Filter(test) => test.add_reads(live),
        Operator::Project(items) => pass_definitions(items, live),
        Operator::Unwind { list, element } => {
            live.remove(*element);
            list.add_reads(live);
        }
        Operator::Apply(apply) => {
            let outputs = apply.outputs.iter().flatten().copied();
            let mut inner: SlotSet = outputs.clone().filter(|&slot| live.contains(slot)).collect();
            outputs.for_each(|slot| live.remove(slot));
            mark(&mut apply.steps, &mut inner);
            apply.imports = inner.iter().collect();
            live.add_all(&inner);
        }
        Operator::Procedure(call) => {
            call.yields.iter().for_each(|(_, slot)| live.remove(*slot));
            read_all(&call.arguments, live);
        }
        Operator::LoadCsv(load) => {
            live.remove(load.row);
            live.remove(load.line);
            live.remove(load.file);
            load.uri.add_reads(live);
            load.options.add_reads(live);
        }
        Operator::Aggregate { keys, aggregates } => pass_aggregation(keys, aggregates, live),
        Operator::Distinct(slots) => live.extend(slots.iter().copied()),
        Operator::Sort { keys, .. } => read_all(keys.iter().map(|key| &key.value), live),
        Operator::Slice { skip, limit } => read_all(skip.iter().chain(limit.iter()), live),
        Operator::Union(branches) => {
            let after = std::mem::take(live);
            for steps in branches {
                let mut branch = after.clone();
                mark(steps, &mut branch);
                live.add_all(&branch);
            }
        }
        Operator::Create(creations) => pass_creations(creations, live),
        Operator::Merge(merge) => {
            pass_updates(&merge.on_match, live);
            pass_updates(&merge.on_create, live);
            let mut searched = live.clone();
            mark(&mut merge.search, &mut searched);
            pass_creations(&merge.creations, live);
            live.add_all(&searched);
        }
        Operator::Update(updates) => pass_updates(updates, live),
        Operator::Delete { targets, .. } => read_all(&*targets, live),
        Operator::Foreach { list, element, body } => {
            let mut imports = SlotSet::default();
            mark(body, &mut imports);
            imports.remove(*element);
            live.add_all(&imports);
            list.add_reads(live);
        }
    }
}

fn pass_first_in_order(first: &mut FirstInOrder, live: &mut SlotSet) {
    let mut joined = live.clone();
    // The attempt reads the sort key of what it finds, to know when it has enough.
    if let Some(Operator::OrderedScan(scan)) = first.attempt.first().map(|step| &step.operator) {
        joined.insert(scan.source.slot);
    }
    mark(&mut first.after, &mut joined);
    first.joined.clone_from(&joined);
    mark(&mut first.otherwise, live);
    if first.nodes.is_empty() {
        mark(&mut first.attempt, &mut joined);
    } else {
        first.slots.retain(|&slot| joined.contains(slot));
        mark(&mut first.attempt, &mut first.nodes.iter().chain(&first.slots).copied().collect());
        first.slots.iter().for_each(|&slot| joined.remove(slot));
        joined.extend(first.nodes.iter().copied());
    }
    live.add_all(&joined);
}

fn read_all<'a>(exprs: impl IntoIterator<Item = &'a Expr>, live: &mut SlotSet) {
    exprs.into_iter().for_each(|expr| expr.add_reads(live));
}

fn pass_probe(probe: Option<&Probe>, live: &mut SlotSet) {
    if let Some(probe) = probe {
        probe.for_each_operand(&mut |operand| operand.add_reads(live));
    }
}

pub fn pass_expansion(expansion: &Expansion, into: bool, avoid: &[Slot], live: &mut SlotSet) {
    live.remove(expansion.edge);
    if into {
        live.insert(expansion.to)
    } else {
        live.remove(expansion.to)
    }
    live.insert(expansion.hop.from);
    live.extend(avoid.iter().copied());
}

pub fn pass_definitions(items: &[(Slot, Expr)], live: &mut SlotSet) {
    for (slot, value) in items.iter().rev() {
        live.remove(*slot);
        value.add_reads(live);
    }
}

/// What stays live besides the inputs belongs to an outer query.
fn pass_aggregation(keys: &[(Slot, Expr)], aggregates: &[(Slot, Aggregate)], live: &mut SlotSet) {
    pass_definitions(keys, live);
    for (slot, aggregate) in aggregates {
        live.remove(*slot);
        read_all(aggregate.operands(), live);
    }
}

fn pass_creations(creations: &[Creation], live: &mut SlotSet) {
    for creation in creations.iter().rev() {
        live.remove(creation.slot());
        creation.for_each_expr(&mut |expr| expr.add_reads(live));
        if let Creation::Edge { source, target, .. } = creation {
            live.extend([*source, *target]);
        }
    }
}

fn pass_updates(updates: &[Update], live: &mut SlotSet) {
    updates.iter().for_each(|update| update.for_each_expr(&mut |expr| expr.add_reads(live)));
}
