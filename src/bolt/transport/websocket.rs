//! The server's side of RFC 6455, as a stream of bytes: Bolt gives frames no meaning, so none is
//! ever collected.

use std::io::{self, ErrorKind};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use ring::digest::{SHA1_FOR_LEGACY_USE_ONLY, digest};

const MAX_UPGRADE_BYTES: usize = 16 << 10;
const MAX_HEADERS: usize = 64;
const MAX_CONTROL_BYTES: u64 = 125;
/// The RFC's constant, with which the server proves that it has understood.
const KEY_SUFFIX: &[u8] = b"258EAFA5-E914-47DA-95CA-C5AB0DC85B11";

const CONTINUATION: u8 = 0x0;
const BINARY: u8 = 0x2;
const CLOSE: u8 = 0x8;
const PING: u8 = 0x9;
const PONG: u8 = 0xA;

#[derive(Default)]
pub struct WebSocket {
    is_upgraded: bool,
    /// The start of the upgrade request, of a frame's header or of a control frame.
    unread: Vec<u8>,
    /// What is still to come of a data frame.
    payload_left: u64,
    /// Turned so that its first byte applies to the next one of the payload.
    mask: [u8; 4],
    pub is_closed: bool,
}

struct Header {
    opcode: u8,
    payload: u64,
    mask: [u8; 4],
}

impl WebSocket {
    /// Appends payloads to `input`, and to `reply` what must be sent back, after an error too.
    pub fn receive(
        &mut self,
        bytes: &[u8],
        input: &mut Vec<u8>,
        reply: &mut Vec<u8>,
        origins: &[String],
    ) -> io::Result<()> {
        let mut all = std::mem::take(&mut self.unread);
        all.extend_from_slice(bytes);
        let mut rest = &all[..];
        while !rest.is_empty() && !self.is_closed {
            let taken = if !self.is_upgraded {
                self.upgrade(rest, reply, origins)?
            } else if self.payload_left > 0 {
                let count = self.payload_left.min(rest.len() as u64) as usize;
                input.extend(unmasked(&rest[..count], self.mask));
                self.mask.rotate_left(count % 4);
                self.payload_left -= count as u64;
                Some(count)
            } else {
                self.start_frame(rest, reply)?
            };
            let Some(taken) = taken else { break };
            rest = &rest[taken..];
        }
        self.unread = rest.to_vec();
        Ok(())
    }

    /// Gives the bytes taken, or `None` if more are needed.
    fn upgrade(
        &mut self,
        bytes: &[u8],
        reply: &mut Vec<u8>,
        origins: &[String],
    ) -> io::Result<Option<usize>> {
        let mut headers = [httparse::EMPTY_HEADER; MAX_HEADERS];
        let mut request = httparse::Request::new(&mut headers);
        let length = match request.parse(bytes) {
            Ok(httparse::Status::Complete(length)) => length,
            Ok(httparse::Status::Partial) if bytes.len() < MAX_UPGRADE_BYTES => return Ok(None),
            _ => return refuse(reply, "400 Bad Request", "The request is malformed or too long."),
        };
        let header = |name: &str| {
            let found = request.headers.iter().find(|it| it.name.eq_ignore_ascii_case(name));
            found.map(|header| header.value)
        };
        let is_upgrade = header("Upgrade").is_some_and(|it| it.eq_ignore_ascii_case(b"websocket"));
        let (true, Some(key)) = (is_upgrade, header("Sec-WebSocket-Key")) else {
            return refuse(reply, "426 Upgrade Required", "This port speaks Bolt, and not HTTP.");
        };
        // Any web page can dial localhost, but its browser always says which page it is.
        if let Some(origin) = header("Origin")
            && !origins.iter().any(|it| it == "*" || it.as_bytes().eq_ignore_ascii_case(origin))
        {
            return refuse(reply, "403 Forbidden", "This origin is not listed in BOLT_ORIGINS.");
        }
        let proof = STANDARD.encode(digest(&SHA1_FOR_LEGACY_USE_ONLY, &[key, KEY_SUFFIX].concat()));
        let response = format!(
            "HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n\
             Sec-WebSocket-Accept: {proof}\r\n\r\n"
        );
        reply.extend_from_slice(response.as_bytes());
        self.is_upgraded = true;
        Ok(Some(length))
    }

    /// Takes the header of a data frame, or a whole control frame.
    fn start_frame(&mut self, bytes: &[u8], reply: &mut Vec<u8>) -> io::Result<Option<usize>> {
        let is_masked = bytes.get(1).is_none_or(|second| second & 0x80 != 0);
        if !is_masked {
            return Err(ErrorKind::InvalidData.into());
        }
        let Some((Header { opcode, payload, mask }, length)) = read_header(bytes) else {
            return Ok(None);
        };
        match opcode {
            BINARY | CONTINUATION => {
                self.payload_left = payload;
                self.mask = mask;
                Ok(Some(length))
            }
            CLOSE | PING | PONG if payload <= MAX_CONTROL_BYTES => {
                let end = length + payload as usize;
                let Some(payload) = bytes.get(length..end) else { return Ok(None) };
                let echo: Vec<_> = unmasked(payload, mask).collect();
                self.is_closed = opcode == CLOSE;
                if opcode != PONG {
                    reply.extend(frame(if opcode == PING { PONG } else { CLOSE }, &echo));
                }
                Ok(Some(end))
            }
            _ => Err(ErrorKind::InvalidData.into()),
        }
    }
}

/// Gives it with its length, once it is whole. The opcode keeps the reserved bits, which no
/// extension has been agreed for.
fn read_header(bytes: &[u8]) -> Option<(Header, usize)> {
    let (&[first, second], rest) = bytes.split_first_chunk()?;
    let (payload, width) = match second & 0x7F {
        126 => (u16::from_be_bytes(*rest.first_chunk()?).into(), 2),
        127 => (u64::from_be_bytes(*rest.first_chunk()?), 8),
        short => (short.into(), 0),
    };
    let mask = *rest[width..].first_chunk()?;
    Some((Header { opcode: first & 0x7F, payload, mask }, 2 + width + mask.len()))
}

fn unmasked(payload: &[u8], mask: [u8; 4]) -> impl Iterator<Item = u8> {
    payload.iter().enumerate().map(move |(position, byte)| byte ^ mask[position % 4])
}

fn refuse<T>(reply: &mut Vec<u8>, status: &str, reason: &str) -> io::Result<T> {
    let response = format!(
        "HTTP/1.1 {status}\r\nConnection: close\r\nContent-Type: text/plain\r\n\
         Content-Length: {}\r\n\r\n{reason}",
        reason.len()
    );
    reply.extend_from_slice(response.as_bytes());
    Err(ErrorKind::PermissionDenied.into())
}

pub fn binary_frame(payload: &[u8]) -> Vec<u8> {
    frame(BINARY, payload)
}

fn frame(opcode: u8, payload: &[u8]) -> Vec<u8> {
    const IS_FINAL: u8 = 0x80;
    let mut frame = Vec::with_capacity(10 + payload.len());
    frame.push(IS_FINAL | opcode);
    match u16::try_from(payload.len()) {
        Ok(length @ ..126) => frame.push(length as u8),
        Ok(length) => frame.extend([126].into_iter().chain(length.to_be_bytes())),
        Err(_) => frame.extend([127].into_iter().chain((payload.len() as u64).to_be_bytes())),
    }
    frame.extend_from_slice(payload);
    frame
}
