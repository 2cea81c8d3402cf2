//! Neo4j's plug-in libraries: what to say of a name that is lacking, and the functions that only a
//! procedure can answer.

use std::fmt;

use grammar::ast;

use super::function::check_arity;
use super::typing::{Type, Typed};
use super::{Binder, Result};
use crate::query::ir::{Branch, Clause, Expr, ProcedureCall, Query, SubqueryKind};
use crate::query::procedures::{DATABASE_OF_ELEMENT, FIRST_COLUMN, Procedure};
use crate::value::Value;

/// By the start of the name, in lower case. The first that fits counts.
const EQUIVALENTS: &[(&str, &str)] = &[
    ("apoc.load.csv", "LOAD CSV"),
    ("apoc.import.csv", "LOAD CSV"),
    ("apoc.load.json", "a parameter, or apoc.convert.fromJsonMap"),
    ("apoc.export.", "DUMP, or a query from a client"),
    ("apoc.periodic.commit", "CALL { .. } IN TRANSACTIONS"),
    ("apoc.algo.dijkstra", "algo.SPpaths"),
    ("apoc.algo.astar", "algo.AStar"),
    ("apoc.algo.allsimplepaths", "a pattern with ACYCLIC"),
    ("apoc.cypher.run", "apoc.cypher.run or apoc.cypher.doIt"),
    ("apoc.temporal.format", "format"),
    ("apoc.text.regreplace", "apoc.text.replace"),
    ("apoc.text.format", "toString and +"),
    ("apoc.coll.sort", "list.sort, or ORDER BY in COLLECT { .. }"),
    ("apoc.coll.reverse", "reverse"),
    ("apoc.coll.insert", "list.insert"),
    ("apoc.coll.remove", "list.remove"),
    ("apoc.convert.tostring", "toString"),
    ("apoc.convert.tointeger", "toInteger"),
    ("apoc.convert.tofloat", "toFloat"),
    ("apoc.convert.toboolean", "toBoolean"),
    ("apoc.convert.toset", "apoc.coll.toSet"),
    ("apoc.meta.type", "apoc.meta.cypher.type"),
    ("apoc.math.round", "round"),
    ("apoc.nodes.delete", "DETACH DELETE"),
    ("apoc.schema.relationships", "SHOW INDEXES"),
    ("apoc.help", "SHOW PROCEDURES"),
    ("gds.graph.", "the algo.* procedures, which need no projected graph"),
    ("gds.pagerank", "algo.pageRank"),
    ("gds.wcc", "algo.WCC"),
    ("gds.scc", "algo.SCC"),
    ("gds.betweenness", "algo.betweenness"),
    ("gds.closeness.harmonic", "algo.HarmonicCentrality"),
    ("gds.closeness", "algo.closeness"),
    ("gds.nodesimilarity", "algo.nodeSimilarity"),
    ("gds.fastrp", "algo.fastRP"),
    ("gds.dag.topologicalsort", "algo.topologicalSort"),
    ("gds.labelpropagation", "algo.labelPropagation"),
    ("gds.louvain", "algo.louvain"),
    ("gds.leiden", "algo.leiden"),
    ("gds.trianglecount", "algo.triangleCount"),
    ("gds.localclusteringcoefficient", "algo.clusteringCoefficient"),
    ("gds.kcore", "algo.kCore"),
    ("gds.bfs", "algo.BFS"),
    ("gds.spanningtree", "algo.MSF"),
    ("gds.maxflow", "algo.maxFlow"),
    ("gds.shortestpath.astar", "algo.AStar"),
    ("gds.shortestpath", "algo.SPpaths"),
    ("gds.allshortestpaths.delta", "algo.SSSP"),
    ("gds.bellmanford", "algo.SSSP"),
    ("gds.allshortestpaths", "algo.SSpaths"),
    ("gds.degree", "COUNT { (n)--() }"),
    ("gds.similarity.cosine", "vector.similarity.cosine"),
    ("gds.similarity.euclidean", "vector.similarity.euclidean"),
    ("gds.knn", "a vector index"),
    ("gds.util.asnode", "MATCH (n) WHERE id(n) = .."),
];

/// A name of APOC or GDS that is not here.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Lacking {
    reason: &'static str,
    equivalent: Option<&'static str>,
}

impl Lacking {
    /// `name` is in lower case.
    pub fn of(name: &str) -> Option<Self> {
        let reason = match name.split('.').take(2).collect::<Vec<_>>()[..] {
            ["apoc", "load" | "import" | "export"] => {
                "Semigraph's APOC reaches neither files nor the network"
            }
            ["apoc", _] => "Semigraph has a part of APOC, and this is not in it",
            ["gds", _] => "Semigraph does not have the Graph Data Science library (GDS)",
            _ => return None,
        };
        // Those that are not yet stable have a tier in their names.
        let name = name.replace(".alpha.", ".").replace(".beta.", ".");
        let known = EQUIVALENTS.iter().find(|(start, _)| name.starts_with(start));
        Some(Self { reason, equivalent: known.map(|&(_, equivalent)| equivalent) })
    }

    pub fn has_equivalent(self) -> bool {
        self.equivalent.is_some()
    }
}

impl fmt::Display for Lacking {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, ". {}", self.reason)?;
        self.equivalent.map_or(Ok(()), |equivalent| write!(f, ". Use {equivalent}"))
    }
}

impl<'a> Binder<'a> {
    /// `apoc.cypher.runFirstColumnMany` or `..Single`. Only a procedure can run a query.
    pub(super) fn first_column(&mut self, name: &str, arguments: &'a [ast::Expr]) -> Result<Typed> {
        check_arity(name, arguments.len(), 2..=2)?;
        let values = self.values_of(&FIRST_COLUMN, arguments)?;
        if name.ends_with("many") {
            return Ok(Typed::new(values, Type::ANY.list()));
        }
        Ok(first_of(values))
    }

    /// `db.nameFromElementId`. Only a procedure can ask the session.
    pub(super) fn database_name(
        &mut self,
        name: &str,
        arguments: &'a [ast::Expr],
    ) -> Result<Typed> {
        check_arity(name, arguments.len(), 1..=1)?;
        self.values_of(&DATABASE_OF_ELEMENT, arguments).map(first_of)
    }

    /// A subquery that lists the values of a procedure's first output.
    fn values_of(
        &mut self,
        procedure: &'static Procedure,
        arguments: &'a [ast::Expr],
    ) -> Result<Expr> {
        let arguments = self.expressions(arguments)?.into_iter().map(|it| it.expr).collect();
        let (slot, output) = (self.new_slot(""), self.new_slot(""));
        let call = ProcedureCall { procedure, arguments, yields: vec![(0, slot)] };
        let branches = vec![Branch { clauses: vec![Clause::Procedure(call)], outputs: vec![slot] }];
        let query = Query { branches, distinct: false, outputs: vec![output] };
        Ok(Expr::Subquery(SubqueryKind::Collect, query.into()))
    }
}

fn first_of(list: Expr) -> Typed {
    Typed::new(Expr::Subscript(list.into(), Expr::Literal(Value::Int(0)).into()), Type::ANY)
}
