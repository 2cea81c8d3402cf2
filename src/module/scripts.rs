//! The JavaScript engine as this server runs it: with its settings, its log and its threads.

use std::sync::{Arc, mpsc};
use std::time::Duration;

use crate::budget::Interrupted;
use crate::query::functions::Catalog;
use crate::value::Text;

/// Of a library, and of a function with its library.
pub const MAX_NAME_BYTES: usize = 512;
/// How long after its deadline a script is given up, if it is inside one long call of a built-in.
const GRACE: Duration = Duration::from_secs(1);

/// Runs a script by itself, and gives the names that it registers or else the reason why not.
///
/// It runs on a thread of its own, so the caller waits no longer than `time`, whatever it does.
pub fn inspect(library: &str, source: Arc<[u8]>, time: Duration) -> Result<Vec<Text>, String> {
    let (library, (sender, outcome)) = (library.to_owned(), mpsc::channel());
    let work = move || sender.send(engine::registered_names(&library, &source, time));
    std::thread::Builder::new()
        .name("graph-script".into())
        .spawn(work)
        .map_err(|it| it.to_string())?;
    outcome
        .recv_timeout(time.saturating_add(GRACE))
        .map_err(|_| Interrupted::TimedOut.to_string())?
}

pub use engine::publish;

#[cfg(feature = "javascript")]
mod engine {
    use std::time::Instant;

    use super::{Arc, Catalog, Duration, Text};
    use crate::budget::{Budget, Limits};
    use crate::module::config::{MIN_SCRIPT_BYTES, Setting};
    use crate::module::javascript::{self, EngineLimits, Host, Script, ScriptError};
    use crate::module::redis::log_warning;

    const HOST: Host = Host {
        limits: || EngineLimits {
            heap_bytes: Setting::JsHeapSize.get().max(MIN_SCRIPT_BYTES) as usize,
            stack_bytes: Setting::JsStackSize.get().max(MIN_SCRIPT_BYTES) as usize,
        },
        log: |line| log_warning(format_args!("falkor.log: {line}")),
    };

    pub fn registered_names(
        library: &str,
        source: &[u8],
        time: Duration,
    ) -> Result<Vec<Text>, String> {
        let budget =
            Budget::new(Limits { deadline: Instant::now().checked_add(time), ..Limits::default() });
        javascript::registered_names(library, source, HOST, &budget).map_err(|error| match error {
            ScriptError::Evaluation { cause, .. } => cause,
            other => other.to_string(),
        })
    }

    /// Each is a library's name, its script and the names that it registers.
    pub fn publish(
        scripts: impl Iterator<Item = (String, Arc<[u8]>, Vec<Text>)>,
        catalog: &Catalog,
    ) {
        let scripts =
            scripts.map(|(library, source, functions)| Script { library, source, functions });
        javascript::publish(scripts.collect(), HOST, catalog);
    }
}

#[cfg(not(feature = "javascript"))]
mod engine {
    use super::{Arc, Catalog, Duration, Text};

    pub fn registered_names(_: &str, _: &[u8], _: Duration) -> Result<Vec<Text>, String> {
        Err("this module was built without the feature `javascript`".into())
    }

    pub fn publish(_: impl Iterator<Item = (String, Arc<[u8]>, Vec<Text>)>, catalog: &Catalog) {
        catalog.replace_scripted(Vec::new());
    }
}
