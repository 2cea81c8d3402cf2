//! Where a redirect leads, by section 5.2 of RFC 3986.

use ureq::http::Uri;

/// The absolute form of the `location` that came in the reply for `base`.
pub(super) fn resolve(base: &Uri, location: &str) -> String {
    let (location, _fragment) = split_before(location, '#');
    let (reference, query) = split_before(location, '?');
    let (scheme, reference) = match reference.split_once(':') {
        Some((scheme, rest)) if !scheme.contains('/') => (Some(scheme), rest),
        _ => (None, reference),
    };
    if let Some(rest) = reference.strip_prefix("//") {
        let (authority, path) = split_before(rest, '/');
        let scheme = scheme.unwrap_or("https");
        return format!("{scheme}://{authority}{}{query}", without_dot_segments(path));
    }
    if scheme.is_some() {
        return location.into();
    }

    let authority = base.authority().map_or("", |authority| authority.as_str());
    let path = if reference.is_empty() {
        base.path().into()
    } else if reference.starts_with('/') {
        without_dot_segments(reference)
    } else {
        let folder = base.path().rsplit_once('/').map_or("", |(folder, _)| folder);
        without_dot_segments(&format!("{folder}/{reference}"))
    };
    match base.query() {
        Some(old_query) if location.is_empty() => format!("https://{authority}{path}?{old_query}"),
        _ => format!("https://{authority}{path}{query}"),
    }
}

fn split_before(text: &str, mark: char) -> (&str, &str) {
    text.split_at(text.find(mark).unwrap_or(text.len()))
}

/// `path` is empty or starts with a slash.
fn without_dot_segments(path: &str) -> String {
    let mut kept = Vec::new();
    for segment in path.split('/').skip(1) {
        if segment == ".." {
            kept.pop();
        } else if segment != "." {
            kept.push(segment);
        }
    }
    if path.ends_with("/.") || path.ends_with("/..") {
        kept.push("");
    }
    format!("/{}", kept.join("/"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn targets_become_absolute() {
        let base = "https://data.test:1/a/b/c.csv?old".parse().unwrap();
        for (location, path) in [
            ("d.csv", "/a/b/d.csv"),
            ("./d:e.csv", "/a/b/d:e.csv"),
            ("/d.csv", "/d.csv"),
            ("?new", "/a/b/c.csv?new"),
            ("?to=https://other.test/../x", "/a/b/c.csv?to=https://other.test/../x"),
            ("", "/a/b/c.csv?old"),
            ("#part", "/a/b/c.csv?old"),
            ("d.csv#a:b", "/a/b/d.csv"),
            ("../d.csv", "/a/d.csv"),
            ("../../../../d.csv", "/d.csv"),
            ("..", "/a/"),
            (".", "/a/b/"),
            ("d/./e/../f//..g", "/a/b/d/f//..g"),
            ("/x/../d.csv?a/../b", "/d.csv?a/../b"),
        ] {
            assert_eq!(resolve(&base, location), format!("https://data.test:1{path}"));
        }
        assert_eq!(resolve(&base, "//other.test/x/../c"), "https://other.test/c");
        assert_eq!(resolve(&base, "//other.test?q"), "https://other.test/?q");
        assert_eq!(resolve(&base, "http://other.test/c"), "http://other.test/c");
        assert_eq!(resolve(&base, "file:c.csv"), "file:c.csv");
    }
}
