//! Decodes the text files that people write, however their editors saved them.

use crate::basics::{Error, Result};

/// UTF-8, or UTF-16 in either byte order, with or without a byte-order mark.
pub(crate) fn decode(bytes: &[u8]) -> Result<String> {
    let wide = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        let (units, odd) = bytes.as_chunks();
        let units: Vec<_> = units.iter().map(|&pair| unit(pair)).collect();
        let text = String::from_utf16(&units).ok().filter(|_| odd.is_empty());
        text.ok_or_else(|| {
            Error::InvalidData("the text is damaged UTF-16; save it as UTF-8".into())
        })
    };
    match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => Err(Error::InvalidData(
            "the text is UTF-32; save it as UTF-8".into(),
        )),
        [0xff, 0xfe, rest @ ..] => wide(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => wide(rest, u16::from_be_bytes),
        [1..=255, 0, ..] => wide(bytes, u16::from_le_bytes),
        [0, 1..=255, ..] => wide(bytes, u16::from_be_bytes),
        _ => {
            let bytes = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes);
            std::str::from_utf8(bytes)
                .map(String::from)
                .map_err(|error| {
                    let line = 1 + bytes[..error.valid_up_to()]
                        .iter()
                        .filter(|&&byte| byte == b'\n')
                        .count();
                    Error::InvalidData(format!("line {line} is not UTF-8; save the file as UTF-8"))
                })
        }
    }
}
