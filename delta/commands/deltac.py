"""deltac: compile source, or assemble a listing, into a load module."""

import argparse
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
from delta.running.runner import check_loads
from vm.bytecode.module import Module


def _arguments() -> argparse.Namespace:
    """The command line, with the output's name filled in."""
    parser = new_parser("deltac", "Compile a Delta program into a load module.")
    parser.add_argument("source", help="a .dl source, a .dla listing, or a .dlo module to list")
    parser.add_argument("-o", dest="output", metavar="FILE", help="by default the source's name with .dlo")
    parser.add_argument(
        "-S", dest="listing", action="store_true", help="list the instructions, by default to standard output"
    )
    add_encoding_flag(parser)
    arguments = parser.parse_args()
    if not arguments.output:
        arguments.output = "-" if arguments.listing else os.path.splitext(arguments.source)[0] + ".dlo"
    if arguments.output == "-" and not arguments.listing:
        parser.error("a load module goes to a file; -S lists it")
    return arguments


def _write_listing(module: Module, output: str) -> None:
    """Like a load module, a listing names its sources from the folder where it is."""
    from delta.modules.disassembler import listing

    if output == "-":
        sys.stdout.writelines(listing(moved_to(module, ".")))
        return
    refuse_overwriting(output, source_files(module))
    folder = os.path.dirname(os.path.realpath(output))
    write_file(output, "".join(listing(moved_to(module, folder))).encode())


def _compile() -> int:
    arguments = _arguments()
    refuse_overwriting(arguments.output, [arguments.source])
    module, warnings = translate(arguments.source, arguments.encoding)
    for warning in warnings:
        report(warning)
    check_loads(module, arguments.source)
    if arguments.listing:
        _write_listing(module, arguments.output)
    else:
        write_module(module, arguments.output)
    return 0


def main() -> int:
    gc.disable()  # The process ends with the compilation, so collecting its tree would be wasted.
    return run_command(_compile)
