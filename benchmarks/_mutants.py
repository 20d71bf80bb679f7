"""The mutants of a source file: cosmic-ray's operators, and some that it lacks."""

import ast
import re
import warnings
from dataclasses import dataclass
from itertools import accumulate

from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code
from cosmic_ray.operators.provider import OperatorProvider

# All of cosmic-ray's replacements would be eleven for each sign, most of them type errors.
_SIGNS = "Add_Sub Sub_Add Mul_Div Div_Mul FloorDiv_Mul Mod_Mul Pow_Mul BitAnd_BitOr BitOr_BitAnd"
_COMPARISONS = "Lt_LtE Lt_GtE LtE_Lt LtE_Gt Gt_GtE Gt_LtE GtE_Gt GtE_Lt Eq_NotEq NotEq_Eq"
OPERATORS = [
    *(f"ReplaceBinaryOperator_{pair}" for pair in _SIGNS.split()),
    *(f"ReplaceComparisonOperator_{p}" for p in [*_COMPARISONS.split(), "Is_IsNot", "IsNot_Is"]),
    *(f"ReplaceUnaryOperator_Delete_{sign}" for sign in ("USub", "Not", "Invert")),
    "ReplaceTrueWithFalse",
    "ReplaceFalseWithTrue",
    "ReplaceAndWithOr",
    "ReplaceOrWithAnd",
    "ReplaceBreakWithContinue",
    "ReplaceContinueWithBreak",
    "ExceptionReplacer",
    "NumberReplacer",
    "RemoveDecorator",
    "ZeroIterationForLoop",
]
_OPPOSITES = {"min": "max", "minimum": "maximum", "any": "all"}
_OPPOSITES |= {b: a for a, b in _OPPOSITES.items()}
_OPPOSITE_SIGNS = {ast.Add: "-", ast.Sub: "+", ast.Mult: "/", ast.Div: "*", ast.BitOr: "&"}
_PLAIN_DECORATOR = re.compile(r"\w*property|staticmethod|classmethod|\w*contextmanager|\w+\.setter")
_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)


@dataclass(frozen=True, eq=False)
class Mutant:
    """A file with one change.

    `scope` names the function or class around it. `function` is that function's qualified name
    and first line, if exchanging its code is enough to bring the change into effect.
    """

    path: str
    line: int
    scope: str
    function: tuple[str, int] | None
    source: str
    before: str
    after: str


def mutants_of(path: str, source: str) -> list[Mutant]:
    """In the order of the lines. Each is valid Python, and differs from all the others."""
    text = _Text(source)
    found, seen = [], {ast.dump(text.tree)}
    for offset, mutated in sorted([*_by_cosmic_ray(text), *_by_own_operators(text)]):
        if (form := _form(mutated)) and form not in seen:
            seen.add(form)
            line = source.count("\n", 0, offset) + 1
            found.append(Mutant(path, line, *text.scope(offset), mutated, *_diff(source, mutated)))
    return found


class _Text:
    """A source file, with positions as offsets in characters."""

    def __init__(self, source):
        self.source, self.tree = source, ast.parse(source)
        self.lines = source.split("\n")
        self.starts = [0, *accumulate(len(line) + 1 for line in self.lines)]
        self._left_out = [self.span(part) for n in ast.walk(self.tree) for part in _left_out(n)]

    def span(self, node):
        ends = ((node.lineno, node.col_offset), (node.end_lineno, node.end_col_offset))
        return range(
            *(self.starts[n - 1] + len(self.lines[n - 1].encode()[:c].decode()) for n, c in ends)
        )

    def is_mutated(self, offset):
        return not any(offset in span for span in self._left_out)

    def replaced(self, node, new):
        """The lines below keep their numbers."""
        span = self.span(node)
        lost = "\n" * (node.end_lineno - node.lineno)
        new = f"({new}{lost})" if lost and isinstance(node, ast.expr) else new + lost
        return self.source[: span.start] + new + self.source[span.stop :]

    def scope(self, offset):
        names, body = [], self.tree.body
        while around := next((node for node in body if self._holds(node, offset)), None):
            names.append(around.name)
            if isinstance(around, _FUNCTIONS):
                name, decorators = ".".join(names), around.decorator_list
                plain = all(_PLAIN_DECORATOR.fullmatch(ast.unparse(d)) for d in decorators)
                in_body = offset >= self.span(around.body[0]).start
                first_line = min(node.lineno for node in [around, *decorators])
                return name, (name, first_line) if plain and in_body else None
            body = around.body
        return ".".join(names) or "module", None

    def _holds(self, node, offset):
        if not isinstance(node, (*_FUNCTIONS, ast.ClassDef)):
            return False
        first_line = min(each.lineno for each in [node, *node.decorator_list])
        return self.starts[first_line - 1] <= offset < self.span(node).stop


def _left_out(node):
    """Annotations, the options of decorators, and f-strings."""
    parts = [getattr(node, "annotation", None), getattr(node, "returns", None)]
    for decorator in getattr(node, "decorator_list", ()):
        parts += getattr(decorator, "keywords", ())
    if isinstance(node, ast.JoinedStr):
        return [node]
    return [part for part in parts if part and isinstance(node, (ast.stmt, ast.arg))]


def _by_cosmic_ray(text):
    nodes = list(ast_nodes(get_ast(text.source)))
    for name in OPERATORS:
        operator = OperatorProvider()[name]()
        places = [(n, start) for n in nodes for start, _ in operator.mutation_positions(n)]
        for occurrence, (node, (line, column)) in enumerate(places):
            offset = text.starts[line - 1] + column
            keyword_only = node.parent.type == "parameters"
            if text.is_mutated(offset) and not keyword_only and not _is_float(node):
                yield offset, mutate_code(text.source, operator, occurrence)


def _is_float(leaf):
    """cosmic-ray adds 1, which any test detects in a coefficient such as 0.023."""
    value = ast.literal_eval(leaf.value) if leaf.type == "number" else None
    return isinstance(value, float) and value != 0


def _by_own_operators(text):
    functions = [node for node in ast.walk(text.tree) if isinstance(node, _FUNCTIONS)]
    changes = [change for function in functions for change in _statement_changes(function)]
    decorators = [d for node in ast.walk(text.tree) for d in getattr(node, "decorator_list", ())]
    for node in ast.walk(text.tree):
        changes += _expression_changes(node) if node not in decorators else ()
    for node, new in changes:
        if text.is_mutated(offset := text.span(node).start):
            yield offset, text.replaced(node, new)


def _statement_changes(function):
    nodes = list(ast.walk(function))
    stored = [n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)]
    stored += [n.arg for n in nodes if isinstance(n, ast.arg)]
    for node in nodes:
        match node:
            case ast.Expr(value=ast.Constant()):
                pass
            case ast.Assign(targets=[ast.Name(id=name)]) if stored.count(name) == 1:
                pass  # without it there would only be a NameError
            case ast.Expr() | ast.Assign() | ast.Raise() | ast.Delete() | ast.Return(value=None):
                yield node, "pass"
            case ast.Return():
                yield node, "return None"
            case ast.AugAssign(target=target, op=sign, value=value):
                yield node, "pass"
                for new in ("", _OPPOSITE_SIGNS.get(type(sign), "")):
                    yield node, f"{ast.unparse(target)} {new}= {ast.unparse(value)}"


def _expression_changes(node):
    match node:
        case ast.Constant(value=float(value)) if value:
            yield from ((node, repr(float(f"{value * factor:.12g}"))) for factor in (0.9, 1.1))
        case ast.Constant(value=str(word)) if re.fullmatch(r"[\w-]+", word):
            yield node, f'"{word}X"'
        case ast.If(test=test) | ast.IfExp(test=test):
            yield from ((test, "True"), (test, "False"))
        case ast.While(test=test):
            yield test, "False"
        case ast.comprehension(ifs=tests):
            yield from ((test, "True") for test in tests)
        case ast.BoolOp(op=sign, values=values):
            parts = [value for value in values if not isinstance(value, ast.Constant)]
            yield from ((part, str(isinstance(sign, ast.And))) for part in parts)
        case ast.Compare(ops=[ast.In() | ast.NotIn()]):
            yield node, f"(not {ast.unparse(node)})"
        case ast.Call():
            yield from _call_changes(node)


def _call_changes(call):
    name = getattr(call.func, "attr", getattr(call.func, "id", ""))
    arguments, keywords = call.args, call.keywords
    if name in _OPPOSITES:
        yield call.func, ast.unparse(call.func).removesuffix(name) + _OPPOSITES[name]
    if name in ("abs", "clip"):
        yield from ((call, f"({ast.unparse(first)})") for first in arguments[:1])
    elif name in _OPPOSITES and len(arguments) == 2:
        yield from ((call, f"({ast.unparse(each)})") for each in arguments)
    elif len(arguments) > 1:
        yield call, ast.unparse(ast.Call(call.func, arguments[:-1], keywords))
    for keyword in keywords:
        others = [each for each in keywords if each is not keyword]
        yield call, ast.unparse(ast.Call(call.func, arguments, others))


def _form(source):
    """The source without its layout, or None if it does not compile."""
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source)
            compile(tree, "mutant", "exec")
    except SyntaxError:
        return None
    return ast.dump(tree)


def _diff(source, mutated):
    """The lines that differ, before and after, each joined into one."""
    old, new = source.split("\n"), mutated.split("\n")
    for end in (0, -1):
        while old and new and old[end] == new[end]:
            del old[end], new[end]
    joined = (" ".join(" ".join(lines).split()) for lines in (old, new))
    return tuple(line.replace("( ", "(").replace(" )", ")") for line in joined)
