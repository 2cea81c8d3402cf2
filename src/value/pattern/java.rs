//! Rewrites a regular expression of Java's into one that means the same here.
//!
//! | Java | Becomes |
//! |---|---|
//! | `\d`, `\w`, `\s`, `\p{Alpha}` and its kin | classes of ASCII, unless `(?U)` came before |
//! | `\Qa.b\E`, `\<`, `[\w-.]` | the same characters, escaped as needed |
//! | `\h`, `\v`, `\R`, `\Z`, `\e` | what they stand for |
//! | `a*+` | `(?>a*)` |
//!
//! What is malformed is copied, for the parser to refuse.

use super::MAX_SOURCE_BYTES;

/// The parser refuses deeper ones, and rewriting takes time for each level.
const MAX_OPEN_GROUPS: usize = 250;

const HORIZONTAL_SPACE: &str = r"\t\p{Zs}";
const VERTICAL_SPACE: &str = r"\n-\r\x85\x{2028}\x{2029}";
const POSIX_CLASSES: [&str; 13] = [
    "Alnum", "Alpha", "ASCII", "Blank", "Cntrl", "Digit", "Graph", "Lower", "Print", "Punct",
    "Space", "Upper", "XDigit",
];

pub fn from_java(source: &str) -> String {
    let mut rewriter = Rewriter { rest: source, ..Rewriter::default() };
    if source.len() <= MAX_SOURCE_BYTES {
        rewriter.run();
    }
    rewriter.out + rewriter.rest
}

#[derive(Default)]
struct Rewriter<'a> {
    rest: &'a str,
    out: String,
    has_unicode_classes: bool,
}

impl<'a> Rewriter<'a> {
    fn run(&mut self) {
        // Positions in `out`: of the open groups, and of what a quantifier would repeat.
        let mut groups = Vec::new();
        let mut operand = None;
        while groups.len() <= MAX_OPEN_GROUPS
            && let Some(character) = self.take()
        {
            let start = self.out.len();
            match character {
                '*' | '+' | '?' | '{' => self.quantifier(character, operand.take()),
                '(' => {
                    groups.push(start);
                    self.open_group();
                    operand = None;
                }
                ')' => {
                    self.out.push(')');
                    operand = groups.pop();
                }
                _ => {
                    if character == '[' {
                        self.class();
                    } else {
                        self.item(character);
                    }
                    operand = Some(start);
                }
            }
        }
    }

    fn quantifier(&mut self, first: char, operand: Option<usize>) {
        self.out.push(first);
        if first == '{' {
            let bounds = self.take_through("}");
            self.out.push_str(bounds);
        }
        if let Some(start) = operand
            && self.skip("+")
        {
            self.out.insert_str(start, "(?>");
            self.out.push(')');
        }
    }

    /// Leaves out the flags `d`, `u` and `U`, which mean nothing here or something else.
    fn open_group(&mut self) {
        if !self.skip("?") {
            return self.out.push('(');
        }
        let after = self.rest.trim_start_matches(['i', 'd', 'm', 's', 'u', 'x', 'U', '-']);
        let written = &self.rest[..self.rest.len() - after.len()];
        self.rest = after;
        if let Some(at) = written.find('U') {
            self.has_unicode_classes = !written[..at].contains('-');
        }
        let kept = written.replace(['d', 'u', 'U'], "");
        let kept = kept.trim_end_matches('-');
        self.out.push_str("(?");
        self.out.push_str(if kept.is_empty() && after.starts_with(')') { ":" } else { kept });
    }

    /// From after a `[` to its `]`. A `-` is a character wherever it cannot make a range.
    fn class(&mut self) {
        let mut depth = 1;
        let mut may_start_range = false;
        self.open_class();
        while depth > 0
            && let Some(character) = self.take()
        {
            may_start_range = match character {
                '[' => {
                    depth += 1;
                    self.open_class();
                    false
                }
                ']' => {
                    depth -= 1;
                    self.out.push(']');
                    false
                }
                '-' if may_start_range && !self.rest.starts_with(['[', ']']) => {
                    self.out.push('-');
                    if let Some(last) = self.take() {
                        self.class_item(last);
                    }
                    false
                }
                _ => self.class_item(character),
            };
        }
    }

    fn open_class(&mut self) {
        self.out.push('[');
        if self.skip("^") {
            self.out.push('^');
        }
        if self.skip("]") {
            self.out.push_str(r"\]");
        }
    }

    /// As [`Self::item`]. Two of `-` or `~` would be an operator.
    fn class_item(&mut self, character: char) -> bool {
        if matches!(character, '-' | '~') {
            self.out.push('\\');
        }
        self.item(character)
    }

    /// Copies a character or an escape, and says whether it stands for one character.
    fn item(&mut self, character: char) -> bool {
        let escaped = if character == '\\' { self.take() } else { None };
        let Some(escaped) = escaped else {
            self.out.push(character);
            return true;
        };
        if let Some(members) = self.class_named(escaped.to_ascii_lowercase()) {
            let negation = if escaped.is_ascii_uppercase() { "^" } else { "" };
            self.out += &format!("[{negation}{members}]");
            return false;
        }
        match escaped {
            'Q' => {
                let quoted = self.take_through(r"\E");
                self.out += &regex::escape(quoted.strip_suffix(r"\E").unwrap_or(quoted));
            }
            'R' => self.out += &format!(r"(?:\r\n|[{VERTICAL_SPACE}])"),
            'Z' => self.out.push_str(r"(?=\r?\n?\z)"),
            'e' => self.out.push_str(r"\x1B"),
            '<' | '>' => self.out.push(escaped),
            _ if !escaped.is_ascii() => self.out.push(escaped),
            _ => {
                self.out.extend(['\\', escaped]);
                if matches!(escaped, 'p' | 'P' | 'x') && self.rest.starts_with('{') {
                    let braced = self.take_through("}");
                    self.out.push_str(braced);
                }
            }
        }
        !matches!(escaped, 'p' | 'P')
    }

    /// The members of the class that an escape stands for, if they differ from those here.
    fn class_named(&mut self, letter: char) -> Option<String> {
        match letter {
            'h' => Some(HORIZONTAL_SPACE.into()),
            'v' => Some(VERTICAL_SPACE.into()),
            _ if self.has_unicode_classes => None,
            'd' => Some("0-9".into()),
            's' => Some("[:space:]".into()),
            'w' => Some("[:word:]".into()),
            'p' => {
                let name = POSIX_CLASSES.iter().find(|name| self.skip(&format!("{{{name}}}")))?;
                Some(format!("[:{}:]", name.to_ascii_lowercase()))
            }
            _ => None,
        }
    }

    fn take(&mut self) -> Option<char> {
        let mut characters = self.rest.chars();
        let first = characters.next();
        self.rest = characters.as_str();
        first
    }

    fn skip(&mut self, start: &str) -> bool {
        let Some(rest) = self.rest.strip_prefix(start) else { return false };
        self.rest = rest;
        true
    }

    /// Up to and with `end`, or all that is left.
    fn take_through(&mut self, end: &str) -> &'a str {
        let length = self.rest.find(end).map_or(self.rest.len(), |at| at + end.len());
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest;
        taken
    }
}
