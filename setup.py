"""The two steps that pyproject.toml cannot describe: compiling the machine, and the standard library."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.command.build_py import build_py
from setuptools.errors import CompileError

ROOT = Path(__file__).resolve().parent
sys.path.insert(0, str(ROOT))

DIRECTIVES = {
    "language_level": 3,
    "wraparound": False,
    "cdivision": True,
    "initializedcheck": False,
    "binding": False,
    "auto_pickle": False,
    "show_performance_hints": False,
}
C_FLAGS = [
    "-O3",
    "-g0",
    "-fno-math-errno",
    "-fno-wrapv",
    # Without fused multiply-adds, every machine gives the same samples as uncompiled Python.
    "-ffp-contract=off",
]
# Cython's error paths make small functions look too large to inline, so the compiler is told to.
FORCED_INLINING = "-DCYTHON_INLINE=inline __attribute__((always_inline))"
# That also reaches Cython's own helpers. In some of its versions they are recursive, and GCC refuses.
GENEROUS_INLINING = [
    "--param=max-inline-insns-single=1000",
    "--param=large-function-growth=10000",
    "--param=inline-unit-growth=1000",
]


class BuildCore(build_ext):
    """Compiles the machine's hot files as one extension.

    DELTA_CFLAGS adds flags for the C compiler. DELTA_WITHOUT_HOOKS leaves out what the debugger needs,
    for benchmarks/hooks.py to measure against.
    """

    def build_extension(self, extension: Extension) -> None:
        from Cython.Build import cythonize

        from tools.join_core import joined_source

        text = joined_source(HAS_HOOKS=not os.environ.get("DELTA_WITHOUT_HOOKS"))
        joined = Path(self.build_temp, "_core.py")
        joined.parent.mkdir(parents=True, exist_ok=True)
        if not joined.exists() or joined.read_text(encoding="utf-8") != text:
            joined.write_text(text, encoding="utf-8")
        (translated,) = cythonize(
            Extension(extension.name, [str(joined)]),
            compiler_directives=DIRECTIVES,
            include_path=[str(ROOT)],
            quiet=True,
        )
        extension.sources = translated.sources
        if self.compiler.compiler_type == "msvc":
            super().build_extension(extension)
            return
        flags = C_FLAGS + os.environ.get("DELTA_CFLAGS", "").split()
        try:
            extension.extra_compile_args = [FORCED_INLINING, *flags]
            super().build_extension(extension)
        except CompileError:
            extension.extra_compile_args = [*GENEROUS_INLINING, *flags]
            super().build_extension(extension)


class BuildWithLibrary(build_py):
    """Ships stdlib/ inside the package, with its programs and the parser's tables already made."""

    def run(self) -> None:
        super().run()
        if not self.editable_mode:
            library = Path(self.build_lib, "delta", "stdlib")
            shutil.rmtree(library, ignore_errors=True)
            shutil.copytree(ROOT / "stdlib", library, ignore=shutil.ignore_patterns("*.dlo"))
        folder = ROOT if self.editable_mode else Path(self.build_lib).resolve()
        start = f"import sys; sys.path[0] = {str(folder)!r}; import delta.modules.bundled as b; b.build_all()"
        subprocess.run([sys.executable, "-B", "-c", start], check=True, cwd=folder)


setup(
    # Optional: where there is no C compiler, the same files run as they are.
    ext_modules=[Extension("vm._core", [], depends=["vm/base/c_types.pxd"], optional=True)],
    cmdclass={"build_ext": BuildCore, "build_py": BuildWithLibrary},
)
