//! The messages that the server sends, but for records.

use super::answer::{Answer, QueryKind};
use super::failure::Failure;
use super::pack::Packer;
use super::version::Version;
use super::{plan, warnings};

const SUCCESS: u8 = 0x70;
const IGNORED: u8 = 0x7E;
const FAILURE: u8 = 0x7F;

/// Drivers hang up on an agent that does not start with `Neo4j/`.
const AGENT: &str = concat!("Neo4j/5.26.0 (Semigraph ", env!("CARGO_PKG_VERSION"), ")");
/// How long a driver may keep a routing table.
const ROUTING_SECONDS: i64 = 300;

/// The map of a response, as it is being written.
pub struct Fields<'a> {
    packer: &'a mut Packer,
    count: usize,
}

impl Fields<'_> {
    /// The value must follow.
    #[inline]
    pub fn key(&mut self, key: &str) -> &mut Packer {
        self.count += 1;
        self.packer.string(key)
    }
}

#[inline]
fn message(packer: &mut Packer, tag: u8, write: impl FnOnce(&mut Fields)) {
    let (start, map) = (packer.open_message(tag), packer.open_map());
    let mut fields = Fields { packer, count: 0 };
    write(&mut fields);
    let count = fields.count;
    packer.close_map(map, count);
    packer.close_message(start);
}

#[inline]
pub fn success(packer: &mut Packer, write: impl FnOnce(&mut Fields)) {
    message(packer, SUCCESS, write);
}

pub fn ignored(packer: &mut Packer) {
    packer.bytes.extend_from_slice(&[0, 2, 0xB0, IGNORED, 0, 0]);
}

pub fn failure(packer: &mut Packer, failure: &Failure, version: Version) {
    let Failure { code, message: text } = failure;
    message(packer, FAILURE, |fields| {
        fields.key("message").string(text);
        if version.has_gql_failures() {
            fields.key("neo4j_code").string(code.name);
            fields.key("gql_status").string(code.gql_status);
            fields.key("description").string(&format!("error: {text}"));
            let record = fields.key("diagnostic_record").map(1);
            record.string("_classification").string(code.classification());
        } else {
            fields.key("code").string(code.name);
        }
    });
}

pub fn hello(packer: &mut Packer, connection_id: usize, is_patched: bool) {
    success(packer, |fields| {
        fields.key("server").string(AGENT);
        fields.key("connection_id").string(&format!("bolt-{connection_id}"));
        fields.key("hints").map(0);
        if is_patched {
            fields.key("patch_bolt").list(1).string("utc");
        }
    });
}

/// One server plays every role.
pub fn routing_table(packer: &mut Packer, address: &str, database: &str) {
    success(packer, |fields| {
        let table = fields.key("rt").map(3);
        table.string("ttl").integer(ROUTING_SECONDS).string("db").string(database);
        table.string("servers").list(3);
        for role in ["WRITE", "READ", "ROUTE"] {
            table.map(2).string("addresses").list(1).string(address).string("role").string(role);
        }
    });
}

/// The answer to a `RUN`.
pub fn header(packer: &mut Packer, answer: &Answer, query_id: Option<i64>, version: Version) {
    success(packer, |fields| {
        let list = fields.key("fields").list(answer.columns.len());
        answer.columns.iter().fold(list, |list, name| list.string(name));
        fields.key("t_first").integer(answer.took.as_millis() as i64);
        match query_id {
            Some(id) => _ = fields.key("qid").integer(id),
            None if version.names_default_database() => {
                fields.key("db").string(&answer.database);
            }
            None => {}
        }
    });
}

/// The answer to a result's last `PULL` or `DISCARD`.
pub fn summary(packer: &mut Packer, answer: &Answer, had_rows: bool, version: Version) {
    success(packer, |fields| {
        fields.key("type").string(match answer.kind {
            QueryKind::Read => "r",
            QueryKind::Write => "w",
            QueryKind::ReadWrite => "rw",
            QueryKind::Schema => "s",
        });
        fields.key("t_last").integer(0);
        fields.key("db").string(&answer.database);
        if let Some(bookmark) = &answer.bookmark {
            fields.key("bookmark").string(bookmark);
        }
        if answer.kind != QueryKind::Read {
            counters(fields.key("stats"), answer);
        }
        if let Some(plan) = &answer.plan {
            let key = if plan.is_profile { "profile" } else { "plan" };
            plan::pack(fields.key(key), plan, &answer.columns);
        }
        if version.has_statuses() {
            statuses(fields.key("statuses"), answer, had_rows);
        } else if !answer.warnings.is_empty() {
            let list = fields.key("notifications").list(answer.warnings.len());
            answer.warnings.iter().for_each(|it| warnings::pack_notification(list, it));
        }
    });
}

/// GQL ranks "no data" before warnings, and those before success.
fn statuses(packer: &mut Packer, answer: &Answer, had_rows: bool) {
    let outcome = |packer: &mut Packer, status, description| {
        packer.map(2).string("gql_status").string(status);
        packer.string("status_description").string(description);
    };
    packer.list(1 + answer.warnings.len());
    if !had_rows && !answer.columns.is_empty() {
        outcome(packer, "02000", "note: no data");
    }
    answer.warnings.iter().for_each(|it| warnings::pack_status(packer, it));
    if had_rows {
        outcome(packer, "00000", "note: successful completion");
    } else if answer.columns.is_empty() {
        outcome(packer, "00001", "note: successful completion - omitted result");
    }
}

fn counters(packer: &mut Packer, answer: &Answer) {
    let statistics = &answer.statistics;
    let counters = [
        ("nodes-created", statistics.nodes_created),
        ("nodes-deleted", statistics.nodes_deleted),
        ("relationships-created", statistics.relationships_created),
        ("relationships-deleted", statistics.relationships_deleted),
        ("properties-set", statistics.properties_set),
        ("labels-added", statistics.labels_added),
        ("labels-removed", statistics.labels_removed),
        ("indexes-added", statistics.indices_created),
        ("indexes-removed", statistics.indices_deleted),
        ("constraints-added", statistics.constraints_created),
        ("constraints-removed", statistics.constraints_deleted),
        ("system-updates", answer.system_updates),
    ];
    let shown = counters.iter().filter(|(_, count)| *count != 0);
    packer.map(shown.clone().count());
    shown.fold(packer, |packer, (name, count)| packer.string(name).integer(*count as i64));
}
