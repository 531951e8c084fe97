//! The lines of an OBJ or MTL file.

use std::borrow::Cow;

use crate::basics::{Error, Result};

/// Calls `each` with every statement's keyword and the rest of it, with continued lines joined. An
/// error gets the line's number.
pub(super) fn statements(
    text: &str,
    mut each: impl FnMut(&str, &str) -> Result<(), String>,
) -> Result<()> {
    let text = if text.contains('\r') {
        Cow::Owned(text.replace("\r\n", "\n").replace('\r', "\n"))
    } else {
        text.into()
    };
    let mut lines = text
        .lines()
        .map(|line| line.trim_matches(|c: char| c.is_whitespace() || c == '\0' || c == '\x1a'))
        .enumerate();
    while let Some((number, line)) = lines.next() {
        let mut line = Cow::Borrowed(line);
        while line.ends_with('\\') && !line.starts_with('#') {
            line.to_mut().pop();
            line.to_mut()
                .extend([" ", lines.next().map_or("", |(_, next)| next)]);
        }
        let (keyword, rest) = line.split_once(char::is_whitespace).unwrap_or((&line, ""));
        each(keyword, rest.trim_start())
            .map_err(|cause| Error::InvalidData(format!("line {}: {cause}", number + 1)))?;
    }
    Ok(())
}

pub(super) fn words(rest: &str) -> impl Iterator<Item = &str> {
    rest.split_whitespace()
        .take_while(|word| !word.starts_with('#'))
}

/// Up to seven numbers, and how many there were.
pub(super) fn numbers(rest: &str, least: usize) -> Result<([f32; 7], usize), String> {
    doubles(rest, least).map(|(values, count)| (values.map(|value| value as f32), count))
}

/// As [`numbers`], for positions.
pub(super) fn doubles(rest: &str, least: usize) -> Result<([f64; 7], usize), String> {
    let (mut values, mut count) = ([0.0; 7], 0);
    for (value, word) in values.iter_mut().zip(words(rest)) {
        *value = word
            .parse()
            .map_err(|_| format!("{word:?} is not a number; write it like -1.5"))?;
        count += 1;
    }
    if count < least {
        return Err(format!(
            "it needs {least} numbers and has {count}; the file may be cut short"
        ));
    }
    Ok((values, count))
}
