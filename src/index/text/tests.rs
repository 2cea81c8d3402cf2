//! The query language by example, and the evaluator against a reading of each document.

use fastrand::Rng;

use super::*;

fn build(options: &FullTextOptions, texts: &[Value]) -> TextIndex {
    TextIndex::build(options, &mut (0..).zip(texts.iter().cloned()), &Budget::unlimited()).unwrap()
}

fn run(query: &str, index: &TextIndex, texts: &[Value]) -> Result<Vec<(u32, f64)>, IndexError> {
    let fields = [Field { key: 0, name: "body", index }];
    let texts_of = |_, ids: &[u32]| ids.iter().map(|&id| texts[id as usize].as_str()).collect();
    search(query, &fields, &texts_of, &Budget::unlimited())
}

/// Each case is a query and the positions of the texts that it finds, best first.
fn assert_finds(options: FullTextOptions, texts: &[&str], cases: &[(&str, &[u32])]) {
    let texts: Vec<Value> = texts.iter().map(|&text| text.into()).collect();
    let index = build(&options, &texts);
    for (query, expected) in cases {
        let hits = run(query, &index, &texts).unwrap();
        assert!(hits.iter().all(|(_, score)| *score > 0.0), "{query}");
        assert_eq!(Vec::from_iter(hits.iter().map(|hit| hit.0)), *expected, "{query}");
    }
}

#[test]
fn operators() {
    assert_finds(
        FullTextOptions::default(),
        &["red fox", "red hen", "fox and hen", "running foxes"],
        &[
            ("red fox", &[0]),
            ("fox", &[0, 2, 3]),
            ("foxes", &[3, 0, 2]),
            ("run | red hen", &[1, 3]),
            ("(run | red) fox", &[0, 3]),
            ("fox -red", &[2, 3]),
            ("-fox", &[1]),
            ("hen ~and", &[2, 1]),
            ("\"fox and\"", &[2]),
            ("\"and fox\"", &[]),
            ("\"fox\"", &[0, 2]),
            ("ru*", &[3]),
            ("*xes", &[3]),
            ("*unn*", &[3]),
            ("*", &[0, 1, 2, 3]),
            ("%hem%", &[1, 2]),
            ("%%rd%% -fox", &[1]),
            ("@body:(run|and)", &[2, 3]),
            ("@other|body:\"red hen\"|\"red fox\"", &[0, 1]),
            ("@other:red | hen", &[]),
            ("@other:red | @body:and", &[2]),
            ("and | (run)=>{$weight: 9}", &[3, 2]),
            ("", &[]),
            ("?!", &[]),
        ],
    );
}

#[test]
fn ordinary_text_finds_its_document() {
    let texts = [
        "send an e-mail",
        "mail for plan e",
        "we write C++ - mostly",
        "C is 50% of it",
        "550e8400-e29b-41d4",
        "bob@example.com: see https://example.com/a?b=1",
        "Éclair, Straße",
        "图数据库很快",
        "_",
    ];
    let cases: &[(&str, &[u32])] = &[
        ("e-mail", &[0]),
        ("\"e\\-mail\"", &[0]),
        ("C++", &[2]),
        ("c", &[2, 3]),
        ("write C++ - mostly?", &[2]),
        ("50%", &[3]),
        ("550e8400-e29b-41d4", &[4]),
        ("550e8400-e2*", &[4]),
        ("bob@example.com:", &[5]),
        ("@bob https://example.com/a?b=1", &[5]),
        ("STRASSE,éclair", &[6]),
        ("数据库", &[7]),
        ("库数", &[]),
        ("@body:\"\\_\"", &[8]),
    ];
    assert_finds(FullTextOptions::default(), &texts, cases);
}

#[test]
fn accents_particles_and_unspaced_scripts() {
    let texts = [
        "cr\u{e8}me br\u{fb}l\u{e9}e",
        "cre\u{300}me",
        "도서관에서는 API를",
        "국가 사과",
        "ฉันเรียนภาษาไทยที่นี่",
    ];
    let cases: &[(&str, &[u32])] = &[
        ("cr\u{e8}me", &[1, 0]),
        ("cre\u{300}m*", &[1, 0]),
        ("\"cre\u{300}me bru\u{302}le\u{301}e\"", &[0]),
        ("creme", &[]),
        ("도서관", &[2]),
        ("api", &[2]),
        ("도서", &[]),
        ("국 | 사", &[]),
        ("ภาษา", &[4]),
        ("ภาษา*", &[4]),
        ("ที่นี่", &[4]),
        ("ไทยภาษา", &[]),
    ];
    assert_finds(FullTextOptions::default(), &texts, cases);
}

#[test]
fn options() {
    let default = FullTextOptions::default;
    let german = FullTextOptions { language: "german".into(), ..default() };
    assert_finds(german, &["Häuser", "running"], &[("haus", &[0]), ("run", &[])]);
    assert_finds(FullTextOptions { nostem: true, ..default() }, &["runs"], &[("run", &[])]);
    let phonetic = FullTextOptions { phonetic: true, ..default() };
    assert_finds(phonetic, &["John", "Jon", "Ñandú"], &[("jon", &[1, 0]), ("ñandú", &[2])]);
    assert_finds(
        FullTextOptions { stopwords: vec!["The".into()], ..default() },
        &["the end", "end the", "end"],
        &[("the", &[]), ("the end", &[0, 1, 2]), ("\"the end\"", &[0]), ("\"the\"", &[0, 1])],
    );
}

#[test]
fn scores_are_bm25() {
    let texts = ["a a b", "a c c c c", "c"].map(Value::from);
    let hits = run("a", &build(&FullTextOptions::default(), &texts), &texts).unwrap();
    let bm25 =
        |f: f64, length: f64| 1.6f64.ln() * f * 2.2 / (f + 1.2 * (0.25 + 0.75 * length / 3.0));
    assert!((hits[0].1 - bm25(2.0, 3.0)).abs() + (hits[1].1 - bm25(1.0, 5.0)).abs() < 1e-6);
}

#[test]
fn a_malformed_query_says_where() {
    let nested = "(".repeat(1000);
    let cases =
        [("(a b", 4), ("a) b", 1), ("a \"b", 2), ("a |", 3), ("@f:", 3), ("b %a", 2), ("()", 1)];
    for (query, expected) in cases.into_iter().chain([("a=>{$weight: x}", 12), (&nested, 64)]) {
        match syntax::parse(query) {
            Err(IndexError::QuerySyntax { offset, .. }) => assert_eq!(offset, expected, "{query}"),
            other => panic!("{query}: {other:?}"),
        }
    }
}

#[test]
fn no_text_panics() {
    let pieces = "( ) | \" - ~ @ : % * \\ => { } $weight , + # a é 图 body İ ch gn".split(' ');
    let pieces: Vec<&str> = pieces.chain([" "]).collect();
    let mut random = Rng::with_seed(1);
    let mut text = || -> String {
        (0..random.usize(..9)).map(|_| pieces[random.usize(..pieces.len())]).collect()
    };
    let texts: Vec<Value> = (0..200).map(|_| text().into()).collect();
    let index = build(&FullTextOptions { phonetic: true, ..Default::default() }, &texts);
    let accepted = (0..5000).filter(|_| run(&text(), &index, &texts).is_ok()).count();
    assert!((1000..5000).contains(&accepted));
}

/// Skewed, so that conjunctions meet lists of very different lengths.
fn random_word(random: &mut Rng) -> String {
    format!("w{}", (random.f64().powi(5) * 60.0) as u32)
}

type Predicate = Box<dyn Fn(&[&str]) -> bool>;

fn random_query(random: &mut Rng, depth: u32) -> (String, Predicate) {
    let (a, b) = (random_word(random), random_word(random));
    if depth == 0 {
        return match random.u8(..4) {
            0 => {
                (format!("{a}-{b}"), Box::new(move |words| words.windows(2).any(|w| w == [&a, &b])))
            }
            1 => (format!("{a}*"), Box::new(move |words| words.iter().any(|w| w.starts_with(&a)))),
            _ => (a.clone(), Box::new(move |words| words.contains(&&*a))),
        };
    }
    let ((x, p), (y, q)) = (random_query(random, depth - 1), random_query(random, depth - 1));
    match random.u8(..4) {
        0 => (format!("({x} | {y})"), Box::new(move |words| p(words) || q(words))),
        1 => (format!("({x} {y})"), Box::new(move |words| p(words) && q(words))),
        2 => (format!("(-{y} {x})"), Box::new(move |words| p(words) && !q(words))),
        _ => (format!("({x} ~{y})"), p),
    }
}

#[test]
fn updates_and_queries_agree_with_reading_every_document() {
    let options = FullTextOptions::default();
    for seed in 0..6 {
        let random = &mut Rng::with_seed(seed);
        let (mut texts, mut index) = (vec![Value::Null; 400], build(&options, &[]));
        for _ in 0..1000 {
            let words: Vec<_> = (0..random.usize(..6)).map(|_| random_word(random)).collect();
            let new = if random.u8(..8) == 0 { Value::Int(1) } else { words.join(" ").into() };
            let id = random.usize(..texts.len());
            index.update(id as u32, &texts[id], &new);
            texts[id] = new;
            if random.u8(..4) == 0 {
                index.tidy();
            }
        }
        let rebuilt = build(&options, &texts);
        assert_eq!(index.dictionary.len(), rebuilt.dictionary.len());
        for depth in (0..3).cycle().take(60) {
            let (query, matches) = random_query(random, depth);
            let hits = run(&query, &index, &texts).unwrap();
            assert_eq!(hits, run(&query, &rebuilt, &texts).unwrap(), "{query}");
            let mut ids: Vec<u32> = hits.iter().map(|hit| hit.0).collect();
            ids.sort_unstable();
            let reads = |text: &str| matches(&Vec::from_iter(text.split_whitespace()));
            let expected = (0..400).filter(|&id| texts[id as usize].as_str().is_some_and(reads));
            assert_eq!(ids, Vec::from_iter(expected), "seed {seed}: {query}");
        }
    }
}
