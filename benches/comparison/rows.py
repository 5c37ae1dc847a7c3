"""The rows of the table. The two sides of a ratio take turns, so that a change in the machine's load meets both."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from . import transforms
from .ours import Csrec, Problem, Shape, Timer, sparse_signal

LINE, IMAGE, LARGE = (1 << 20,), (1024, 1024), (4096, 4096)
RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def size(shape: Shape) -> str:
    """A shape, as the docs write it."""
    if len(shape) > 1:
        return " \N{MULTIPLICATION SIGN} ".join(map(str, shape))
    return "2" + str(shape[0].bit_length() - 1).translate(RAISED) if shape[0].bit_count() == 1 else f"{shape[0]:,}"


def duration(seconds: float) -> str:
    """Three digits and a unit."""
    scale, unit = (1, "s") if seconds >= 0.9995 else (1e3, "ms") if seconds >= 0.9995e-3 else (1e6, "µs")
    return f"{seconds * scale:.3g} {unit}"


@dataclass
class Row:
    """A line of the table. Its figure is meant to stay at or under its target."""

    what: str
    ours: str
    against: str = ""
    figure: float | None = None
    target: float | None = None
    detail: str = ""

    def __str__(self) -> str:
        """The line, in Markdown."""
        figure = "" if self.figure is None else f"{self.figure:.3g}{self.detail}"
        return f"| {self.what} | {self.ours} | {self.against} | {figure} |"

    @property
    def missed(self) -> bool:
        """Whether the figure is above its target."""
        return self.figure is not None and self.target is not None and self.figure > self.target


def ratio(what: str, ours: list[float], peer: str, theirs: list[float], target: float | None, scale: float = 1) -> Row:
    """The median of the ratios of the rounds, with their range."""
    ratios = [scale * a / b for a, b in zip(ours, theirs, strict=True)]
    against, extent = f"{peer}: {duration(median(theirs))}", f" ({min(ratios):.3g} to {max(ratios):.3g})"
    return Row(what, duration(median(ours)), against, median(ratios), target, extent)


def fastest(samples: dict[str, list[float]]) -> tuple[str, list[float]]:
    """The entry with the least median."""
    return min(samples.items(), key=lambda entry: median(entry[1]))


@dataclass
class Contest:
    """Each row name of peers.py is a method."""

    csrec: Csrec
    wgsl_peer: Path
    rounds: int

    def turns(
        self, ours: Timer, peers: dict[str, Timer], slow: bool = False
    ) -> tuple[list[float], dict[str, list[float]]]:
        """The times of every round. Slow rows have about half as many rounds."""
        count = (self.rounds + 1) // 2 if slow else self.rounds
        rounds = [[timer() for timer in (ours, *peers.values())] for _ in range(count)]
        first, *others = (list(column) for column in zip(*rounds, strict=True))
        return first, dict(zip(peers, others, strict=True))

    def race(self, what: str, ours: Timer, peers: dict[str, Timer], target: float, slow: bool = False) -> Row:
        """Ours against the fastest of the peers."""
        mine, theirs = self.turns(ours, peers, slow)
        return ratio(what, mine, *fastest(theirs), target)

    def cpu(self, shape: Shape, *flags: object, prior: str = "pixel") -> Timer:
        """An iteration of the CPU backend."""
        return self.csrec.iteration(self.csrec.sized(shape), *flags, prior=prior)

    def device(self, backend: str) -> tuple[str, str]:
        """The name of the backend's first device, and the backend with a mark if that is software."""
        device = self.csrec.run("devices", "--backend", backend)["devices"][0]
        return device["name"], f"`{backend}`{' (software)' * (device['kind'] == 'software')}"

    def fftw(self) -> Iterator[Row]:
        """Against FFTW's best thread count, and at the two main sizes against as many as ours, if that differs."""
        for shape, target in ((LINE, 0.5), (IMAGE, 0.5), ((1 << 15,), 1), ((1000, 1200), 1)):
            names = {count: f"FFTW on {count} thread{'s' * (count > 1)}" for count in transforms.THREAD_COUNTS}
            peers = {name: transforms.fftw(self.csrec.sized(shape), count) for count, name in names.items()}
            ours, theirs = self.turns(self.cpu(shape), peers)
            what, (best, times) = f"ADMM iteration, `cpu`, {size(shape)}", fastest(theirs)
            yield ratio(what, ours, f"{best}, its best", times, target)
            if shape in (LINE, IMAGE) and best != names[transforms.CORES]:
                yield ratio(what, ours, "FFTW on the same threads", theirs[names[transforms.CORES]], 1)

    def prime(self) -> Iterator[Row]:
        """The price of a length with no factors."""
        what = "ADMM iteration, `cpu`, the prime 1,030,703"
        yield self.race(what, self.cpu((1_030_703,)), {f"ours at {size(LINE)}": self.cpu(LINE)}, 6)

    def solvers(self) -> Iterator[Row]:
        """Every solver runs the iterations that it is known to need, and is checked afterwards."""
        from .solvers import Peers

        (n,) = self.csrec.sized((1 << 18,))
        problem = Problem.draw(n, 2 / n)

        def ours(command: Callable[..., list[object]]) -> tuple[int, Timer]:
            count, path = self.csrec.iterations_to_recover(problem, command)

            def timer() -> float:
                report = self.csrec.run(*command(path, "--max-iter", count))
                self.csrec.verify(problem.signal)
                return float(report["setup_seconds"] + report["solve_seconds"])

            return count, timer

        (count, automatic), (lasso_count, lasso) = ours(self.csrec.automatic), ours(self.csrec.recovery)
        mine, theirs = self.turns(automatic, {"lasso": lasso, **Peers(problem).timers()})
        with_alpha = theirs.pop("lasso")
        what = f"Set-up and solve to MSE 1e-4, 2¹⁸, no flags ({count} iterations)"
        for place, (peer, times) in enumerate(sorted(theirs.items(), key=lambda entry: median(entry[1]))):
            yield ratio("The same" if place else what, mine, peer, times, None if place else 1 / 8)
        yield ratio(f"The same with `--alpha` ({lasso_count} iterations)", with_alpha, *fastest(theirs), None)

    def opencl(self) -> Iterator[Row]:
        """Against VkFFT's best setting on the same device."""
        name, backend = self.device("opencl")
        for shape in (LINE, IMAGE):
            sized = self.csrec.sized(shape)
            peers = {f"VkFFT, {setting}": timer for setting, timer in transforms.vkfft(sized, name).items()}
            ours = self.csrec.warm_iteration("opencl", sized, 12)
            yield self.race(f"ADMM iteration, {backend}, {size(shape)}", ours, peers, 1, slow=True)

    def wgpu(self) -> Iterator[Row]:
        """Against wgsl-fft on the same adapter."""
        (name, backend), sized = self.device("wgpu"), self.csrec.sized(IMAGE)
        peers = {"wgsl-fft": transforms.wgsl_fft(self.wgsl_peer, sized[0], name)}
        ours = self.csrec.warm_iteration("wgpu", sized, 8)
        yield self.race(f"ADMM iteration, {backend}, {size(IMAGE)}", ours, peers, 1, slow=True)

    def scaling(self) -> Iterator[Row]:
        """What is lost when the problem no longer fits in the cache."""
        large, peer = (4096, 4096), f"ours at {size(IMAGE)}"
        small_work, large_work = (n * math.log(n) for n in (math.prod(self.csrec.sized(s)) for s in (IMAGE, large)))
        ours, theirs = self.turns(self.cpu(large), {peer: self.cpu(IMAGE)}, slow=True)
        what = f"ADMM iteration, `cpu`, {size(large)}, for each n log n"
        yield ratio(what, ours, peer, theirs[peer], 2, small_work / large_work)

    def threads(self) -> Iterator[Row]:
        """The gain from a second core."""
        one, two = (self.cpu(IMAGE, "--threads", count) for count in (1, 2))
        yield self.race(f"ADMM iteration, two threads, {size(IMAGE)}", two, {"one thread": one}, 0.6)

    def tv(self) -> Iterator[Row]:
        """The price of total variation."""
        what = f"ADMM iteration, `tv`, {size(IMAGE)}"
        yield self.race(what, self.cpu(IMAGE, prior="tv"), {"`pixel`": self.cpu(IMAGE)}, 2)

    def simd(self) -> Iterator[Row]:
        """Each narrower instruction set that the processor has, by forcing the dispatch."""
        shape = self.csrec.sized(IMAGE)

        def forced(simd: str) -> Timer:
            return self.csrec.warm_iteration("cpu", shape, 2, "--simd", simd)

        widest = self.device("cpu")[0].rpartition(", ")[2]
        narrower = {"AVX-512": ["AVX2", "portable"], "AVX2": ["portable"]}.get(widest, [])
        theirs, ours = self.turns(forced("auto"), {name: forced(name.lower()) for name in narrower}, slow=True)
        for name, times in ours.items():
            yield ratio(f"ADMM iteration, {name} forced, {size(IMAGE)}", times, widest, theirs, None)

    def iterations(self) -> Iterator[Row]:
        """The paper's setting, with no flags and as a LASSO. The figure is the most at any size."""
        lengths = [self.csrec.sized((1 << power,))[0] for power in range(14, 21)]
        commands = {"no flags": (self.csrec.automatic, 10), "`--alpha`": (self.csrec.recovery, 40)}
        for (flags, (command, target)), variance in itertools.product(commands.items(), ("1/m", "1")):
            problems = (Problem.draw(n, 1 if variance == "1" else 2 / n) for n in lengths)
            counts = [self.csrec.iterations_to_recover(problem, command)[0] for problem in problems]
            what = f"Iterations to MSE 1e-4, 2¹⁴ to 2²⁰, {flags}, kernel variance {variance}"
            yield Row(what, ", ".join(map(str, counts)), figure=max(counts), target=target)

    def weigh(self, shape: Shape, target: float | None) -> Row:
        """A checked recovery from a seeded file, and the peak memory of its process."""
        sized = self.csrec.sized(shape)
        args = self.csrec.recovery(self.csrec.seeded(sized), "--solver", "admm", "--max-iter", 45)
        report, peak = self.csrec.weighed(*args)
        error, seconds = self.csrec.verify(sparse_signal(sized)), report["setup_seconds"] + report["solve_seconds"]
        ours = f"{peak / 1e6:,.0f} MB; MSE {error:.0e} in {duration(seconds)}"
        what = f"Peak floats an unknown of `csrec recover`, {size(shape)}"
        return Row(what, ours, figure=peak / 4 / math.prod(sized), target=target)

    def memory(self) -> Iterator[Row]:
        """The whole process at 4096 x 4096, and the paper's count for CPISTA on every backend."""
        yield self.weigh((4096, 4096), 10)
        backends = dict.fromkeys(device["backend"] for device in self.csrec.run("devices")["devices"])
        path, flags = self.csrec.seeded((512,)), ("--solver", "ista", "--matvec", "direct", "--max-iter", 20)
        reports = {name: self.csrec.run(*self.csrec.recovery(path, *flags, backend=name)) for name in backends}
        floats = {name: report["working_bytes"] / 4 / 512 for name, report in reports.items()}
        ours = ", ".join(f"`{name}` {count:.3g}" for name, count in floats.items())
        yield Row("Device floats an unknown of direct ISTA, 2⁹", ours, figure=max(floats.values()), target=4)

    def large(self) -> Iterator[Row]:
        """There is a row only if the recovery completes."""
        yield self.weigh((8192, 8192), None)

    def traffic(self) -> Iterator[Row]:
        """What a GPU backend counts in one iteration, which no clock affects."""
        for backend in ("opencl", "wgpu"):
            for shape in (LINE, IMAGE):
                sized = self.csrec.sized(shape)
                solve = self.csrec.bench(backend, sized)["devices"][0]["solves"][0]
                ours = f"{solve['dispatches']} dispatches, {solve['kernel_bytes'] / 1e6:.1f} MB"
                what = f"Floats moved for each unknown in an ADMM iteration, `{backend}`, {size(shape)}"
                yield Row(what, ours, figure=solve["kernel_bytes"] / 4 / math.prod(sized))

    def demo(self) -> Iterator[Row]:
        """The paper's experiment on the generated sky."""
        csrec, side = self.csrec, self.csrec.sized(IMAGE)[0]
        demos = [csrec.run("demo", "--backend", "cpu", "--size", side, "-o", csrec.folder) for _ in range(3)]
        seconds = duration(median(demo["setup_seconds"] + demo["solve_seconds"] for demo in demos))
        ours = f"{seconds}; {demos[0]['iterations']} iterations, normalised MSE {demos[0]['nmse']:.0e}"
        yield Row(f"Set-up and solve of `csrec demo`, {size(IMAGE)}", ours)

    def deblur(self) -> Iterator[Row]:
        """The whole of `csrec deblur` with no flags, from the start of the process to its end."""
        from . import frames

        frame, large = frames.Frame(self.csrec, 1), frames.Frame(self.csrec, 4)
        what, peer = "The whole of `csrec deblur`, no flags", "30 iterations of scikit-image's Richardson-Lucy"
        yield self.race(f"{what}, {size(IMAGE)}", frame.ours, {peer: frame.richardson_lucy}, 1)
        yield self.race(f"{what}, {size(LARGE)}", large.ours, {size(IMAGE): frame.ours}, 18, slow=True)
        peak = self.csrec.weighed(*large.arguments)[1]
        yield Row(f"Its peak floats a pixel, {size(LARGE)}", f"{peak / 1e6:.0f} MB", "", peak / 4 / large.pixels, 8)
        for shape, each in ((IMAGE, frame), (LARGE, large)):
            share = 100 * median(each.serial_shares)
            yield Row(f"Percent of its processor time that is serial, {size(shape)}", "", "", share, 5)
