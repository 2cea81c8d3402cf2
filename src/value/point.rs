//! A place on Earth, in degrees.

use super::ValueError;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    pub latitude: f64,
    pub longitude: f64,
}

impl Point {
    /// The radius of the sphere on which distances are measured.
    pub const EARTH_RADIUS_METRES: f64 = 6_378_140.0;

    /// Rounds to single precision, which is what FalkorDB stores and its clients expect.
    pub fn new(latitude: f64, longitude: f64) -> Result<Self, ValueError> {
        Self::exact(latitude, longitude)?;
        Ok(Self { latitude: (latitude as f32).into(), longitude: (longitude as f32).into() })
    }

    /// Keeps all 64 bits of each coordinate.
    pub fn exact(latitude: f64, longitude: f64) -> Result<Self, ValueError> {
        if !(-90.0..=90.0).contains(&latitude) {
            return Err(ValueError::LatitudeOutOfRange);
        }
        if !(-180.0..=180.0).contains(&longitude) {
            return Err(ValueError::LongitudeOutOfRange);
        }
        Ok(Self { latitude, longitude })
    }

    /// The great-circle distance in metres, by the haversine formula.
    pub fn distance(self, other: Self) -> f64 {
        let haversine = |degrees: f64| (degrees.to_radians() / 2.0).sin().powi(2);
        let narrowing = self.latitude.to_radians().cos() * other.latitude.to_radians().cos();
        let angle = haversine(other.latitude - self.latitude)
            + narrowing * haversine(other.longitude - self.longitude);
        2.0 * Self::EARTH_RADIUS_METRES * angle.clamp(0.0, 1.0).sqrt().asin()
    }
}
