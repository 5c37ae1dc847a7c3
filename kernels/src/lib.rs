//! The OpenCL C sources of cs-recover.
//!
//! They are a part of its GPU backends and no interface of their own: each needs the constants that `cs-gpu` puts in
//! front of it, and has one entry point, `run`.

/// Each kernel's name and its source.
pub const SOURCES: &[(&str, &str)] = &[
    (
        "admm",
        concat!(include_str!("common.cl"), include_str!("fft.cl"), include_str!("admm.cl"), include_str!("sweep.cl")),
    ),
    ("advance", concat!(include_str!("common.cl"), include_str!("advance.cl"))),
    ("centre", concat!(include_str!("common.cl"), include_str!("fft.cl"), include_str!("centre.cl"))),
    ("combine", concat!(include_str!("common.cl"), include_str!("combine.cl"))),
    (
        "exchange",
        concat!(
            include_str!("common.cl"),
            include_str!("fft.cl"),
            include_str!("exchange.cl"),
            include_str!("sweep.cl")
        ),
    ),
    ("multiply", concat!(include_str!("common.cl"), include_str!("multiply.cl"))),
    ("posterior", concat!(include_str!("common.cl"), include_str!("posterior.cl"))),
    (
        "proximal",
        concat!(
            include_str!("common.cl"),
            include_str!("fft.cl"),
            include_str!("proximal.cl"),
            include_str!("sweep.cl")
        ),
    ),
    ("reduce", concat!(include_str!("common.cl"), include_str!("reduce.cl"))),
    (
        "relay",
        concat!(include_str!("common.cl"), include_str!("fft.cl"), include_str!("relay.cl"), include_str!("sweep.cl")),
    ),
    ("residual", concat!(include_str!("common.cl"), include_str!("residual.cl"))),
    ("shrink", concat!(include_str!("common.cl"), include_str!("shrink.cl"))),
    ("spectrum", concat!(include_str!("common.cl"), include_str!("fft.cl"), include_str!("spectrum.cl"))),
    ("stencil", concat!(include_str!("common.cl"), include_str!("stencil.cl"))),
    (
        "vamp",
        concat!(include_str!("common.cl"), include_str!("fft.cl"), include_str!("vamp.cl"), include_str!("sweep.cl")),
    ),
];
