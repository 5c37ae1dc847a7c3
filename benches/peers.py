#!/usr/bin/env python3
"""Time csrec beside its peers, and print the figures as a Markdown table. Any above its target is named afterwards.

It builds csrec, and installs the peers into a virtual environment of its own under target/.
"""

import argparse
import os
import subprocess
import sys
import venv
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).resolve()
EXE = ".exe" if os.name == "nt" else ""

ROWS = {
    "deblur": "the whole of csrec deblur against Richardson-Lucy, and at 4096 x 4096",
    "solvers": "recovery against SPGL1, PyLops and SPORCO",
    "demo": "the paper's experiment at 1024 x 1024",
    "fftw": "an iteration against FFTW's four real transforms",
    "prime": "a prime length against a power of two",
    "opencl": "an OpenCL iteration against VkFFT",
    "wgpu": "a wgpu iteration against wgsl-fft",
    "scaling": "4096 x 4096 against 1024 x 1024",
    "threads": "two threads against one",
    "tv": "the tv prior against the pixel prior",
    "simd": "AVX2 and portable code against the widest instruction set",
    "iterations": "iterations to recovery",
    "memory": "peak memory, and what direct ISTA holds",
    "large": "an 8192 x 8192 recovery",
    "traffic": "dispatches and bytes in a GPU iteration",
}


def parse() -> argparse.Namespace:
    """Read the command line."""
    listing = "rows:\n" + "\n".join(f"  {name:<12}{text}" for name, text in ROWS.items())
    parser = argparse.ArgumentParser(
        description=__doc__, epilog=listing, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("rows", nargs="*", metavar="ROW", help="the rows to run (default: all)")
    parser.add_argument("--python", help="an interpreter that has the peers, in place of a new environment")
    parser.add_argument("--csrec", type=Path, help="this binary, in place of a release build")
    parser.add_argument("--rounds", type=int, default=5, help="turns that each side takes (default: 5)")
    parser.add_argument("--smoke", action="store_true", help="tiny sizes, only to see that everything runs")
    args = parser.parse_args()
    for name in set(args.rows) - set(ROWS):
        parser.error(f"there is no row {name!r}; choose among {', '.join(ROWS)}")
    if args.rounds < 1:
        parser.error("--rounds must be at least 1")
    args.rows = [name for name in ROWS if name in args.rows or not args.rows]
    return args


def succeeds(*command: str | Path, **variables: str) -> bool:
    """Run a step of the preparation, and keep its output out of the table."""
    return subprocess.run(command, cwd=ROOT, env=os.environ | variables, stdout=sys.stderr, check=False).returncode == 0


def environment(rows: list[str]) -> str:
    """Make the virtual environment or bring it up to date, and return its interpreter."""
    folder = TARGET / "peers-venv"
    python = folder / ("Scripts" if os.name == "nt" else "bin") / f"python{EXE}"
    if not python.exists():
        venv.create(folder, with_pip=True)
    install = (str(python), "-m", "pip", "install", "--quiet", "--disable-pip-version-check")
    if not succeeds(*install, "-r", HERE / "requirements.txt"):
        sys.exit(f"error: the peers did not install; see above, or delete {folder} and try again")
    if "opencl" in rows and not succeeds(*install, "pyopencl", "pyvkfft", VKFFT_BACKEND="opencl"):
        print("warning: pyvkfft did not install; it needs a C++ compiler and ocl-icd-opencl-dev", file=sys.stderr)
    return str(python)


def main() -> int:
    """Prepare everything, and hand over to the comparison."""
    args = parse()
    python = args.python or environment(args.rows)
    build = ("cargo", "build", "--release", "--locked")
    if not args.csrec and not succeeds(*build, "-p", "cs-cli", "--target-dir", TARGET):
        sys.exit("error: csrec did not build; see above")
    manifest, folder = HERE / "wgsl-peer" / "Cargo.toml", TARGET / "wgsl-peer"
    if "wgpu" in args.rows and not succeeds(*build, "--examples", "--manifest-path", manifest, "--target-dir", folder):
        print("warning: wgsl-fft did not build; see above", file=sys.stderr)
    csrec = args.csrec.resolve() if args.csrec else TARGET / "release" / f"csrec{EXE}"
    peer = folder / "release" / "examples" / f"wgsl-peer{EXE}"
    options = [csrec, peer, str(args.rounds), "smoke" if args.smoke else "full"]
    command = [python, "-m", "comparison", *options, *args.rows]
    return subprocess.run(command, env=os.environ | {"PYTHONPATH": str(HERE)}, check=False).returncode


if __name__ == "__main__":
    try:
        sys.exit(main())
    except FileNotFoundError as error:
        sys.exit(f"error: {error.filename} was not found; install it, or check its name")
    except KeyboardInterrupt:
        sys.exit(130)
