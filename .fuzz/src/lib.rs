//! What must hold for any bytes at all.

use cs_io::{Contents, ReadOptions, open_bytes};

/// Arrays of more values than this are refused. A small file may rightly hold a large one, which only costs time here.
const LARGEST: usize = 1 << 22;

/// Reads the bytes, and checks that what comes back is consistent.
pub fn check(bytes: &[u8], options: ReadOptions) {
    let options =
        options.working_bytes(|shape| if shape.iter().product::<usize>() > LARGEST { u64::MAX / 2 } else { 0 });
    let (len, metadata) = match open_bytes(bytes, &options) {
        Ok(Contents::Data(data)) => {
            let len = data.values().len();
            assert_eq!(data.shape().iter().product::<usize>(), len);
            assert!(len > 0 && data.values().iter().all(|value| !value.is_infinite()));
            let (shape, values, metadata) = data.into_volumes().expect("a small array can be turned").into_parts();
            assert_eq!((shape.iter().product::<usize>(), values.len()), (len, len));
            assert!(metadata.axis_letters(&shape).is_none_or(|letters| letters.len() == shape.len()));
            (len, metadata)
        }
        Ok(Contents::Measurements(file)) => {
            assert_eq!(file.y().len(), file.frames() * file.operator().rows());
            assert!(file.y().iter().all(|value| value.is_finite()));
            let shape = file.shape().to_vec();
            let metadata = file.into_parts().2;
            assert!(metadata.axis_letters(&shape).is_none_or(|letters| letters.len() == shape.len()));
            (shape.iter().product(), metadata)
        }
        Ok(_) => return,
        Err(error) => return assert!(!error.to_string().contains(char::is_control)),
    };
    assert!(metadata.positions().is_none_or(|positions| positions.len() == len));
    for card in metadata.header().cards().iter().chain(metadata.header().beam_after(Some(2.0)).0.cards()) {
        assert!(card.len() == 80 && card.bytes().all(|byte| matches!(byte, b' '..=b'~')), "{card:?}");
    }
}
