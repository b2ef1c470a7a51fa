//! Bytes to text: the one place that knows about encodings and line ends.

use crate::error::Fault;

pub(crate) fn decode(bytes: Vec<u8>) -> Result<String, Fault> {
    let mut text = match bytes.as_slice() {
        [b'P', b'K', 3, 4, ..] => {
            return Err(Fault::new(
                "this is a zip archive, such as .xlsx or .npz; save the data as CSV or .npy",
            ));
        }
        [0xff, 0xfe, 0, 0, ..] => utf32(&bytes, u32::from_le_bytes)?,
        [0, 0, 0xfe, 0xff, ..] => utf32(&bytes, u32::from_be_bytes)?,
        // Without a mark, UTF-16 shows in the zero byte of its first ASCII character.
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => utf16(&bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => utf16(&bytes, u16::from_be_bytes)?,
        // Code pages agree on digits and punctuation, so a wrong guess only garbles comments.
        _ => String::from_utf8(bytes)
            .unwrap_or_else(|error| error.as_bytes().iter().copied().map(char::from).collect()),
    };
    if text.contains('\0') {
        return Err(Fault::new("this is not a text file: it holds zero bytes"));
    }
    // Marks also stand inside files that were joined, and DOS ended a file with Ctrl-Z.
    for mark in ["\u{feff}", "ï»¿", "\u{1a}"] {
        if text.contains(mark) {
            text = text.replace(mark, "");
        }
    }
    // `\r\r\n` is a Windows line end that was translated twice.
    for line_end in ["\r\r\n", "\r\n", "\r"] {
        if text.contains(line_end) {
            text = text.replace(line_end, "\n");
        }
    }
    Ok(text)
}

/// The lines that are not blank, with their numbers from 1.
pub(crate) fn numbered_lines(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    (1..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty())
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, Fault> {
    let (units, rest) = bytes.as_chunks();
    let text = char::decode_utf16(units.iter().copied().map(unit)).collect::<Result<_, _>>();
    text.ok().filter(|_| rest.is_empty()).ok_or_else(|| damaged("UTF-16"))
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Result<String, Fault> {
    let (units, rest) = bytes.as_chunks();
    let text = units.iter().copied().map(unit).map(char::from_u32).collect::<Option<_>>();
    text.filter(|_| rest.is_empty()).ok_or_else(|| damaged("UTF-32"))
}

fn damaged(encoding: &str) -> Fault {
    Fault::new(format!("the file begins as {encoding} text, but is damaged or not text at all"))
}
