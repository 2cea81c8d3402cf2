//! The client's first 20 bytes: a magic number, and four offers of versions, best first.

use super::version::Version;

pub const MAGIC: [u8; 4] = [0x60, 0x60, 0xB0, 0x17];
pub const LENGTH: usize = 20;

/// The highest version that we speak, of the first offer that has one. An offer is
/// `00 range minor major`. That of a manifest has the major number 255, and so is passed over.
pub fn choose(offers: &[u8]) -> Option<Version> {
    offers.as_chunks().0.iter().find_map(|&[_, range, highest, major]| {
        let minors = (highest.saturating_sub(range)..=highest).rev();
        minors.map(|minor| Version::new(major, minor)).find(|version| version.is_spoken())
    })
}

pub fn answer(choice: Option<Version>) -> [u8; 4] {
    choice.map_or([0; 4], |version| [0, 0, version.minor, version.major])
}
