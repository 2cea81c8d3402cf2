//! Who may log on over Bolt, and what they may do: as much as over RESP.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use crate::bolt::{Action, Code, Credentials, Failure, User};
use crate::module::redis::MainThread;

const DEFAULT_USER: &str = "default";
/// The user that every tutorial and framework assumes.
const NEO4J_USER: &str = "neo4j";

pub fn log_on(main: &MainThread, credentials: &Credentials, peer: IpAddr) -> Result<User, Failure> {
    // `None` if Redis will not say. Each use then takes the answer that lets fewer in.
    let has_no_password = main.passwords(DEFAULT_USER).map(|passwords| passwords.is_open);
    let is_local = peer == Ipv4Addr::LOCALHOST || peer == Ipv6Addr::LOCALHOST;
    let is_protected = || main.server_setting("protected-mode").is_none_or(|mode| mode != "no");
    if !is_local && has_no_password != Some(false) && is_protected() {
        let message =
            "Redis is in protected mode and has no password, so only its own machine may connect";
        return Err(Failure::new(Code::UNAUTHORIZED, message));
    }
    let name = match credentials.user.as_deref() {
        Some(name) if main.user(name.as_bytes()).is_some() => name,
        Some(name) if name != NEO4J_USER && has_no_password != Some(true) => name,
        _ => DEFAULT_USER,
    };
    if !main.authenticates(name, &credentials.password) {
        let message = "The client is unauthorized due to authentication failure.";
        return Err(Failure::new(Code::UNAUTHORIZED, message));
    }
    let hashes = main.passwords(name).map(|passwords| passwords.hashes).unwrap_or_default();
    Ok(User { name: name.into(), identity: hashes.into() })
}

/// Redis tells a module of no deletion, and a user may be deleted and made anew between two looks.
/// So one who has none of the passwords of the time of the logon counts as another.
pub fn still_exists(main: &MainThread, user: &User) -> bool {
    if user.name == DEFAULT_USER {
        return true;
    }
    main.user(user.name.as_bytes()).is_some()
        && main.passwords(&user.name).is_none_or(|now| {
            now.is_open || now.hashes.iter().any(|hash| user.identity.contains(hash))
        })
}

pub fn authorize(
    main: &MainThread,
    user: &User,
    action: Action,
    database: &str,
) -> Result<(), Failure> {
    let name = &user.name;
    let Some(rules) = main.user(name.as_bytes()) else {
        return Err(Failure::new(Code::UNAUTHORIZED, format_args!("User '{name}' was deleted")));
    };
    let key = database.as_bytes();
    let may_query = |command: &[u8]| rules.may_send(&[command, key, b""]);
    let (is_allowed, command) = match action {
        Action::Read => (may_query(b"GRAPH.RO_QUERY") || may_query(b"GRAPH.QUERY"), "RO_QUERY"),
        Action::Write => (may_query(b"GRAPH.QUERY"), "QUERY"),
        Action::List => (rules.may_send(&[b"GRAPH.LIST"]), "LIST"),
        Action::Drop => (rules.may_send(&[b"GRAPH.DELETE", key]), "DELETE"),
        Action::Watch => (rules.may_send(&[b"GRAPH.INFO"]), "INFO"),
        Action::Terminate => (rules.may_send(&[b"GRAPH.KILL", b"0"]), "KILL"),
    };
    if is_allowed {
        return Ok(());
    }
    let message = format!("User '{name}' has no permission to run GRAPH.{command} on '{database}'");
    Err(Failure::new(Code::FORBIDDEN, message))
}
