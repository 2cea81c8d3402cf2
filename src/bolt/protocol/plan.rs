//! The indented lines of a plan, as the tree of maps that drivers expect.

use super::answer::Plan;
use super::pack::Packer;

const MEASURES: &str = " | Records produced: ";

/// The operators that Neo4j has too, with its names. Tools look for these, to warn of a scan or a
/// product and to see that an index is used.
const NEO4J_NAMES: [(&str, &str); 5] = [
    ("All Node Scan", "AllNodesScan"),
    ("Node By Label Scan", "NodeByLabelScan"),
    ("Node By Index Scan", "NodeIndexSeek"),
    ("Edge By Index Scan", "DirectedRelationshipIndexSeek"),
    ("Cartesian Product", "CartesianProduct"),
];

/// `Name | detail | Records produced: 3, Execution time: 0.1 ms, Estimated rows: 2`
struct Line<'a> {
    indent: usize,
    name: &'a str,
    detail: &'a str,
    measures: &'a str,
    children: usize,
}

impl<'a> Line<'a> {
    fn new(line: &'a str) -> Self {
        let text = line.trim_start();
        let (step, measures) = text.split_once(MEASURES).unwrap_or((text, ""));
        let (name, detail) = step.split_once(" | ").unwrap_or((step, ""));
        let name = NEO4J_NAMES.iter().find(|(own, _)| *own == name).map_or(name, |names| names.1);
        Self { indent: line.len() - text.len(), name, detail, measures, children: 0 }
    }

    /// The rows, the milliseconds and the estimate. 0 where there is none.
    fn numbers(&self) -> [f64; 3] {
        let mut numbers = self.measures.split([' ', ',']).filter_map(|word| word.parse().ok());
        std::array::from_fn(|_| numbers.next().unwrap_or(0.0))
    }
}

/// Each map ends with its children, so the lines are packed in their own order, with no recursion.
pub fn pack(packer: &mut Packer, plan: &Plan, columns: &[impl AsRef<str>]) {
    for (position, line) in tree(&plan.lines).iter().enumerate() {
        let is_root = position == 0;
        let [rows, milliseconds, estimate] = line.numbers();
        packer.map(if plan.is_profile { 7 } else { 4 }).string("operatorType").string(line.name);

        let identifiers = if is_root { columns } else { &[] };
        packer.string("identifiers").list(identifiers.len());
        identifiers.iter().fold(&mut *packer, |packer, name| packer.string(name.as_ref()));

        packer.string("args").map(1 + usize::from(is_root) + usize::from(plan.is_profile));
        packer.string("Details").string(line.detail);
        if is_root {
            packer.string("string-representation").string(&plan.lines.join("\n"));
        }
        if plan.is_profile {
            packer.string("EstimatedRows").float(estimate);
            packer.string("rows").integer(rows as i64);
            packer.string("time").integer((milliseconds * 1e6) as i64);
            // The engine does not count them, but drivers tell a profile by this key.
            packer.string("dbHits").integer(0);
        }
        packer.string("children").list(line.children);
    }
}

fn tree(texts: &[String]) -> Vec<Line<'_>> {
    let mut lines: Vec<_> = texts.iter().map(|text| Line::new(text)).collect();
    if lines.is_empty() {
        lines.push(Line::new("Empty Result"));
    }
    let mut ancestors = Vec::<usize>::new();
    for position in 1..lines.len() {
        while ancestors.last().is_some_and(|&last| lines[last].indent >= lines[position].indent) {
            ancestors.pop();
        }
        lines[ancestors.last().copied().unwrap_or(0)].children += 1;
        ancestors.push(position);
    }
    lines
}
