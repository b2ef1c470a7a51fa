//! Whatever a file holds, a reader returns finite numbers or names the file in an error.

use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::{npy, read, seeded, text};

fn samples() -> Vec<(&'static str, Vec<u8>)> {
    vec![
        (
            "a.mtx",
            b"%%MatrixMarket matrix coordinate complex hermitian\n3 3 2\n2 1 1 2\n3 3 1D0 0\n"
                .into(),
        ),
        ("a.mtx", b"%%MatrixMarket matrix array real skew-symmetric\n3 3\n1\n2\n3\n".into()),
        ("a.mtx", b"%%MatrixMarket vector coordinate pattern general\n3 1\n2\n".into()),
        ("a.csv", "title\n\"a\";b\n1,5;−2\n(1+2j);4e3\n".into()),
        ("a.csv", b"\xff\xfe1\0,\x002\0\n\x003\0,\x004\0".into()),
        ("a.csv.gz", text::gzip(b"1,5\n2\n3,25\n")),
        ("a.npy", npy::file("'>c8'", "True", "(2, 1)", &[63; 16])),
    ]
}

fn check(name: &str, bytes: &[u8]) {
    match read(name, bytes) {
        Ok(array) => assert!(array.into_complex().iter().all(|z| z.is_finite())),
        Err(error) => assert!(error.to_string().contains(name)),
    }
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn damaged_files(
        (name, mut bytes) in select(samples()),
        edits in prop::collection::vec(
            (any::<Index>(), 0..3, prop_oneof![any::<u8>(), select(&b"019 \n\t,;.-+e\"'\\(j%"[..])]),
            1..4,
        ),
    ) {
        for (place, kind, byte) in edits {
            let at = place.index(bytes.len());
            match kind {
                0 => bytes[at] = byte,
                1 => bytes.insert(at, byte),
                _ => bytes.truncate(at + 1),
            }
        }
        check(name, &bytes);
    }

    #[test]
    fn arbitrary_tables(text in "(sep=.?\n)?[-+−0-2ejπ(),;.\"# \t\n]{0,24}") {
        check("a.csv", text.as_bytes());
    }
}
