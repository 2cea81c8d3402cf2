//! A query's warnings as notifications, and what a client can say to be spared them.

use super::pack::Packer;
use super::unpack::{Result, Unpacker};

const CODE: &str = "Neo.ClientNotification.Statement.SuspiciousInput";
const TITLE: &str = "The input may not have been read as it was meant.";
const SEVERITY: &str = "WARNING";
const CATEGORY: &str = "GENERIC";
/// GQL's status for a warning of no narrower kind.
const STATUS: &str = "01000";

/// What `HELLO`, `BEGIN` or `RUN` says about notifications. `None` leaves it as it was.
#[derive(Clone, Copy, Default)]
pub struct WarningFilter {
    is_off: Option<bool>,
    disables_category: Option<bool>,
}

impl WarningFilter {
    /// Reads the value of an option, or skips it if the option is about something else.
    pub fn read(&mut self, key: &str, input: &mut Unpacker) -> Result<()> {
        match key {
            "notifications_minimum_severity" => self.is_off = Some(input.string()? == "OFF"),
            "notifications_disabled_categories" | "notifications_disabled_classifications" => {
                let mut is_listed = false;
                for _ in 0..input.list()? {
                    is_listed |= input.string()? == CATEGORY;
                }
                self.disables_category = Some(is_listed);
            }
            _ => input.skip()?,
        }
        Ok(())
    }

    /// Whether a transaction with this filter gets warnings, on a connection with that one.
    pub fn admits_warnings(self, of_connection: Self) -> bool {
        let is_off = self.is_off.or(of_connection.is_off);
        let disables_category = self.disables_category.or(of_connection.disables_category);
        is_off != Some(true) && disables_category != Some(true)
    }
}

/// The form up to Bolt 5.4.
pub fn pack_notification(packer: &mut Packer, warning: &str) {
    packer.map(5).string("code").string(CODE).string("title").string(TITLE);
    packer.string("description").string(warning);
    packer.string("severity").string(SEVERITY).string("category").string(CATEGORY);
}

pub fn pack_status(packer: &mut Packer, warning: &str) {
    packer.map(6).string("neo4j_code").string(CODE).string("title").string(TITLE);
    packer.string("description").string(warning);
    packer.string("gql_status").string(STATUS);
    packer.string("status_description").string(&format!("warn: {warning}"));
    packer.string("diagnostic_record").map(2);
    packer.string("_severity").string(SEVERITY).string("_classification").string(CATEGORY);
}
