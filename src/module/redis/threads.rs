//! How the module's own threads stand beside Redis's.

use std::sync::LazyLock;

/// How much nicer than the main thread a worker is.
const NICENESS: i32 = 5;

/// Elsewhere than on Linux, the priority belongs to the whole process.
static MAY_SET_PRIORITY: LazyLock<bool> =
    LazyLock::new(|| cfg!(target_os = "linux") && (!has_call_filter() || child_survives_call()));

/// Call it first while loading, when Redis has no child of its own to wait for.
pub fn may_lower_priority() -> bool {
    *MAY_SET_PRIORITY
}

/// Lowers this thread's priority, so that a query on every core does not delay other clients.
pub fn yield_to_main_thread() {
    if may_lower_priority() {
        // SAFETY: these calls take and give plain numbers.
        unsafe {
            let main = libc::getpriority(libc::PRIO_PROCESS, std::process::id());
            libc::setpriority(libc::PRIO_PROCESS, 0, main + NICENESS);
        }
    }
}

fn has_call_filter() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    !status.lines().any(|line| line.split_whitespace().eq(["Seccomp:", "0"]))
}

/// A seccomp filter cannot be read. That of Debian's service kills a process that calls
/// `setpriority`, and Docker's allows it, so a child process tries.
fn child_survives_call() -> bool {
    // SAFETY: the child only makes system calls with plain numbers, and never returns.
    unsafe {
        let child = libc::fork();
        if child == 0 {
            // Being killed then leaves no core dump.
            #[cfg(target_os = "linux")]
            libc::prctl(libc::PR_SET_DUMPABLE, 0);
            libc::setpriority(libc::PRIO_PROCESS, 0, libc::getpriority(libc::PRIO_PROCESS, 0));
            libc::_exit(0);
        }
        let mut status = 0;
        child > 0 && libc::waitpid(child, &mut status, 0) == child && libc::WIFEXITED(status)
    }
}
