//! The WGSL sources of cs-recover.
//!
//! They are a part of its GPU backends and no interface of their own: each needs the constants that `cs-gpu` puts in
//! front of it, and has one entry point, `run`.

/// Each kernel's name and its source.
pub const SOURCES: &[(&str, &str)] = &[
    (
        "admm",
        concat!(
            include_str!("common.wgsl"),
            include_str!("fft.wgsl"),
            include_str!("admm.wgsl"),
            include_str!("sweep.wgsl")
        ),
    ),
    ("advance", concat!(include_str!("common.wgsl"), include_str!("laplacian.wgsl"), include_str!("advance.wgsl"))),
    ("centre", concat!(include_str!("common.wgsl"), include_str!("fft.wgsl"), include_str!("centre.wgsl"))),
    ("combine", concat!(include_str!("common.wgsl"), include_str!("combine.wgsl"))),
    (
        "exchange",
        concat!(
            include_str!("common.wgsl"),
            include_str!("fft.wgsl"),
            include_str!("exchange.wgsl"),
            include_str!("sweep.wgsl")
        ),
    ),
    ("multiply", concat!(include_str!("common.wgsl"), include_str!("multiply.wgsl"))),
    ("posterior", concat!(include_str!("common.wgsl"), include_str!("posterior.wgsl"))),
    (
        "proximal",
        concat!(
            include_str!("common.wgsl"),
            include_str!("fft.wgsl"),
            include_str!("proximal.wgsl"),
            include_str!("sweep.wgsl")
        ),
    ),
    ("reduce", concat!(include_str!("common.wgsl"), include_str!("reduce.wgsl"))),
    (
        "relay",
        concat!(
            include_str!("common.wgsl"),
            include_str!("fft.wgsl"),
            include_str!("laplacian.wgsl"),
            include_str!("relay.wgsl"),
            include_str!("sweep.wgsl")
        ),
    ),
    ("residual", concat!(include_str!("common.wgsl"), include_str!("residual.wgsl"))),
    ("shrink", concat!(include_str!("common.wgsl"), include_str!("shrink.wgsl"))),
    ("spectrum", concat!(include_str!("common.wgsl"), include_str!("fft.wgsl"), include_str!("spectrum.wgsl"))),
    ("stencil", concat!(include_str!("common.wgsl"), include_str!("stencil.wgsl"))),
    (
        "vamp",
        concat!(
            include_str!("common.wgsl"),
            include_str!("fft.wgsl"),
            include_str!("vamp.wgsl"),
            include_str!("sweep.wgsl")
        ),
    ),
];
