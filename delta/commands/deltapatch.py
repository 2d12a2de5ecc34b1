"""deltapatch: recompile part of a load module in place."""

import argparse
import gc

from delta.base.errors import DeltaError, Diagnostic
from delta.commands.flags import add_encoding_flag, new_parser, report, run_command
from delta.modules.module_files import is_module, read_module, write_module
from delta.patching.patcher import patch_dictionary, patch_procedure
from delta.patching.user_dictionaries import add_entries, lay_over
from delta.running.runner import check_loads
from vm.bytecode.module import Module


def _arguments() -> argparse.Namespace:
    parser = new_parser("deltapatch", "Recompile one procedure, or the dictionary, of a load module.")
    add = parser.add_argument
    add("procedure", metavar="PROC", help="a procedure, a block of rules, or `dictionary`")
    add("module", help="the .dlo file to change")
    add("source", nargs="?", metavar="FILE", help="take PROC from here, not from the recorded source")
    add("--entry", action="append", default=[], help="add or replace one entry, as in '{do} => [d u]'")
    add("--entries", action="append", default=[], metavar="FILE", help="the same for a word list or .dl file")
    add_encoding_flag(parser)
    arguments = parser.parse_intermixed_args()
    adds_entries = arguments.entry or arguments.entries
    if adds_entries and (arguments.procedure != "dictionary" or arguments.source):
        parser.error("--entry and --entries go with `deltapatch dictionary MODULE` alone")
    return arguments


def _module_path(name: str) -> str:
    """The ending .dlo may be left off."""
    if is_module(name):
        return name
    if name.endswith(".dl"):
        raise DeltaError(f"{name} is no load module; deltapatch changes the .dlo file that deltac made")
    return f"{name}.dlo"


def _patched(module: Module, arguments: argparse.Namespace) -> tuple[Module, list[Diagnostic]]:
    """The module with a procedure recompiled, its dictionaries rebuilt, or entries laid over them."""
    if arguments.procedure != "dictionary":
        return patch_procedure(module, arguments.procedure, arguments.source, arguments.encoding)
    if not (arguments.entry or arguments.entries):
        return patch_dictionary(module, arguments.source, arguments.encoding)
    warnings = []
    for text in arguments.entry:
        module, more = add_entries(module, text)
        warnings += more
    for path in arguments.entries:
        module, more = lay_over(module, path, arguments.encoding)
        warnings += more
    return module, warnings


def _patch() -> int:
    arguments = _arguments()
    path = _module_path(arguments.module)
    module = read_module(path)
    check_loads(module, path)  # The patcher reads the old code, so that must be sound.
    module, warnings = _patched(module, arguments)
    for warning in warnings:
        report(warning)
    check_loads(module, path)
    write_module(module, path)
    return 0


def main() -> int:
    gc.disable()  # The process ends with the compilation, so collecting its tree would be wasted.
    return run_command(_patch)
