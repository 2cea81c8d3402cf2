//! Puts the optimizer's shapes where what it has learnt or remembered may be out of date: after a
//! write of the same query, and in a subquery that runs again.

use super::parts::{aggregate, with};
use super::{Generator, Kind, Scope, Size};
use crate::tree::*;

impl Generator<'_> {
    pub(super) fn optimizer_query(&mut self) -> Vec<Clause> {
        match self.below(100) {
            0..7 => self.batched_merge(),
            _ if self.size > Size::Medium => self.optimizer_shape(),
            7..14 => self.shape_after_write(),
            14..19 => self.repeated(Self::shape_after_write),
            19..23 => self.repeated(Self::optimizer_shape),
            23..29 => self.keyed_writes(),
            _ => self.optimizer_shape(),
        }
    }

    /// A shape that some rule looks for, or one that only resembles it.
    fn optimizer_shape(&mut self) -> Vec<Clause> {
        match self.below(136) {
            0..22 => self.counted_pattern(),
            22..31 => self.optional_branches(),
            31..38 => self.optional_chain(),
            38..50 => self.condition_after_with(),
            50..58 => self.pattern_after_with(),
            58..66 => self.repeated_subquery(),
            66..78 => self.condition_as_start(),
            78..86 => self.collected_then_matched(),
            86..90 if self.size <= Size::Dense => self.searched_list(),
            90..94 => self.limited_groups(),
            94..96 if self.size <= Size::Dense => self.key_in_either(),
            96..100 if self.size <= Size::Medium => self.aggregate_of_peers(),
            100..104 if self.size <= Size::Medium => self.pattern_between_pairs(),
            112.. => self.idiom(),
            _ => self.guarded(),
        }
    }

    fn shape_after_write(&mut self) -> Vec<Clause> {
        let mut clauses = self.within(Scope::new(), |this| {
            let (paths, _) = this.new_tree(1);
            vec![Clause::Match { optional: false, paths, filter: None }, this.write(false)]
        });
        clauses.push(with(vec![(self.fresh(), aggregate(Aggregate::Count, false, None))], None));
        clauses.extend(self.optimizer_shape());
        clauses
    }

    fn repeated(&mut self, body: fn(&mut Self) -> Vec<Clause>) -> Vec<Clause> {
        let query = Query::of(self.nested(Scope::new(), body));
        let round = self.declare(Kind::Int);
        let rounds = Expr::Apply(Operator::List, vec![Expr::int(1), Expr::int(2)]);
        let columns = [round].into_iter().chain(query.columns());
        let items = columns.map(|column| (self.fresh(), Expr::Variable(column))).collect();
        vec![
            Clause::Unwind(rounds, round),
            Clause::Call { imports: Vec::new(), query },
            Clause::Return(Projection { items, ..Projection::default() }),
        ]
    }
}
