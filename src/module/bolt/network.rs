//! Redis's `bind`, `port` and TLS settings, as they apply to the Bolt port.

use std::net::ToSocketAddrs;
use std::path::PathBuf;

use crate::bolt::{ClientCertificates, ListenAddress, Policy, TlsFiles};
use crate::module::config::Setting;
use crate::module::redis::{MainThread, log_warning};

/// `bind` is a list such as `* -::*`, in which `-` marks an address that may be missing.
pub fn addresses(bind: &str, port: u16) -> Vec<ListenAddress> {
    let resolve = |word: &str| {
        let host = match word.trim_start_matches('-') {
            "*" => "0.0.0.0",
            "::*" => "::",
            other => other,
        };
        // Redis too takes a name for IPv4 unless it has a colon.
        let mut found = (host, port).to_socket_addrs().ok()?;
        let address = found.find(|address| address.is_ipv6() == host.contains(':'))?;
        Some(ListenAddress { address, is_optional: word.starts_with('-') })
    };
    bind.split_whitespace().filter_map(resolve).collect()
}

pub fn policy(main: &MainThread) -> Policy {
    let tls = tls_files(main).and_then(|files| {
        let warn = |error: &_| log_warning(format_args!("the Bolt port has no TLS: {error}"));
        files.load().inspect_err(warn).ok()
    });
    Policy {
        allows_plain_text: main.server_setting("port").is_some_and(|port| port != "0"),
        tls,
        origins: Setting::BoltOrigins.words(),
    }
}

fn tls_files(main: &MainThread) -> Option<TlsFiles> {
    let setting = |name| main.server_setting(name).filter(|value| !value.is_empty());
    let (certificate, key) = (setting("tls-cert-file")?.into(), setting("tls-key-file")?.into());
    let mut authorities = Vec::from_iter(setting("tls-ca-cert-file").map(PathBuf::from));
    if let Some(Ok(entries)) = setting("tls-ca-cert-dir").map(std::fs::read_dir) {
        // OpenSSL trusts only the files that are named by a hash and a number, as `5ed36f99.0` is.
        let is_trusted = |path: &PathBuf| {
            path.extension().and_then(|it| it.to_str()).is_some_and(|it| it.parse::<u8>().is_ok())
        };
        authorities.extend(entries.flatten().map(|entry| entry.path()).filter(is_trusted));
    }
    let client_certificates = match setting("tls-auth-clients").as_deref() {
        Some("no") => ClientCertificates::Ignored,
        Some("optional") => ClientCertificates::Optional,
        _ => ClientCertificates::Required,
    };
    let allows_tls_12 =
        setting("tls-protocols").is_none_or(|names| names.to_lowercase().contains("tlsv1.2"));
    Some(TlsFiles { certificate, key, authorities, client_certificates, allows_tls_12 })
}
