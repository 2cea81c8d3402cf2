//! `toLower(x)` or `toUpper(x)` under a test. The texts of a batch are recased in one buffer, and no
//! value is made of any.

use super::row::Evaluated;
use super::{ColumnView, Rows};
use crate::query::exec::Reader;
use crate::query::functions::Intrinsic;
use crate::query::ir::Expr;

impl Reader<'_> {
    /// Runs `body` on the values of the expression.
    pub(super) fn with_texts<T>(
        &self,
        expr: &Expr,
        rows: Rows,
        body: impl FnOnce(&ColumnView) -> Evaluated<T>,
    ) -> Evaluated<T> {
        let lowered = expr.call_of(Intrinsic::ToLower);
        if let Some([stored @ Expr::Property(base, _)]) =
            lowered.or(expr.call_of(Intrinsic::ToUpper))
            && base.as_variable().is_some()
            && let ColumnView::Strings(texts) = self.evaluate(stored, rows)?
        {
            let recased = Recased::new(&texts, lowered.is_some());
            return body(&ColumnView::Strings(recased.texts()));
        }
        body(&self.evaluate(expr, rows)?)
    }
}

struct Recased {
    buffer: String,
    /// Where each text ends. `None` for a null.
    ends: Vec<Option<usize>>,
}

impl Recased {
    fn new(texts: &[Option<&str>], lowers: bool) -> Self {
        let mut buffer = String::with_capacity(texts.iter().flatten().map(|it| it.len()).sum());
        let mut append = |text: &str| {
            match (text.is_ascii(), lowers) {
                (true, _) => buffer.push_str(text),
                (false, true) => buffer.push_str(&text.to_lowercase()),
                (false, false) => buffer.push_str(&text.to_uppercase()),
            }
            buffer.len()
        };
        let ends = texts.iter().map(|text| text.map(&mut append)).collect();
        if lowers {
            buffer.make_ascii_lowercase()
        } else {
            buffer.make_ascii_uppercase()
        }
        Self { buffer, ends }
    }

    fn texts(&self) -> Vec<Option<&str>> {
        let mut start = 0;
        let mut up_to = |end: usize| &self.buffer[std::mem::replace(&mut start, end)..end];
        self.ends.iter().map(|end| end.map(&mut up_to)).collect()
    }
}
