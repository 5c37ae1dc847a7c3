//! `wgsl-peer ADAPTER SIDE PAIRS` prints the seconds that wgsl-fft takes for the transforms of one ADMM iteration.
//!
//! Four real transforms of SIDE × SIDE are one complex pair, and each of those is two batches of SIDE rows. The crate
//! has no transform in two dimensions, so the transposes that it would need are left out, in its favour. So is the copy
//! to the host that its own entry points make.

use std::error::Error;
use std::f64::consts::TAU;
use std::time::Instant;

use num_complex::Complex;
use wgsl_fft::GpuFft;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn main() -> Result<()> {
    let args: Vec<String> = std::env::args().skip(1).collect();
    let [adapter, side, pairs] = &args[..] else { return Err("usage: wgsl-peer ADAPTER SIDE PAIRS".into()) };
    let (side, pairs): (usize, u32) = (side.parse()?, pairs.parse()?);
    if !side.is_power_of_two() || !(16..=1024).contains(&side) || pairs == 0 {
        return Err("give a power of two from 16 to 1024, and at least one pair".into());
    }
    let fft = open(adapter)?;
    check(&fft, side)?;
    run(&fft, side, 1)?;
    println!("{}", run(&fft, side, pairs)? / f64::from(pairs));
    Ok(())
}

/// Opens the adapter whose name is part of `description`.
fn open(description: &str) -> Result<GpuFft> {
    let adapters = pollster::block_on(wgpu::Instance::default().enumerate_adapters(wgpu::Backends::PRIMARY));
    let adapter = adapters.iter().find(|adapter| description.contains(adapter.get_info().name.trim()));
    let adapter = adapter.ok_or_else(|| format!("wgsl-fft does not find {description}"))?;
    let (device, queue) = pollster::block_on(adapter.request_device(&wgpu::DeviceDescriptor::default()))?;
    Ok(GpuFft::from_device_queue(device, queue)?)
}

/// Row k is the wave of frequency k, whose transform is one spike.
fn check(fft: &GpuFft, side: usize) -> Result<()> {
    let wave = |k: usize, j: usize| Complex::from_polar(1.0, (TAU * (k * j % side) as f64 / side as f64) as f32);
    let rows: Vec<Vec<_>> = (0..side).map(|k| (0..side).map(|j| wave(k, j)).collect()).collect();
    let right = fft.fft(&rows)?.iter().enumerate().all(|(k, row)| {
        let spike = |j: usize| f32::from(u8::from(j == k));
        row.iter().enumerate().all(|(j, value)| (value / side as f32 - spike(j)).norm() < 1e-3)
    });
    if right { Ok(()) } else { Err("wgsl-fft gives wrong transforms on this adapter".into()) }
}

/// The seconds from submission to completion.
fn run(fft: &GpuFft, side: usize, pairs: u32) -> Result<f64> {
    let plan = fft.get_or_build_size_cache(side, side.ilog2());
    let mut encoder = fft.device.create_command_encoder(&Default::default());
    let mut pass = encoder.begin_compute_pass(&Default::default());
    for _ in 0..4 * pairs {
        let radix_4 = plan.stage_bgs.iter().map(|stage| (&fft.pipeline, stage, plan.wg_r4));
        let radix_2 = fft.pipeline_r2.iter().zip(&plan.stage_bg_r2).map(|(last, stage)| (last, stage, plan.wg_n2));
        for (pipeline, stage, groups) in radix_4.chain(radix_2) {
            pass.set_pipeline(pipeline);
            pass.set_bind_group(0, stage, &[]);
            pass.dispatch_workgroups(groups, side as u32, 1);
        }
    }
    drop(pass);
    let commands = encoder.finish();
    let began = Instant::now();
    fft.queue.submit([commands]);
    fft.device.poll(wgpu::PollType::wait_indefinitely())?;
    Ok(began.elapsed().as_secs_f64())
}
