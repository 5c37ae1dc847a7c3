//! A solver with its product and parameters, and its name.

use cs_recover::{Matvec, Settings, Solver};

pub const ALPHA: f64 = 1e-4;

/// The paper's ρ, σ and τ.
const PAPER_PARAMETER: f64 = 0.1;

#[derive(Clone, Copy, PartialEq)]
pub struct Method {
    pub solver: Solver,
    pub matvec: Matvec,
    pub paper_parameters: bool,
}

impl Method {
    pub fn settings(self) -> Settings {
        let settings = Settings::new().solver(self.solver).matvec(self.matvec).alpha(ALPHA);
        match (self.paper_parameters, self.solver) {
            (false, _) => settings,
            (true, Solver::Admm) => settings.rho(PAPER_PARAMETER).sigma(PAPER_PARAMETER),
            // The paper's ISTA thresholds at α and not at τα, which is to solve for α/τ.
            (true, _) => settings.step(PAPER_PARAMETER).alpha(ALPHA / PAPER_PARAMETER),
        }
    }

    /// Whether it recovers the signal in tens of iterations, and not thousands.
    pub fn is_quick(self) -> bool {
        !self.paper_parameters && self.solver != Solver::Ista
    }
}

/// The paper's name for a method, where it has one.
pub fn method_name(solver: &str, matvec: &str, paper_parameters: bool) -> String {
    let solver = solver.to_uppercase();
    match (matvec, paper_parameters) {
        ("dense", true) => format!("P{solver}"),
        ("direct", true) => format!("CP{solver}"),
        (_, true) => format!("FFT {solver}"),
        ("fft", false) => solver,
        _ => format!("{solver}, {matvec}"),
    }
}
