//! What a `FAILURE` says. Drivers choose an exception, and whether to retry, by its code.

use std::fmt::Display;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Code {
    /// `Neo.<class>.<category>.<title>`.
    pub name: &'static str,
    pub gql_status: &'static str,
}

macro_rules! codes {
    ($($constant:ident $name:literal $status:literal)*) => {
        impl Code {
            $(pub const $constant: Self = Self { name: concat!("Neo.", $name), gql_status: $status };)*

            const ALL: &[Self] = &[$(Self::$constant),*];
        }
    };
}

codes! {
    SYNTAX "ClientError.Statement.SyntaxError" "42001"
    PARAMETER_MISSING "ClientError.Statement.ParameterMissing" "42N81"
    TYPE "ClientError.Statement.TypeError" "22G03"
    ARGUMENT "ClientError.Statement.ArgumentError" "22000"
    DIVISION_BY_ZERO "ClientError.Statement.ArithmeticError" "22012"
    OVERFLOW "ClientError.Statement.ArithmeticError" "22003"
    SEMANTIC "ClientError.Statement.SemanticError" "22000"
    ENTITY_NOT_FOUND "ClientError.Statement.EntityNotFound" "25N13"
    ACCESS_MODE "ClientError.Statement.AccessMode" "08N03"
    EXTERNAL_RESOURCE "ClientError.Statement.ExternalResourceFailed" "22000"
    PROCEDURE_NOT_FOUND "ClientError.Procedure.ProcedureNotFound" "42N08"
    PROCEDURE_FAILED "ClientError.Procedure.ProcedureCallFailed" "52N37"
    CONSTRAINT_VIOLATED "ClientError.Schema.ConstraintValidationFailed" "22N79"
    PROPERTY_MISSING "ClientError.Schema.ConstraintValidationFailed" "22N77"
    PROPERTY_OF_WRONG_TYPE "ClientError.Schema.ConstraintValidationFailed" "22N78"
    NODE_IS_CONNECTED "ClientError.Schema.ConstraintValidationFailed" "G1001"
    SCHEMA_EXISTS "ClientError.Schema.EquivalentSchemaRuleAlreadyExists" "22N70"
    INDEX_EXISTS "ClientError.Schema.IndexAlreadyExists" "22N70"
    CONSTRAINT_EXISTS "ClientError.Schema.ConstraintAlreadyExists" "22N65"
    INDEX_NAME_TAKEN "ClientError.Schema.IndexWithNameAlreadyExists" "22N71"
    CONSTRAINT_NAME_TAKEN "ClientError.Schema.ConstraintWithNameAlreadyExists" "22N67"
    CONSTRAINT_NOT_FOUND "DatabaseError.Schema.ConstraintDropFailed" "50N12"
    SCHEMA_NOT_FOUND "DatabaseError.Schema.IndexDropFailed" "50N10"
    START_FAILED "DatabaseError.Transaction.TransactionStartFailed" "25N17"
    MIXED_TRANSACTION "ClientError.Transaction.ForbiddenDueToTransactionType" "25G02"
    CLIENT_TIMEOUT "ClientError.Transaction.TransactionTimedOutClientConfiguration" "25N14"
    SERVER_TIMEOUT "ClientError.Transaction.TransactionTimedOut" "25N14"
    TERMINATED "ClientError.Transaction.Terminated" "25N14"
    INVALID_BOOKMARK "ClientError.Transaction.InvalidBookmark" "08N12"
    BOOKMARK_TIMEOUT "TransientError.Transaction.BookmarkTimeout" "08N13"
    OUTDATED "TransientError.Transaction.Outdated" "50N05"
    UNAVAILABLE "TransientError.General.DatabaseUnavailable" "08N09"
    OUT_OF_MEMORY "ClientError.General.TransactionOutOfMemoryError" "51N73"
    DATABASE_NOT_FOUND "ClientError.Database.DatabaseNotFound" "22N51"
    DATABASE_EXISTS "ClientError.Database.ExistingDatabaseFound" "42N11"
    READ_ONLY "ClientError.General.ForbiddenOnReadOnlyDatabase" "08N07"
    UNAUTHORIZED "ClientError.Security.Unauthorized" "42NFF"
    FORBIDDEN "ClientError.Security.Forbidden" "42NFF"
    INVALID_REQUEST "ClientError.Request.Invalid" "08N06"
    UNKNOWN "DatabaseError.General.UnknownError" "50N42"
}

impl Code {
    /// One that is not listed here gets the status for any other error.
    pub fn named(name: &'static str) -> Self {
        let listed = Self::ALL.iter().find(|code| code.name == name);
        listed.copied().unwrap_or(Self { name, ..Self::UNKNOWN })
    }

    pub fn classification(self) -> &'static str {
        match self.name.split('.').nth(1) {
            Some("ClientError") => "CLIENT_ERROR",
            Some("TransientError") => "TRANSIENT_ERROR",
            _ => "DATABASE_ERROR",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure {
    pub code: Code,
    pub message: String,
}

impl Failure {
    #[cold]
    pub fn new(code: Code, message: impl Display) -> Self {
        Self { code, message: message.to_string() }
    }

    /// The client has broken the protocol.
    #[cold]
    pub fn invalid(message: impl Display) -> Self {
        Self::new(Code::INVALID_REQUEST, message)
    }

    pub fn ends_connection(&self) -> bool {
        self.code == Code::INVALID_REQUEST || self.code == Code::UNAUTHORIZED
    }
}
