//! Databases as keys: their names, and `CREATE DATABASE` and `DROP DATABASE`.

use super::host::{Action, Found, Host, User};
use super::protocol::backend::DEFAULT_DATABASE;
use super::protocol::failure::{Code, Failure};
use crate::database::Config;
use crate::database::server::ServedGraph;
use crate::query::Administration;
use crate::value::Text;

/// Where tools send `SHOW DATABASES` and its like. It is always empty, and is no key.
pub const SYSTEM_DATABASE: &str = "system";

/// These exist whether or not a key does.
pub fn is_built_in(name: &str) -> bool {
    name == DEFAULT_DATABASE || name == SYSTEM_DATABASE
}

pub fn system() -> Found {
    Found { graph: ServedGraph::open(Default::default(), Config::default()), is_stored: false }
}

/// Keys tell case apart and Neo4j's names do not, so a name that is no key means its lower case.
pub fn resolve(name: &str, host: &dyn Host, user: &User) -> Text {
    let is_key = || {
        host.authorize(user, Action::Read, name).is_ok()
            && host.find(name).is_ok_and(|found| found.is_stored)
    };
    let has_upper_case = name.bytes().any(|byte| byte.is_ascii_uppercase());
    if has_upper_case && !is_key() { name.to_ascii_lowercase().into() } else { name.into() }
}

/// A key that is not text cannot be named over Bolt.
pub fn readable(keys: &[Vec<u8>], host: &dyn Host, user: &User) -> Vec<Text> {
    let names = keys.iter().filter_map(|key| str::from_utf8(key).ok());
    names.filter(|name| host.authorize(user, Action::Read, name).is_ok()).map(Text::from).collect()
}

pub fn not_found(name: &str) -> Failure {
    Failure::new(Code::DATABASE_NOT_FOUND, format_args!("Database '{name}' does not exist"))
}

/// What a command comes to, as the keys are now. It holds only within the turn that made it.
pub struct Alteration {
    name: Text,
    deletes: bool,
    creates: bool,
}

impl Alteration {
    pub fn of(command: &Administration, host: &dyn Host, user: &User) -> Result<Self, Failure> {
        let (Administration::CreateDatabase { name, .. }
        | Administration::DropDatabase { name, .. }) = command;
        let name = resolve(name, host, user);
        if name == SYSTEM_DATABASE {
            return Err(Failure::new(Code::FORBIDDEN, "The system database cannot be changed"));
        }
        let (may_delete, may_create) = match *command {
            Administration::CreateDatabase { replace, .. } => (replace, true),
            Administration::DropDatabase { .. } => (true, false),
        };
        if may_delete {
            host.authorize(user, Action::Drop, &name)?;
        }
        if may_create {
            host.authorize(user, Action::Write, &name)?;
        }
        let is_stored = host.find(&name)?.is_stored;
        host.admit_write(&name, may_create)?;
        match (command, is_stored || is_built_in(&name)) {
            (Administration::CreateDatabase { if_not_exists: false, replace: false, .. }, true) => {
                let message = format!("Database '{name}' already exists");
                Err(Failure::new(Code::DATABASE_EXISTS, message))
            }
            (Administration::DropDatabase { if_exists: false, .. }, false) => Err(not_found(&name)),
            (_, exists) => Ok(Self {
                deletes: may_delete && is_stored,
                creates: may_create && (may_delete || !exists),
                name,
            }),
        }
    }

    pub fn update_count(&self) -> u64 {
        (self.deletes || self.creates).into()
    }

    /// False, with nothing done, while writes are paused.
    pub fn apply(&self, host: &dyn Host) -> Result<bool, Failure> {
        if self.deletes && !host.delete(&self.name) {
            return Ok(false);
        }
        Ok(!self.creates || host.store(&self.name, &host.find(&self.name)?.graph))
    }
}
