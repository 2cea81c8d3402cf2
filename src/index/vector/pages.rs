//! A copy-on-write array of rows of one width, in pages under a two-level directory.
//!
//! A search reads thousands of rows at random, so finding one is two shifts and three loads.

use std::sync::Arc;

const PAGE_ROWS: usize = 16;
const GROUP_PAGES: usize = 64;

#[derive(Clone)]
pub struct Pages<T> {
    width: usize,
    groups: Vec<Arc<[Arc<[T]>]>>,
}

impl<T: Clone + Default> Pages<T> {
    pub fn new(width: usize) -> Self {
        Self { width, groups: Vec::new() }
    }

    /// `None` or defaults for a row that was never written.
    #[inline]
    pub fn get(&self, row: u32) -> Option<&[T]> {
        let (group, page, start) = self.locate(row);
        self.groups.get(group)?.get(page)?.get(start..start + self.width)
    }

    pub fn get_mut(&mut self, row: u32) -> &mut [T] {
        let (group, page, start) = self.locate(row);
        if self.groups.len() <= group {
            self.groups.resize(group + 1, Arc::default());
        }
        let pages = &mut self.groups[group];
        if pages.len() <= page {
            let blank: Arc<[T]> =
                std::iter::repeat_n(T::default(), PAGE_ROWS * self.width).collect();
            *pages = pages.iter().cloned().chain(std::iter::repeat(blank)).take(page + 1).collect();
        }
        &mut Arc::make_mut(&mut Arc::make_mut(pages)[page])[start..start + self.width]
    }

    /// Frees the pages that hold only rows from `rows` on.
    pub fn truncate(&mut self, rows: u32) {
        let pages = (rows as usize).div_ceil(PAGE_ROWS);
        self.groups.truncate(pages.div_ceil(GROUP_PAGES));
        if let Some(last) = self.groups.get_mut(pages / GROUP_PAGES)
            && last.len() > pages % GROUP_PAGES
        {
            *last = last[..pages % GROUP_PAGES].into();
        }
    }

    pub fn memory_usage(&self) -> usize {
        let pages: usize = self.groups.iter().map(|pages| pages.len()).sum();
        pages * (PAGE_ROWS * self.width * size_of::<T>() + 2 * size_of::<Arc<[T]>>())
    }

    #[inline]
    fn locate(&self, row: u32) -> (usize, usize, usize) {
        let page = row as usize / PAGE_ROWS;
        (page / GROUP_PAGES, page % GROUP_PAGES, row as usize % PAGE_ROWS * self.width)
    }
}
