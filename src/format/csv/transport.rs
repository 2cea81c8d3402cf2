//! A connection whose loss is always an error.
//!
//! A body without a length ends when the connection does. The HTTP client takes a reset, or an end
//! without TLS's closing message, for such an end too, and would pass half a file for a whole one.

use std::io::{self, ErrorKind};

use ureq::Error;
use ureq::unversioned::transport::{
    Buffers, ConnectionDetails, Connector, DefaultConnector, NextTimeout, Transport,
};

#[derive(Debug, Default)]
pub(super) struct StrictConnector(DefaultConnector);

impl Connector for StrictConnector {
    type Out = StrictTransport;

    fn connect(
        &self,
        details: &ConnectionDetails,
        chained: Option<()>,
    ) -> Result<Option<StrictTransport>, Error> {
        Ok(self.0.connect(details, chained)?.map(StrictTransport))
    }
}

#[derive(Debug)]
pub(super) struct StrictTransport(Box<dyn Transport>);

impl Transport for StrictTransport {
    fn await_input(&mut self, timeout: NextTimeout) -> Result<bool, Error> {
        let cause = match self.0.await_input(timeout) {
            Err(Error::Io(error)) => match error.kind() {
                ErrorKind::ConnectionReset | ErrorKind::ConnectionAborted => "was reset",
                ErrorKind::UnexpectedEof => "ended without TLS's close_notify",
                _ => return Err(error.into()),
            },
            other => return other,
        };
        Err(io::Error::other(format!("the connection {cause}, so the file may be cut short"))
            .into())
    }

    fn buffers(&mut self) -> &mut dyn Buffers {
        self.0.buffers()
    }

    fn transmit_output(&mut self, amount: usize, timeout: NextTimeout) -> Result<(), Error> {
        self.0.transmit_output(amount, timeout)
    }

    fn is_open(&mut self) -> bool {
        self.0.is_open()
    }

    fn is_tls(&self) -> bool {
        self.0.is_tls()
    }
}
