//! Copy-on-write containers, from which graph snapshots are made.
//!
//! Each is cut into small blocks behind `Arc`. A clone takes constant time, a write copies only
//! the blocks that it touches and that another clone still holds, and absent blocks cost nothing.

mod batch;
mod bitmap;
pub mod bits;
mod block;
mod packed;
mod paged;
mod radix;
mod row;
mod run;
mod tensor;

pub use batch::Batch;
pub use bitmap::{Bitmap, set_bits};
pub use packed::Packed;
pub use radix::Radix;
pub use row::{Row, Segments};
pub use run::Segment;
pub use tensor::{Cursor, Entry, ShortRow, Tensor};

/// The two reference counts in front of whatever an `Arc` holds.
pub const ARC_HEADER_BYTES: usize = 2 * size_of::<usize>();
