//! An HTTPS body as a stream, from hosts that the operator has listed.
//!
//! The transfer runs on a thread of its own, so that a silent server cannot keep a query past its
//! timeout. That thread ends once the [`Download`] is dropped and its current read returns.

use std::io::{self, Cursor, Read};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::time::Duration;

use ureq::http::{Uri, header};
use ureq::tls::{RootCerts, TlsConfig};
use ureq::unversioned::resolver::DefaultResolver;
use ureq::{Agent, BodyReader};

use super::transport::StrictConnector;
use super::{CsvError, redirect};
use crate::budget::Budget;

const MAX_REDIRECTS: usize = 5;
const SILENCE_LIMIT: Duration = Duration::from_secs(30);
/// How long a read waits before it lets the caller look at its budget.
const POLL: Duration = Duration::from_millis(20);
const BLOCK_BYTES: usize = 64 << 10;

/// An empty block ends the body.
type Block = io::Result<Vec<u8>>;

/// Reading gives `WouldBlock` while nothing has arrived.
pub(super) struct Download {
    blocks: Receiver<Block>,
    block: Cursor<Vec<u8>>,
    finished: bool,
}

impl Download {
    /// Returns once the body has begun.
    pub fn start(uri: &str, allowed_hosts: &[String], budget: &Budget) -> Result<Self, CsvError> {
        let refusal = |cause: String| CsvError::Open { uri: uri.into(), cause };
        let target = permitted(uri, allowed_hosts).map_err(refusal)?;
        budget.permit_waiting()?;
        let (sender, blocks) = sync_channel(4);
        let allowed_hosts = allowed_hosts.to_vec();
        std::thread::Builder::new().name("graph-download".into()).spawn(move || {
            if let Err(error) = transfer(target, &allowed_hosts, &sender) {
                // If this fails, the query is over and nobody is left to tell.
                let _ = sender.send(Err(error));
            }
        })?;
        let mut download = Self { blocks, block: Cursor::default(), finished: false };
        loop {
            match download.receive() {
                Ok(()) => return Ok(download),
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => budget.check()?,
                Err(error) => return Err(refusal(error.to_string())),
            }
        }
    }

    fn receive(&mut self) -> io::Result<()> {
        let block = self.blocks.recv_timeout(POLL).map_err(|error| match error {
            RecvTimeoutError::Timeout => io::ErrorKind::WouldBlock,
            RecvTimeoutError::Disconnected => io::ErrorKind::ConnectionAborted,
        })??;
        self.finished = block.is_empty();
        self.block = Cursor::new(block);
        Ok(())
    }
}

impl Read for Download {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if !self.finished && self.block.position() == self.block.get_ref().len() as u64 {
            self.receive()?;
        }
        self.block.read(buffer)
    }
}

fn transfer(target: Uri, allowed_hosts: &[String], sender: &SyncSender<Block>) -> io::Result<()> {
    let mut body = request(target, allowed_hosts).map_err(io::Error::other)?;
    loop {
        let mut block = vec![0; BLOCK_BYTES];
        let length = body.read(&mut block)?;
        block.truncate(length);
        if sender.send(Ok(block)).is_err() || length == 0 {
            return Ok(());
        }
    }
}

fn request(mut target: Uri, allowed_hosts: &[String]) -> Result<BodyReader<'static>, String> {
    #[expect(deprecated, reason = "ring lacks post-quantum key exchange, but builds far sooner")]
    let provider = rustls::crypto::ring::default_provider();
    let tls = TlsConfig::builder()
        .root_certs(RootCerts::PlatformVerifier)
        .unversioned_rustls_crypto_provider(provider.into());
    // Redirects are followed here and not by the client, so that each target is checked.
    let config = Agent::config_builder()
        .https_only(true)
        .max_redirects(0)
        .proxy(None)
        .tls_config(tls.build())
        .timeout_resolve(Some(SILENCE_LIMIT))
        .timeout_connect(Some(SILENCE_LIMIT))
        .timeout_per_read(Some(SILENCE_LIMIT))
        .timeout_per_write(Some(SILENCE_LIMIT))
        .build();
    let agent = Agent::with_parts(config, StrictConnector::default(), DefaultResolver::default());
    for _ in 0..=MAX_REDIRECTS {
        let response = agent.get(&target).call().map_err(|error| error.to_string())?;
        match response.status().as_u16() {
            // 203 is a proxy's 200. The body of any other success is a notice, or part of the file.
            200 | 203 => return Ok(response.into_body().into_reader()),
            301..=303 | 307 | 308 => {}
            _ => return Err(format!("the status is {}, not 200 OK", response.status())),
        }
        let location = response.headers().get(header::LOCATION).and_then(|to| to.to_str().ok());
        let next = redirect::resolve(&target, location.ok_or("a redirect names no target")?);
        target = permitted(&next, allowed_hosts)
            .map_err(|cause| format!("redirected to {next}: {cause}"))?;
    }
    Err("too many redirects".into())
}

/// The client is given the very `Uri` that was checked, so the two cannot read it differently.
fn permitted(uri: &str, allowed_hosts: &[String]) -> Result<Uri, String> {
    let uri = uri.parse::<Uri>().map_err(|error| error.to_string())?;
    let (Some("https"), Some(host)) = (uri.scheme_str(), uri.host()) else {
        return Err("not an https:// address".into());
    };
    let with_port = format!("{host}:{}", uri.port_u16().unwrap_or(443));
    let matches =
        |entry: &String| entry.eq_ignore_ascii_case(host) || entry.eq_ignore_ascii_case(&with_port);
    if allowed_hosts.iter().any(matches) {
        Ok(uri)
    } else {
        Err(format!("the host {host} is not allowed by IMPORT_HOSTS"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_listed_hosts_and_ports_are_permitted() {
        let allowed = ["data.test".to_owned(), "other.test:8443".to_owned()];
        for uri in ["https://DATA.test/a", "https://data.test:1/a", "https://other.test:8443/"] {
            assert!(permitted(uri, &allowed).is_ok(), "{uri}");
        }
        for uri in [
            "http://data.test/a",
            "https://other.test/a",
            "https://data.test.third.test/a",
            "https://data.test@third.test/a",
            "https://third.test/data.test",
        ] {
            assert!(permitted(uri, &allowed).is_err(), "{uri}");
        }
        assert!(permitted("https://data.test/a", &[]).is_err());
    }
}
