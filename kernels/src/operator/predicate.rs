//! The tests that `select` makes: a part of an entry, compared with a threshold.

use super::Named;
use super::binary::Comparison::{self, Eq, Ge, Gt, Le, Lt, Ne};
use crate::{ElementType, Scalar, Word};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Predicate(Subject, Comparison);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Subject {
    Value,
    Row,
    Column,
    /// The column less the row.
    Diagonal,
}

impl Named for Predicate {
    const KIND: &'static str = "select operator";
    const NAMES: &'static [(&'static str, Self)] = &[
        ("eq", Self(Subject::Value, Eq)),
        ("ne", Self(Subject::Value, Ne)),
        ("gt", Self(Subject::Value, Gt)),
        ("lt", Self(Subject::Value, Lt)),
        ("ge", Self(Subject::Value, Ge)),
        ("le", Self(Subject::Value, Le)),
        ("valueeq", Self(Subject::Value, Eq)),
        ("valuene", Self(Subject::Value, Ne)),
        ("valuegt", Self(Subject::Value, Gt)),
        ("valuelt", Self(Subject::Value, Lt)),
        ("valuege", Self(Subject::Value, Ge)),
        ("valuele", Self(Subject::Value, Le)),
        ("nonzero", Self(Subject::Value, Ne)),
        ("tril", Self(Subject::Diagonal, Le)),
        ("triu", Self(Subject::Diagonal, Ge)),
        ("diag", Self(Subject::Diagonal, Eq)),
        ("offdiag", Self(Subject::Diagonal, Ne)),
        ("rowle", Self(Subject::Row, Le)),
        ("rowgt", Self(Subject::Row, Gt)),
        ("colle", Self(Subject::Column, Le)),
        ("colgt", Self(Subject::Column, Gt)),
    ];
}

impl Predicate {
    /// The test of `(row, column, value)` against `threshold`, for values of type `element`.
    pub(crate) fn against(
        self,
        threshold: Scalar,
        element: ElementType,
    ) -> impl Fn(u32, u32, Word) -> bool {
        let Self(subject, comparison) = self;
        let (threshold_type, threshold) = threshold.typed();
        let subject_type = if subject == Subject::Value { element } else { ElementType::Int64 };
        let common = subject_type.promote(threshold_type);
        // The 0.1 of a query must equal the 0.1 of an fp32 matrix.
        let common = if subject_type == ElementType::Fp32 { subject_type } else { common };
        let threshold = threshold_type.cast(threshold, common);
        move |row, column, value| {
            let subject = match subject {
                Subject::Value => value,
                Subject::Row => Word::from_int(row.into()),
                Subject::Column => Word::from_int(column.into()),
                Subject::Diagonal => Word::from_int(i64::from(column) - i64::from(row)),
            };
            comparison.holds(common, subject_type.cast(subject, common), threshold)
        }
    }
}
