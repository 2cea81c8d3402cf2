//! The messages that a client sends.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use smallvec::SmallVec;

use super::parameters::read_value;
use super::unpack::{Result, Token, UnpackError, Unpacker};
use super::version::{Encoding, Version};
use super::warnings::WarningFilter;
use crate::budget::Budget;
use crate::value::{Map, Text, Value, ValueError, text};

const HELLO: u8 = 0x01;
const GOODBYE: u8 = 0x02;
const RESET: u8 = 0x0F;
const RUN: u8 = 0x10;
const BEGIN: u8 = 0x11;
const COMMIT: u8 = 0x12;
const ROLLBACK: u8 = 0x13;
const DISCARD: u8 = 0x2F;
const PULL: u8 = 0x3F;
const TELEMETRY: u8 = 0x54;
const ROUTE: u8 = 0x66;
const LOGON: u8 = 0x6A;
const LOGOFF: u8 = 0x6B;

pub const RESET_MESSAGE: [u8; 2] = [0xB0, RESET];
pub const GOODBYE_MESSAGE: [u8; 2] = [0xB0, GOODBYE];

/// All but a query and its parameters is read while other clients wait, and so must be short.
const MAX_OPTIONS_BYTES: usize = 256 << 10;

pub enum Request {
    Hello { credentials: Credentials, asks_for_utc: bool, filter: WarningFilter },
    Logon(Credentials),
    Logoff,
    Goodbye,
    Reset,
    Run(Query, Options),
    Pull(Demand),
    Discard(Demand),
    Begin(Options),
    Commit,
    Rollback,
    Route { address: Option<Text>, options: Options },
    Telemetry,
}

#[derive(Default)]
pub struct Credentials {
    /// Absent under the scheme `none`.
    pub user: Option<Text>,
    pub password: Text,
}

/// The options of a transaction.
#[derive(Clone, Default)]
pub struct Options {
    pub database: Option<Text>,
    pub is_read_only: bool,
    pub timeout: Option<Duration>,
    pub metadata: Option<Map>,
    pub bookmarks: Vec<Text>,
    pub impersonated_user: Option<Text>,
    pub filter: WarningFilter,
}

/// How many rows to take, of which result.
pub struct Demand {
    pub rows: usize,
    /// `None` stands for the latest.
    pub query_id: Option<i64>,
}

/// A query with its parameters still packed, so that a worker can read them if they are large.
#[derive(Clone)]
pub struct Query {
    message: Arc<Vec<u8>>,
    fields: Range<usize>,
    pub encoding: Encoding,
}

pub type Parameters<'a> = SmallVec<[(&'a str, Value); 4]>;

impl Query {
    pub fn byte_count(&self) -> usize {
        self.fields.len()
    }

    pub fn text(&self) -> Result<&str> {
        Unpacker::new(&self.message[self.fields.clone()]).string()
    }

    /// The last one comes first, since of those with one name it is the one that counts.
    pub fn parameters(&self, budget: &Budget) -> Result<Parameters<'_>> {
        let input = &mut Unpacker::new(&self.message[self.fields.clone()]);
        input.skip()?;
        let mut parameters = Parameters::new();
        for _ in 0..input.map()? {
            parameters.push((input.string()?, read_value(input, self.encoding, budget)?));
        }
        parameters.reverse();
        Ok(parameters)
    }
}

impl Request {
    pub fn read(message: Vec<u8>, version: Version, encoding: Encoding) -> Result<Self> {
        let input = &mut Unpacker::new(&message);
        let Token::Structure { tag, fields } = input.token()? else {
            return Err(UnpackError::Expected("a structure"));
        };
        if (tag, fields) == (RUN, 3) {
            return read_run(message, encoding);
        }
        require_short(input)?;
        let request = match (tag, fields) {
            (HELLO, 1) => read_hello(input)?,
            (LOGON, 1) if version.has_logon() => Self::Logon(read_credentials(input)?),
            (LOGOFF, 0) if version.has_logon() => Self::Logoff,
            (GOODBYE, 0) => Self::Goodbye,
            (RESET, 0) => Self::Reset,
            (PULL, 1) => Self::Pull(read_demand(input)?),
            (DISCARD, 1) => Self::Discard(read_demand(input)?),
            (BEGIN, 1) => Self::Begin(read_options(input, encoding)?),
            (COMMIT, 0) => Self::Commit,
            (ROLLBACK, 0) => Self::Rollback,
            (ROUTE, 3) => read_route(input, version, encoding)?,
            (TELEMETRY, 1) if version.has_telemetry() => {
                input.integer().map(|_| Self::Telemetry)?
            }
            _ => return Err(UnpackError::UnknownStructure { tag, fields }),
        };
        require_end(input)?;
        Ok(request)
    }

    pub fn name(&self) -> &'static str {
        match self {
            Self::Hello { .. } => "HELLO",
            Self::Logon(_) => "LOGON",
            Self::Logoff => "LOGOFF",
            Self::Goodbye => "GOODBYE",
            Self::Reset => "RESET",
            Self::Run(..) => "RUN",
            Self::Pull(_) => "PULL",
            Self::Discard(_) => "DISCARD",
            Self::Begin(_) => "BEGIN",
            Self::Commit => "COMMIT",
            Self::Rollback => "ROLLBACK",
            Self::Route { .. } => "ROUTE",
            Self::Telemetry => "TELEMETRY",
        }
    }
}

fn require_short(input: &Unpacker) -> Result<()> {
    if input.bytes_left() > MAX_OPTIONS_BYTES { Err(ValueError::TooLarge.into()) } else { Ok(()) }
}

fn require_end(input: &Unpacker) -> Result<()> {
    if input.bytes_left() > 0 { Err(UnpackError::TrailingBytes) } else { Ok(()) }
}

fn read_run(message: Vec<u8>, encoding: Encoding) -> Result<Request> {
    const HEADER: usize = 2;
    let input = &mut Unpacker::new(&message[HEADER..]);
    input.skip()?;
    input.skip()?;
    let fields = HEADER..message.len() - input.bytes_left();
    require_short(input)?;
    let options = read_options(input, encoding)?;
    require_end(input)?;
    Ok(Request::Run(Query { message: Arc::new(message), fields, encoding }, options))
}

fn read_hello(input: &mut Unpacker) -> Result<Request> {
    let credentials = read_credentials(&mut input.clone())?;
    let mut asks_for_utc = false;
    let mut filter = WarningFilter::default();
    input.options(|key, input| {
        if key != "patch_bolt" {
            return filter.read(key, input);
        }
        asks_for_utc = read_strings(input)?.iter().any(|patch| patch == "utc");
        Ok(())
    })?;
    Ok(Request::Hello { credentials, asks_for_utc, filter })
}

fn read_credentials(input: &mut Unpacker) -> Result<Credentials> {
    let (mut credentials, mut scheme) = (Credentials::default(), "none");
    for _ in 0..input.map()? {
        match input.string()? {
            _ if input.skip_null() => {}
            "scheme" => scheme = input.string()?,
            "principal" => credentials.user = read_name(input)?,
            "credentials" => credentials.password = text::copy(input.string()?),
            _ => input.skip()?,
        }
    }
    Ok(if scheme == "basic" { credentials } else { Credentials::default() })
}

fn read_options(input: &mut Unpacker, encoding: Encoding) -> Result<Options> {
    let mut options = Options::default();
    input.options(|key, input| {
        match key {
            "db" => options.database = read_name(input)?,
            "mode" => options.is_read_only = input.string()? == "r",
            "tx_timeout" => {
                let milliseconds = input.integer()?;
                options.timeout =
                    (milliseconds > 0).then(|| Duration::from_millis(milliseconds as u64));
            }
            "bookmarks" => options.bookmarks = read_strings(input)?,
            "imp_user" => options.impersonated_user = read_name(input)?,
            "tx_metadata" => {
                options.metadata =
                    read_value(input, encoding, &Budget::unlimited())?.as_map().cloned();
            }
            _ => options.filter.read(key, input)?,
        }
        Ok(())
    })?;
    Ok(options)
}

fn read_demand(input: &mut Unpacker) -> Result<Demand> {
    let (mut rows, mut query_id) = (0, -1);
    input.options(|key, input| {
        match key {
            "n" => rows = input.integer()?,
            "qid" => query_id = input.integer()?,
            _ => input.skip()?,
        }
        Ok(())
    })?;
    let rows = match rows {
        -1 => usize::MAX,
        1.. => rows as usize,
        _ => return Err(UnpackError::Expected("a positive count of rows, or -1,")),
    };
    Ok(Demand { rows, query_id: (query_id != -1).then_some(query_id) })
}

fn read_route(input: &mut Unpacker, version: Version, encoding: Encoding) -> Result<Request> {
    let mut address = None;
    input.options(|key, input| {
        if key != "address" {
            return input.skip();
        }
        address = read_name(input)?;
        Ok(())
    })?;
    // The table does not depend on the bookmarks.
    input.skip()?;
    let options = if input.skip_null() {
        Options::default()
    } else if version == Version::new(4, 3) {
        Options { database: read_name(input)?, ..Options::default() }
    } else {
        read_options(input, encoding)?
    };
    Ok(Request::Route { address, options })
}

/// An empty name is none.
fn read_name(input: &mut Unpacker) -> Result<Option<Text>> {
    let name = input.string()?;
    Ok((!name.is_empty()).then(|| text::copy(name)))
}

fn read_strings(input: &mut Unpacker) -> Result<Vec<Text>> {
    (0..input.list()?).map(|_| input.string().map(text::copy)).collect()
}
