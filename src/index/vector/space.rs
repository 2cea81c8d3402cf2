//! The vectors of an index by slot, and the distances between them.
//!
//! A search waits on memory, so it compares codes of one byte a component, a quarter of the size.
//! A code records how far it is from its vector. Where that error could matter, as between the
//! members of a tight cluster, the vectors themselves are compared, so no data loses recall to it.
//!
//! Distances here are squared and Euclidean. For cosine they are those of the unit vectors.

use std::ops::Range;
use std::sync::Arc;

use super::pages::Pages;
use super::simd;
use crate::index::{Similarity, VectorOptions};

/// A code starts with three floats, as in [`Header`], and a byte that is 1 if the code is set.
const HEADER_BYTES: usize = 16;
const IS_SET: usize = 12;

#[derive(Clone)]
pub struct Space {
    similarity: Similarity,
    code_bytes: usize,
    /// How many times the squared errors an estimate must be, to be within about 2%.
    trust_ratio: f32,
    /// More than the share of its size that rounding can add to a norm or a distance.
    rounding: f32,
    /// Shared with the properties.
    vectors: Pages<Option<Arc<[f32]>>>,
    codes: Pages<u8>,
}

/// A vector with its code.
#[derive(Clone, Copy)]
pub struct Probe<'a> {
    vector: Source<'a>,
    code: &'a [u8],
}

/// The vector of a slot is seldom needed, and finding it would miss the cache.
#[derive(Clone, Copy)]
enum Source<'a> {
    Given(&'a [f32]),
    Slot(u32),
}

impl<'a> Probe<'a> {
    pub fn new(vector: &'a [f32], code: &'a [u8]) -> Self {
        Self { vector: Source::Given(vector), code }
    }
}

struct Header {
    /// The size of one step of a component.
    scale: f32,
    /// Squared, as `error` is.
    norm: f32,
    error: f32,
}

impl Header {
    #[inline]
    fn of(code: &[u8]) -> Self {
        let floats = code[..IS_SET].as_chunks().0;
        let [scale, norm, error] = std::array::from_fn(|at| f32::from_ne_bytes(floats[at]));
        Self { scale, norm, error }
    }
}

impl Space {
    pub fn new(options: &VectorOptions) -> Self {
        let code_bytes = HEADER_BYTES + (options.dimension as usize).next_multiple_of(simd::BLOCK);
        Self {
            similarity: options.similarity,
            code_bytes,
            // Rounding errors point every way, so the more components, the more they cancel.
            trust_ratio: (10_000.0 / options.dimension as f32).max(8.0),
            // A sum has 32 lanes, and each addition may lose half an epsilon.
            rounding: 4.0 * f32::EPSILON * (options.dimension / 32 + 32) as f32,
            vectors: Pages::new(1),
            codes: Pages::new(code_bytes),
        }
    }

    #[inline]
    pub fn vector(&self, slot: u32) -> Option<&Arc<[f32]>> {
        self.vectors.get(slot)?[0].as_ref()
    }

    pub fn replace_vector(&mut self, slot: u32, new: Option<Arc<[f32]>>) -> Option<Arc<[f32]>> {
        std::mem::replace(&mut self.vectors.get_mut(slot)[0], new)
    }

    /// Only the slots that are in the graph have a code.
    #[inline]
    pub fn code(&self, slot: u32) -> Option<&[u8]> {
        self.code_row(slot).filter(|code| Self::is_set(code))
    }

    /// Where a slot's code is or would be, found without touching it.
    #[inline]
    pub fn code_row(&self, slot: u32) -> Option<&[u8]> {
        self.codes.get(slot)
    }

    #[inline]
    pub fn is_set(code_row: &[u8]) -> bool {
        code_row[IS_SET] == 1
    }

    pub fn set_code(&mut self, slot: u32) {
        if let Some(code) = self.vector(slot).map(|vector| self.encode(vector)) {
            self.codes.get_mut(slot).copy_from_slice(&code);
        }
    }

    pub fn clear_code(&mut self, slot: u32) {
        self.codes.get_mut(slot)[IS_SET] = 0;
    }

    #[inline]
    pub fn probe(&self, slot: u32) -> Option<Probe<'_>> {
        Some(Probe { code: self.code(slot)?, vector: Source::Slot(slot) })
    }

    pub fn encode(&self, vector: &[f32]) -> Vec<u8> {
        let largest = vector.iter().fold(0, |most, x| x.abs().to_bits().max(most));
        let largest = f32::from_bits(largest).max(1e-30);
        let in_steps: Vec<f32> = vector.iter().map(|x| x * (127.0 / largest)).collect();
        // Adding 1.5 × 2²³ rounds to an integer and leaves it in the low bits. Unlike `round`
        // and `as`, this compiles to vector instructions.
        const ROUNDER: f32 = 12_582_912.0;
        let rounded: Vec<f32> = in_steps.iter().map(|x| x + ROUNDER - ROUNDER).collect();
        let scale = match self.similarity {
            Similarity::Euclidean => largest / 127.0,
            Similarity::Cosine => kernels::simd::dot(&in_steps, &in_steps).sqrt().recip(),
        };
        let norm = scale * scale * kernels::simd::dot(&rounded, &rounded);
        // The second term stands for the precision that an estimate loses by subtracting norms.
        let error = scale * scale * kernels::simd::squared_l2(&in_steps, &rounded) + 1e-6 * norm;

        let mut code = Vec::with_capacity(self.code_bytes);
        code.extend([scale, norm, error].into_iter().flat_map(f32::to_ne_bytes));
        code.extend([1, 0, 0, 0]);
        code.extend(in_steps.iter().map(|x| (x + ROUNDER).to_bits() as u8));
        code.resize(self.code_bytes, 0);
        code
    }

    /// The distance to the vector in `slot`, which has this `code`. Never negative or NaN.
    #[inline(always)]
    pub fn distance(&self, from: Probe, slot: u32, code: &[u8]) -> f32 {
        let (a, b) = (Header::of(from.code), Header::of(code));
        let product = simd::dot(&from.code[HEADER_BYTES..], &code[HEADER_BYTES..]);
        let error = a.error + b.error;
        let estimate = a.norm + b.norm - 2.0 * a.scale * b.scale * product as f32 - error;
        if estimate > self.trust_ratio * error { estimate } else { self.exact(from.vector, slot) }
    }

    /// A distance, as users see it, that the vectors of two codes are no nearer than.
    ///
    /// By the triangle inequality, `|a - b| ≥ |â - b̂| - |a - â| - |b - b̂|`, where `â` is what the
    /// code of `a` stands for.
    #[inline]
    pub fn lower_bound(&self, from: &[u8], to: &[u8]) -> f32 {
        /// Outside this range a header has lost digits.
        const SOUND_NORMS: Range<f32> = 1e-25..1e35;
        let (a, b) = (Header::of(from), Header::of(to));
        if !SOUND_NORMS.contains(&a.norm) || !SOUND_NORMS.contains(&b.norm) {
            return 0.0;
        }
        let product = simd::dot(&from[HEADER_BYTES..], &to[HEADER_BYTES..]);
        let norms = (a.norm + b.norm) * (1.0 - self.rounding);
        let between_codes = (norms - 2.0 * a.scale * b.scale * product as f32).max(0.0).sqrt();
        let errors = (a.error.sqrt() + b.error.sqrt()) * (1.0 + self.rounding);
        let bound = if between_codes > errors { between_codes - errors } else { 0.0 };
        match self.similarity {
            Similarity::Euclidean => bound * (1.0 - self.rounding),
            Similarity::Cosine => (bound * bound / 2.0 - self.rounding).max(0.0),
        }
    }

    #[cold]
    fn exact(&self, from: Source, slot: u32) -> f32 {
        let from = match from {
            Source::Given(vector) => Some(vector),
            Source::Slot(slot) => self.vector(slot).map(|vector| &**vector),
        };
        let (Some(from), Some(to)) = (from, self.vector(slot)) else { return f32::INFINITY };
        let distance = match self.similarity {
            Similarity::Euclidean => kernels::simd::squared_l2(from, to),
            Similarity::Cosine => 2.0 * self.similarity.distance(from, to) as f32,
        };
        if distance.is_nan() { f32::INFINITY } else { distance.abs() }
    }

    /// The budget's units for this many distances.
    pub fn work(&self, distances: usize) -> usize {
        distances * self.code_bytes.div_ceil(256)
    }

    pub fn truncate(&mut self, slots: u32) {
        self.vectors.truncate(slots);
        self.codes.truncate(slots);
    }

    pub fn memory_usage(&self) -> usize {
        self.vectors.memory_usage() + self.codes.memory_usage()
    }
}
