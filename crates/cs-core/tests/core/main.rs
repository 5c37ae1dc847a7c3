//! Tests of the operators and solvers against independent oracles.

mod backends;
mod operators;
