"""Reads a launch file's arguments from its source, since only a ROS installation can import it."""

import ast
import builtins
from importlib.util import find_spec
from pathlib import Path


def launch_arguments(path):
    """Return the name, default and choices of each argument that a launch file declares."""
    module = ast.parse(path.read_text())
    return list(_declared(*_definition(module, "generate_launch_description"), {}))


def _declared(module, node, local):
    """Follow the project's functions down to each `DeclareLaunchArgument`."""
    if isinstance(node, ast.ListComp) and _declares(node.elt):
        yield from _value(module, ast.ListComp(_facts(node.elt), node.generators), local)
    elif _declares(node):
        yield _value(module, _facts(node), local)
    else:
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
            home, called = _definition(module, node.func.id)
            if isinstance(called, ast.FunctionDef) and any(map(_declares, ast.walk(called))):
                given = _value(module, ast.Tuple(node.args, ast.Load()), local)
                bound = dict(zip((name.arg for name in called.args.args), given, strict=False))
                if called.args.vararg:
                    bound[called.args.vararg.arg] = given[len(called.args.args) :]
                yield from _declared(home, called, bound)
        for child in ast.iter_child_nodes(node):
            yield from _declared(module, child, local)


def _declares(node):
    return isinstance(node, ast.Call) and ast.unparse(node.func).endswith("DeclareLaunchArgument")


def _facts(call):
    keywords = {keyword.arg: keyword.value for keyword in call.keywords}
    name = call.args[0] if call.args else keywords["name"]
    rest = (keywords.get(key, ast.Constant(None)) for key in ("default_value", "choices"))
    return ast.Tuple([name, *rest], ast.Load())


def _definition(module, name):
    """Return the module and the node that define a name, through the project's own imports."""
    for node in module.body:
        if isinstance(node, ast.FunctionDef) and node.name == name:
            return module, node
        if isinstance(node, ast.Assign | ast.AnnAssign):
            target = node.targets[0] if isinstance(node, ast.Assign) else node.target
            if ast.unparse(target) == name:
                return module, node.value
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("stl_agc"):
            for alias in node.names:
                if (alias.asname or alias.name) == name:
                    source = Path(find_spec(node.module).origin).read_text()
                    return _definition(ast.parse(source), alias.name)
    return module, None


def _value(module, expression, local):
    """Evaluate an expression over the modules' constants. Any other name is a NameError."""
    scope = dict(local)
    names = {node.id for node in ast.walk(expression) if isinstance(node, ast.Name)}
    for name in names - {*local, *vars(builtins)}:
        home, node = _definition(module, name)
        if isinstance(node, ast.expr):
            scope[name] = _value(home, node, {})
    return eval(ast.unparse(expression), scope)  # noqa: S307 (the checkout's own source)
