use std::io::{Cursor, Write};
use std::os::unix::fs::symlink;

use super::*;
use crate::value::{List, Map, Value};

const CLEAN: &str = "name,city,note\nZoë,Köln,\"a, \"\"b\"\"\nc\"\nAl,,x\n";

fn options(headers: bool, delimiter: Option<char>) -> Options<'static> {
    Options { headers, delimiter, import_folder: Path::new(""), allowed_hosts: &[] }
}

fn drain(rows: Result<Rows, CsvError>) -> Result<Vec<(u64, Value)>, CsvError> {
    let (mut rows, budget) = (rows?, Budget::unlimited());
    let mut all = Vec::new();
    while let Some(table) = rows.next_table(100, &budget)? {
        all.extend(table.lines().iter().enumerate().map(|(n, &line)| (line, table.row(n).clone())));
    }
    Ok(all)
}

fn read(bytes: impl AsRef<[u8]>, options: &Options) -> Result<Vec<(u64, Value)>, CsvError> {
    let bytes = Box::new(Cursor::new(bytes.as_ref().to_vec()));
    drain(Rows::new(bytes, Text::new(), options, Layout::default(), &Budget::unlimited()))
}

fn rows(bytes: impl AsRef<[u8]>, headers: bool) -> Vec<Value> {
    read(bytes, &options(headers, None)).unwrap().into_iter().map(|(_, row)| row).collect()
}

fn error(bytes: impl AsRef<[u8]>) -> String {
    read(bytes, &options(true, None)).unwrap_err().to_string()
}

fn list(cells: &[&str]) -> Value {
    List::of(cells.iter().map(|&cell| Some(cell).filter(|cell| !cell.is_empty()))).unwrap().into()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn rows_come_in_order_with_their_first_line() {
    let zoe = Map::of([("name", "Zoë"), ("city", "Köln"), ("note", "a, \"b\"\nc")]).unwrap();
    let al = Map::of([("name", "Al"), ("note", "x")]).unwrap();
    assert_eq!(read(CLEAN, &options(true, None)).unwrap(), [(2, zoe.into()), (4, al.into())]);
    assert_eq!(rows(CLEAN, false)[2], list(&["Al", "", "x"]));
    assert!(rows("", true).is_empty() && rows("a,b", true).is_empty());
}

#[test]
fn files_as_people_save_them_give_the_same_rows() {
    let separated = |by: &str| CLEAN.replace(',', by).replace(&format!("a{by} "), "a, ");
    let marked = format!("\u{feff}{CLEAN}");
    let variants: Vec<Vec<u8>> = vec![
        marked.clone().into(),
        format!("\u{feff}{marked}").into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(CLEAN, u16::to_le_bytes),
        utf16(CLEAN, u16::to_be_bytes),
        encoding_rs::WINDOWS_1252.encode(CLEAN).0.into(),
        gzip(&utf16(&marked, u16::to_le_bytes)),
        [gzip(&CLEAN.as_bytes()[..9]), gzip(&CLEAN.as_bytes()[9..])].concat(),
        CLEAN.replace('\n', "\r\n").into(),
        CLEAN.replace('\n', "\r").into(),
        CLEAN.trim_end().into(),
        format!("\n,,\n{}  \n\n\x1a", CLEAN.replace("Al", "\n,,\nAl")).into(),
        CLEAN.replace("name,city,", " name\u{a0}, \" city\" ,\t").into(),
        separated(";").into(),
        separated("\t").into(),
        format!("sep=^\r\n{}", separated("^")).into(),
        format!("\"sep=;\"\n{}", separated(";")).into(),
    ];
    for variant in variants {
        for headers in [true, false] {
            let skip_header = usize::from(!headers);
            assert_eq!(
                rows(&variant, headers)[skip_header..],
                rows(CLEAN, headers)[skip_header..],
                "{}",
                variant.escape_ascii()
            );
        }
    }
}

#[test]
fn separators_inside_values_leave_no_doubt() {
    assert_eq!(rows("a;b\n1,5;2\n", false)[1], list(&["1,5", "2"]));
    assert_eq!(rows("a,b\nx;y,2\n", false)[1], list(&["x;y", "2"]));
    assert_eq!(rows("tags\nx;y\nz\n", false)[1], list(&["x;y"]));
    assert_eq!(read("a;b,c", &options(false, Some(','))).unwrap()[0].1, list(&["a;b", "c"]));
}

#[test]
fn broken_files_name_the_line_and_the_cause() {
    let cases: [(&[u8], &str, &str); 15] = [
        (b"Sales\na,b\n1,2\n", "line 1:", "title"),
        (b"Sales, 2024\n\na;b\n1;2\n", "line 1:", "title"),
        (b"Sales,,\na,b,c\n1,2,3\n", "line 2:", "title"),
        (b"a,b\n1,2\n\"x\ny\",2\n3\n", "line 5:", "1 field(s), but line 1 has 2"),
        (b"a;b\n1;2;3\n", "line 2:", "3 field(s)"),
        (b"a,b\n1,\"2\n3,4\n", "line 2:", "never closed"),
        (b"a,b\n1,\"2\n3,\"4\"\n", "line 2:", "closing quote"),
        (b"a,b, a\n1,2,3\n", "line 1:", "'a' is repeated"),
        (b"a,b;c\n1,2;3\n", "line 1:", "FIELDTERMINATOR"),
        (b"a,b\n\xc3\xa9,1\n\xe9,2\n", "line 3:", "mixes UTF-8"),
        (b"a,b\n\xe9,1\n\xc3\xa9,2\n", "line 3:", "mixes UTF-8"),
        (b"a,b\n\xcc\xee\xf1\xea\xe2\xe0,1\n", "line 2:", "save the file as UTF-8"),
        (b"\xff\xfea\0\n\0\0\xd8b\0", "line 2:", "damaged"),
        (b"name,city\nsomebody\0,somewhere\n", "line 2:", "NUL"),
        (b"PK\x03\x04", "", "workbook"),
    ];
    for (file, line, cause) in cases {
        let error = error(file);
        assert!(error.contains(line) && error.contains(cause), "{}: {error}", file.escape_ascii());
    }
    let compressed = gzip(CLEAN.as_bytes());
    assert!(error(&compressed[..compressed.len() - 9]).starts_with("Error reading CSV"));
}

/// The files are several windows long, so that every kind of byte falls on a window's edge.
#[test]
fn random_tables_survive_writing_and_reading() {
    for seed in 0..12 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut cell = || {
            let parts = ["a", "\"", ",", "\n", "é", "猫", " b", "wide enough"];
            let length = if random.u32(..2000) == 0 { 30_000 } else { random.usize(1..6) };
            (0..length).fold("x".to_owned(), |cell, _| cell + parts[random.usize(..parts.len())])
        };
        let table: Vec<_> = (0..3000).map(|_| [cell(), cell()]).collect();
        let quoted = |cell: &String| match cell.contains(['"', ',', '\n']) {
            true => format!("\"{}\"", cell.replace('"', "\"\"")),
            false => cell.clone(),
        };
        let text: String =
            table.iter().map(|[a, b]| format!("{},{}\n", quoted(a), quoted(b))).collect();
        let text = text.replace('\n', ["\n", "\r\n", "\r"][seed as usize % 3]);
        let bytes = if seed % 4 == 0 { utf16(&text, u16::to_le_bytes) } else { text.into() };
        let mut line = 1;
        let expected = table.iter().map(|[a, b]| {
            let start = line;
            line += 1 + (a.matches('\n').count() + b.matches('\n').count()) as u64;
            (start, list(&[a, b]))
        });
        assert!(
            read(bytes, &options(false, None)).unwrap().into_iter().eq(expected),
            "seed {seed}"
        );
    }
}

#[test]
fn noise_gives_rows_or_an_error() {
    let mut random = fastrand::Rng::with_seed(1);
    let alphabet = b"\"\",,;\t\r\n\n ab\0\x1a\xc3\xa9\xff\xfe";
    let read_whole = (0..5000).filter(|_| {
        let noise = (0..random.usize(..12)).map(|_| alphabet[random.usize(..alphabet.len())]);
        read(noise.collect::<Vec<_>>(), &options(random.bool(), None)).is_ok()
    });
    assert!((500..4500).contains(&read_whole.count()));
}

#[test]
fn files_outside_the_import_folder_cannot_be_read() {
    let root = tempfile::tempdir().unwrap();
    let folder = root.path().join("import");
    std::fs::create_dir_all(folder.join("sub")).unwrap();
    std::fs::write(folder.join("a b.csv"), "1").unwrap();
    std::fs::write(root.path().join("import-secret.csv"), "2").unwrap();
    symlink(folder.join("a b.csv"), folder.join("inner.csv")).unwrap();
    symlink(root.path().join("import-secret.csv"), folder.join("outer.csv")).unwrap();
    symlink(root.path(), folder.join("up")).unwrap();
    let options = Options { import_folder: &folder, ..options(false, None) };
    let load = |name: &str| drain(open(&format!("file://{name}"), &options, &Budget::unlimited()));
    for name in ["a b.csv", "/a%20b.csv", "sub/../a b.csv", "inner.csv"] {
        assert_eq!(load(name).unwrap(), [(1, list(&["1"]))], "{name}");
    }
    let absolute = format!("{}/import-secret.csv", root.path().display());
    let encoded = absolute.replace('/', "%2f");
    for name in ["../import-secret.csv", "outer.csv", "up/import-secret.csv", &absolute, &encoded] {
        assert!(load(name).unwrap_err().to_string().contains("no such file inside"), "{name}");
    }
    assert!(load("sub").unwrap_err().to_string().contains("not a regular file"));
}
