//! A long row, as a copy-on-write B-tree of pages that counts its entries.
//!
//! A write copies one page and a few narrow branches, however long the row is. Pages have no
//! spare room, so an underfull one wastes nothing but its header; they are not merged one by one,
//! but the row is rebuilt once most of them are.

use std::ops::Range;
use std::sync::Arc;

use super::ARC_HEADER_BYTES;
use super::run::{Edit, Link, Places, Run, Segment};

const MAX_PAGE_LEN: usize = 1024;
const MAX_CHILDREN: usize = 16;
const MIN_AVERAGE_PAGE_LEN: u32 = 64;

/// A row, or any subtree of one. Only a root may be empty.
#[derive(Clone, Debug)]
pub(super) struct PagedRow {
    first: Link,
    len: u32,
    pages: u32,
    node: Node,
}

#[derive(Clone, Debug)]
enum Node {
    Page(Run),
    Branch(Arc<Vec<PagedRow>>),
}

impl PagedRow {
    pub fn new(links: &[Link]) -> Self {
        Self::root_over(Self::pages_of(links).collect())
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.len as usize
    }

    /// The entries from `position` to the end of their page.
    #[inline]
    pub fn segment_from(&self, mut position: usize) -> Segment<'_> {
        let mut tree = self;
        loop {
            match &tree.node {
                Node::Page(run) => return run.entries().slice(position..tree.len()),
                Node::Branch(children) => {
                    for child in children.iter() {
                        tree = child;
                        if position < child.len() {
                            break;
                        }
                        position -= child.len();
                    }
                }
            }
        }
    }

    /// The number of entries at the start of the row whose column passes the test.
    pub fn partition_point(&self, test: impl Fn(u32) -> bool) -> usize {
        match &self.node {
            Node::Page(run) => run.entries().columns.partition_point(|&column| test(column)),
            Node::Branch(children) => {
                let child = children[1..].partition_point(|child| test(child.first.column()));
                let before: usize = children[..child].iter().map(Self::len).sum();
                before + children[child].partition_point(test)
            }
        }
    }

    pub fn append_links(&self, out: &mut Vec<Link>) {
        match &self.node {
            Node::Page(run) => out.extend(run.entries().links()),
            Node::Branch(children) => children.iter().for_each(|child| child.append_links(out)),
        }
    }

    /// Inserts or removes sorted links.
    pub fn edit(&mut self, edit: Edit, links: &[Link]) {
        if let Some(parts) = self.edit_subtree(edit, links) {
            *self = Self::root_over(parts);
        }
        if self.pages > 1 && self.len / self.pages < MIN_AVERAGE_PAGE_LEN {
            let mut links = Vec::with_capacity(self.len());
            self.append_links(&mut links);
            *self = Self::new(&links);
        }
    }

    pub fn heap_bytes(&self) -> usize {
        match &self.node {
            Node::Page(run) => run.heap_bytes(),
            Node::Branch(children) => {
                let own = size_of::<Vec<Self>>() + children.capacity() * size_of::<Self>();
                ARC_HEADER_BYTES + own + children.iter().map(Self::heap_bytes).sum::<usize>()
            }
        }
    }

    /// Edits in place, or returns the trees, none or several, that must take this one's place.
    fn edit_subtree(&mut self, edit: Edit, mut links: &[Link]) -> Option<Vec<Self>> {
        match &mut self.node {
            Node::Page(run) => {
                let Some(spliced) = spliced_page(run, edit, links) else {
                    let mut merged = Vec::with_capacity(self.len as usize + links.len());
                    run.entries().append_edited(edit, links, &mut merged);
                    return Some(Self::pages_of(&merged).collect());
                };
                *self = Self::page(spliced);
            }
            Node::Branch(children) => {
                let children = Arc::make_mut(children);
                // From the back, so that a splice does not move the children still to be edited.
                let mut end = children.len();
                while let Some(&last) = links.last() {
                    end = children[1..end].partition_point(|child| child.first <= last);
                    let first = if end == 0 { Link::default() } else { children[end].first };
                    let (earlier, own) = links.split_at(links.partition_point(|&l| l < first));
                    if let Some(parts) = children[end].edit_subtree(edit, own) {
                        children.splice(end..=end, parts);
                    }
                    links = earlier;
                }
                if children.is_empty() || children.len() > MAX_CHILDREN {
                    return Some(Self::branches_of(children));
                }
                (self.first, self.len, self.pages) = summary(children);
            }
        }
        None
    }

    fn page(run: Run) -> Self {
        let entries = run.entries();
        let first = entries.links().next().unwrap_or_default();
        Self { first, len: entries.len() as u32, pages: 1, node: Node::Page(run) }
    }

    fn pages_of(links: &[Link]) -> impl Iterator<Item = Self> {
        even_parts(links.len(), MAX_PAGE_LEN).map(|part| Self::page(Run::new(&[], &links[part])))
    }

    fn branches_of(trees: &[Self]) -> Vec<Self> {
        let branch = |children: &[Self]| {
            let (first, len, pages) = summary(children);
            Self { first, len, pages, node: Node::Branch(Arc::new(children.to_vec())) }
        };
        even_parts(trees.len(), MAX_CHILDREN).map(|part| branch(&trees[part])).collect()
    }

    fn root_over(mut trees: Vec<Self>) -> Self {
        while trees.len() > 1 {
            trees = Self::branches_of(&trees);
        }
        trees.pop().unwrap_or_else(|| Self::page(Run::new(&[], &[])))
    }
}

/// `None` if the page is better merged, or must be split.
fn spliced_page(page: &Run, edit: Edit, links: &[Link]) -> Option<Run> {
    let (entries, mut places) = (page.entries(), Places::new());
    let overflows = edit == Edit::Insert && entries.len() + links.len() > MAX_PAGE_LEN;
    if overflows || !entries.prefers_splicing(links.len()) {
        return None;
    }
    page.prefetch();
    entries.locate(edit, links, 0, &mut places)?;
    page.spliced(&[], edit, &places)
}

/// The first link, the entries and the pages under a branch.
fn summary(children: &[PagedRow]) -> (Link, u32, u32) {
    let len = children.iter().map(|child| child.len).sum();
    (children[0].first, len, children.iter().map(|child| child.pages).sum())
}

/// Cuts `0..len` into the fewest ranges of at most `max`, all about as long.
fn even_parts(len: usize, max: usize) -> impl Iterator<Item = Range<usize>> {
    let parts = len.div_ceil(max);
    (0..parts).map(move |part| part * len / parts..(part + 1) * len / parts)
}
