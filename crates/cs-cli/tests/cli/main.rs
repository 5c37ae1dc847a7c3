//! Drives the binary as a user would.

mod batch;
mod bench;
mod cases;
mod demo;
mod devices;
mod faults;
mod real_data;
mod sandbox;
mod sky;
mod workflow;
