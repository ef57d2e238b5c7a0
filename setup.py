"""Compiles every Cython kernel. LOQO_CHECKED=1 turns the bounds checks on.

Most of the C that Cython writes is glue for Python, and compiling it is most of the build. So the kernels
share one copy of the common glue, the directives leave out what no kernel uses, and the rest of the glue is
neither inlined nor optimized. The kernels keep -O3: at -O2 they took up to a tenth longer.
"""

import gc
import os
import re
import sys
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

CHECKED = os.environ.get("LOQO_CHECKED") == "1"
CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
MOST_JOBS = 8  # each takes a few hundred megabytes
JOBS = min(CORES, MOST_JOBS)
RUNTIME = "nl_reader._cython"  # Cython's shared utility module; here, since nl_reader must work alone
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": CHECKED,
    "initializedcheck": CHECKED,
    "wraparound": False,
    "cdivision": True,
    "auto_pickle": False,
    "autotestdict": False,
    "binding": False,
    "optimize.unpack_method_calls": False,
}
# The start of a helper of Cython's own that takes or returns a Python object or a memoryview.
INLINE_GLUE = re.compile(rb"static CYTHON_INLINE(?=[\w\s*]*\b__Pyx_\w+\()(?=[^)]*(?:PyObject|memviewslice))")
# The start of any other helper, of a wrapper that unpacks arguments, or of a constructor or other set-up.
GLUE_NAME = rb"__Pyx_\w+|__pyx_(?:pw|pymod|tp|getprop|setprop)_\w+|__pyx_pf_\w+___init__"
OTHER_GLUE = re.compile(rb"\nstatic (?!CYTHON_INLINE|GLUE)(?=[\w\s*]*\b(?:%s)\()" % GLUE_NAME)
DEFINE_GLUE = b"""\
#if defined(__GNUC__) && !defined(__clang__)
#define GLUE __attribute__((noinline, unused, optimize("O0")))
#else
#define GLUE __attribute__((noinline, unused))
#endif
"""


def flags(level: int) -> list[str]:
    if sys.platform == "win32":
        return []
    optimize = [] if "-O" in os.environ.get("CFLAGS", "") else [f"-O{level}"]  # the user's level wins
    # Without errno the compiler can inline sqrt and vectorize the loops around it; results are unchanged.
    return [*optimize, "-fno-math-errno", "-g" if CHECKED else "-g0"]


def kernel(source: Path) -> Extension:
    name = ".".join(source.relative_to("src").with_suffix("").parts)
    return Extension(name, [source.as_posix()], [source.parent.as_posix()], extra_compile_args=flags(3))


def mark_glue(source: Path) -> None:
    """No hot loop calls the glue, and optimizing it is nearly half of the compiler's work.

    At -O1 a tiny solve would take 6% less, and the build a fifth more.
    """
    text = source.read_bytes()
    if DEFINE_GLUE not in text:  # else the file keeps its date, and is not compiled again
        text = OTHER_GLUE.sub(b"\nstatic GLUE ", INLINE_GLUE.sub(b"static GLUE", text))
        signature, _, rest = text.partition(b"\n")  # by which Cython knows a file as its own
        source.write_bytes(signature + b"\n" + DEFINE_GLUE + rest)


class BuildKernels(build_ext):
    """Runs Cython only now, since pip also runs this file twice for the metadata alone."""

    def run(self) -> None:
        from Cython.Build import cythonize

        declared = {module.name: module for module in self.extensions}
        declared[RUNTIME].sources = [f"src/{RUNTIME.replace('.', '/')}.c"]
        gc.disable()  # Cython makes many objects and little garbage
        translated = cythonize(
            self.extensions,
            build_dir="build/checked" if CHECKED else "build/c",
            include_path=["src"],
            compiler_directives=DIRECTIVES,
            shared_utility_qualified_name=RUNTIME,
            nthreads=JOBS,
        )
        gc.enable()
        for module in translated:
            declared[module.name].sources = module.sources
            if module.name != RUNTIME and sys.platform != "win32":
                mark_glue(Path(module.sources[0]))
        self.extensions.sort(key=lambda module: -os.path.getsize(module.sources[0]))  # so jobs end together
        super().run()


if __name__ == "__main__":  # Cython's worker processes may import this file
    runtime = Extension(RUNTIME, [], extra_compile_args=flags(1))
    setup(
        ext_modules=[runtime, *map(kernel, sorted(Path("src").rglob("*.pyx")))],
        cmdclass={"build_ext": BuildKernels},
        options={"build_ext": {"parallel": JOBS}},
    )
