//! The choices that fix a problem, whoever made them.

use std::fmt;
use std::str::FromStr;

use crate::{Error, Prior, PriorKind, Result};

/// A constant level under the signal, which the prior does not penalise. It is part of the result.
///
/// Only the `pixel` prior and a sign constraint can tell one level from another.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Background {
    /// Estimated with the signal.
    Auto,
    /// Zero.
    None,
    /// This level, in the signal's units.
    Value(f64),
}

impl fmt::Display for Background {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Auto => f.pad("auto"),
            Self::None => f.pad("none"),
            Self::Value(level) => write!(f, "{level:?}"),
        }
    }
}

impl FromStr for Background {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match (text, text.parse::<f64>()) {
            ("auto", _) => Ok(Self::Auto),
            ("none", _) => Ok(Self::None),
            (_, Ok(level)) if level.is_finite() => Ok(Self::Value(level)),
            _ => Err(Error::invalid("background", format!("{text:?} cannot be read; give auto, none or a number"))),
        }
    }
}

/// The choices that repeat a result without the search, through [`Options::recipe`](super::Options::recipe).
///
/// They are in the units of the data, so the tiles of a mosaic can share them.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Recipe {
    /// The family of the prior.
    pub prior: PriorKind,
    /// For `smooth`: 1 is the gradient and 2 the Laplacian. Otherwise 1.
    pub order: usize,
    /// The weight of the prior, or 0 for `learned`, which has none.
    pub alpha: f64,
    /// The rounds of reweighting.
    pub reweight: usize,
    /// The noise, where the result depends on it.
    pub noise: Option<f64>,
    /// The level that was in force, never [`Background::Auto`].
    pub background: Background,
    /// Whether values below that level were forbidden.
    pub nonnegative: bool,
    /// Whether the support was refitted.
    pub debias: bool,
}

impl Recipe {
    /// The prior alone.
    pub(super) fn plain(prior: &Prior, alpha: f64) -> Self {
        Self {
            prior: prior.kind,
            order: prior.order,
            alpha,
            reweight: 0,
            noise: None,
            background: if prior.free_level { Background::Auto } else { Background::None },
            nonnegative: prior.nonnegative,
            debias: false,
        }
    }

    /// The arguments of `csrec` that make these choices. Numbers have every digit.
    pub fn flags(&self) -> Vec<String> {
        let valued = [
            ("--prior", Some(self.prior.to_string())),
            ("--order", (self.order != 1).then(|| self.order.to_string())),
            ("--alpha", (self.prior != PriorKind::Learned).then(|| format!("{:?}", self.alpha))),
            ("--reweight", (self.reweight > 0).then(|| self.reweight.to_string())),
            ("--noise", self.noise.map(|noise| format!("{noise:?}"))),
            ("--background", (self.background != Background::None).then(|| self.background.to_string())),
        ];
        let mut flags = Vec::new();
        for (flag, value) in valued {
            match value {
                // On its own, a negative number would be taken for a flag.
                Some(value) if value.starts_with('-') => flags.push(format!("{flag}={value}")),
                Some(value) => flags.extend([flag.into(), value]),
                None => {}
            }
        }
        flags.extend(self.nonnegative.then(|| "--nonneg".into()));
        flags.extend(self.debias.then(|| "--debias".into()));
        flags
    }
}
