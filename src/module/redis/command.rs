//! Describing commands to Redis, and the way from Redis into their handlers.

use std::ffi::{CStr, c_int};
use std::fmt::Display;
use std::mem::zeroed;
use std::ptr::null;

use redis_module::raw;

use super::client::send;
use super::{CommitWindow, ERR, Flags, INTERNAL_ERROR, MainThread, OK, RedisString, Reply, guard};

pub trait CommandTable {
    /// Its text is the error reply.
    type Error: Display + 'static;

    const COMMANDS: &'static [Command<Self::Error>];
    /// The commands whose handlers count their words, so that the user's rights are checked first.
    const AUTHORISED_FIRST: &'static [&'static CStr];
}

pub struct Command<E> {
    pub name: &'static CStr,
    pub summary: &'static CStr,
    /// `readonly` comes first.
    pub flags: &'static CStr,
    pub acl_categories: &'static CStr,
    /// In order. The required ones give the arity, and those before a key its position.
    pub parameters: &'static [Parameter],
    pub handler: fn(&Call) -> Result<Answer, E>,
}

impl<E> Command<E> {
    fn required_words(&self) -> usize {
        let is_required =
            |it: &&Parameter| matches!(it, Parameter::Key(..) | Parameter::Required(_));
        self.parameters.iter().filter(is_required).count()
    }
}

pub enum Parameter {
    Key(&'static CStr, KeyAccess),
    Required(&'static CStr),
    /// An optional keyword.
    Switch(&'static CStr),
    /// An optional keyword with a number after it.
    Number {
        keyword: &'static CStr,
        name: &'static CStr,
    },
    /// Any number of further words.
    Rest(&'static CStr),
}

#[derive(Clone, Copy)]
pub enum KeyAccess {
    Read,
    Update,
    Create,
    Delete,
}

/// One invocation of a command.
pub struct Call<'a> {
    pub main: &'a MainThread,
    pub flags: Flags,
    /// Whether the command has the flag `readonly`.
    pub is_read_only: bool,
    /// The words after the command's name.
    pub arguments: &'a [RedisString],
}

pub enum Answer {
    Now(Reply),
    /// A [`BlockedClient`](super::BlockedClient) has taken over.
    Later,
}

impl<'a> Call<'a> {
    /// For commands flagged `write` or `may-replicate`, which Redis holds back during a pause.
    pub fn commit_window(&self) -> CommitWindow<'a> {
        CommitWindow(self.main)
    }
}

/// Redis passes a handler nothing of ours, so each command has a function of its own.
unsafe extern "C" fn dispatch<T: CommandTable, const INDEX: usize>(
    context: *mut raw::RedisModuleCtx,
    words: *mut *mut raw::RedisModuleString,
    count: c_int,
) -> c_int {
    let main = MainThread(context);
    // SAFETY: the words last until the command returns.
    let words = unsafe { RedisString::borrow_all(words, count) };
    let is_read_only = T::COMMANDS[INDEX].flags.to_bytes().starts_with(b"readonly");
    let call = Call { main: &main, flags: main.flags(), is_read_only, arguments: &words[1..] };
    let reply = match guard(|| (T::COMMANDS[INDEX].handler)(&call)) {
        Some(Ok(Answer::Later)) => return OK,
        Some(Ok(Answer::Now(reply))) => reply,
        Some(Err(error)) => Reply::of_error(error),
        None => Reply::of_error(INTERNAL_ERROR),
    };
    // SAFETY: this is the running command's context.
    unsafe { send(context, reply) };
    OK
}

macro_rules! dispatchers {
    ($table:ty: $($index:literal)*) => { [$(Some(dispatch::<$table, $index>)),*] };
}

impl MainThread {
    /// Gives the name of the command that Redis refused, if any.
    pub fn register_commands<T: CommandTable>(&self) -> Result<(), &'static CStr> {
        const MAX_COMMANDS: usize = 24;
        const { assert!(T::COMMANDS.len() <= MAX_COMMANDS) };
        let entries: [raw::RedisModuleCmdFunc; MAX_COMMANDS] =
            dispatchers!(T: 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23);
        for (command, entry) in T::COMMANDS.iter().zip(entries) {
            register(self, command, entry, T::AUTHORISED_FIRST.contains(&command.name))
                .ok_or(command.name)?;
        }
        Ok(())
    }
}

fn register<E>(
    main: &MainThread,
    command: &Command<E>,
    entry: raw::RedisModuleCmdFunc,
    is_authorised_first: bool,
) -> Option<()> {
    let (mut arguments, mut key_specs, mut key_positions) = (Vec::new(), Vec::new(), Vec::new());
    for (position, parameter) in (1..).zip(command.parameters) {
        arguments.push(describe(parameter, key_specs.len()));
        if let Parameter::Key(_, access) = parameter {
            key_specs.push(key_spec(position, *access));
            key_positions.push(position);
        }
    }
    let required = if is_authorised_first { 0 } else { command.required_words() };
    let arity = (required as c_int + 1) * if required == command.parameters.len() { 1 } else { -1 };
    let first_key = key_positions.first().copied().unwrap_or(0);
    let last_key = key_positions.last().copied().unwrap_or(0);
    let (name, flags) = (command.name.as_ptr(), command.flags.as_ptr());

    static VERSION: raw::RedisModuleCommandInfoVersion = raw::RedisModuleCommandInfoVersion {
        version: 1,
        sizeof_historyentry: size_of::<raw::RedisModuleCommandHistoryEntry>(),
        sizeof_keyspec: size_of::<raw::RedisModuleCommandKeySpec>(),
        sizeof_arg: size_of::<raw::RedisModuleCommandArg>(),
    };
    // SAFETY: zero is valid in these C structs, and a zeroed element ends each array. Redis
    // copies the description.
    unsafe {
        let create = api!(RedisModule_CreateCommand);
        if create(main.0, name, entry, flags, first_key, last_key, first_key.min(1)) == ERR {
            return None;
        }
        let handle = api!(RedisModule_GetCommand)(main.0, name);
        let mut info = raw::RedisModuleCommandInfo {
            version: &VERSION,
            summary: command.summary.as_ptr(),
            arity,
            ..zeroed()
        };
        if !key_specs.is_empty() {
            key_specs.push(zeroed());
            info.key_specs = key_specs.as_mut_ptr();
        }
        if !arguments.is_empty() {
            arguments.push(zeroed());
            info.args = arguments.as_mut_ptr();
        }
        // Categories exist from Redis 7.2.
        if let Some(categorise) = raw::RedisModule_SetCommandACLCategories
            && categorise(handle, command.acl_categories.as_ptr()) == ERR
        {
            return None;
        }
        (api!(RedisModule_SetCommandInfo)(handle, &info) == OK).then_some(())
    }
}

fn describe(parameter: &Parameter, keys_before: usize) -> raw::RedisModuleCommandArg {
    const STRING: u32 = raw::RedisModuleCommandArgType_REDISMODULE_ARG_TYPE_STRING;
    const KEY: u32 = raw::RedisModuleCommandArgType_REDISMODULE_ARG_TYPE_KEY;
    const TOKEN: u32 = raw::RedisModuleCommandArgType_REDISMODULE_ARG_TYPE_PURE_TOKEN;
    const INTEGER: u32 = raw::RedisModuleCommandArgType_REDISMODULE_ARG_TYPE_INTEGER;
    const OPTIONAL: u32 = raw::REDISMODULE_CMD_ARG_OPTIONAL;
    let (name, kind, token, flags) = match *parameter {
        Parameter::Key(name, _) => (name, KEY, None, 0),
        Parameter::Required(name) => (name, STRING, None, 0),
        Parameter::Switch(keyword) => (keyword, TOKEN, Some(keyword), OPTIONAL),
        Parameter::Number { keyword, name } => (name, INTEGER, Some(keyword), OPTIONAL),
        Parameter::Rest(name) => (name, STRING, None, OPTIONAL | raw::REDISMODULE_CMD_ARG_MULTIPLE),
    };
    raw::RedisModuleCommandArg {
        name: name.as_ptr(),
        type_: kind,
        key_spec_index: if kind == KEY { keys_before as c_int } else { -1 },
        token: token.map_or(null(), CStr::as_ptr),
        flags: flags as c_int,
        // SAFETY: the remaining fields are pointers, for which zero is null.
        ..unsafe { zeroed() }
    }
}

fn key_spec(position: c_int, access: KeyAccess) -> raw::RedisModuleCommandKeySpec {
    // SAFETY: the struct holds only numbers and pointers. With no way to find more, it is one key.
    let mut spec: raw::RedisModuleCommandKeySpec = unsafe { zeroed() };
    spec.begin_search_type = raw::RedisModuleKeySpecBeginSearchType_REDISMODULE_KSPEC_BS_INDEX;
    spec.bs.index.pos = position;
    spec.flags = u64::from(match access {
        KeyAccess::Read => raw::REDISMODULE_CMD_KEY_RO | raw::REDISMODULE_CMD_KEY_ACCESS,
        KeyAccess::Update => {
            raw::REDISMODULE_CMD_KEY_RW
                | raw::REDISMODULE_CMD_KEY_ACCESS
                | raw::REDISMODULE_CMD_KEY_UPDATE
        }
        KeyAccess::Create => raw::REDISMODULE_CMD_KEY_OW | raw::REDISMODULE_CMD_KEY_INSERT,
        KeyAccess::Delete => raw::REDISMODULE_CMD_KEY_RM | raw::REDISMODULE_CMD_KEY_DELETE,
    });
    spec
}
