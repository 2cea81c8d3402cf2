//! Lucene's syntax and analyzers by example, and phrases against trying every placement.

use fastrand::Rng;

use crate::budget::Budget;
use crate::index::text::{Field, Search, Syntax, TextIndex, analyzer_names};
use crate::index::{FullTextOptions, IndexError};
use crate::value::{List, Value};

struct Corpus {
    values: Vec<Value>,
    index: TextIndex,
}

impl Corpus {
    fn new<T: Into<Value>>(analyzer: &str, values: impl IntoIterator<Item = T>) -> Self {
        let values: Vec<Value> = values.into_iter().map(Into::into).collect();
        let mut entries = (0..).zip(values.iter().cloned());
        let options = FullTextOptions::of_analyzer(analyzer);
        let index = TextIndex::build(&options, &mut entries, &Budget::unlimited()).unwrap();
        Self { values, index }
    }

    fn run(&self, query: &str) -> Result<Vec<(u32, f64)>, IndexError> {
        let search = Search {
            syntax: Syntax::Lucene { analyzer: None },
            fields: &[Field { key: 0, name: "body", index: &self.index }],
            texts_of: &|_, ids| ids.iter().map(|&id| self.values[id as usize].as_str()).collect(),
            value_of: &|_, id| self.values[id as usize].clone(),
            within: None,
            limit: usize::MAX,
        };
        search.run(query, &Budget::unlimited())
    }

    /// Best first.
    fn ids(&self, query: &str) -> Vec<u32> {
        self.run(query).unwrap().into_iter().map(|(id, _)| id).collect()
    }

    #[track_caller]
    fn assert_finds(&self, cases: &[(&str, &[u32])]) {
        for (query, expected) in cases {
            assert_eq!(self.ids(query), *expected, "{query}");
        }
    }
}

const PLAIN: &str = "standard-no-stop-words";

#[test]
fn operators() {
    Corpus::new(PLAIN, ["red fox", "red hen", "fox and hen", "running foxes"]).assert_finds(&[
        ("red fox", &[0, 1, 2]),
        ("red OR fox", &[0, 1, 2]),
        ("red || fox", &[0, 1, 2]),
        ("red AND fox", &[0]),
        ("red && fox", &[0]),
        ("+red +fox", &[0]),
        ("+hen fox", &[2, 1]),
        ("running OR red AND hen", &[1]),
        ("running OR (red AND hen)", &[1, 3]),
        ("fox -red", &[2]),
        ("fox NOT red", &[2]),
        ("fox AND NOT red", &[2]),
        ("fox !red", &[2]),
        ("fox - red", &[0, 1, 2]),
        ("-red", &[]),
        ("*:* -red", &[2, 3]),
        ("and", &[2]),
        ("\\AND", &[2]),
        ("red-hen", &[1, 0, 2]),
        ("\"fox and\"", &[2]),
        ("\"fox hen\"", &[]),
        ("\"fox hen\"~1", &[2]),
        ("\"fox red\"~1", &[]),
        ("\"fox red\"~2", &[0]),
        ("body:running", &[3]),
        ("body:(running and)", &[3, 2]),
        ("other:red", &[]),
        ("FOX*", &[0, 2, 3]),
        ("h?n", &[1, 2]),
        ("*xes", &[3]),
        ("fox\\*", &[0, 2]),
        ("/r.n+ing/", &[3]),
        ("/ed/", &[]),
        ("hne~1", &[1, 2]),
        ("runin~", &[3]),
        ("runin~1", &[]),
        ("and^9 running", &[2, 3]),
        ("[fox TO foxes]", &[0, 2, 3]),
        ("{fox TO hen}", &[3]),
        ("[run TO *]", &[3]),
        ("[z TO a]", &[]),
        ("", &[]),
    ]);
}

#[test]
fn analyzers() {
    let texts = ["The Runner's dogs", "Málaga 3.5", "e-mail Bob", "数据库", "l'avion"];
    let finds = |analyzer, cases| Corpus::new(analyzer, texts).assert_finds(cases);
    finds(PLAIN, &[("the", &[0]), ("dog", &[]), ("runner", &[]), ("3", &[]), ("3.5", &[1])]);
    finds("standard", &[("the", &[]), ("the AND dogs", &[0]), ("malaga", &[])]);
    finds("standard-folding", &[("malaga", &[1]), ("MÁLA*", &[1])]);
    finds("english", &[("dog", &[0]), ("\"a runners dog\"", &[0]), ("\"runner a dog\"", &[])]);
    finds("french", &[("avions", &[4])]);
    finds("simple", &[("runner", &[0]), ("3.5", &[])]);
    finds("whitespace", &[("e-mail", &[2]), ("bob", &[]), ("Bo*", &[2])]);
    finds("keyword", &[("Bob", &[]), ("\"e-mail Bob\"", &[2]), ("e-mail\\ Bob", &[2])]);
    finds("cjk", &[("据库", &[3]), ("库据", &[]), ("bob", &[2])]);
}

#[test]
fn a_phrase_lies_within_one_element_of_a_list() {
    let lists = [["red fox", "hen"], ["red", "fox hen"]].map(|list| List::of(list).unwrap());
    Corpus::new(PLAIN, lists).assert_finds(&[("red AND hen", &[0, 1]), ("\"red fox\"", &[0])]);
}

#[test]
fn scores_are_bm25_without_its_constant_factor() {
    let corpus = Corpus::new(PLAIN, ["a a b", "a c c c c", "c"]);
    let expected = 1.6f64.ln() * 2.0 / (2.0 + 1.2);
    assert!((corpus.run("a").unwrap()[0].1 - expected).abs() < 1e-6);
    assert_eq!(corpus.run("b*").unwrap(), [(0, 1.0)]);
}

#[test]
fn a_malformed_query_says_where() {
    let nested = "(".repeat(1000);
    let cases =
        [("(a", 2), ("a)", 1), ("~a", 0), ("a AND", 5), ("a \"b", 2), ("a/b", 1), ("a^", 2)];
    for (query, expected) in cases.into_iter().chain([("[a TO", 5), ("a\\", 0), (&nested, 64)]) {
        match super::parse(query) {
            Err(IndexError::LuceneSyntax { offset, .. }) => assert_eq!(offset, expected, "{query}"),
            other => panic!("{query}: {other:?}"),
        }
    }
}

#[test]
fn no_text_panics() {
    let pieces =
        "( ) \" - + ! ~ ^ : * ? \\ / [ ] { } AND TO 1 . a é 图 图 한 ก ่ ' s body".split(' ');
    let pieces: Vec<&str> = pieces.chain([" "; 4]).collect();
    let mut random = Rng::with_seed(1);
    let mut text = || -> String {
        (0..random.usize(..7)).map(|_| pieces[random.usize(..pieces.len())]).collect()
    };
    for analyzer in analyzer_names() {
        let corpus = Corpus::new(analyzer, (0..30).map(|_| text()));
        let accepted = (0..150).filter(|_| corpus.run(&text()).is_ok()).count();
        assert!((15..150).contains(&accepted));
    }
}

#[test]
fn a_sloppy_phrase_agrees_with_trying_every_placement() {
    fn fits(phrase: &[&str], text: &[&str], slop: isize, taken: &mut Vec<isize>) -> bool {
        let Some(word) = phrase.get(taken.len()) else {
            let starts = || (0..).zip(taken.iter()).map(|(place, position)| position - place);
            return starts().max().unwrap() - starts().min().unwrap() <= slop;
        };
        (0..).zip(text).any(|(position, own)| {
            if own != word || taken.contains(&position) {
                return false;
            }
            taken.push(position);
            let is_found = fits(phrase, text, slop, taken);
            taken.pop();
            is_found
        })
    }
    let mut random = Rng::with_seed(2);
    let mut words = |count| Vec::from_iter((0..count).map(|_| ["a", "b", "c"][random.usize(..3)]));
    let texts: Vec<_> = (0..40).map(|_| words(6)).collect();
    let corpus = Corpus::new(PLAIN, texts.iter().map(|text| text.join(" ")));
    for round in 0..120 {
        let (phrase, slop) = (words(2 + round % 3), (round % 5) as isize);
        let mut found = corpus.ids(&format!("\"{}\"~{slop}", phrase.join(" ")));
        found.sort_unstable();
        let expected = (0..40).filter(|&id| fits(&phrase, &texts[id as usize], slop, &mut vec![]));
        assert_eq!(found, Vec::from_iter(expected), "{phrase:?} {slop}");
    }
}
