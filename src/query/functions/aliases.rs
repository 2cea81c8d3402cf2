//! GQL's names for functions and aggregates that Cypher calls otherwise.

pub const ALIASES: &[(&str, &str)] = &[
    ("ceiling", "ceil"),
    ("collect_list", "collect"),
    ("duration_between", "duration.between"),
    ("ln", "log"),
    ("local_datetime", "localdatetime"),
    ("local_time", "localtime"),
    ("path_length", "length"),
    ("percentile_cont", "percentileCont"),
    ("percentile_disc", "percentileDisc"),
    ("stdev_pop", "stDevP"),
    ("stdev_samp", "stDev"),
    ("zoned_datetime", "datetime"),
    ("zoned_time", "time"),
];

/// The name that an alias stands for. Any other name stands for itself.
pub fn unaliased(name: &str) -> &str {
    let found = ALIASES.iter().find(|(alias, _)| alias.eq_ignore_ascii_case(name));
    found.map_or(name, |(_, meant)| meant)
}
