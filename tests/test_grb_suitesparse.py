"""Every grb.* operation against SuiteSparse:GraphBLAS, on random operands and options."""

import random

import graphblas as gb
import pytest
from support import literal

TYPES = ["bool", "int8", "int16", "int32", "int64", "fp32", "fp64"]
MONOIDS = ["plus", "times", "min", "max", "any", "lor", "land", "lxor", "eq"]
BINARY = [
    "first",
    "second",
    "pair",
    "plus",
    "minus",
    "rminus",
    "times",
    "div",
    "rdiv",
    "min",
    "max",
]
BINARY += ["lor", "land", "lxor"]
BINARY += [prefix + name for prefix in ("", "is") for name in ("eq", "ne", "gt", "lt", "ge", "le")]
POSITIONAL = [
    f"{side}{axis}{one}" for side in ("first", "second") for axis in "ij" for one in ("", 1)
]
SEEDS = range(150)


def operator(family, name, element):
    """SuiteSparse's own operator for exactly this type, or None."""
    found = getattr(family, name if "rdiv" in name else name.replace("div", "cdiv"), None)
    dtype = gb.dtypes.lookup_dtype(element.upper())
    return found[dtype] if found and dtype in found.types and found[dtype].type == dtype else None


class Case:
    """Builds the same operands on both sides, and compares what comes back."""

    def __init__(self, graph, seed):
        self.graph, self.seed, self.random = graph, seed, random.Random(seed)
        self.element = self.random.choice(TYPES)

    def dimension(self):
        return self.random.choice([1, 3, 7, 20])

    def scalar(self, element):
        if element == "bool":
            return self.random.random() < 0.7
        if element.startswith("fp"):
            return self.random.choice([-4.0, -1.0, 0.5, 1.0, 2.0])
        return self.random.choice([-128, -3, -1, 0, 1, 2, 5, 127])

    def operand(self, *shape, element=None):
        element, density = element or self.element, self.random.choice([0, 0.1, 0.5, 0.5, 1])
        cells = [()]
        for size in shape:
            cells = [(*cell, index) for cell in cells for index in range(size)]
        cells = [cell for cell in cells if self.random.random() < density]
        pool = [self.scalar(element) for _ in range(self.random.choice([1, 9, 9]))]
        values = [self.random.choice(pool) for _ in cells]
        indices = [[cell[axis] for cell in cells] for axis in range(len(shape))]
        if len(shape) == 1:
            return gb.Vector.from_coo(*indices, values, element.upper(), size=shape[0])
        return gb.Matrix.from_coo(*indices, values, element.upper(), nrows=shape[0], ncols=shape[1])

    def matrix(self, nrows, ncols, options, flag, element=None):
        """A stored matrix, and the view of it in this shape, transposed half the time."""
        if self.random.random() < 0.5:
            stored = self.operand(nrows, ncols, element=element)
            return stored, stored
        options[flag] = True
        stored = self.operand(ncols, nrows, element=element)
        return stored, stored.T

    def binary(self, element):
        while not (op := operator(gb.binary, name := self.random.choice(BINARY), element)):
            pass
        return name, op

    def write(self, target, options):
        """Chooses a mask, an accumulator and replace, and gives SuiteSparse's updater."""
        settings = {}
        if self.random.random() < 0.7:
            mask = self.operand(*target.shape, element=self.random.choice(TYPES))
            flags = {
                name: self.random.random() < 0.5 for name in ("structural", "complement", "replace")
            }
            options |= {"mask": mask, **flags}
            view = mask.S if flags["structural"] else mask.V
            settings = {"mask": ~view if flags["complement"] else view, "replace": flags["replace"]}
        if self.random.random() < 0.5:
            options["accum"] = self.random.choice(["plus", "minus", "min", "times", "second", "gt"])
            settings["accum"] = options["accum"]
        return settings

    def check(self, function, arguments, options, expression, pattern_only=False):
        expected = expression.new()
        if self.random.random() < 0.6:
            into = self.operand(*expected.shape, element=self.random.choice([None, *TYPES]))
            options = options | {"into": into}
            settings = self.write(into, options)
            result, expected = expected, into.dup()
            if "accum" in settings:
                settings["accum"] = accumulator(settings["accum"], into, result)
            expected(**settings) << result
        self.compare(function, arguments, options, expected, pattern_only)

    def call(self, function, arguments, options):
        pairs = ", ".join(f"{name}: {cypher(value)}" for name, value in options.items())
        text = f"RETURN grb.{function}({', '.join(map(cypher, arguments))}, {{{pairs}}})"
        return text, self.graph.value(text)

    def compare(self, function, arguments, options, expected, pattern_only=False):
        text, found = self.call(function, arguments, options)
        *indices, values = (array.tolist() for array in expected.to_coo())
        keys = ("index",) if expected.ndim == 1 else ("row", "col")
        shape = tuple(found[name] for name in ("size", "nrows", "ncols") if name in found)
        assert (shape, found["type"]) == (expected.shape, expected.dtype.name.lower()), text
        assert [[entry[key] for entry in found["entries"]] for key in keys] == indices, text
        if not pattern_only:
            assert [entry["value"] for entry in found["entries"]] == close(values, expected), text


def accumulator(name, into, result):
    return getattr(gb.binary, name)[gb.dtypes.unify(into.dtype, result.dtype)]


def close(values, like):
    is_float = like.dtype.name.startswith("FP") and values is not None
    return pytest.approx(values, rel=1e-6, nan_ok=True) if is_float else values


def cypher(value):
    if not isinstance(value, gb.Matrix | gb.Vector):
        return literal(value)
    lists = ", ".join(literal(array.tolist()) for array in value.to_coo())
    names = ("size",) if value.ndim == 1 else ("nrows", "ncols")
    options = dict(zip(names, value.shape, strict=True), type=value.dtype.name.lower())
    return f"grb.{type(value).__name__.lower()}({lists}, {literal(options)})"


def cases(graph):
    return (Case(graph, seed) for seed in SEEDS)


def check_product(case, name, semiring):
    m, inner, n = case.dimension(), case.dimension(), case.dimension()
    options = {"semiring": name, "type": case.element}
    function = case.random.choice(["mxm", "mxv", "vxm"])
    if function == "vxm":
        a = a_view = case.operand(inner)
    else:
        a, a_view = case.matrix(m, inner, options, "transposeA")
    if function == "mxv":
        b = b_view = case.operand(inner)
    else:
        b, b_view = case.matrix(inner, n, options, "transposeB")
    # `any` may choose any term, so only where the entries are can be compared.
    pattern_only = name.startswith("any_") and name != "any_pair"
    case.check(function, [a, b], options, getattr(a_view, function)(b_view, semiring), pattern_only)


@pytest.mark.parametrize("monoid", MONOIDS)
def test_every_semiring_that_suitesparse_has(graph, monoid):
    checked = 0
    for multiplier in BINARY + POSITIONAL:
        name = f"{monoid}_{multiplier}"
        family = gb.semiring.ss if multiplier in POSITIONAL else gb.semiring
        for element in TYPES:
            if semiring := operator(family, name, element):
                case = Case(graph, name + element)
                case.element = element
                check_product(case, name, semiring)
                checked += 1
    assert checked >= 40


@pytest.mark.parametrize("name", ["plus_times", "min_plus", "any_pair", "plus_pair", "lor_land"])
def test_compiled_semirings(graph, name):
    for case in cases(graph):
        case.element = "bool" if name == "lor_land" else case.random.choice(TYPES[1:])
        check_product(case, name, operator(gb.semiring, name, case.element))


@pytest.mark.parametrize("function", ["ewiseAdd", "ewiseMult", "kron"])
def test_pairwise_operations(graph, function):
    method = {"ewiseAdd": "ewise_add", "ewiseMult": "ewise_mult", "kron": "kronecker"}[function]
    for case in cases(graph):
        other = case.random.choice([case.element, *TYPES])
        common = gb.dtypes.unify(
            *(gb.dtypes.lookup_dtype(t.upper()) for t in (case.element, other))
        )
        name, op = case.binary(common.name)
        options, m, n = {"op": name}, case.dimension(), case.dimension()
        if function != "kron" and case.seed % 2:
            a, b = a_view, b_view = case.operand(n), case.operand(n, element=other)
        else:
            a, a_view = case.matrix(m, n, options, "transposeA")
            b, b_view = case.matrix(
                *((2, 3) if function == "kron" else (m, n)), options, "transposeB", other
            )
        case.check(function, [a, b], options, getattr(a_view, method)(b_view, op))


def one_operand(case, options):
    if case.seed % 2:
        return (case.operand(case.dimension()),) * 2
    return case.matrix(case.dimension(), case.dimension(), options, "transposeA")


def test_apply(graph):
    for case in cases(graph):
        options = {}
        a, view = one_operand(case, options)
        if case.seed % 3:
            side, scalar = case.random.choice(["left", "right"]), case.scalar(case.element)
            name, op = case.binary(case.element)
            options |= {"op": name, side: scalar}
            expression = view.apply(op, **{side: gb.Scalar.from_value(scalar, a.dtype)})
        else:
            names = ["identity", "one", "abs", "ainv", "minv", "lnot", "exp", "floor", "sqrt"]
            name = case.random.choice(
                [name for name in names if operator(gb.unary, name, case.element)]
            )
            options["op"], expression = name, view.apply(operator(gb.unary, name, case.element))
        case.check("apply", [a], options, expression)


def test_select(graph):
    for case in cases(graph):
        options = {}
        a, view = one_operand(case, options)
        names = ["valueeq", "valuene", "valuegt", "valuege", "valuelt", "valuele", "rowle", "rowgt"]
        name = case.random.choice(
            names + ["tril", "triu", "diag", "offdiag", "colle", "colgt"] * (a.ndim - 1)
        )
        value = (
            case.scalar(case.element) if name.startswith("value") else case.random.randint(-2, 4)
        )
        threshold = gb.Scalar.from_value(value, a.dtype if name.startswith("value") else int)
        case.check(
            "select", [a], options | {"op": name, "value": value}, view.select(name, threshold)
        )


def test_reduce(graph):
    for case in cases(graph):
        names = ["lor", "land", "lxor", "eq"] if case.element == "bool" else MONOIDS[:4]
        options = {"op": case.random.choice(names)}
        monoid = operator(gb.monoid, options["op"], case.element)
        vector = case.operand(case.dimension())
        expected = vector.reduce(monoid, allow_empty=options["op"] in ("min", "max")).new().value
        text, found = case.call("reduce", [vector], options)
        assert found == close(expected, vector), text

        a, view = case.matrix(case.dimension(), case.dimension(), options, "transposeA")
        axis, reduce = case.random.choice(
            [("rows", view.reduce_rowwise), ("cols", view.reduce_columnwise)]
        )
        case.check("reduce", [a], options | {"axis": axis}, reduce(monoid))


def test_transpose(graph):
    for case in cases(graph):
        a = case.operand(case.dimension(), case.dimension())
        case.check("transpose", [a], {}, a.T)


def selectors(case, shape, repeats):
    """Arguments for both sides: all, a list or, for at most one axis of a matrix, one index."""
    chosen = []
    for size in shape:
        count = case.random.randint(1, size)
        some = (case.random.choices if repeats else case.random.sample)(range(size), k=count)
        may_be_one = len(shape) == 2 and not any(isinstance(other, int) for other in chosen)
        chosen.append(case.random.choice([None, some, some] + some[:may_be_one]))
    keys = tuple(slice(None) if key is None else key for key in chosen)
    return chosen, keys if len(keys) == 2 else keys[0]


def test_extract(graph):
    for case in cases(graph):
        options = {}
        a, view = one_operand(case, options)
        indices, key = selectors(case, view.shape, repeats=True)
        case.check("extract", [a, *indices], options, view[key])


def test_assign(graph):
    for case in cases(graph):
        target = case.operand(*[case.dimension() for _ in range(1 + case.seed % 2)])
        indices, key = selectors(case, target.shape, repeats=False)
        if case.seed % 3:
            source = given = case.operand(
                *target[key].new().shape, element=case.random.choice(TYPES)
            )
        else:
            given = case.scalar(case.element)
            source = gb.Scalar.from_value(given)
        options, expected, updated = {}, target.dup(), target.dup()
        settings = case.write(target, options)
        accum = settings.pop("accum", None)
        # In two steps, since SuiteSparse wants the mask of a row to be a vector.
        updated(accum=accum and accumulator(accum, target, source))[key] << source
        expected(**settings) << updated
        case.compare("assign", [target, given, *indices], options, expected)
