//! A socket that carries Bolt bare, or within TLS, WebSocket or both. Its first bytes tell which.

mod tls;
mod websocket;

use std::io::{self, ErrorKind, Read, Write};
use std::net::Shutdown;
use std::sync::Arc;

use mio::Registry;
use mio::event::Event;
use mio::net::TcpStream;
use rustls::ServerConfig;
pub use tls::{ClientCertificates, TlsFiles};

use self::tls::Tls;
use self::websocket::WebSocket;

const TLS_HANDSHAKE: u8 = 0x16;
/// The most that is wrapped at once.
const MAX_WRAPPED_BYTES: usize = 64 << 10;
/// A client that sends pings and reads no pongs is itself left unread from here on.
const MAX_UNSENT_BYTES: usize = 256 << 10;

/// Who may connect, and how. The default admits nobody.
#[derive(Default)]
pub struct Policy {
    pub allows_plain_text: bool,
    pub tls: Option<Arc<ServerConfig>>,
    /// The origins of the web pages that may open a WebSocket. `*` stands for any.
    pub origins: Vec<String>,
}

enum Layer<T> {
    Undecided,
    Absent,
    Present(Box<T>),
}

pub struct Transport {
    socket: TcpStream,
    tls: Layer<Tls>,
    websocket: Layer<WebSocket>,
    /// Wrapped, and not yet taken by the socket.
    unsent: Vec<u8>,
    /// Events come only with a change, so this remembers that there may be more to read.
    is_readable: bool,
    /// The peer has closed its side, though not all that it sent may have been read.
    is_closing: bool,
    has_hung_up: bool,
}

impl Transport {
    pub fn new(socket: TcpStream) -> Self {
        Self {
            socket,
            tls: Layer::Undecided,
            websocket: Layer::Undecided,
            unsent: Vec::new(),
            is_readable: false,
            is_closing: false,
            has_hung_up: false,
        }
    }

    pub fn note(&mut self, event: &Event) {
        self.is_closing |= event.is_read_closed() || event.is_error();
        self.is_readable |= event.is_readable() || self.is_closing;
    }

    pub fn may_receive(&self) -> bool {
        self.is_readable && !self.has_hung_up && self.unsent.len() < MAX_UNSENT_BYTES
    }

    pub fn has_hung_up(&self) -> bool {
        self.has_hung_up || self.is_closing
    }

    /// Reads once, and appends the Bolt bytes among what came.
    pub fn receive(
        &mut self,
        scratch: &mut [u8],
        input: &mut Vec<u8>,
        policy: &Policy,
    ) -> io::Result<()> {
        let Some(count) = unless_blocked(|| self.socket.read(scratch))? else {
            self.is_readable = false;
            return Ok(());
        };
        // A short read has emptied the socket, which saves asking again.
        self.is_readable = count == scratch.len() || self.is_closing;
        self.has_hung_up = count == 0;
        let result = self.unwrap_tls(&scratch[..count], input, policy);
        if result.is_err() {
            // An alert or an HTTP status may say why.
            self.flush()?;
        }
        result
    }

    /// Gives how many of the bytes it took, or `None` if the socket is full.
    pub fn send(&mut self, bytes: &[u8]) -> io::Result<Option<usize>> {
        if !self.flush()? {
            return Ok(None);
        }
        let share = &bytes[..bytes.len().min(MAX_WRAPPED_BYTES)];
        match (&self.tls, &self.websocket) {
            (_, Layer::Present(_)) => self.wrap(&websocket::binary_frame(share))?,
            (Layer::Present(_), _) => self.wrap(share)?,
            _ => return unless_blocked(|| self.socket.write(bytes)),
        }
        Ok(Some(share.len()))
    }

    /// Gives false if the socket is full.
    pub fn flush(&mut self) -> io::Result<bool> {
        while !self.unsent.is_empty() {
            let Some(count) = unless_blocked(|| self.socket.write(&self.unsent))? else {
                return Ok(false);
            };
            self.unsent = self.unsent.split_off(count);
        }
        Ok(true)
    }

    pub fn finish_sending(&mut self) {
        // The peer may have gone already, here and below.
        let _ = self.socket.shutdown(Shutdown::Write);
    }

    /// Dropping is not enough while a forked child, which is saving, has the socket too.
    pub fn close(mut self, registry: &Registry) {
        let _ = registry.deregister(&mut self.socket);
        let _ = self.socket.shutdown(Shutdown::Both);
    }

    fn unwrap_tls(&mut self, bytes: &[u8], input: &mut Vec<u8>, policy: &Policy) -> io::Result<()> {
        if let (Layer::Undecided, Some(&first)) = (&self.tls, bytes.first()) {
            self.tls = match (first, &policy.tls) {
                (TLS_HANDSHAKE, Some(config)) => Layer::Present(Box::new(Tls::new(config)?)),
                _ if policy.allows_plain_text => Layer::Absent,
                _ => return Err(ErrorKind::PermissionDenied.into()),
            };
        }
        let Layer::Present(tls) = &mut self.tls else {
            return self.unwrap_websocket(bytes, input, policy);
        };
        let plain = tls.decrypt(bytes, &mut self.unsent)?;
        self.has_hung_up |= tls.is_closed;
        self.unwrap_websocket(&plain, input, policy)
    }

    fn unwrap_websocket(
        &mut self,
        bytes: &[u8],
        input: &mut Vec<u8>,
        policy: &Policy,
    ) -> io::Result<()> {
        if let (Layer::Undecided, Some(&first)) = (&self.websocket, bytes.first()) {
            let is_http = first == b'G';
            self.websocket = if is_http { Layer::Present(Box::default()) } else { Layer::Absent };
        }
        let Layer::Present(websocket) = &mut self.websocket else {
            input.extend_from_slice(bytes);
            return Ok(());
        };
        let mut reply = Vec::new();
        let result = websocket.receive(bytes, input, &mut reply, &policy.origins);
        self.has_hung_up |= websocket.is_closed;
        self.wrap(&reply)?;
        result
    }

    fn wrap(&mut self, bytes: &[u8]) -> io::Result<()> {
        match &mut self.tls {
            Layer::Present(tls) => tls.encrypt(bytes, &mut self.unsent),
            _ => self.unsent.write_all(bytes),
        }
    }
}

fn unless_blocked(mut call: impl FnMut() -> io::Result<usize>) -> io::Result<Option<usize>> {
    loop {
        match call() {
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(None),
            result => return result.map(Some),
        }
    }
}
