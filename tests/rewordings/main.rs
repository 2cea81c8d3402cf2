//! Two wordings of one question give the same rows, for about the same work.
//!
//! Work is what the budget counts, so no clock is read.
//!
//! ```text
//! REWORDINGS=1000 REWORDING_SEED=7 cargo test --release --test rewordings
//! ```

mod families;
mod network;
mod paths;
mod question;

use std::sync::LazyLock;

use fastrand::Rng;

use families::Twins;
use network::Network;
use question::Question;

const DEFAULT_COUNT: u64 = 25;
const MOST_TIMES_THE_WORK: u64 = 5;
/// Less work than this counts as this much. It is well under one scan of the people.
const FLOOR: u64 = 250;
/// Stops a plan that runs away.
const MOST_WORK: u64 = 1_000_000;
const MOST_FAILURES: usize = 3;

static NETWORK: LazyLock<Network> = LazyLock::new(Network::build);

macro_rules! test_each {
    ($($(#[$attribute:meta])* $family:ident),* $(,)?) => {
        $(#[test]
        $(#[$attribute])*
        fn $family() {
            check(families::$family);
        })*
    };
}

test_each! {
    reversed_pattern,
    pattern_split_among_clauses,
    condition_after_with,
    condition_after_grouping,
    or_and_unwind_for_in,
    any_for_in,
    key_as_a_parameter,
    node_in_a_collected_list,
    or_over_two_nodes,
    or_that_implies_a_key,
    condition_for_a_hop,
    subquery_for_a_counted_branch,
    subquery_for_a_missing_branch,
    subqueries_for_stacked_branches,
    subquery_that_imports_nothing,
    far_start_after_with,
    merge_without_an_index,
    writes_in_a_subquery,
    mean_for_a_sum,
    keyed_node_below_a_hub,
    unequal_ends_for_a_difference,
}

fn check(family: fn(&Question, &mut Rng) -> Twins) {
    let first = setting("REWORDING_SEED").unwrap_or(0);
    let count = setting("REWORDINGS").unwrap_or(DEFAULT_COUNT);
    let (mut uneven, mut with_rows) = (Vec::new(), 0);
    for seed in first..first + count {
        let mut rng = Rng::with_seed(seed);
        let twins = family(&Question::new(&mut rng), &mut rng);
        let answers = twins.each_ref().map(|text| {
            // The first run may pay for statistics that the snapshot then keeps.
            NETWORK.ask(text, MOST_WORK).and_then(|_| NETWORK.ask(text, MOST_WORK))
        });
        if let [Some(one), Some(other)] = &answers {
            assert_eq!(one.rows, other.rows, "seed {seed}\n{}", twins.join("\n"));
            with_rows += u64::from(one.rows.iter().any(|row| row != "0"));
        }
        let works = answers.map(|answer| answer.map(|answer| answer.work));
        if !are_even(works) {
            uneven.push((seed, twins, works));
        }
        if uneven.len() == MOST_FAILURES {
            break;
        }
    }
    if let Some((seed, twins, works)) = uneven.iter().min_by_key(|case| case.1[1].len()) {
        let [one, other] =
            twins.each_ref().map(|text| format!("{text}\n{}", NETWORK.explain(text)));
        panic!(
            "At least {} are uneven. The shortest, of seed {seed}, takes {works:?}:\n{one}\n{other}",
            uneven.len()
        );
    }
    assert!(with_rows >= count / 5, "only {with_rows} of {count} found anything");
}

fn are_even(works: [Option<u64>; 2]) -> bool {
    let [Some(one), Some(other)] = works else { return false };
    one.max(other) <= MOST_TIMES_THE_WORK * one.min(other).max(FLOOR)
}

fn setting(name: &str) -> Option<u64> {
    let text = std::env::var(name).ok()?;
    Some(text.parse().unwrap_or_else(|_| panic!("{name} must be a whole number, not {text:?}")))
}
