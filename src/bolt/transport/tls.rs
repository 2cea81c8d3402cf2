//! TLS, from buffer to buffer.

use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustls::pki_types::pem::{self, PemObject};
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::server::{VerifierBuilderError, WebPkiClientVerifier};
use rustls::version::{TLS12, TLS13};
use rustls::{RootCertStore, ServerConfig, ServerConnection};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ClientCertificates {
    Required,
    Optional,
    Ignored,
}

/// Files in the PEM format.
pub struct TlsFiles {
    pub certificate: PathBuf,
    pub key: PathBuf,
    /// Those who may sign a client's certificate.
    pub authorities: Vec<PathBuf>,
    pub client_certificates: ClientCertificates,
    pub allows_tls_12: bool,
}

#[derive(Debug, thiserror::Error)]
pub enum TlsError {
    #[error("cannot read {0}: {1}")]
    File(PathBuf, pem::Error),
    #[error(transparent)]
    Authorities(#[from] VerifierBuilderError),
    #[error(transparent)]
    Refused(#[from] rustls::Error),
}

impl TlsFiles {
    pub fn load(&self) -> Result<Arc<ServerConfig>, TlsError> {
        #[expect(
            deprecated,
            reason = "ring lacks post-quantum key exchange, but builds far sooner"
        )]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let verifier = if self.client_certificates == ClientCertificates::Ignored {
            WebPkiClientVerifier::no_client_auth()
        } else {
            let mut roots = RootCertStore::empty();
            for path in &self.authorities {
                roots.add_parsable_certificates(certificates(path)?);
            }
            let builder =
                WebPkiClientVerifier::builder_with_provider(roots.into(), provider.clone());
            match self.client_certificates {
                ClientCertificates::Optional => builder.allow_unauthenticated().build()?,
                _ => builder.build()?,
            }
        };
        let key = PrivateKeyDer::from_pem_file(&self.key)
            .map_err(|error| TlsError::File(self.key.clone(), error))?;
        let versions: &[_] = if self.allows_tls_12 { &[&TLS13, &TLS12] } else { &[&TLS13] };
        let config = ServerConfig::builder_with_provider(provider)
            .with_protocol_versions(versions)?
            .with_client_cert_verifier(verifier)
            .with_single_cert(certificates(&self.certificate)?, key)?;
        Ok(Arc::new(config))
    }
}

fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, TlsError> {
    CertificateDer::pem_file_iter(path)
        .and_then(Iterator::collect)
        .map_err(|error| TlsError::File(path.into(), error))
}

pub struct Tls {
    connection: ServerConnection,
    pub is_closed: bool,
}

impl Tls {
    pub fn new(config: &Arc<ServerConfig>) -> io::Result<Self> {
        let mut connection = ServerConnection::new(config.clone()).map_err(io::Error::other)?;
        // The transport bounds what it hands over.
        connection.set_buffer_limit(None);
        Ok(Self { connection, is_closed: false })
    }

    /// Gives the plain text, and appends to `unsent` what TLS itself has to say.
    pub fn decrypt(&mut self, mut bytes: &[u8], unsent: &mut Vec<u8>) -> io::Result<Vec<u8>> {
        let mut plain = Vec::new();
        while !bytes.is_empty() && !self.is_closed {
            self.connection.read_tls(&mut bytes)?;
            let state = self.connection.process_new_packets();
            self.drain(unsent)?;
            self.is_closed = state.map_err(io::Error::other)?.peer_has_closed();
            match self.connection.reader().read_to_end(&mut plain) {
                Err(error) if error.kind() != ErrorKind::WouldBlock => return Err(error),
                _ => {}
            }
        }
        Ok(plain)
    }

    pub fn encrypt(&mut self, bytes: &[u8], unsent: &mut Vec<u8>) -> io::Result<()> {
        self.connection.writer().write_all(bytes)?;
        self.drain(unsent)
    }

    fn drain(&mut self, unsent: &mut Vec<u8>) -> io::Result<()> {
        while self.connection.wants_write() {
            self.connection.write_tls(unsent)?;
        }
        Ok(())
    }
}
