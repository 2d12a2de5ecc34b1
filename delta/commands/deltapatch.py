"""deltapatch: recompile part of a load module in place."""

import gc

from delta.base.errors import DeltaError
from delta.commands.flags import add_encoding_flag, new_parser, report, run_command
from delta.modules.module_files import is_module, read_module, write_module
from delta.patching.patcher import patch_dictionary, patch_procedure
from delta.patching.user_dictionaries import add_entries, lay_over
from delta.running.runner import make_machine
from delta.running.settings import Settings
from vm.core import Machine


def _patch() -> int:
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
    path = arguments.module
    path += (
        ".dlo"
        if not path.endswith((".dlo", ".dl")) and not is_module(path) and is_module(f"{path}.dlo")
        else ""
    )
    if not is_module(path):
        raise DeltaError(f"{path} is no load module; deltapatch changes the .dlo file that deltac made")
    module, warnings = read_module(path), []
    make_machine(Machine, module, Settings(), path)
    for add_some, sources in (
        (add_entries, arguments.entry),
        (lambda m, f: lay_over(m, f, arguments.encoding), arguments.entries),
    ):
        for each in sources:
            module, more = add_some(module, each)
            warnings += more
    if arguments.procedure != "dictionary":
        module, warnings = patch_procedure(module, arguments.procedure, arguments.source, arguments.encoding)
    elif not adds_entries:
        module, warnings = patch_dictionary(module, arguments.source, arguments.encoding)
    for warning in warnings:
        report(warning)
    make_machine(Machine, module, Settings(), path)  # Never write what would not load.
    write_module(module, path)
    return 0


def main() -> int:
    gc.disable()  # The process ends with the compilation, so collecting its tree would be wasted.
    return run_command(_patch)
