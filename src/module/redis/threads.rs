//! How the module's own threads stand beside Redis's.

/// Lowers this thread's priority, so that a query on every core does not delay other clients.
pub fn yield_to_main_thread() {
    // Elsewhere the priority belongs to the whole process.
    if cfg!(target_os = "linux") {
        // SAFETY: these calls take and give plain numbers.
        unsafe {
            let main = libc::getpriority(libc::PRIO_PROCESS, std::process::id());
            libc::setpriority(libc::PRIO_PROCESS, 0, main + 5);
        }
    }
}
