//! The form of a prior, apart from its numbers.

use crate::Shape;
use crate::backend::Transform;

/// What decides the form of ADMM's state and of its x-update.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Structure {
    pub transform: Transform,
    /// The sign constraint has a split of its own.
    pub constrained: bool,
    pub free_level: bool,
}

impl Structure {
    /// The `pixel` prior with no option.
    pub const PLAIN: Self = Self { transform: Transform::Identity, constrained: false, free_level: false };

    /// The number of filters in W.
    pub fn filters(self, shape: &Shape) -> usize {
        let (groups, size) = self.transform.groups(shape);
        groups * size
    }

    /// The transform of each term.
    pub fn transforms(self) -> Vec<Transform> {
        [self.transform].into_iter().chain(self.constrained.then_some(Transform::Identity)).collect()
    }
}
