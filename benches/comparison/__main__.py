"""Run the rows that peers.py names. The exit status is 1 if one could not be measured; a miss is only reported."""

import sys
import tempfile
import time
from importlib import metadata
from pathlib import Path

from . import rows
from .ours import Csrec

PEERS = ("pyfftw", "spgl1", "pylops", "sporco", "scikit-image", "pyvkfft")


def hardware(csrec: Csrec) -> str:
    """The processor, the devices and the versions that the figures belong to."""
    run = csrec.bench("cpu", (256,))
    devices = [d for d in csrec.run("devices")["devices"] if d["backend"] != "reference"]
    names = [f"`{d['backend']}` on {d['name']}{' (software)' * (d['kind'] == 'software')}" for d in devices]
    versions = [f"{d.name} {d.version}" for name in PEERS for d in metadata.distributions(name=name)]
    build = ", a debug build" * run["debug_build"]
    return (
        f"{run['processor']}, {run['cores']} cores, {run['system']}: {'; '.join(names)}. "
        f"csrec {run['version']}{build}, {', '.join(versions)}."
    )


def main() -> int:
    """Print the table a row at a time."""
    binary, wgsl_peer, rounds, mode, *names = sys.argv[1:]
    status, began = 0, time.perf_counter()
    misses: list[rows.Row] = []
    with tempfile.TemporaryDirectory(prefix="csrec-peers-") as folder:
        csrec = Csrec(Path(binary), Path(folder), smoke=mode == "smoke")
        contest = rows.Contest(csrec, Path(wgsl_peer), int(rounds))
        if csrec.smoke:
            print("A smoke test: the sizes are not those that the rows name, and no figure means anything.\n")
        print(hardware(csrec), end="\n\n")
        print("| Measured | Ours | Against | Figure |\n" + "| --- " * 4 + "|", flush=True)
        for name in names:
            try:
                for row in getattr(contest, name)():
                    print(row, flush=True)
                    misses += [row] * row.missed
            except (ImportError, OSError, RuntimeError) as error:
                reason = " ".join(str(error).split()).replace("|", "/")
                print(f"| {name} | | | **not measured**: {reason} |", flush=True)
                status = 1
    print(f"\nMeasured in {time.perf_counter() - began:.0f} s.", file=sys.stderr)
    for row in misses:
        print(f"Above its target of {row.target:g}: {row}", file=sys.stderr)
    return status


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
