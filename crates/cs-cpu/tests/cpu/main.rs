//! The CPU backend against the oracles, and the solvers at sizes that need its speed.

mod conforms;
