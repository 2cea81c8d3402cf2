//! A query tree as Cypher text.

use std::fmt::{Display, Formatter, Result};

use crate::graph::Name;
use crate::tree::*;
use crate::value::join;

/// The text with a prefix, or nothing.
fn optional(prefix: &str, text: &Option<impl Display>) -> String {
    text.as_ref().map(|text| format!("{prefix}{text}")).unwrap_or_default()
}

fn when(condition: bool, text: &str) -> &str {
    if condition { text } else { "" }
}

fn map(entries: &[(Name, Expr)]) -> String {
    format!("{{{}}}", join(entries.iter().map(|(key, value)| format!("{key}: {value}")), ", "))
}

impl Display for Statement {
    fn fmt(&self, f: &mut Formatter) -> Result {
        write!(f, "{}", when(!self.parameters.is_empty(), "CYPHER "))?;
        for (number, value) in self.parameters.iter().enumerate() {
            write!(f, "p{number}={value} ")?;
        }
        self.query.fmt(f)
    }
}

impl Display for Query {
    fn fmt(&self, f: &mut Formatter) -> Result {
        let union = if self.keeps_repeats { " UNION ALL " } else { " UNION " };
        f.write_str(&join(self.branches.iter().map(|clauses| join(clauses, " ")), union))
    }
}

impl Display for Clause {
    fn fmt(&self, f: &mut Formatter) -> Result {
        match self {
            Self::Match { optional: is_optional, paths, filter } => {
                let mode = when(paths[0].mode == Mode::Repeatable, "REPEATABLE ELEMENTS ");
                let (paths, filter) = (join(paths, ", "), optional(" WHERE ", filter));
                write!(f, "{}MATCH {mode}{paths}{filter}", when(*is_optional, "OPTIONAL "))
            }
            Self::Unwind(list, element) => write!(f, "UNWIND {list} AS v{element}"),
            Self::CallTypes(name) => {
                write!(f, "CALL db.relationshipTypes() YIELD relationshipType AS v{name}")
            }
            Self::LoadCsv(line) => write!(f, "LOAD CSV FROM 'file:///rows.csv' AS v{line}"),
            Self::With(projection) => write!(f, "WITH {projection}"),
            Self::Return(projection) => write!(f, "RETURN {projection}"),
            Self::Call { imports, query } => {
                let imports = join(imports.iter().map(|&import| Expr::Variable(import)), ", ");
                write!(f, "CALL ({imports}) {{ {query} }}")
            }
            Self::Create(path) => write!(f, "CREATE {path}"),
            Self::Merge { path, on_create, on_match } => {
                write!(f, "MERGE {path}")?;
                for (event, updates) in [("CREATE", on_create), ("MATCH", on_match)] {
                    if !updates.is_empty() {
                        write!(f, " ON {event} SET {}", join(updates, ", "))?;
                    }
                }
                Ok(())
            }
            Self::Update(updates) => {
                let removes =
                    matches!(updates[0], Update::RemoveLabel(..) | Update::RemoveProperty(..));
                write!(f, "{} {}", if removes { "REMOVE" } else { "SET" }, join(updates, ", "))
            }
            Self::Delete { detach, target } => {
                write!(f, "{}DELETE {target}", when(*detach, "DETACH "))
            }
            Self::Foreach(element, list, body) => {
                write!(f, "FOREACH (v{element} IN {list} | {})", join(body, " "))
            }
        }
    }
}

impl Display for Projection {
    fn fmt(&self, f: &mut Formatter) -> Result {
        let items = self.items.iter().map(|(name, value)| match value {
            Expr::Variable(same) if same == name => value.to_string(),
            _ => format!("{value} AS v{name}"),
        });
        write!(f, "{}{}", when(self.distinct, "DISTINCT "), join(items, ", "))?;
        let keys = self.order.iter().map(|(key, down)| format!("{key}{}", when(*down, " DESC")));
        write!(f, "{}{}", when(!self.order.is_empty(), " ORDER BY "), join(keys, ", "))?;
        write!(f, "{}{}", optional(" SKIP ", &self.skip), optional(" LIMIT ", &self.limit))?;
        f.write_str(&optional(" WHERE ", &self.filter))
    }
}

impl Display for Update {
    fn fmt(&self, f: &mut Formatter) -> Result {
        match self {
            Self::Property(target, key, value) => write!(f, "v{target}.{key} = {value}"),
            Self::Properties { target, entries, replace } => {
                write!(f, "v{target} {}= {}", when(!replace, "+"), map(entries))
            }
            Self::AddLabel(node, label) | Self::RemoveLabel(node, label) => {
                write!(f, "v{node}:{label}")
            }
            Self::RemoveProperty(target, key) => write!(f, "v{target}.{key}"),
        }
    }
}

impl Display for PathPattern {
    fn fmt(&self, f: &mut Formatter) -> Result {
        let path = format!("({}){}", self.start.inside(""), join(&self.hops, ""));
        let name = self.variable.map(|name| format!("v{name} = ")).unwrap_or_default();
        let selector = match self.selector {
            None => String::new(),
            Some(Selector::Any(k)) => format!("ANY {k} "),
            Some(Selector::Groups(1)) => "ALL SHORTEST ".to_owned(),
            Some(Selector::Shortest(k) | Selector::Groups(k)) => format!("SHORTEST {k} "),
        };
        let groups = when(matches!(self.selector, Some(Selector::Groups(2..))), "GROUPS ");
        let prefix = format!("{selector}{}{groups}", when(self.mode == Mode::Acyclic, "ACYCLIC "));
        match (self.shortest, &self.filter) {
            (None, None) => write!(f, "{name}{prefix}{path}"),
            (None, Some(filter)) => write!(f, "{prefix}({name}{path} WHERE {filter})"),
            (Some(Shortest::One), _) => write!(f, "{name}shortestPath({path})"),
            (Some(Shortest::All), _) => write!(f, "{name}allShortestPaths({path})"),
        }
    }
}

impl Display for Hop {
    fn fmt(&self, f: &mut Formatter) -> Result {
        let Repetition { is_quantifier, max_parameter, path } = &self.edge.repetition;
        let (min, max) = self.length.unwrap_or((1, Some(1)));
        let max = max_parameter.map_or_else(|| optional("", &max), |number| format!("$p{number}"));
        let node = self.node.inside("");
        if let Some(path) = path {
            let inside = format!("({}){}", path.start.inside(""), join(&path.hops, ""));
            let filter = optional(" WHERE ", &path.filter);
            return write!(f, " ({inside}{filter}){{{min},{max}}} ({node})");
        }
        let (length, quantifier) = match self.length {
            None => (String::new(), String::new()),
            Some(_) if *is_quantifier => (String::new(), format!("{{{min},{max}}}")),
            Some((1, None)) => ("*".to_owned(), String::new()),
            Some(_) => (format!("*{min}..{max}"), String::new()),
        };
        let edge = self.edge.inside(&length);
        let left = when(self.direction == Direction::Left, "<");
        let right = when(self.direction == Direction::Right, ">");
        write!(f, "{left}-[{edge}]-{right}{quantifier}({node})")
    }
}

impl Element {
    fn inside(&self, length: &str) -> String {
        let properties = (!self.properties.is_empty()).then(|| map(&self.properties));
        let (name, filter) = (optional("v", &self.variable), optional(" WHERE ", &self.filter));
        format!("{name}{}{length}{}{filter}", self.names, optional(" ", &properties))
    }
}

impl Display for Names {
    fn fmt(&self, f: &mut Formatter) -> Result {
        match self {
            Self::All(names) => names.iter().try_for_each(|name| write!(f, ":{name}")),
            Self::Any(names) => write!(f, ":{}", join(names, "|")),
            Self::Not(name) => write!(f, ":!{name}"),
        }
    }
}

impl Display for Expr {
    fn fmt(&self, f: &mut Formatter) -> Result {
        match self {
            Self::Literal(value) => value.fmt(f),
            Self::Parameter(number) => write!(f, "$p{number}"),
            Self::Variable(name) => write!(f, "v{name}"),
            Self::Apply(operator, operands) => f.write_str(&applied(operator, operands)),
            Self::Quantified(quantifier, element, parts) => {
                write!(f, "{quantifier}(v{element} IN {} WHERE {})", parts[0], parts[1])
            }
            Self::Comprehension(element, parts) => {
                write!(f, "[v{element} IN {} WHERE {} | {}]", parts[0], parts[1], parts[2])
            }
            Self::Subquery(form, query) => f.write_str(&subquery(*form, query)),
            Self::Aggregate { function, distinct, argument } => {
                let argument = argument.as_ref().map_or("*".to_owned(), ToString::to_string);
                let argument = format!("{}{argument}", when(*distinct, "DISTINCT "));
                f.write_str(&aggregate(*function, &argument))
            }
        }
    }
}

fn applied(operator: &Operator, operands: &[Expr]) -> String {
    match operator {
        Operator::Infix(symbol) => format!("({})", join(operands, &format!(" {symbol} "))),
        Operator::Function(name) => format!("{name}({})", join(operands, ", ")),
        Operator::Property(key) => format!("{}.{key}", operands[0]),
        Operator::Subscript => format!("{}[{}]", operands[0], operands[1]),
        Operator::Slice(from, to) => {
            format!("{}[{}..{}]", operands[0], optional("", from), optional("", to))
        }
        Operator::Reduce(state, element) => {
            let [first, list, step] = operands else { panic!("reduce has three parts") };
            format!("reduce(v{state} = {first}, v{element} IN {list} | {step})")
        }
        Operator::AllReduce(state, element) => {
            let [first, list, step, test] = operands else { panic!("allReduce has four parts") };
            format!("allReduce(v{state} = {first}, v{element} IN {list} | {step}, {test})")
        }
        Operator::Has(names) => format!("({}{names})", operands[0]),
        Operator::Not => format!("(NOT {})", operands[0]),
        Operator::IsNull => format!("({} IS NULL)", operands[0]),
        Operator::IsNotNull => format!("({} IS NOT NULL)", operands[0]),
        Operator::List => format!("[{}]", join(operands, ", ")),
        Operator::Case => {
            format!("CASE WHEN {} THEN {} ELSE {} END", operands[0], operands[1], operands[2])
        }
    }
}

fn subquery(form: Subquery, query: &Query) -> String {
    match (form, &query.branches[0][..]) {
        (Subquery::Pattern, [Clause::Match { paths, .. }]) if !paths[0].hops.is_empty() => {
            paths[0].to_string()
        }
        (
            Subquery::PatternComprehension
            | Subquery::ComprehensionSize
            | Subquery::ComprehensionBag,
            [Clause::Match { paths, filter, .. }, Clause::Return(last)],
        ) => {
            let filter = optional(" WHERE ", filter);
            let function = match form {
                Subquery::ComprehensionSize => "size",
                Subquery::ComprehensionBag => "",
                _ => "list.sort",
            };
            format!("{function}([{}{filter} | {}])", paths[0], last.items[0].1)
        }
        (Subquery::Exists | Subquery::Pattern, _) => format!("EXISTS {{ {query} }}"),
        (Subquery::Count | Subquery::ComprehensionSize, _) => format!("COUNT {{ {query} }}"),
        (Subquery::CollectInOrder, _) => format!("COLLECT {{ {query} }}"),
        (Subquery::Collect | Subquery::PatternComprehension | Subquery::ComprehensionBag, _) => {
            format!("list.sort(COLLECT {{ {query} }})")
        }
    }
}

fn aggregate(function: Aggregate, argument: &str) -> String {
    let inexact = |call: String| format!("toInteger({call} * {INEXACT_SCALE} + {INEXACT_SHIFT})");
    match function {
        Aggregate::Count => format!("count({argument})"),
        Aggregate::Sum => format!("sum({argument})"),
        Aggregate::Min => format!("min({argument})"),
        Aggregate::Max => format!("max({argument})"),
        Aggregate::Collect => format!("list.sort(collect({argument}))"),
        Aggregate::CollectInOrder | Aggregate::CollectBag => format!("collect({argument})"),
        Aggregate::PercentileDisc(share) => format!("percentileDisc({argument}, {share:?})"),
        Aggregate::PercentileCont(share) => {
            inexact(format!("percentileCont({argument}, {share:?})"))
        }
        Aggregate::Avg => inexact(format!("avg({argument})")),
        Aggregate::StDev => inexact(format!("stDev({argument})")),
        Aggregate::StDevP => inexact(format!("stDevP({argument})")),
    }
}
