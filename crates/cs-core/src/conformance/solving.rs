//! Checks of whole solves on an engine: known answers, and minima that slow solvers confirm.

use super::minimum::Instance;
use super::{Failure, Passed};
use crate::{
    Engine, Error, KernelKind, Matvec, Operator, Precision, Prior, Psf, Random, Result, Settings, Solution, Solver,
    Status,
};

const SOLVERS: [Solver; 3] = [Solver::Ista, Solver::Fista, Solver::Admm];

/// Runs every solver with every product, ADMM with every prior that it serves, and message passing, against
/// independent solvers and known answers.
///
/// The objective must come within 1e-6 of the minimum in `f64` and 1e-4 in `f32`, and no gap may understate its excess.
pub fn solvers(engine: &Engine) -> Result<Passed, Failure> {
    let accuracy = if engine.precision() == Precision::F64 { 1e-6 } else { 1e-4 };
    let mut suite = Suite { engine, accuracy, passed: Passed::default(), check: String::new(), shape: Vec::new() };
    match suite
        .known_answers()
        .and_then(|()| suite.lasso())
        .and_then(|()| suite.priors())
        .and_then(|()| suite.learned())
    {
        Ok(()) => Ok(suite.passed),
        Err(error) => Err(Failure { check: suite.check, shape: suite.shape, cause: error.to_string() }),
    }
}

struct Suite<'a> {
    engine: &'a Engine,
    accuracy: f64,
    passed: Passed,
    /// The check under way, and its grid.
    check: String,
    shape: Vec<usize>,
}

impl Suite<'_> {
    fn settings(&self) -> Settings {
        Settings::new().tolerance(0.2 * self.accuracy).max_iterations(100_000)
    }

    fn require(&mut self, holds: bool, otherwise: std::fmt::Arguments<'_>) -> Result<()> {
        self.passed.checks += 1;
        if holds { Ok(()) } else { Err(Error::invalid("result", otherwise.to_string())) }
    }

    fn known_answers(&mut self) -> Result<()> {
        let (y, rows) = ([3.0, -1.0, 0.5, -2.0], [0, 1, 2, 3]);
        let (identity, base) = (Operator::identity(&[4])?, [2.0, 0.0, 0.0, -1.0]);
        let loud = Operator::new(&[4], &[1000.0, 0.0, 0.0, 0.0], &rows)?;
        let difference = Operator::new(&[4], &[1.0, -1.0, 0.0, 0.0], &rows)?;
        let (pixel, weights) = (Prior::pixel(), vec![0.0, 0.0, 1.0, 1.0]);
        let cases = [
            ("the base case", &identity, y, Some(1.0), pixel.clone(), base, 4.625),
            ("scaled data", &identity, y.map(|v| 1e4 * v), Some(1e4), pixel.clone(), base.map(|v| 1e4 * v), 4.625e8),
            ("a scaled kernel", &loud, y.map(|v| 1e3 * v), Some(1e6), pixel.clone(), base, 4.625e6),
            ("weights", &identity, y, Some(1.0), pixel.clone().weights(weights), [3.0, -1.0, 0.0, -1.0], 1.625),
            (
                "a sign constraint",
                &identity,
                y,
                Some(1.0),
                pixel.clone().nonnegative(true),
                [2.0, 0.0, 0.0, 0.0],
                5.125,
            ),
            ("zero data", &identity, [0.0; 4], None, pixel.clone(), [0.0; 4], 0.0),
            ("the largest α", &identity, y, Some(3.0), pixel.clone(), [0.0; 4], 7.125),
            ("a zero eigenvalue", &difference, [3.0, 0.0, 0.0, -3.0], Some(1.0), pixel, [2.5, 0.0, 0.0, 0.0], 2.75),
        ];
        self.shape = vec![4];
        for (name, operator, y, alpha, prior, answer, minimum) in cases {
            for solver in SOLVERS {
                self.check = format!("{name} by {solver}");
                let settings = Settings { alpha, ..self.settings().solver(solver).prior(prior.clone()) };
                let Solution { x, report } = self.engine.solve(operator, &y, &settings)?;
                let size = answer.iter().fold(0.0, |size: f64, v: &f64| size.max(v.abs()));
                let near = x.iter().zip(answer).all(|(x, answer)| (x - answer).abs() <= self.accuracy.sqrt() * size);
                self.require(near, format_args!("the answer is {x:?}, not {answer:?}"))?;
                let right = (report.objective - minimum).abs() <= self.accuracy * minimum;
                self.require(right, format_args!("the objective is {}, not {minimum}", report.objective))?;
                self.require(report.status == Status::Converged, format_args!("the status is {}", report.status))?;
            }
        }

        (self.check, self.shape) = ("a star under a lopsided PSF".into(), vec![16, 16]);
        let psf: Vec<f64> = (0..25).map(|i| if i == 3 { 30.0 } else { f64::from(i % 7) }).collect();
        let blur = Operator::identity(&[16, 16])?.with_psf(Psf::new(&[5, 5], &psf)?)?;
        let y = blur.apply(&(0..256).map(|i| f64::from(i == 5 * 16 + 9)).collect::<Vec<_>>())?;
        let star = self.engine.solve(&blur, &y, &Settings::new())?.x[5 * 16 + 9];
        self.require((star - 1.0).abs() < 0.01, format_args!("the star at (5, 9) came back as {star}"))
    }

    fn lasso(&mut self) -> Result<()> {
        let shapes: [&[usize]; 4] = [&[48], &[37], &[5, 9], &[3, 4, 5]];
        for (index, axes) in shapes.into_iter().enumerate() {
            let instance = Instance::random(axes, index == 2, index as u64)?;
            let weights = (0..instance.operator.columns()).map(|i| 0.5 + (i % 4) as f64).collect();
            let prior = if index == 3 { Prior::pixel().weights(weights).nonnegative(true) } else { Prior::pixel() };
            let minimum = instance.minimum(&prior, 0.08)?;
            for matvec in [Matvec::Fft, Matvec::Direct, Matvec::Dense] {
                for solver in SOLVERS {
                    let settings = self.settings().solver(solver).matvec(matvec);
                    match self.reaches(&instance, &prior, 0.08, settings, minimum) {
                        Err(Error::Unsupported(_)) if matvec != Matvec::Fft => {
                            self.passed.skip(if solver == Solver::Admm {
                                "ADMM by O(n²) sums"
                            } else {
                                "O(n²) sums"
                            });
                        }
                        outcome => outcome?,
                    }
                }
            }
        }
        Ok(())
    }

    fn priors(&mut self) -> Result<()> {
        let weights = || (0..30).map(|i| 0.25 + f64::from(i % 3)).collect();
        let cases: [(&[usize], Prior); 8] = [
            (&[23], Prior::tv()),
            (&[5, 6], Prior::tv().nonnegative(true)),
            (&[2, 3, 5], Prior::tv().weights(weights())),
            (&[5, 6], Prior::smooth()),
            (&[5, 6], Prior::smooth().huber(0.1).nonnegative(true)),
            (&[5, 6], Prior::smooth().order(2).weights(weights())),
            (&[5, 6], Prior::starlet().bands(2)),
            (&[19], Prior::starlet().nonnegative(true)),
        ];
        for (index, (axes, prior)) in cases.iter().enumerate() {
            let instance = Instance::random(axes, index % 3 == 1, 10 + index as u64)?;
            let settings = self.settings().tolerance(0.1 * self.accuracy);
            self.reaches(&instance, prior, 0.05, settings, instance.minimum(prior, 0.05)?)?;
        }
        Ok(())
    }

    /// Message passing has no objective, so it is held to the signal itself, from too few samples for the LASSO.
    fn learned(&mut self) -> Result<()> {
        for (axes, clumped) in [(&[1500][..], false), (&[31, 37], true)] {
            (self.check, self.shape) = ("vamp with the learned prior".into(), axes.to_vec());
            let n: usize = axes.iter().product();
            let mut signal = Random::new(1).sparse_signal(n, if clumped { n } else { n / 10 })?;
            let inside = |i: usize| i / 37 % 16 < 5 && i % 37 % 19 < 6;
            signal.iter_mut().enumerate().filter(|(i, _)| clumped && !inside(*i)).for_each(|(_, v)| *v = 0.0);
            let operator = Operator::seeded(axes, KernelKind::Gaussian, 1, n * if clumped { 23 } else { 30 } / 100)?;
            let settings = Settings::new().prior(Prior::learned()).truth(signal.clone());
            let report = self.engine.solve(&operator, &operator.apply(&signal)?, &settings)?.report;
            let close = |mse: Option<f64>| mse.is_some_and(|mse| mse < 1e-10);
            let (status, mse, predicted) = (report.status, report.mse, report.predicted_mse);
            let right = status == Status::Converged && close(mse) && close(predicted);
            self.require(right, format_args!("it ends {status} at an MSE of {mse:?}, and predicts {predicted:?}"))?;
        }
        Ok(())
    }

    fn reaches(
        &mut self,
        instance: &Instance,
        prior: &Prior,
        alpha: f64,
        settings: Settings,
        minimum: f64,
    ) -> Result<()> {
        self.check = format!("{} with the {} product and the {} prior", settings.solver, settings.matvec, prior.kind);
        self.shape = instance.operator.shape().to_vec();
        let mut prepared = self.engine.prepare(&instance.operator, settings.matvec)?;
        prepared.load(&instance.y, instance.inverse_variances.as_deref())?;
        let settings = settings.prior(prior.clone()).alpha(alpha);
        // A few iterations first, for a gap that is far from zero.
        for settings in [settings.clone().max_iterations(7), settings] {
            let Solution { x, report } = prepared.solve(&settings)?;
            let objective = instance.objective(prior, alpha, &x)?;
            let (excess, accuracy) = ((objective - minimum) / objective, self.accuracy);
            let honest = (report.objective - objective).abs() <= 0.1 * accuracy * objective;
            self.require(honest, format_args!("it reports {} for an objective of {objective}", report.objective))?;
            let bounded = report.gap.is_none_or(|gap| gap >= excess);
            self.require(bounded, format_args!("the gap {:?} is below the excess {excess:e}", report.gap))?;
            if settings.max_iterations > 7 {
                self.require(excess.abs() <= accuracy, format_args!("it ends {excess:e} from the minimum"))?;
            }
        }
        Ok(())
    }
}
