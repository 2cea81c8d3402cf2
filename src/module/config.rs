//! The settings of `GRAPH.CONFIG` and of the `loadmodule` line: FalkorDB's, in its order, then ours.

use std::num::NonZero;
use std::path::PathBuf;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use super::redis::{RedisString, Reply};
use crate::query::ImportPolicy;

#[derive(Debug, thiserror::Error)]
pub enum ConfigError {
    #[error("Unknown configuration field")]
    Unknown,
    #[error("This configuration parameter cannot be set at run-time")]
    LoadTimeOnly,
    #[error("Failed to set config value {name} to {value}")]
    BadValue { name: &'static str, value: String },
    #[error(
        "TIMEOUT_DEFAULT configuration parameter cannot be set to a value higher than TIMEOUT_MAX"
    )]
    DefaultAboveMax,
    #[error(
        "TIMEOUT_MAX configuration parameter cannot be set to a value lower than TIMEOUT_DEFAULT"
    )]
    MaxBelowDefault,
    #[error(
        "The TIMEOUT configuration parameter is deprecated. \
         Please set TIMEOUT_MAX and TIMEOUT_DEFAULT instead"
    )]
    Deprecated,
    #[error("{0} must be at least 1MB ({MIN_SCRIPT_BYTES})")]
    TooSmallForScripts(&'static str),
    #[error("'{0}' is not a setting followed by its value")]
    BadArgument(String),
}

#[derive(Clone, Copy)]
enum Kind {
    /// A default, and the least value allowed.
    Number(i64, i64),
    /// Like `Number`, but negative values mean this default.
    Limit(i64),
    /// The number of cores, by default.
    Threads,
    Switch(bool),
    Text(&'static str),
}

struct Definition {
    setting: Setting,
    name: &'static str,
    kind: Kind,
    at_run_time: bool,
}

const RUN_TIME: bool = true;
const LOAD_TIME: bool = false;
/// The least heap and stack of a script. A smaller value in the module's arguments means this.
pub const MIN_SCRIPT_BYTES: i64 = 1 << 20;
const MAX_THREADS: i64 = 1024;

macro_rules! settings {
    ($($setting:ident $name:literal $kind:expr, $at_run_time:expr;)*) => {
        #[derive(Clone, Copy, PartialEq, Eq)]
        pub enum Setting { $($setting),* }

        const DEFINITIONS: &[Definition] = &[$(Definition {
            setting: Setting::$setting,
            name: $name,
            kind: $kind,
            at_run_time: $at_run_time,
        }),*];
    };
}

settings! {
    Timeout "TIMEOUT" Kind::Number(0, 0), RUN_TIME;
    TimeoutDefault "TIMEOUT_DEFAULT" Kind::Number(0, 0), RUN_TIME;
    TimeoutMax "TIMEOUT_MAX" Kind::Number(0, 0), RUN_TIME;
    CacheSize "CACHE_SIZE" Kind::Number(256, 1), LOAD_TIME;
    AsyncDelete "ASYNC_DELETE" Kind::Switch(true), RUN_TIME;
    OmpThreadCount "OMP_THREAD_COUNT" Kind::Threads, LOAD_TIME;
    ThreadCount "THREAD_COUNT" Kind::Threads, LOAD_TIME;
    ResultSetSize "RESULTSET_SIZE" Kind::Limit(-1), RUN_TIME;
    VkeyMaxEntityCount "VKEY_MAX_ENTITY_COUNT" Kind::Number(100_000, 0), RUN_TIME;
    MaxQueuedQueries "MAX_QUEUED_QUERIES" Kind::Number(u32::MAX as i64, 1), RUN_TIME;
    QueryMemCapacity "QUERY_MEM_CAPACITY" Kind::Limit(0), RUN_TIME;
    DeltaMaxPendingChanges "DELTA_MAX_PENDING_CHANGES" Kind::Number(10_000, 0), RUN_TIME;
    NodeCreationBuffer "NODE_CREATION_BUFFER" Kind::Number(16_384, 0), LOAD_TIME;
    CmdInfo "CMD_INFO" Kind::Switch(true), RUN_TIME;
    MaxInfoQueries "MAX_INFO_QUERIES" Kind::Number(1000, 0), RUN_TIME;
    EffectsThreshold "EFFECTS_THRESHOLD" Kind::Number(300, 0), RUN_TIME;
    BoltPort "BOLT_PORT" Kind::Number(65_535, -1), LOAD_TIME;
    DelayIndexing "DELAY_INDEXING" Kind::Switch(false), RUN_TIME;
    ImportFolder "IMPORT_FOLDER" Kind::Text("/var/lib/FalkorDB/import/"), LOAD_TIME;
    TempFolder "TEMP_FOLDER" Kind::Text("/tmp"), LOAD_TIME;
    JsHeapSize "JS_HEAP_SIZE" Kind::Number(256 << 20, 0), RUN_TIME;
    JsStackSize "JS_STACK_SIZE" Kind::Number(1 << 20, 0), RUN_TIME;
    StrictCypher "STRICT_CYPHER" Kind::Switch(false), RUN_TIME;
    ImportHosts "IMPORT_HOSTS" Kind::Text(""), LOAD_TIME;
    CacheMemory "CACHE_MEMORY" Kind::Limit(0), LOAD_TIME;
    ProjectionMemory "PROJECTION_MEMORY" Kind::Limit(0), LOAD_TIME;
    TransactionIdleTimeout "TRANSACTION_IDLE_TIMEOUT" Kind::Number(60_000, 0), RUN_TIME;
    BoltOrigins "BOLT_ORIGINS" Kind::Text(""), LOAD_TIME;
    BoltMaxConnections "BOLT_MAX_CONNECTIONS" Kind::Number(5000, 0), RUN_TIME;
    BoltMaxMessageSize "BOLT_MAX_MESSAGE_SIZE" Kind::Number(128 << 20, 1024), RUN_TIME;
    BoltHandshakeTimeout "BOLT_HANDSHAKE_TIMEOUT" Kind::Number(10_000, 1), RUN_TIME;
    IndexWorkerThreads "INDEX_WORKER_THREADS" Kind::Number(0, 0), LOAD_TIME;
}

const COUNT: usize = DEFINITIONS.len();

static NUMBERS: [AtomicI64; COUNT] = [const { AtomicI64::new(0) }; COUNT];
/// Texts are set only while loading.
static TEXTS: [OnceLock<String>; COUNT] = [const { OnceLock::new() }; COUNT];

impl Setting {
    #[inline]
    pub fn get(self) -> i64 {
        NUMBERS[self as usize].load(Relaxed)
    }

    #[inline]
    pub fn is_on(self) -> bool {
        self.get() != 0
    }

    /// Of a text that is a list, with commas or spaces between.
    pub fn words(self) -> Vec<String> {
        let words = self.text().unwrap_or_default().split([',', ' ']);
        words.filter(|word| !word.is_empty()).map(String::from).collect()
    }

    fn text(self) -> Option<&'static str> {
        let Kind::Text(default) = DEFINITIONS[self as usize].kind else { return None };
        Some(TEXTS[self as usize].get().map_or(default, String::as_str))
    }
}

impl Definition {
    fn named(name: &RedisString) -> Result<&'static Self, ConfigError> {
        DEFINITIONS.iter().find(|definition| name.is(definition.name)).ok_or(ConfigError::Unknown)
    }

    fn default(&self) -> i64 {
        match self.kind {
            Kind::Number(default, _) | Kind::Limit(default) => default,
            Kind::Threads => std::thread::available_parallelism().map_or(1, NonZero::get) as i64,
            Kind::Switch(on) => on.into(),
            Kind::Text(_) => 0,
        }
    }

    fn parse(&self, value: &RedisString) -> Result<i64, ConfigError> {
        let number = value.parse::<i64>();
        let parsed = match self.kind {
            Kind::Number(_, least) => number.filter(|&number| number >= least),
            Kind::Limit(default) => number.map(|number| if number < 0 { default } else { number }),
            Kind::Threads => number.filter(|number| (1..=MAX_THREADS).contains(number)),
            Kind::Switch(_) if value.is("yes") || value.is("1") => Some(1),
            Kind::Switch(_) if value.is("no") || value.is("0") => Some(0),
            Kind::Switch(_) | Kind::Text(_) => None,
        };
        parsed.ok_or_else(|| ConfigError::BadValue { name: self.name, value: value.text() })
    }

    fn describe<'a>(&self, reply: &'a mut Reply) -> &'a mut Reply {
        reply.array(2).bulk(self.name);
        match self.setting.text() {
            Some(text) => reply.bulk(text),
            None => reply.integer(self.setting.get()),
        }
    }
}

/// Applies the module's arguments over the defaults.
pub fn load(arguments: &[RedisString]) -> Result<(), ConfigError> {
    let mut numbers: [i64; COUNT] = std::array::from_fn(|index| DEFINITIONS[index].default());
    let mut texts: [Option<String>; COUNT] = [const { None }; COUNT];
    for pair in arguments.chunks(2) {
        let (Ok(definition), Some(value)) = (Definition::named(&pair[0]), pair.get(1)) else {
            return Err(ConfigError::BadArgument(pair[0].text()));
        };
        match definition.kind {
            Kind::Text(_) => texts[definition.setting as usize] = Some(value.text()),
            _ => numbers[definition.setting as usize] = definition.parse(value)?,
        }
    }
    if default_exceeds_max(&numbers) {
        return Err(ConfigError::DefaultAboveMax);
    }
    store(numbers);
    for (slot, text) in TEXTS.iter().zip(texts) {
        if let Some(text) = text {
            slot.get_or_init(|| text);
        }
    }
    Ok(())
}

/// Sets each name to the value after it, or changes nothing.
pub fn set(pairs: &[[RedisString; 2]]) -> Result<(), ConfigError> {
    let mut numbers: [i64; COUNT] = std::array::from_fn(|index| NUMBERS[index].load(Relaxed));
    let mut changed = Vec::new();
    for [name, value] in pairs {
        let definition = Definition::named(name)?;
        if !definition.at_run_time {
            return Err(ConfigError::LoadTimeOnly);
        }
        let number = definition.parse(value);
        let is_of_scripts =
            matches!(definition.setting, Setting::JsHeapSize | Setting::JsStackSize);
        if is_of_scripts && !number.as_ref().is_ok_and(|&bytes| bytes >= MIN_SCRIPT_BYTES) {
            return Err(ConfigError::TooSmallForScripts(definition.name));
        }
        numbers[definition.setting as usize] = number?;
        changed.push(definition.setting);
    }
    let is_set = |setting: Setting| numbers[setting as usize] != 0;
    if changed.contains(&Setting::Timeout)
        && (is_set(Setting::TimeoutDefault) || is_set(Setting::TimeoutMax))
    {
        return Err(ConfigError::Deprecated);
    }
    if default_exceeds_max(&numbers) {
        let set_default = changed.contains(&Setting::TimeoutDefault);
        return Err(if set_default {
            ConfigError::DefaultAboveMax
        } else {
            ConfigError::MaxBelowDefault
        });
    }
    store(numbers);
    Ok(())
}

/// The reply for one name, or for `*`.
pub fn get(name: &RedisString) -> Result<Reply, ConfigError> {
    let mut reply = Reply::new();
    if name.is("*") {
        DEFINITIONS.iter().fold(reply.array(COUNT), |reply, definition| definition.describe(reply));
    } else {
        Definition::named(name)?.describe(&mut reply);
    }
    Ok(reply)
}

pub fn import_policy() -> Arc<ImportPolicy> {
    static POLICY: OnceLock<Arc<ImportPolicy>> = OnceLock::new();
    let read = || {
        Arc::new(ImportPolicy {
            folder: PathBuf::from(Setting::ImportFolder.text().unwrap_or_default()),
            allowed_hosts: Setting::ImportHosts.words(),
        })
    };
    POLICY.get_or_init(read).clone()
}

fn default_exceeds_max(numbers: &[i64; COUNT]) -> bool {
    let max = numbers[Setting::TimeoutMax as usize];
    max != 0 && numbers[Setting::TimeoutDefault as usize] > max
}

fn store(numbers: [i64; COUNT]) {
    NUMBERS.iter().zip(numbers).for_each(|(slot, number)| slot.store(number, Relaxed));
}
