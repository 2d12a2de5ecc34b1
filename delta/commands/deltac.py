"""deltac: compile source, or assemble a listing, into a load module."""

import gc
import os
import sys

from delta.commands.flags import add_encoding_flag, new_parser, report, run_command
from delta.modules.module_files import (
    moved_to,
    refuse_overwriting,
    source_files,
    translate,
    write_file,
    write_module,
)
from delta.running.runner import make_machine
from delta.running.settings import Settings
from vm.core import Machine


def _compile() -> int:
    parser = new_parser("deltac", "Compile a Delta program into a load module.")
    parser.add_argument("source", help="a .dl source, a .dla listing, or a .dlo module to list")
    parser.add_argument("-o", dest="output", metavar="FILE", help="by default the source's name with .dlo")
    parser.add_argument(
        "-S", dest="listing", action="store_true", help="list the instructions, by default to standard output"
    )
    add_encoding_flag(parser)
    arguments = parser.parse_args()
    output = arguments.output or (
        "-" if arguments.listing else os.path.splitext(arguments.source)[0] + ".dlo"
    )
    if output == "-" and not arguments.listing:
        parser.error("a load module goes to a file; -S lists it")
    refuse_overwriting(output, [arguments.source])
    module, warnings = translate(arguments.source, encoding=arguments.encoding)
    for warning in warnings:
        report(warning)
    make_machine(Machine, module, Settings(), arguments.source)  # Never write what would not load.
    if not arguments.listing:
        write_module(module, output)
        return 0
    from delta.modules.disassembler import listing

    if output == "-":
        sys.stdout.writelines(listing(moved_to(module, ".")))
    else:
        refuse_overwriting(output, source_files(module))
        write_file(
            output, "".join(listing(moved_to(module, os.path.dirname(os.path.realpath(output))))).encode()
        )
    return 0


def main() -> int:
    gc.disable()  # The process ends with the compilation, so collecting its tree would be wasted.
    return run_command(_compile)
