//! Reading one row of a tensor, whether it lies in a block or in pages.

use super::paged::PagedRow;
use super::run::Segment;

/// A row, or a stretch of one. Entries are sorted by column and then by edge id.
#[derive(Clone, Copy, Debug)]
pub struct Row<'a>(Stored<'a>);

#[derive(Clone, Copy, Debug)]
enum Stored<'a> {
    Whole(Segment<'a>),
    Paged { pages: &'a PagedRow, start: usize, end: usize },
}

impl Default for Row<'_> {
    #[inline]
    fn default() -> Self {
        Self::whole(Segment::default())
    }
}

impl<'a> Row<'a> {
    #[inline]
    pub(super) fn whole(segment: Segment<'a>) -> Self {
        Self(Stored::Whole(segment))
    }

    #[inline]
    pub(super) fn paged(pages: &'a PagedRow) -> Self {
        Self(Stored::Paged { pages, start: 0, end: pages.len() })
    }

    /// The number of edges.
    #[inline]
    pub fn len(&self) -> usize {
        match self.0 {
            Stored::Whole(segment) => segment.len(),
            Stored::Paged { start, end, .. } => end - start,
        }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The row in pieces, none empty. Only a row of more than a thousand edges, or one that was
    /// that long, has several.
    #[inline]
    pub fn segments(self) -> Segments<'a> {
        Segments(self)
    }

    /// The column of each edge.
    #[inline]
    pub fn columns(self) -> impl Iterator<Item = u32> + use<'a> {
        self.segments().flat_map(|segment| segment.columns.iter().copied())
    }

    #[inline]
    pub fn edges(self) -> impl Iterator<Item = u32> + use<'a> {
        self.segments().flat_map(Segment::edges)
    }

    /// Each `(column, edge id)`.
    #[inline]
    pub fn entries(self) -> impl Iterator<Item = (u32, u32)> + use<'a> {
        self.segments().flat_map(|segment| segment.columns.iter().copied().zip(segment.edges()))
    }

    /// The stretch of the row that has this column: the parallel edges to one node.
    #[inline]
    pub fn find(self, column: u32) -> Self {
        match self.0 {
            Stored::Whole(segment) => {
                let start = segment.columns.partition_point(|&other| other < column);
                let len = segment.columns[start..].iter().take_while(|&&c| c == column).count();
                Self::whole(segment.slice(start..start + len))
            }
            Stored::Paged { pages, start, end } => Self(Stored::Paged {
                pages,
                start: pages.partition_point(|other| other < column).clamp(start, end),
                end: pages.partition_point(|other| other <= column).clamp(start, end),
            }),
        }
    }

    /// The row without its first `count` edges, for a reader that stopped partway.
    #[inline]
    pub fn skip(self, count: usize) -> Self {
        let count = count.min(self.len());
        match self.0 {
            Stored::Whole(segment) => Self::whole(segment.slice(count..segment.len())),
            Stored::Paged { pages, start, end } => {
                Self(Stored::Paged { pages, start: start + count, end })
            }
        }
    }
}

/// Holds what is left of the row.
#[derive(Clone, Debug, Default)]
pub struct Segments<'a>(Row<'a>);

impl<'a> Iterator for Segments<'a> {
    type Item = Segment<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<Segment<'a>> {
        if self.0.is_empty() {
            return None;
        }
        match &mut self.0.0 {
            Stored::Whole(segment) => Some(std::mem::take(segment)),
            Stored::Paged { pages, start, end } => {
                let page = pages.segment_from(*start);
                let len = page.len().min(*end - *start);
                *start += len;
                Some(page.slice(0..len))
            }
        }
    }
}
