//! A box that holds the points which a spatial seek wants, as keys of one of the trees of points.

use std::ops::Range;

use super::key::{self, Class};
use crate::index::tree::Tree;
use crate::value::{Point, Position};

/// Covers rounding in the formulas for distance.
const MARGIN: f64 = 1.0 + 1e-6;

/// Heights are left to the caller's test.
pub(super) struct Window {
    pub class: Class,
    south: u32,
    north: u32,
    /// Greater than `east` when the box crosses the 180th meridian.
    west: u32,
    east: u32,
}

impl Window {
    /// Holds the points that are at most that far from the centre.
    pub fn around(centre: Position, distance: f64) -> Self {
        // `max` turns NaN into zero.
        let distance = distance.max(0.0) * MARGIN;
        match centre.on_globe() {
            Some(place) => {
                let mut radius = Point::EARTH_RADIUS_METRES;
                if centre.crs().dimensions() == 3 {
                    // Distance is measured at the mean height, which for a match is at least this.
                    radius += centre.z() - distance / 2.0;
                }
                Self::on_globe(place, if radius > 0.0 { distance / radius } else { f64::INFINITY })
            }
            None => Self {
                class: Class::Plane,
                south: key::plane_key(centre.y() - distance),
                north: key::plane_key(centre.y() + distance),
                west: key::plane_key(centre.x() - distance),
                east: key::plane_key(centre.x() + distance),
            },
        }
    }

    pub fn between(lower_left: Position, upper_right: Position) -> Self {
        let (class, south, west) = key::cell_of(lower_left);
        let (_, north, east) = key::cell_of(upper_right);
        // A box that goes nearly all round the globe has both its sides in one cell.
        if west == east && lower_left.x() > upper_right.x() {
            return Self { class, south, north, west: 0, east: u32::MAX };
        }
        Self { class, south, north, west, east }
    }

    /// The ranks of the points between its south and its north.
    pub fn band(&self, points: &Tree<Vec<u64>>) -> Range<usize> {
        if self.south > self.north {
            return 0..0;
        }
        points.ranks(|key| {
            let row = (key >> 32) as u32;
            row.cmp(&row.clamp(self.south, self.north))
        })
    }

    /// Whether a key of the band is between its west and its east.
    pub fn spans(&self, key: u64) -> bool {
        (key as u32).wrapping_sub(self.west) <= self.east.wrapping_sub(self.west)
    }

    fn on_globe(centre: Point, radians: f64) -> Self {
        let class = Class::Point;
        let radians = radians + 1e-7;
        let degrees = radians.to_degrees();
        let south = key::degrees_key(centre.latitude - degrees);
        let north = key::degrees_key(centre.latitude + degrees);
        if centre.latitude.abs() + degrees >= 89.9 {
            return Self { class, south, north, west: 0, east: u32::MAX };
        }
        let reach = (radians.sin() / centre.latitude.to_radians().cos()).asin().to_degrees();
        let wrapped = |degrees: f64| key::degrees_key((degrees + 180.0).rem_euclid(360.0) - 180.0);
        let (west, east) = (wrapped(centre.longitude - reach), wrapped(centre.longitude + reach));
        Self { class, south, north, west, east }
    }
}
