//! What all the images of one command share.

use crate::args::Deblur;
use crate::restore::Devices;

pub struct Job<'a> {
    pub args: &'a Deblur,
    pub devices: Devices,
}
