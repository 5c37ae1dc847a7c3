//! Recovery and deblurring from start to finish, on the reference backend.

mod automatic;
mod cases;
mod control;
mod exact;
mod learned;
mod psfs;
mod skies;
