"""A syntax tree as the name of a design column, with only the brackets that it needs."""

from clusroc.formulas.expressions.parsing import COMPARISONS, FunctionCall, Literal, Name, Operation, Tree

# Python's precedence, which puts brackets around a comparison inside & or |. R reads that the same way.
_BINDING = {**dict.fromkeys(COMPARISONS, 1), "|": 2, "&": 3, "+": 4, "-": 4, "^": 7}
_PRODUCT, _SIGN, _ATOM = 5, 6, 8


def name_of(tree: Tree, binding: int = 0) -> str:
    if isinstance(tree, Literal):
        return repr(tree.value)
    if isinstance(tree, Name):
        return tree.text
    if isinstance(tree, FunctionCall):
        return _call_name(tree)
    text, own = _operation_name(tree)
    return f"({text})" if own < binding else text


def _operation_name(tree: Operation) -> tuple[str, int]:
    operator, first, last = tree.operator, tree.operands[0], tree.operands[-1]
    if len(tree.operands) == 1:
        return operator + name_of(first, _SIGN), 0 if operator == "!" else _SIGN
    own = _BINDING.get(operator, _PRODUCT)
    if operator == "^":
        return f"{name_of(first, _ATOM)}^{name_of(last, own)}", own
    if operator == ":":
        return f"{name_of(first, _SIGN)}:{name_of(last, _SIGN)}", _SIGN
    tight = operator in (*COMPARISONS, "%%", "%/%", "%in%")
    return f"{name_of(first, own + tight)} {operator} {name_of(last, own + 1)}", own


def _call_name(call: FunctionCall) -> str:
    function = call.function
    inside = [*map(name_of, call.arguments), *(f"{key}={name_of(value)}" for key, value in call.keywords)]
    if function == "{":
        return name_of(call.arguments[0])
    if function == "[":
        return f"[{', '.join(inside)}]"
    if function.startswith("."):
        function, inside = name_of(call.arguments[0], _ATOM) + function, inside[1:]
    return f"{function}({', '.join(inside)})"
