//! The mathematics of cs-recover.
