//! The local maxima of an image.

use crate::numeric::image::Image;

/// The pixels that are higher than their neighbours and than `least` of their index, highest first.
pub fn peaks(image: &Image, least: impl Fn(usize) -> f32) -> Vec<[usize; 2]> {
    let high = image.values.iter().enumerate().filter(|&(i, &value)| value > least(i));
    let is_peak = |&at: &[usize; 2]| {
        // Of two equal neighbours the first is the peak.
        image.neighbours(at).all(|other| image[other] < image[at] || (image[other] == image[at] && other > at))
    };
    let mut found: Vec<_> = high.map(|(i, _)| [i % image.width, i / image.width]).filter(is_peak).collect();
    found.sort_by(|&a, &b| image[b].total_cmp(&image[a]));
    found
}
