//! This machine: its processor, and the devices that the flags leave.

use std::time::Instant;

use cs_recover::bench::Bench;
use cs_recover::cpu::Cpu;
use cs_recover::{BackendKind, Compute, Device, DeviceKind};

use super::args::Args;
use crate::console::Console;
use crate::failure::Failure;

pub fn processor() -> String {
    let name = match std::env::consts::OS {
        "windows" => std::env::var("PROCESSOR_IDENTIFIER").ok(),
        "macos" => {
            let output = std::process::Command::new("sysctl").args(["-n", "machdep.cpu.brand_string"]).output();
            output.ok().and_then(|output| String::from_utf8(output.stdout).ok())
        }
        _ => std::fs::read_to_string("/proc/cpuinfo").ok().and_then(|text| {
            Some(text.lines().find(|line| line.starts_with("model name"))?.split_once(':')?.1.to_owned())
        }),
    };
    name.as_deref().map(str::trim).filter(|name| !name.is_empty()).unwrap_or(std::env::consts::ARCH).into()
}

pub struct Opened {
    pub bench: Bench,
    /// The time to start the drivers and to open this device.
    pub seconds: f64,
}

/// Opens the devices, the likely fastest first.
pub fn open(args: &Args, console: &Console) -> Result<Vec<Opened>, Failure> {
    let began = Instant::now();
    let mut devices = cs_recover::devices();
    let listing = began.elapsed();
    for &backend in args.backend.iter().filter(|&&backend| devices.iter().all(|device| device.backend() != backend)) {
        // Opening it gives the reason: a missing driver, or a build without the feature.
        Compute::new().backend(backend).engine(&[1])?;
    }
    if args.backend.is_empty() && args.device.is_none() {
        for (backend, hint) in cs_recover::missing_drivers() {
            console.note(format_args!("{backend} has no device: {hint}"));
        }
    } else if !args.backend.is_empty() {
        devices.retain(|device| args.backend.contains(&device.backend()));
    }
    devices.retain(|device| args.device.as_ref().is_none_or(|wanted| is_named(device, wanted)));
    devices.sort_by_key(|device| match (device.info().kind(), device.backend()) {
        (DeviceKind::Gpu, _) => 0,
        (_, BackendKind::Cpu) => 1,
        (_, BackendKind::Reference) => 2,
        _ => 3,
    });

    let (mut benches, mut refusal) = (Vec::new(), None);
    for device in &devices {
        if device.backend() == BackendKind::Cpu {
            for cpu in cpus(args)? {
                benches.push(Opened { bench: Bench::on_cpu(cpu, args.precision)?, seconds: 0.0 });
            }
            continue;
        }
        let began = Instant::now();
        match Bench::open(device, args.precision) {
            Ok(bench) => benches.push(Opened { bench, seconds: (listing + began.elapsed()).as_secs_f64() }),
            Err(error) => console.warn(format_args!("left out {}: {}", device.info().name(), refusal.insert(error))),
        }
    }
    match refusal {
        _ if !benches.is_empty() => Ok(benches),
        Some(error) => Err(error.into()),
        None => Err(Failure::new("no device has that name or number; `csrec devices` lists them").of_flag("--device")),
    }
}

fn is_named(device: &Device, wanted: &str) -> bool {
    match wanted.parse::<usize>() {
        Ok(number) => device.number() == number,
        Err(_) => device.info().name().to_lowercase().contains(&wanted.to_lowercase()),
    }
}

fn cpus(args: &Args) -> cs_recover::Result<Vec<Cpu>> {
    let threads = if args.threads.is_empty() { vec![Cpu::new().threads()] } else { args.threads.clone() };
    let with = |&simd| threads.iter().map(move |&count| Cpu::builder().simd(simd).threads(count).build());
    args.simd.iter().flat_map(with).collect()
}
