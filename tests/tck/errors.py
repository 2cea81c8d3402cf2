"""Which error texts count as which of the kit's kinds of error.

Replies carry FalkorDB's texts and no codes, so the kind is read from the text. An error that is not
listed for its kind fails the scenario: "not supported" is never a pass.
"""

import re

_TYPE_MISMATCH = "^Type mismatch: "
_SYNTAX = "Invalid input"
_ROW_COUNT = "^(SKIP|LIMIT) specified value of invalid type, must be a positive integer"

_TEXTS = {
    "AmbiguousAggregationExpression": "^Ambiguous aggregation",
    "ColumnNameConflict": "Multiple result columns with the same name",
    "CreatingVarLength": "^Variable length relationships cannot be used in",
    "DeleteConnectedNode": "^Cannot delete .*relationships",
    "DeletedEntityAccess": "has been deleted",
    "DifferentColumnsInUnion": "^All sub queries in a UNION must have the same column names",
    "FloatingPointOverflow": "^Float overflow",
    "IntegerOverflow": "^Integer overflow",
    "InvalidAggregation": "^Invalid use of aggregating function|^failed to map aggregation",
    "InvalidArgumentType": f"{_TYPE_MISMATCH}|{_ROW_COUNT}|^DELETE can only be called on",
    "InvalidArgumentValue": _TYPE_MISMATCH,
    "InvalidClauseComposition": "^Invalid combination of UNION|cannot contain updating clauses",
    "InvalidDelete": "^DELETE can only be called on",
    "InvalidNumberLiteral": "^Invalid numeric value",
    "InvalidParameterUse": "^Encountered unhandled type in inlined properties",
    "InvalidPropertyType": "^Property values can only be of",
    "InvalidRelationshipPattern": r"expected '\*' and then bounds",
    "InvalidUnicodeCharacter": r"Invalid input '[^\x00-\x7f]",
    "InvalidUnicodeLiteral": "expected four hexadecimal digits",
    "MapElementAccessByNonString": _TYPE_MISMATCH,
    "MergeReadOwnWrites": "^Cannot merge .* using null property value",
    "NegativeIntegerArgument": _ROW_COUNT,
    "NestedAggregation": "^Can't use aggregate functions inside of aggregate functions",
    "NoExpressionAlias": "projections must be aliased",
    "NoSingleRelationshipType": "^Exactly one relationship type must be specified",
    "NoVariablesInScope": "there are no variables in scope",
    "NonConstantExpression": f"{_ROW_COUNT}|non-deterministic function",
    "NumberOutOfRange": "step argument to range|must be a number in the range",
    "ProcedureNotFound": "^Procedure .* is not registered",
    "RelationshipUniquenessViolation": "^Cannot use the same relationship variable",
    "RequiresDirectedRelationship": "^Only directed relationships are supported",
    "UndefinedVariable": "^'.*' not defined",
    "UnexpectedSyntax": _SYNTAX,
    "UnknownFunction": "^Unknown function",
    "VariableAlreadyBound": "already declared|can't be redeclared",
    "VariableTypeConflict": "^The alias '.*' (was specified for both|holds a value of type)",
}


def is_of_kind(text: str, error_type: str, detail: str) -> bool:
    if (error_type, detail) == ("TypeError", "*"):
        return re.search(_TYPE_MISMATCH, text) is not None
    return detail in _TEXTS and re.search(_TEXTS[detail], text) is not None
