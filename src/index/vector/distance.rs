//! The distances that users see, as the scores of a search and from the `vec.*` functions.

use kernels::simd;

use crate::index::Similarity;

impl Similarity {
    /// Euclidean distance, or one less the cosine, which is NaN if a vector is zero.
    #[inline]
    pub fn distance(self, a: &[f32], b: &[f32]) -> f64 {
        self.distance_to(b)(a)
    }

    /// [`Self::distance`] from many vectors to one.
    #[inline]
    pub fn distance_to(self, b: &[f32]) -> impl Fn(&[f32]) -> f64 {
        let bb = if self == Self::Cosine { simd::dot(b, b) } else { 0.0 };
        move |a| self.measure(a, b, bb)
    }

    /// `bb` is `b · b`, which only the cosine needs.
    #[inline]
    fn measure(self, a: &[f32], b: &[f32], bb: f32) -> f64 {
        // Squares outside the normal range of `f32` are summed again, slowly, in `f64`.
        let distance = match self {
            Self::Euclidean => match simd::squared_l2(a, b) {
                squared if squared.is_normal() => f64::from(squared).sqrt(),
                _ => wide_sum(a, b, |x, y| (x - y) * (x - y)).sqrt(),
            },
            Self::Cosine => {
                let (ab, aa) = (simd::dot(a, b), simd::dot(a, a));
                let [ab, aa, bb] = if aa.is_normal() && bb.is_normal() {
                    [ab, aa, bb].map(f64::from)
                } else {
                    [(a, b), (a, a), (b, b)].map(|(a, b)| wide_sum(a, b, |x, y| x * y))
                };
                (1.0 - ab / (aa * bb).sqrt()).clamp(0.0, 2.0)
            }
        };
        // More digits than the components have would be noise.
        f64::from(distance as f32)
    }
}

#[cold]
fn wide_sum(a: &[f32], b: &[f32], term: fn(f64, f64) -> f64) -> f64 {
    a.iter().zip(b).fold(0.0, |sum, (&x, &y)| sum + term(x.into(), y.into()))
}
