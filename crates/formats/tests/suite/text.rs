use std::io::Write;

use flate2::write::GzEncoder;
use paradiag_formats::{limits, read_array, read_text};

use crate::{assert_refused, read, real, with_file};

pub fn gzip(content: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(content).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn encodings_and_line_ends_give_the_same_text() {
    let clean = "a = \"π\"\nb = 2\n";
    for line_end in ["\n", "\r\n", "\r", "\r\r\n"] {
        for mark in ["", "\u{feff}"] {
            let text = format!("{mark}{}", clean.replace('\n', line_end));
            let little = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
            let wide = format!("\u{feff}{text}")
                .chars()
                .flat_map(|c| u32::from(c).to_le_bytes())
                .collect();
            for bytes in [little, big, wide, text.into_bytes()] {
                assert_eq!(with_file("a.toml", bytes, |path| read_text(path)).unwrap(), clean);
            }
        }
    }
}

#[test]
fn a_title_in_a_legacy_code_page_does_no_harm() {
    assert_eq!(read("a.csv", b"T in \xb0C\n1.5\n").unwrap(), real(&[[1.5]]));
}

#[test]
fn gzip_is_unpacked_and_checked() {
    let packed = gzip(b"%%MatrixMarket matrix array real general\n1 1\n3\n");
    assert_eq!(read("a.mtx.gz", &packed).unwrap(), real(&[[3.0]]));
    assert_refused("a.mtx.gz", &packed[..packed.len() - 5], "cut short");
    assert_refused("a.MTX.gz", gzip(b"1 1\n3\n"), "no banner");
}

#[test]
fn what_is_not_text_is_named() {
    assert_refused("a.xlsx", b"PK\x03\x04", "zip archive");
    assert_refused("a.csv", b"123\0\0", "not a text file");
    assert_refused("a.csv", b"\xff\xfe1\0,", "UTF-16");
    assert!(read_array("absent.csv").unwrap_err().to_string().contains("cannot read absent.csv"));
}

#[test]
fn size_limits_hold_before_and_after_unpacking() {
    let long = vec![b' '; limits::TEXT_BYTES as usize + 1];
    for bytes in [gzip(&long), long] {
        let error = with_file("a.toml", bytes, |path| read_text(path)).unwrap_err();
        assert!(error.to_string().contains("limit of 4 MiB"), "{error}");
    }
    let error = with_file("a.csv", "", |path| {
        std::fs::File::create(path).unwrap().set_len(limits::DATA_BYTES + 1).unwrap();
        read_array(path).unwrap_err()
    });
    assert!(error.to_string().contains("limit of 2048 MiB"), "{error}");
}
