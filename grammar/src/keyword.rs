//! The words that the grammar knows. None is reserved: `classify` decides where one is a name.

const LONGEST_SPELLING: usize = "ALLSHORTESTPATHS".len();

macro_rules! words {
    ($(#[$note:meta])* $name:ident: $($word:ident $(= $($spelling:literal)|+)?,)*) => {
        $(#[$note])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum $name {
            $($word,)*
        }

        impl $name {
            /// The one that `word` spells, in any case.
            pub(crate) fn from_word(word: &str) -> Option<Self> {
                let mut buffer = [0; LONGEST_SPELLING];
                let upper = buffer.get_mut(..word.len())?;
                upper.copy_from_slice(word.as_bytes());
                upper.make_ascii_uppercase();
                match &*upper {
                    $($($($spelling)|+ => Some(Self::$word),)?)*
                    _ => None,
                }
            }
        }
    };
}

words! {
    Keyword:
    All = b"ALL",
    AllShortestPaths = b"ALLSHORTESTPATHS",
    And = b"AND",
    Any = b"ANY",
    As = b"AS",
    Ascending = b"ASC" | b"ASCENDING",
    By = b"BY",
    Call = b"CALL",
    Case = b"CASE",
    Collect = b"COLLECT",
    Constraint = b"CONSTRAINT" | b"CONSTRAINTS",
    Contains = b"CONTAINS",
    Count = b"COUNT",
    Create = b"CREATE",
    Csv = b"CSV",
    Delete = b"DELETE",
    Descending = b"DESC" | b"DESCENDING",
    Detach = b"DETACH",
    Distinct = b"DISTINCT",
    Drop = b"DROP",
    Each = b"EACH",
    Else = b"ELSE",
    End = b"END",
    Ends = b"ENDS",
    Exists = b"EXISTS",
    Explain = b"EXPLAIN",
    False = b"FALSE",
    FieldTerminator = b"FIELDTERMINATOR",
    For = b"FOR",
    Foreach = b"FOREACH",
    From = b"FROM",
    Fulltext = b"FULLTEXT",
    Headers = b"HEADERS",
    If = b"IF",
    In = b"IN",
    Index = b"INDEX" | b"INDEXES",
    Is = b"IS",
    Key = b"KEY",
    Limit = b"LIMIT",
    Load = b"LOAD",
    Match = b"MATCH",
    Merge = b"MERGE",
    Node = b"NODE",
    None = b"NONE",
    Not = b"NOT",
    Null = b"NULL",
    On = b"ON",
    Optional = b"OPTIONAL",
    Options = b"OPTIONS",
    Or = b"OR",
    Order = b"ORDER",
    Point = b"POINT",
    Profile = b"PROFILE",
    Range = b"RANGE" | b"BTREE",
    Reduce = b"REDUCE",
    Relationship = b"RELATIONSHIP" | b"REL",
    Remove = b"REMOVE",
    Require = b"REQUIRE" | b"ASSERT",
    Return = b"RETURN",
    Set = b"SET",
    ShortestPath = b"SHORTESTPATH",
    Single = b"SINGLE",
    Skip = b"SKIP" | b"OFFSET",
    Starts = b"STARTS",
    Text = b"TEXT",
    Then = b"THEN",
    True = b"TRUE",
    Union = b"UNION",
    Unique = b"UNIQUE" | b"UNIQUENESS",
    Unwind = b"UNWIND",
    Vector = b"VECTOR",
    When = b"WHEN",
    Where = b"WHERE",
    With = b"WITH",
    Xor = b"XOR",
    Yield = b"YIELD",
}

words! {
    /// A word that lookahead takes for a name, and that has its meaning only where no name can
    /// stand. Those without a spelling are keywords that start a clause.
    Word:
    Analyzer = b"ANALYZER",
    Both = b"BOTH",
    Break = b"BREAK",
    Concurrent = b"CONCURRENT",
    Continue = b"CONTINUE",
    Disjoint = b"DISJOINT",
    Error = b"ERROR",
    Fail = b"FAIL",
    Filter = b"FILTER",
    Finish = b"FINISH",
    For,
    Group = b"GROUP",
    Insert = b"INSERT",
    Leading = b"LEADING",
    Let = b"LET",
    Limit,
    Lookup = b"LOOKUP",
    Next = b"NEXT",
    NoDetach = b"NODETACH",
    Of = b"OF",
    Order,
    Report = b"REPORT",
    Retry = b"RETRY",
    Rows = b"ROW" | b"ROWS",
    Score = b"SCORE",
    Search = b"SEARCH",
    Seconds = b"SEC" | b"SECOND" | b"SECONDS",
    Skip,
    Status = b"STATUS",
    Trailing = b"TRAILING",
    Transactions = b"TRANSACTIONS",
}

impl Keyword {
    pub(crate) fn is_constant(self) -> bool {
        matches!(self, Self::Null | Self::True | Self::False)
    }

    pub(crate) fn is_shortest_path(self) -> bool {
        matches!(self, Self::ShortestPath | Self::AllShortestPaths)
    }

    /// Whether it looks like a function but declares a variable first, as `all(x IN ..)` does.
    pub(crate) fn declares_variable(self) -> bool {
        matches!(self, Self::All | Self::Any | Self::None | Self::Single | Self::Reduce)
    }

    pub(crate) fn is_subquery_expression(self) -> bool {
        matches!(self, Self::Exists | Self::Count | Self::Collect)
    }

    /// Whether an expression can start with it, as a keyword.
    pub(crate) fn starts_expression(self) -> bool {
        matches!(self, Self::Not | Self::Case)
            || self.is_constant()
            || self.is_shortest_path()
            || self.declares_variable()
            || self.is_subquery_expression()
    }

    /// Whether it stands between two operands, and would be a very odd name for a variable.
    pub(crate) fn is_infix(self) -> bool {
        use Keyword::{And, As, Else, In, Is, Or, Then, When, Xor};
        matches!(self, As | And | Or | Xor | In | Is | When | Then | Else)
    }
}

/// A word that means something only at the start of a pattern, and is a name everywhere else.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PathWord {
    Acyclic,
    All,
    Any,
    Bindings,
    Different,
    Elements,
    Groups,
    Paths,
    Relationships,
    Repeatable,
    Shortest,
    Trail,
    Walk,
}

impl PathWord {
    const SPELLINGS: [(&str, Self); 17] = [
        ("ACYCLIC", Self::Acyclic),
        ("ALL", Self::All),
        ("ANY", Self::Any),
        ("BINDINGS", Self::Bindings),
        ("DIFFERENT", Self::Different),
        ("ELEMENT", Self::Elements),
        ("ELEMENTS", Self::Elements),
        ("GROUP", Self::Groups),
        ("GROUPS", Self::Groups),
        ("PATH", Self::Paths),
        ("PATHS", Self::Paths),
        ("RELATIONSHIP", Self::Relationships),
        ("RELATIONSHIPS", Self::Relationships),
        ("REPEATABLE", Self::Repeatable),
        ("SHORTEST", Self::Shortest),
        ("TRAIL", Self::Trail),
        ("WALK", Self::Walk),
    ];

    pub(crate) fn from_word(word: &str) -> Option<Self> {
        let found = Self::SPELLINGS.iter().find(|(text, _)| text.eq_ignore_ascii_case(word));
        found.map(|&(_, meaning)| meaning)
    }
}
