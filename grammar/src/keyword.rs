//! The words that the grammar knows. None is reserved: `classify` decides where one is a name.

macro_rules! keywords {
    ($($keyword:ident = $($spelling:literal)|+,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Keyword {
            $($keyword,)*
        }

        fn from_upper_case(word: &[u8]) -> Option<Keyword> {
            match word {
                $($($spelling)|+ => Some(Keyword::$keyword),)*
                _ => None,
            }
        }
    };
}

keywords! {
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
    Existence = b"EXISTENCE" | b"EXIST",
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
    Profile = b"PROFILE",
    Property = b"PROPERTY",
    Range = b"RANGE" | b"BTREE" | b"TEXT" | b"POINT",
    Reduce = b"REDUCE",
    Relationship = b"RELATIONSHIP" | b"REL",
    Remove = b"REMOVE",
    Require = b"REQUIRE" | b"ASSERT",
    Return = b"RETURN",
    Set = b"SET",
    ShortestPath = b"SHORTESTPATH",
    Show = b"SHOW",
    Single = b"SINGLE",
    Skip = b"SKIP" | b"OFFSET",
    Starts = b"STARTS",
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

const LONGEST_SPELLING: usize = "ALLSHORTESTPATHS".len();

impl Keyword {
    /// The keyword that `word` spells, in any case.
    pub(crate) fn from_word(word: &str) -> Option<Self> {
        let mut buffer = [0; LONGEST_SPELLING];
        let upper = buffer.get_mut(..word.len())?;
        upper.copy_from_slice(word.as_bytes());
        upper.make_ascii_uppercase();
        from_upper_case(upper)
    }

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
