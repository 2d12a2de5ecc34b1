"""The source that the build gives to Cython."""

import ast

import pytest

from tools import join_core


@pytest.fixture(scope="module")
def functions():
    tree = ast.parse(join_core.joined_source())
    return {node.name: ast.unparse(node) for node in tree.body if isinstance(node, ast.FunctionDef)}


def test_constants_are_literals(functions):
    assert "m.address + 5 + index" in functions["do_put"]


def test_only_the_listed_files_lose_their_bounds_checks(functions):
    assert "boundscheck(False)" in functions["neighbour"]
    assert "boundscheck" not in functions["unbox"] + functions["load_code"] + functions["rebuild_delta"]


def test_a_switch_changes_its_constant():
    assert "return True and m.watching" in join_core.joined_source()
    assert "return False and m.watching" in join_core.joined_source(HAS_HOOKS=False)
