//! The evaluator's form of a query. `print` turns it into Cypher text.

use crate::graph::Name;
use crate::value::Value;

/// A query never gives one name to two variables.
pub type Variable = usize;

#[derive(Clone, Debug)]
pub struct Statement {
    pub parameters: Vec<Value>,
    pub query: Query,
}

#[derive(Clone, Debug)]
pub struct Query {
    /// Joined by UNION.
    pub branches: Vec<Vec<Clause>>,
    pub keeps_repeats: bool,
}

#[derive(Clone, Debug)]
pub enum Clause {
    Match {
        optional: bool,
        paths: Vec<PathPattern>,
        filter: Option<Expr>,
    },
    Unwind(Expr, Variable),
    /// `CALL db.relationshipTypes()`.
    CallTypes(Variable),
    /// The lines of `rows.csv`.
    LoadCsv(Variable),
    With(Projection),
    Return(Projection),
    Call {
        imports: Vec<Variable>,
        query: Query,
    },
    Create(PathPattern),
    Merge {
        path: PathPattern,
        on_create: Vec<Update>,
        on_match: Vec<Update>,
    },
    /// SET or REMOVE, as the updates require.
    Update(Vec<Update>),
    Delete {
        detach: bool,
        target: Expr,
    },
    Foreach(Variable, Expr, Vec<Clause>),
}

#[derive(Clone, Debug, Default)]
pub struct Projection {
    pub distinct: bool,
    pub items: Vec<(Variable, Expr)>,
    /// Each key with whether it descends.
    pub order: Vec<(Expr, bool)>,
    pub skip: Option<usize>,
    pub limit: Option<usize>,
    pub filter: Option<Expr>,
}

#[derive(Clone, Debug)]
pub enum Update {
    Property(Variable, Name, Expr),
    Properties { target: Variable, entries: Vec<(Name, Expr)>, replace: bool },
    AddLabel(Variable, Name),
    RemoveLabel(Variable, Name),
    RemoveProperty(Variable, Name),
}

#[derive(Clone, Debug, Default)]
pub struct PathPattern {
    pub variable: Option<Variable>,
    /// Only on the first path of a MATCH.
    pub shortest: Option<Shortest>,
    /// Only on the one path of a MATCH.
    pub selector: Option<Selector>,
    /// The same on all the paths of a MATCH.
    pub mode: Mode,
    pub start: Element,
    pub hops: Vec<Hop>,
    /// The WHERE in parentheses round the path, which comes before the selector.
    pub filter: Option<Expr>,
}

/// Each with its k.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Selector {
    Any(usize),
    Shortest(usize),
    Groups(usize),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Mode {
    #[default]
    Trail,
    Acyclic,
    /// REPEATABLE ELEMENTS.
    Repeatable,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shortest {
    One,
    All,
}

/// What stands between the brackets of a node or of a relationship.
#[derive(Clone, Debug, Default)]
pub struct Element {
    pub variable: Option<Variable>,
    pub names: Names,
    pub properties: Vec<(Name, Expr)>,
    pub filter: Option<Expr>,
    /// Only for a relationship that has a length.
    pub repetition: Repetition,
}

/// How a variable length is written.
#[derive(Clone, Debug, Default)]
pub struct Repetition {
    /// `-->{1,3}` rather than `-[*1..3]->`.
    pub is_quantifier: bool,
    /// A parameter that holds the upper bound.
    pub max_parameter: Option<usize>,
    /// A path of single hops that is repeated in place of the relationship.
    pub path: Option<Box<PathPattern>>,
}

#[derive(Clone, Debug)]
pub struct Hop {
    pub edge: Element,
    pub direction: Direction,
    /// The bounds of a variable length.
    pub length: Option<(usize, Option<usize>)>,
    pub node: Element,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Right,
    Left,
    Either,
}

/// A test of labels or of a type.
#[derive(Clone, Debug)]
pub enum Names {
    All(Vec<Name>),
    Any(Vec<Name>),
    Not(Name),
}

#[derive(Clone, Debug)]
pub enum Expr {
    Literal(Value),
    Parameter(usize),
    Variable(Variable),
    Apply(Operator, Vec<Expr>),
    /// `all`, `any`, `none` or `single`, with its element, list and test.
    Quantified(&'static str, Variable, Box<[Expr; 2]>),
    /// The element, then the list, the test and the result.
    Comprehension(Variable, Box<[Expr; 3]>),
    Subquery(Subquery, Query),
    /// Only as a whole item of a projection. Without an argument it is `count(*)`.
    Aggregate {
        function: Aggregate,
        distinct: bool,
        argument: Option<Box<Expr>>,
    },
}

#[derive(Clone, Debug)]
pub enum Operator {
    Infix(&'static str),
    Function(&'static str),
    Property(Name),
    /// An entity, and the name of a property as a text.
    Subscript,
    /// From one index up to another, either of which may count from the end.
    Slice(Option<i64>, Option<i64>),
    /// With its state and element, over the first state, the list, the step and the test.
    AllReduce(Variable, Variable),
    /// The same without the test.
    Reduce(Variable, Variable),
    Has(Names),
    Not,
    IsNull,
    IsNotNull,
    List,
    /// A test, the value if it holds, and the value otherwise.
    Case,
}

/// The lists are sorted, unless they are `InOrder`, since a query rarely fixes their order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subquery {
    Exists,
    Count,
    Collect,
    CollectInOrder,
    /// A MATCH of one path, written as a bare pattern.
    Pattern,
    /// A MATCH of one path and a RETURN, written in square brackets.
    PatternComprehension,
    /// Such a list as it comes, of which the query reads nothing that depends on the order.
    ComprehensionBag,
    /// The `size` of such a list.
    ComprehensionSize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Aggregate {
    Count,
    Sum,
    Min,
    Max,
    Collect,
    CollectInOrder,
    /// A bare `collect`, of which the query reads nothing that depends on the order.
    CollectBag,
    PercentileDisc(f64),
    PercentileCont(f64),
    Avg,
    StDev,
    StDevP,
}

/// An aggregate whose last digits depend on the order of its rows is scaled, shifted and cut to an
/// integer. The odd numbers keep exact results away from the cut.
pub const INEXACT_SCALE: f64 = 1009.3713;
pub const INEXACT_SHIFT: f64 = 0.123457;

impl Default for Names {
    fn default() -> Self {
        Self::All(Vec::new())
    }
}

impl Query {
    pub fn of(clauses: Vec<Clause>) -> Self {
        Self { branches: vec![clauses], keeps_repeats: true }
    }

    /// The variables that it returns.
    pub fn columns(&self) -> Vec<Variable> {
        match self.branches[0].last() {
            Some(Clause::Return(last)) => last.items.iter().map(|item| item.0).collect(),
            _ => Vec::new(),
        }
    }
}

impl Projection {
    pub fn aggregates(&self) -> bool {
        self.items.iter().any(|item| item.1.is_aggregate())
    }
}

impl Expr {
    pub fn int(int: i64) -> Self {
        Self::Literal(Value::Int(int))
    }

    pub fn infix(self, symbol: &'static str, right: Expr) -> Self {
        Self::Apply(Operator::Infix(symbol), vec![self, right])
    }

    pub fn under(self, operator: Operator) -> Self {
        Self::Apply(operator, vec![self])
    }

    pub fn call(self, function: &'static str) -> Self {
        self.under(Operator::Function(function))
    }

    pub fn property(self, key: Name) -> Self {
        self.under(Operator::Property(key))
    }

    pub fn is_aggregate(&self) -> bool {
        matches!(self, Self::Aggregate { .. })
    }
}
