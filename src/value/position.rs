//! A point in any of the four coordinate reference systems.
//!
//! A [`Value`] holds a 2D point on the globe inline, as a [`Point`], and the others behind a
//! pointer. `Value::from` and [`Value::as_position`] hide the difference.

use std::cmp::Ordering;
use std::sync::Arc;

use super::{Map, Point, Value, ValueError, order_floats};

/// A coordinate reference system. The number is its SRID.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Crs {
    Wgs84 = 4326,
    Wgs84Height = 4979,
    Cartesian = 7203,
    Cartesian3d = 9157,
}

impl Crs {
    const ALL: [Self; 4] = [Self::Wgs84, Self::Wgs84Height, Self::Cartesian, Self::Cartesian3d];

    pub fn from_srid(srid: i64) -> Result<Self, ValueError> {
        let found = Self::ALL.into_iter().find(|crs| crs.srid() == srid);
        found.ok_or_else(|| ValueError::UnknownCrs(srid.to_string().into()))
    }

    /// Case does not matter.
    pub fn from_name(name: &str) -> Result<Self, ValueError> {
        let found = Self::ALL.into_iter().find(|crs| crs.name().eq_ignore_ascii_case(name));
        found.ok_or_else(|| ValueError::UnknownCrs(name.chars().take(40).collect()))
    }

    pub fn srid(self) -> i64 {
        self as i64
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Wgs84 => "wgs-84",
            Self::Wgs84Height => "wgs-84-3d",
            Self::Cartesian => "cartesian",
            Self::Cartesian3d => "cartesian-3d",
        }
    }

    pub fn is_geographic(self) -> bool {
        matches!(self, Self::Wgs84 | Self::Wgs84Height)
    }

    /// The names of its coordinates.
    pub fn axes(self) -> &'static [&'static str] {
        match self {
            Self::Wgs84 => &["longitude", "latitude"],
            Self::Wgs84Height => &["longitude", "latitude", "height"],
            Self::Cartesian => &["x", "y"],
            Self::Cartesian3d => &["x", "y", "z"],
        }
    }

    pub fn dimensions(self) -> usize {
        self.axes().len()
    }
}

/// On the globe, x is the longitude and y the latitude, in degrees, and z the height in metres.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Position {
    crs: Crs,
    /// All finite. The third is zero in two dimensions.
    coordinates: [f64; 3],
}

impl Position {
    /// A longitude beyond ±180 goes round the globe.
    pub fn new(crs: Crs, given: &[f64]) -> Result<Self, ValueError> {
        if given.len() != crs.dimensions() {
            return Err(ValueError::PointDimensions { crs: crs.name(), needed: crs.dimensions() });
        }
        if !given.iter().all(|coordinate| coordinate.is_finite()) {
            return Err(ValueError::PointNotFinite);
        }
        let mut coordinates = [0.0; 3];
        coordinates[..given.len()].copy_from_slice(given);
        if crs.is_geographic() {
            if coordinates[1].abs() > 90.0 {
                return Err(ValueError::LatitudeOutOfRange);
            }
            if coordinates[0].abs() > 180.0 {
                coordinates[0] = (coordinates[0] + 180.0).rem_euclid(360.0) - 180.0;
            }
        }
        Ok(Self { crs, coordinates })
    }

    pub fn crs(&self) -> Crs {
        self.crs
    }

    /// Two or three, from x on.
    pub fn coordinates(&self) -> &[f64] {
        &self.coordinates[..self.crs.dimensions()]
    }

    pub fn x(&self) -> f64 {
        self.coordinates[0]
    }

    pub fn y(&self) -> f64 {
        self.coordinates[1]
    }

    /// Zero in two dimensions.
    pub fn z(&self) -> f64 {
        self.coordinates[2]
    }

    /// The place on the globe at or under it, unless it is Cartesian.
    pub fn on_globe(&self) -> Option<Point> {
        self.crs.is_geographic().then(|| Point { latitude: self.y(), longitude: self.x() })
    }

    /// `point.key`, which is null for a key that the system lacks.
    pub fn field(&self, key: &str) -> Value {
        if key.eq_ignore_ascii_case("crs") {
            return self.crs.name().into();
        }
        if key.eq_ignore_ascii_case("srid") {
            return self.crs.srid().into();
        }
        let among = |axes: &[&str]| axes.iter().position(|axis| axis.eq_ignore_ascii_case(key));
        let axis = among(self.crs.axes()).or_else(|| among(Crs::Cartesian3d.axes()));
        axis.and_then(|axis| self.coordinates().get(axis).copied()).into()
    }

    /// The map of which `point()` makes it again.
    pub fn to_map(&self) -> Map {
        let coordinates = self.crs.axes().iter().zip(self.coordinates());
        let mut entries: Vec<_> =
            coordinates.map(|(&axis, &at)| (axis.into(), at.into())).collect();
        entries.push(("crs".into(), self.crs.name().into()));
        Map::new(entries).expect("four scalars are within the limits")
    }

    /// `None` between systems. On the globe it is in metres, along a sphere at the mean height.
    pub fn distance(&self, other: &Self) -> Option<f64> {
        if self.crs != other.crs {
            return None;
        }
        let level = match self.on_globe().zip(other.on_globe()) {
            Some((here, there)) => {
                let mean_height = self.z() / 2.0 + other.z() / 2.0;
                here.distance(there) * (1.0 + mean_height / Point::EARTH_RADIUS_METRES)
            }
            None => (self.x() - other.x()).hypot(self.y() - other.y()),
        };
        Some(level.hypot(self.z() - other.z()))
    }

    /// Whether it is in the box or on its edge, or `None` between systems. A box on the globe whose
    /// left side is east of its right one crosses the 180th meridian.
    pub fn is_within(&self, lower_left: &Self, upper_right: &Self) -> Option<bool> {
        if self.crs != lower_left.crs || self.crs != upper_right.crs {
            return None;
        }
        let is_between = |axis: usize| {
            let (low, high) = (lower_left.coordinates[axis], upper_right.coordinates[axis]);
            let at = self.coordinates[axis];
            if axis == 0 && low > high && self.crs.is_geographic() {
                return low <= at || at <= high;
            }
            low <= at && at <= high
        };
        Some((0..3).all(is_between))
    }

    /// By system, and then by each coordinate.
    pub(super) fn order(&self, other: &Self) -> Ordering {
        let pairs = self.coordinates.into_iter().zip(other.coordinates);
        pairs.fold(self.crs.cmp(&other.crs), |so_far, (a, b)| so_far.then(order_floats(a, b)))
    }
}

impl From<Point> for Position {
    fn from(point: Point) -> Self {
        Self { crs: Crs::Wgs84, coordinates: [point.longitude, point.latitude, 0.0] }
    }
}

impl From<Position> for Value {
    fn from(position: Position) -> Self {
        match position.crs {
            Crs::Wgs84 => Self::Point(Point { latitude: position.y(), longitude: position.x() }),
            _ => Self::Position(Arc::new(position)),
        }
    }
}

impl Value {
    /// A point of any system.
    #[inline]
    pub fn as_position(&self) -> Option<Position> {
        match self {
            Self::Point(point) => Some((*point).into()),
            Self::Position(position) => Some(**position),
            _ => None,
        }
    }
}
