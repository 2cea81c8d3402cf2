//! The fields of `INFO graph`.

use super::limits;
use super::redis::InfoSection;
use crate::database::server;
use crate::database::server::activity::{self, Phase};
use crate::database::server::metrics::{Counter, READS, WRITES};
use crate::query::plan_memory;

pub fn report(section: &mut InfoSection) {
    section.number(c"reads", READS.count());
    section.number(c"writes", WRITES.count());
    section.number(c"background_queries", Counter::Background.get());
    section.number(c"commits", Counter::Commits.get());
    section.number(c"overtaken_writes", Counter::Overtaken.get());
    section.number(c"plan_cache_misses", Counter::PlanCacheMisses.get());
    section.number(c"failed_queries", Counter::Errors.get());
    section.number(c"timed_out_queries", Counter::TimedOut.get());
    section.number(c"out_of_memory_queries", Counter::OutOfMemory.get());
    section.number(c"cancelled_queries", Counter::Cancelled.get());
    section.number(c"running_queries", activity::count(Phase::Running));
    section.number(c"waiting_queries", activity::count(Phase::Waiting));
    section.number(c"unapplied_writes", server::unapplied_writes());
    section.number(c"plan_cache_bytes", plan_memory::used() as u64);
    section.number(c"plan_cache_limit", plan_memory::limit() as u64);
    section.number(c"query_memory_limit", limits::memory_ceiling() as u64);
    section.number(c"read_p50_usec", READS.percentile(0.5));
    section.number(c"read_p99_usec", READS.percentile(0.99));
    section.number(c"read_max_usec", READS.percentile(1.0));
    section.number(c"write_p50_usec", WRITES.percentile(0.5));
    section.number(c"write_p99_usec", WRITES.percentile(0.99));
    section.number(c"write_max_usec", WRITES.percentile(1.0));
}
