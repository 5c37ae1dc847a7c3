//! What must hold for any bytes at all.

use cs_io::{Contents, ReadOptions, open_bytes};

/// Reads the bytes, and checks that what comes back is consistent.
pub fn check(bytes: &[u8], options: &ReadOptions) {
    let (len, metadata) = match open_bytes(bytes, options) {
        Ok(Contents::Data(data)) => {
            assert_eq!(data.shape().iter().product::<usize>(), data.values().len());
            assert!(!data.values().is_empty() && data.values().iter().all(|value| !value.is_infinite()));
            (data.values().len(), data.into_parts().2)
        }
        Ok(Contents::Measurements(file)) => {
            assert_eq!(file.y().len(), file.frames() * file.operator().rows());
            assert!(file.y().iter().all(|value| value.is_finite()));
            (file.shape().iter().product(), file.into_parts().2)
        }
        Ok(_) => return,
        Err(error) => return assert!(!error.to_string().contains(char::is_control)),
    };
    assert!(metadata.positions().is_none_or(|positions| positions.len() == len));
    for card in metadata.header().cards() {
        assert!(card.len() == 80 && card.bytes().all(|byte| matches!(byte, b' '..=b'~')), "{card:?}");
    }
}
