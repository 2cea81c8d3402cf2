//! The versions of Bolt, and what differs between them.

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Version {
    pub major: u8,
    pub minor: u8,
}

impl Version {
    pub const fn new(major: u8, minor: u8) -> Self {
        Self { major, minor }
    }

    /// 5.5 was withdrawn.
    pub fn is_spoken(self) -> bool {
        matches!((self.major, self.minor), (4, 3..=4) | (5, 0..=4 | 6..=8))
    }

    /// Before this, `HELLO` holds the credentials.
    pub fn has_logon(self) -> bool {
        self >= Self::new(5, 1)
    }

    pub fn has_telemetry(self) -> bool {
        self >= Self::new(5, 4)
    }

    pub fn has_statuses(self) -> bool {
        self >= Self::new(5, 6)
    }

    pub fn has_gql_failures(self) -> bool {
        self >= Self::new(5, 7)
    }

    pub fn names_default_database(self) -> bool {
        self >= Self::new(5, 8)
    }
}

/// The form that values take on one connection.
#[derive(Clone, Copy, Debug)]
pub struct Encoding {
    pub has_element_ids: bool,
    /// Whether a zoned datetime counts its seconds in UTC, and not on the local clock.
    pub is_utc: bool,
}

impl Encoding {
    pub fn of(version: Version) -> Self {
        Self { has_element_ids: version.major >= 5, is_utc: version.major >= 5 }
    }
}
