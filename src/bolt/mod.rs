//! Bolt, the protocol of Neo4j's drivers, over the database layer.
//!
//! It has no thread of its own. The host watches one file descriptor, and gives the [`Port`] a turn
//! on the commit thread when that is readable. So a point read is received, run and answered with
//! no hand-over, and an idle connection is only a socket and a few hundred bytes.
//!
//! | Part | Job |
//! |---|---|
//! | `port`, `connection` | Listening, the event loop, and the limits on connections |
//! | `transport` | TLS and WebSocket |
//! | `protocol` | PackStream, messages and the state machine |
//! | `session`, `dispatch`, `task` | A user's transactions and queries, as requests to the database |
//! | `databases`, `bookmark` | Keys as databases, and positions in the replication stream |
//! | `host` | What the host decides: users, keys and settings |

mod alarm;
mod bookmark;
mod caller;
mod connection;
mod databases;
mod dispatch;
mod errors;
mod host;
mod listeners;
mod port;
mod protocol;
mod session;
mod task;
mod transactions;
mod transport;

pub use host::{Action, Found, Host, Limits, Replication, User};
pub use listeners::{ListenAddress, ListenError};
pub use port::Port;
pub use protocol::failure::{Code, Failure};
pub use protocol::request::Credentials;
pub use transport::{ClientCertificates, Policy, TlsFiles};
