//! The listening sockets, which follow the host's addresses when those change.

use std::io;
use std::net::SocketAddr;
use std::os::fd::{AsRawFd, RawFd};
use std::time::Duration;

use mio::net::{TcpListener, TcpStream};
use mio::{Interest, Registry, Token};
use socket2::{Domain, SockRef, Socket, TcpKeepalive, Type};

const BACKLOG: i32 = 1024;
/// A peer that has vanished is found out by probes, which start after this much silence.
const KEEPALIVE: Duration = Duration::from_secs(300);

#[derive(Clone, Copy)]
pub struct ListenAddress {
    pub address: SocketAddr,
    /// It is passed over if the machine does not have it.
    pub is_optional: bool,
}

#[derive(Debug, thiserror::Error)]
pub enum ListenError {
    #[error("cannot listen for Bolt on {0}: {1}")]
    Address(SocketAddr, io::Error),
    #[error("cannot watch the Bolt port: {0}")]
    Poll(#[from] io::Error),
}

impl ListenError {
    pub fn is_forbidden(&self) -> bool {
        matches!(self, Self::Address(_, error) if error.kind() == io::ErrorKind::PermissionDenied)
    }
}

#[derive(Default)]
pub struct Listeners(Vec<(SocketAddr, TcpListener)>);

impl Listeners {
    /// Listens on these addresses and no others. It goes on past one that fails.
    pub fn set(
        &mut self,
        wanted: &[ListenAddress],
        registry: &Registry,
        token: Token,
    ) -> Result<(), ListenError> {
        self.0.retain(|(address, _)| wanted.iter().any(|it| it.address == *address));
        let mut result = Ok(());
        for &ListenAddress { address, is_optional } in wanted {
            if self.0.iter().any(|(open, _)| *open == address) {
                continue;
            }
            match listen(address, registry, token) {
                Ok(listener) => self.0.push((address, listener)),
                Err(error) if is_optional && error.kind() != io::ErrorKind::AddrInUse => {}
                Err(error) => result = Err(ListenError::Address(address, error)),
            }
        }
        result
    }

    pub fn descriptors(&self) -> impl Iterator<Item = RawFd> {
        self.0.iter().map(|(_, listener)| listener.as_raw_fd())
    }

    /// `None` if nobody is waiting, or if the process has no descriptor left.
    pub fn accept(&self) -> Option<(TcpStream, SocketAddr)> {
        let (socket, peer) = self.0.iter().find_map(|(_, listener)| listener.accept().ok())?;
        // These fail only for a peer that has gone, which the first read will show.
        let _ = socket.set_nodelay(true);
        let _ = SockRef::from(&socket).set_tcp_keepalive(&TcpKeepalive::new().with_time(KEEPALIVE));
        Some((socket, peer))
    }
}

fn listen(address: SocketAddr, registry: &Registry, token: Token) -> io::Result<TcpListener> {
    let socket = Socket::new(Domain::for_address(address), Type::STREAM, None)?;
    if address.is_ipv6() {
        // Or `::` would take in IPv4 as well.
        socket.set_only_v6(true)?;
    }
    socket.set_reuse_address(true)?;
    socket.set_nonblocking(true)?;
    socket.bind(&address.into())?;
    socket.listen(BACKLOG)?;
    let mut listener = TcpListener::from_std(socket.into());
    registry.register(&mut listener, token, Interest::READABLE)?;
    Ok(listener)
}
