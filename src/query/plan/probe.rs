//! What a seek asks of the indexes, and what that comes to once its operands have values.
//!
//! ```text
//! (n.a = 1 AND n.b > 2) OR $all    =>    Union(Narrowest(a = 1, b > 2), Constant($all))
//! ```
//!
//! A probe finds every entity of which its test is true, and perhaps more. It also finds those
//! whose value has a type that the test refuses, so the filter raises the error that a scan would.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::ops::{Bound, Range};

use kernels::blocks::Bitmap;
use smallvec::SmallVec;

use crate::graph::{EntityKind, Graph};
use crate::index::range::Family;
use crate::index::{RangeIndex, Seek};
use crate::query::functions::label_names;
use crate::query::ir::Expr;
use crate::value::{self, EdgeId, NodeId, Text, Value};

#[derive(Clone, Debug)]
pub enum Probe {
    Id(Lookup),
    /// In the index of each of the labels or types, of which every member has one.
    Index {
        names: Vec<Text>,
        key: Text,
        lookup: Lookup,
    },
    /// By the labels or types of `$(names)`: in their indexes on the key, or without a key among
    /// all that have them.
    Dynamic {
        labels: DynamicLabels,
        key: Option<Text>,
        lookup: Lookup,
    },
    /// In an index of the members that the seek builds for itself, once it has scanned them often.
    Temporary {
        key: Text,
        lookup: Lookup,
    },
    /// What any of them finds.
    Union(Vec<Probe>),
    /// Each alone would do, so the one that finds fewest is used.
    Narrowest(Vec<Probe>),
    /// A term of an OR that does not read the entity. If it is true every member matches, and
    /// otherwise it adds none.
    Constant(Expr),
}

/// The names that an expression gives, of which every match has one, or has all.
#[derive(Clone, Debug)]
pub struct DynamicLabels {
    pub names: Expr,
    pub any: bool,
}

#[derive(Clone, Debug)]
pub enum Lookup {
    Equal(Expr),
    In(Expr),
    /// Each bound with whether it is inclusive. All of them hold.
    Range {
        lows: Vec<(Expr, bool)>,
        highs: Vec<(Expr, bool)>,
    },
    Prefix(Expr),
    Exists,
    Contains(Expr),
    /// The property is a list that has some element of this one.
    Overlaps(Expr),
    Near {
        point: Expr,
        metres: Expr,
    },
    /// The corners of `point.withinBBox`.
    InBox {
        lower_left: Expr,
        upper_right: Expr,
    },
    /// The property is itself the test, or with `false` its negation is.
    Truth(bool),
}

/// Gives an operand's value. If that fails, the filter will raise the error once a row gets to it.
pub type Evaluate<'a, 'v> = &'a dyn Fn(&'v Expr) -> Option<Cow<'v, Value>>;

/// Makes probes in one snapshot, for one row.
pub struct Prober<'a, 'v> {
    pub graph: &'a Graph,
    pub kind: EntityKind,
    pub evaluate: Evaluate<'a, 'v>,
    /// No member has this id, or a higher one.
    pub id_bound: &'a dyn Fn() -> u32,
    /// A longer list after `IN` is not worth its lookups.
    pub longest_list: usize,
    /// By key, the indexes that have been built for [`Probe::Temporary`].
    pub temporary: &'a [(Text, RangeIndex)],
}

/// One lookup with its operands evaluated.
pub enum Target<'a> {
    Index(&'a RangeIndex, &'a Seek<'a>),
    Ids(Range<u32>),
    Label(&'a Bitmap),
}

impl Target<'_> {
    #[inline]
    pub fn append_to(self, ids: &mut Vec<u32>) {
        match self {
            Self::Index(index, seek) => index.seek(seek, ids),
            Self::Ids(range) => ids.extend(range),
            Self::Label(members) => members.append_range(0..members.bound(), ids),
        }
    }
}

/// The probes without parts that together stand for a whole one.
pub type Chosen<'v> = SmallVec<[&'v Probe; 2]>;

impl<'v> Prober<'_, 'v> {
    /// Adds the probes to make, and tells how many ids they give. `None` if any member may match.
    pub fn choose(&self, probe: &'v Probe, chosen: &mut Chosen<'v>) -> Option<usize> {
        match probe {
            Probe::Union(parts) => parts.iter().map(|part| self.choose(part, chosen)).sum(),
            Probe::Narrowest(choices) => {
                let sized = choices.iter().filter_map(|choice| {
                    let mut own = Chosen::new();
                    Some((self.choose(choice, &mut own)?, own))
                });
                let (size, own) = sized.min_by_key(|(size, _)| *size)?;
                chosen.extend(own);
                Some(size)
            }
            Probe::Constant(test) => {
                matches!(*(self.evaluate)(test)?, Value::Null | Value::Bool(false)).then_some(0)
            }
            Probe::Id(_)
            | Probe::Index { .. }
            | Probe::Dynamic { .. }
            | Probe::Temporary { .. } => {
                let mut size = 0;
                self.visit(probe, &mut |target| {
                    size += match target {
                        Target::Index(index, seek) => index.estimate(seek),
                        Target::Ids(ids) => ids.len(),
                        Target::Label(members) => members.len(),
                    }
                })?;
                chosen.push(probe);
                Some(size)
            }
        }
    }

    /// Visits the lookups of a probe without parts. `None` if it cannot be made.
    pub fn visit(&self, probe: &'v Probe, visit: &mut dyn FnMut(Target)) -> Option<()> {
        match probe {
            Probe::Index { names, key, lookup } => names.iter().try_for_each(|name| {
                let index = self.graph.range_index(self.kind, name, key)?;
                lookup.for_each_seek(self.evaluate, self.longest_list, &mut |seek| {
                    visit(Target::Index(index, seek))
                })
            }),
            Probe::Temporary { key, lookup } => {
                let (_, index) = self.temporary.iter().find(|(own, _)| own == key)?;
                lookup.for_each_seek(self.evaluate, self.longest_list, &mut |seek| {
                    visit(Target::Index(index, seek))
                })
            }
            Probe::Id(lookup) => {
                let bound = (self.id_bound)();
                lookup.for_each_seek(self.evaluate, self.longest_list, &mut |seek| {
                    visit(Target::Ids(id_range(seek, bound)))
                })
            }
            Probe::Dynamic { labels, key: Some(key), lookup } => {
                let index = |name: &str| self.graph.range_index(self.kind, name, key);
                self.covering(labels, index, |index| index.len())?.into_iter().try_for_each(
                    |index| {
                        lookup.for_each_seek(self.evaluate, self.longest_list, &mut |seek| {
                            visit(Target::Index(index, seek))
                        })
                    },
                )
            }
            Probe::Dynamic { labels, key: None, .. } if self.kind == EntityKind::Node => {
                let schema = self.graph.schema();
                let members =
                    |name: &str| Some(schema.label_id(name).map(|id| self.graph.label(id)));
                let found = self.covering(labels, members, |it| it.map_or(0, Bitmap::len))?;
                found.into_iter().flatten().for_each(|members| visit(Target::Label(members)));
                Some(())
            }
            Probe::Dynamic { .. } | Probe::Union(_) | Probe::Narrowest(_) | Probe::Constant(_) => {
                None
            }
        }
    }

    /// What `find` gives for enough of the names to hold every match: for all of them if a match
    /// needs only one, and otherwise the smallest.
    fn covering<T>(
        &self,
        labels: &'v DynamicLabels,
        find: impl Fn(&str) -> Option<T>,
        size: impl Fn(&T) -> usize,
    ) -> Option<SmallVec<[T; 1]>> {
        let value = (self.evaluate)(&labels.names)?;
        let names = label_names(&value).ok()?.iter().filter_map(Value::as_str);
        if labels.any {
            return names.map(find).collect();
        }
        names.filter_map(find).min_by_key(size).map(|smallest| SmallVec::from_buf([smallest]))
    }
}

impl Probe {
    /// Whether the test holds for this probe or any inside it.
    pub fn contains(&self, test: &dyn Fn(&Probe) -> bool) -> bool {
        test(self)
            || matches!(self, Self::Union(parts) | Self::Narrowest(parts)
                if parts.iter().any(|part| part.contains(test)))
    }

    /// The keys of its [`Temporary`](Self::Temporary) parts.
    pub fn temporary_keys(&self) -> Vec<&Text> {
        match self {
            Self::Temporary { key, .. } => vec![key],
            Self::Union(parts) | Self::Narrowest(parts) => {
                parts.iter().flat_map(Self::temporary_keys).collect()
            }
            _ => Vec::new(),
        }
    }

    pub fn lookup(&self) -> Option<&Lookup> {
        match self {
            Self::Id(lookup)
            | Self::Index { lookup, .. }
            | Self::Dynamic { lookup, .. }
            | Self::Temporary { lookup, .. } => Some(lookup),
            _ => None,
        }
    }

    pub fn for_each_operand(&self, visit: &mut dyn FnMut(&Expr)) {
        match self {
            Self::Id(lookup) | Self::Index { lookup, .. } | Self::Temporary { lookup, .. } => {
                lookup.for_each_operand(visit)
            }
            Self::Union(parts) | Self::Narrowest(parts) => {
                parts.iter().for_each(|part| part.for_each_operand(visit));
            }
            Self::Dynamic { labels, lookup, .. } => {
                visit(&labels.names);
                lookup.for_each_operand(visit);
            }
            Self::Constant(test) => visit(test),
        }
    }
}

impl Lookup {
    pub fn for_each_operand(&self, visit: &mut dyn FnMut(&Expr)) {
        match self {
            Self::Equal(only)
            | Self::In(only)
            | Self::Prefix(only)
            | Self::Contains(only)
            | Self::Overlaps(only) => {
                visit(only);
            }
            Self::Range { lows, highs } => lows.iter().chain(highs).for_each(|it| visit(&it.0)),
            Self::Near { point, metres } => [point, metres].into_iter().for_each(visit),
            Self::InBox { lower_left, upper_right } => {
                [lower_left, upper_right].into_iter().for_each(visit)
            }
            Self::Exists | Self::Truth(_) => {}
        }
    }

    /// `None` if an operand fails, or has a type that the filter should complain about.
    pub fn for_each_seek<'v>(
        &'v self,
        evaluate: Evaluate<'_, 'v>,
        longest_list: usize,
        visit: &mut dyn FnMut(&Seek),
    ) -> Option<()> {
        match self {
            Self::Equal(value) => visit(&Seek::Equal(&*evaluate(value)?)),
            Self::In(list) => match &*evaluate(list)? {
                Value::Null => {}
                Value::List(items) if items.len() <= longest_list => {
                    items.iter().for_each(|item| visit(&Seek::Equal(item)));
                }
                _ => return None,
            },
            Self::Range { lows, highs } => {
                let low = tightest(lows, Ordering::is_gt, evaluate)?;
                let high = tightest(highs, Ordering::is_lt, evaluate)?;
                let [low, high] = [&low, &high].map(|bound| bound.as_ref().map(|value| &**value));
                visit(&Seek::Range { low, high });
            }
            Self::Prefix(prefix) => {
                evaluate(prefix)?.as_str().inspect(|prefix| visit(&Seek::Prefix(prefix)));
            }
            Self::Exists => visit(&Seek::Exists),
            Self::Contains(element) => {
                let element = evaluate(element)?;
                visit(&Seek::OtherThan(Family::Lists));
                if !element.is_null() {
                    visit(&Seek::Contains(&element));
                }
            }
            Self::Overlaps(list) => {
                let list = evaluate(list)?;
                let items = match &*list {
                    Value::Null => &[][..],
                    Value::List(items) if items.len() <= longest_list => &items[..],
                    _ => return None,
                };
                visit(&Seek::OtherThan(Family::Lists));
                let present = items.iter().filter(|item| !item.is_null());
                present.for_each(|item| visit(&Seek::Contains(item)));
            }
            Self::Near { point, metres } => {
                visit(&Seek::OtherThan(Family::Points));
                match (&*evaluate(point)?, &*evaluate(metres)?) {
                    (Value::Null, _) | (Value::Point(_) | Value::Position(_), Value::Null) => {}
                    (centre, distance) => {
                        let centre = centre.as_position()?;
                        visit(&Seek::Around { centre: &centre, distance: distance.as_number()? });
                    }
                }
            }
            Self::InBox { lower_left, upper_right } => {
                let lower_left = &evaluate(lower_left)?.as_position()?;
                let upper_right = &evaluate(upper_right)?.as_position()?;
                visit(&Seek::OtherThan(Family::Points));
                visit(&Seek::InBox { lower_left, upper_right });
            }
            Self::Truth(truth) => {
                visit(&Seek::OtherThan(Family::Booleans));
                visit(&Seek::Equal(&Value::Bool(*truth)));
            }
        }
        Some(())
    }
}

/// Of bounds that do not compare with each other, any will do.
fn tightest<'v>(
    bounds: &'v [(Expr, bool)],
    is_tighter: fn(Ordering) -> bool,
    evaluate: Evaluate<'_, 'v>,
) -> Option<Bound<Cow<'v, Value>>> {
    let mut best: Bound<Cow<Value>> = Bound::Unbounded;
    for (bound, inclusive) in bounds {
        let value = evaluate(bound)?;
        if let Bound::Included(old) | Bound::Excluded(old) = &best {
            let wins = |order: Ordering| is_tighter(order) || (order.is_eq() && !inclusive);
            if value::compare(&value, old).holds(wins) != Some(true) {
                continue;
            }
        }
        best = if *inclusive { Bound::Included(value) } else { Bound::Excluded(value) };
    }
    Some(best)
}

/// The ids below `bound` that may meet a condition on `id()`, or an equality on `elementId()` or
/// on the entity itself.
pub fn id_range(seek: &Seek, bound: u32) -> Range<u32> {
    let bound = f64::from(bound);
    let number = |limit: &Bound<&Value>, otherwise| match limit {
        Bound::Included(value) | Bound::Excluded(value) => value.as_number(),
        Bound::Unbounded => Some(otherwise),
    };
    let limits = match seek {
        Seek::Equal(Value::String(text)) => {
            // In Neo4j's dialect an element id has a prefix, which the filter tests.
            let digits = text.rsplit(':').next().unwrap_or_default();
            digits.parse::<u32>().ok().map(|id| (id.into(), id.into()))
        }
        Seek::Equal(Value::Node(NodeId(id)) | Value::Edge(EdgeId(id))) => {
            Some((f64::from(*id), f64::from(*id)))
        }
        Seek::Equal(value) => value.as_number().map(|id| (id, id)),
        Seek::Range { low, high } => number(low, 0.0).zip(number(high, bound)),
        _ => Some((0.0, bound)),
    };
    match limits {
        Some((low, high)) if low <= high => low.min(bound) as u32..(high + 1.0).min(bound) as u32,
        _ => 0..0,
    }
}
