//! The size from which a GPU beats the CPU, its start included, and the record of it that `auto` reads.

use cs_recover::bench::record_crossover;
use cs_recover::{DeviceKind, Engine};

use super::results::{Crossover, Device};
use crate::console::Console;

/// Smaller sizes than this tell more of a GPU's latency than of its speed.
const LEAST_TELLING: f64 = (1 << 18) as f64;

/// A GPU that saves a smaller share than this of the time of each further value is taken never to win.
const LEAST_GAIN: f64 = 0.1;

/// A size, and the seconds of the CPU and of the GPU.
type Race = (f64, f64, f64);

/// The shapes that a device was timed on for one job, each with its seconds.
type Times = fn(&Device) -> Vec<(Vec<usize>, f64)>;

/// A device that has been timed.
pub struct Timed {
    pub device: Device,
    pub engine: Engine,
    /// The seconds to start its driver, to open it, and to compile the kernels of one job.
    pub start: f64,
}

/// Finds, records and tells the crossover of each hardware GPU. The results hold the one against the first CPU.
pub fn record(timed: &mut [Timed], console: &Console) {
    for gpu in 0..timed.len() {
        for cpu in 0..timed.len() {
            let (host, rival) = (&timed[cpu], &timed[gpu]);
            if host.device.backend != "cpu" || rival.engine.device().kind() != DeviceKind::Gpu {
                continue;
            }
            let (name, against) = (rival.device.title(), &host.device.name);
            let Some(crossover) = between(&host.device, &rival.device, rival.start) else {
                console.note(format_args!("{name} has no crossover: that needs two sizes, one of 512x512 or more"));
                continue;
            };
            let verdict = match crossover.values {
                Some(values) => format!("beats the CPU ({against}) from about {values} values on"),
                None => format!("does not beat the CPU ({against}) at any size"),
            };
            match record_crossover(&host.engine, &rival.engine, crossover.values) {
                Ok(path) => console.note(format_args!("{name} {verdict}; auto reads that from {}", path.display())),
                Err(error) => console.warn(format_args!(
                    "{name} {verdict}, but that cannot be recorded for auto ({error}); name a folder with CSREC_CACHE"
                )),
            }
            timed[gpu].device.crossover.get_or_insert(crossover);
        }
    }
}

/// From the whole of `deblur`, or failing that from ADMM's set-up and recovery. Both count the host's share.
fn between(cpu: &Device, gpu: &Device, start_seconds: f64) -> Option<Crossover> {
    if gpu.omitted.iter().any(|omitted| omitted.failed) {
        return Some(Crossover { values: None, start_seconds });
    }
    let deblurs = |device: &Device| device.deblurs.iter().map(|one| (one.shape.clone(), one.seconds.median)).collect();
    let recoveries = |device: &Device| {
        let admm = device.solves.iter().filter(|one| one.solver == "admm" && one.matvec == "fft");
        admm.filter_map(|one| Some((one.shape.clone(), one.found.setup.median + one.found.recovery?.median))).collect()
    };
    let series: [Times; 2] = [deblurs, recoveries];
    series.iter().find_map(|times| {
        let theirs = times(gpu);
        let race = |(shape, seconds): (Vec<usize>, f64)| {
            let other = theirs.iter().find(|(other, _)| *other == shape)?.1;
            Some((shape.iter().product::<usize>() as f64, seconds, other + start_seconds))
        };
        let mut races: Vec<Race> = times(cpu).into_iter().filter_map(race).collect();
        races.dedup_by_key(|race| race.0);
        least_winning(&races).map(|values| Crossover { values, start_seconds })
    })
}

/// The races are in order of size. Beyond them, each side's time is taken to grow as between the last two.
fn least_winning(races: &[Race]) -> Option<Option<usize>> {
    let &[before, (n, cpu, gpu)] = races.last_chunk().filter(|[_, last]| last.0 >= LEAST_TELLING)?;
    if let Some(least) = races.iter().rev().take_while(|(_, cpu, gpu)| gpu < cpu).last() {
        return Some(Some(least.0 as usize));
    }
    let gain = (cpu - before.1) - (gpu - before.2);
    Some((gain > LEAST_GAIN * (cpu - before.1).abs()).then(|| (n + (gpu - cpu) / gain * (n - before.0)) as usize))
}

#[cfg(test)]
mod tests {
    use super::least_winning;

    const M: f64 = (1 << 20) as f64;

    /// The CPU takes a second for each `M` values, and the GPU `start` and then `slope`.
    fn crossover(start: f64, slope: f64, sizes: &[f64]) -> Option<Option<usize>> {
        least_winning(&sizes.iter().map(|n| (n * M, *n, start + slope * n)).collect::<Vec<_>>())
    }

    #[test]
    fn the_start_is_repaid_where_the_lines_cross() {
        assert_eq!(crossover(3.0, 0.25, &[0.25, 1.0]), Some(Some(4 << 20)));
        assert_eq!(crossover(0.25, 0.25, &[0.25, 0.5, 1.0]), Some(Some(1 << 19)));
    }

    #[test]
    fn a_gpu_that_is_hardly_faster_never_wins() {
        assert_eq!([0.95, 3.0].map(|slope| crossover(1.0, slope, &[0.25, 1.0])), [Some(None); 2]);
    }

    #[test]
    fn one_size_or_small_ones_tell_nothing() {
        assert_eq!([&[1.0][..], &[0.01, 0.1]].map(|sizes| crossover(0.0, 0.1, sizes)), [None; 2]);
    }
}
