//! Rust's heap is Redis's, so that `used_memory` and `maxmemory` count graphs and queries.
//!
//! Without a server (in tests and fuzzers) it is the system's. The choice never changes under a
//! live block, because the module allocates nothing before Redis has handed over its functions.

use std::alloc::{GlobalAlloc, Layout, System};

use redis_module::raw;

use crate::budget::note_allocation;

/// All that Redis promises, whichever allocator it was built with.
const NATIVE_ALIGNMENT: usize = 8;

/// jemalloc zeroes a reused block by giving its pages back to the kernel, which interrupts the other
/// threads and then faults each page in again. That pays only for a block that is too large to clear.
const MIN_LAZILY_ZEROED: usize = 2 << 20;

struct RedisHeap;

#[global_allocator]
static HEAP: RedisHeap = RedisHeap;

// SAFETY: a block comes from Redis or from the system and returns to where it came from. One with
// a greater alignment than Redis's lies inside a larger block, whose address is stored before it.
unsafe impl GlobalAlloc for RedisHeap {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        note_allocation(layout.size() as i64);
        // SAFETY: the offset is between 8 and the alignment, so both the stored address and the
        // caller's bytes lie within the enlarged block.
        unsafe {
            let Some(allocate) = raw::RedisModule_TryAlloc else { return System.alloc(layout) };
            if layout.align() <= NATIVE_ALIGNMENT {
                return allocate(layout.size()).cast();
            }
            let block = allocate(layout.size() + layout.align()).cast::<u8>();
            if block.is_null() {
                return block;
            }
            let aligned = block.add(layout.align() - block.addr() % layout.align());
            aligned.cast::<*mut u8>().sub(1).write(block);
            aligned
        }
    }

    #[inline]
    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        note_allocation(-(layout.size() as i64));
        // SAFETY: the layout is the one that the block was made with, so this undoes `alloc`.
        unsafe {
            match raw::RedisModule_Free {
                None => System.dealloc(pointer, layout),
                Some(free) if layout.align() <= NATIVE_ALIGNMENT => free(pointer.cast()),
                Some(free) => free(pointer.cast::<*mut u8>().sub(1).read().cast()),
            }
        }
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: either way the block has the layout's size and is freed as one from `alloc`.
        unsafe {
            if let Some(allocate) = raw::RedisModule_Calloc
                && layout.align() <= NATIVE_ALIGNMENT
                && layout.size() >= MIN_LAZILY_ZEROED
            {
                note_allocation(layout.size() as i64);
                return allocate(1, layout.size()).cast();
            }
            let block = self.alloc(layout);
            if !block.is_null() {
                block.write_bytes(0, layout.size());
            }
            block
        }
    }

    #[inline]
    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller promises a live block of this layout and a size valid for its
        // alignment. The copy covers only bytes that both blocks have.
        unsafe {
            let resize = raw::RedisModule_Realloc;
            if resize.is_some() && layout.align() > NATIVE_ALIGNMENT {
                let block = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
                if !block.is_null() {
                    block.copy_from_nonoverlapping(pointer, size.min(layout.size()));
                    self.dealloc(pointer, layout);
                }
                return block;
            }
            note_allocation(size as i64 - layout.size() as i64);
            match resize {
                Some(resize) => resize(pointer.cast(), size).cast(),
                None => System.realloc(pointer, layout, size),
            }
        }
    }
}
