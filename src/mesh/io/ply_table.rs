//! The header and the rows of a PLY file: text, or binary in either byte order.

use super::{Context, damaged};
use crate::basics::Result;

/// A type's two names, its size, and whether it is signed (1), unsigned (0) or a float (2).
pub(super) type Scalar = (&'static str, &'static str, usize, u8);
const SCALARS: [Scalar; 8] = [
    ("char", "int8", 1, 1),
    ("uchar", "uint8", 1, 0),
    ("short", "int16", 2, 1),
    ("ushort", "uint16", 2, 0),
    ("int", "int32", 4, 1),
    ("uint", "uint32", 4, 0),
    ("float", "float32", 4, 2),
    ("double", "float64", 8, 2),
];

/// One property, with its values once they are read.
pub(super) struct Property {
    pub name: String,
    pub scalar: Scalar,
    /// The type of a list's length.
    pub length: Option<Scalar>,
    pub values: Vec<f64>,
    /// Where each list ends in `values`.
    ends: Vec<usize>,
}

pub(super) struct Element {
    pub name: String,
    pub count: usize,
    pub properties: Vec<Property>,
}

impl Property {
    pub fn list(&self, row: usize) -> &[f64] {
        &self.values[row.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[row]]
    }
}

impl Element {
    fn rows(&self) -> usize {
        if self.properties.is_empty() {
            0
        } else {
            self.count
        }
    }

    fn read_row(&mut self, mut next: impl FnMut(Scalar) -> Option<f64>) -> Option<()> {
        for property in &mut self.properties {
            for _ in 0..property.length.map_or(Some(1.0), &mut next)? as usize {
                property.values.push(next(property.scalar)?);
            }
            property
                .ends
                .extend(property.length.map(|_| property.values.len()));
        }
        Some(())
    }
}

fn binary(bytes: &mut &[u8], (_, _, size, kind): Scalar, big_endian: bool) -> Option<f64> {
    let bytes = bytes.split_off(..size)?;
    let bits = (0..size).fold(0u64, |bits, k| {
        bits << 8 | u64::from(bytes[if big_endian { k } else { size - 1 - k }])
    });
    Some(match (kind, size) {
        (0, _) => bits as f64,
        (1, _) => ((bits << (64 - 8 * size)) as i64 >> (64 - 8 * size)) as f64,
        (_, 4) => f32::from_bits(bits as u32).into(),
        _ => f64::from_bits(bits),
    })
}

/// Reads every row from one run of values. The error is the name of the element where they fail.
fn read_run(
    elements: &mut [Element],
    mut next: impl FnMut(Scalar) -> Option<f64>,
) -> Result<(), String> {
    for element in elements {
        for _ in 0..element.rows() {
            element
                .read_row(&mut next)
                .ok_or_else(|| element.name.clone())?;
        }
    }
    Ok(())
}

/// Reads a row from each line, and gives a warning of values that the header does not declare.
fn read_lines(elements: &mut [Element], text: &str, first_line: usize) -> Result<Option<String>> {
    let mut lines = (first_line..)
        .zip(text.lines())
        .filter(|(_, line)| !line.trim().is_empty());
    let mut longer = Vec::new();
    for element in elements {
        for _ in 0..element.rows() {
            let Some((number, line)) = lines.next() else {
                return Err(damaged(format_args!(
                    "the PLY's {} data is cut short",
                    element.name
                )));
            };
            let mut words = line.split_whitespace();
            if element.read_row(|_| words.next()?.parse().ok()).is_none() {
                return Err(damaged(format_args!(
                    "line {number}: the {} has too few values, or one that is not a number",
                    element.name
                )));
            }
            longer.extend(words.next().map(|_| number));
        }
    }
    longer.extend(lines.map(|(number, _)| number));
    Ok(longer.first().map(|first| {
        format!(
            "values that the header does not declare are left out of {} lines, from line {first}",
            longer.len()
        )
    }))
}

fn read_text(elements: &mut [Element], text: &str, first_line: usize) -> Result<Option<String>> {
    let text = text.trim_end_matches(['\0', '\x1a']);
    read_lines(elements, text, first_line).or_else(|error| {
        // Some writers wrap or join rows. That is safe to read only if the values come out even.
        for property in elements
            .iter_mut()
            .flat_map(|element| &mut element.properties)
        {
            (property.values, property.ends) = (Vec::new(), Vec::new());
        }
        let mut words = text.split_whitespace();
        let read = read_run(elements, |_| words.next()?.parse().ok());
        if read.is_ok() && words.next().is_none() {
            Ok(None)
        } else {
            Err(error)
        }
    })
}

/// The elements with their values, and the textures' paths.
pub(super) fn parse(
    mut bytes: &[u8],
    context: &mut Context,
) -> Result<(Vec<Element>, Vec<String>)> {
    let (mut elements, mut textures) = (Vec::<Element>::new(), Vec::new());
    let (mut big_endian, mut lines) = (None, 0);
    loop {
        let end = bytes
            .iter()
            .position(|&byte| byte == b'\n')
            .ok_or_else(|| damaged("the PLY header does not end"))?;
        let line = String::from_utf8_lossy(&bytes[..end]);
        (bytes, lines) = (&bytes[end + 1..], lines + 1);
        let wrong = || {
            damaged(format_args!(
                "the PLY header's line {:?} makes no sense",
                line.trim()
            ))
        };
        let scalar = |name: &str| {
            SCALARS
                .into_iter()
                .find(|scalar| scalar.0 == name || scalar.1 == name)
                .ok_or_else(wrong)
        };
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["end_header"] => break,
            ["format", format, ..] => {
                big_endian = (format != "ascii").then_some(format == "binary_big_endian")
            }
            ["comment", "TextureFile", ref path @ ..] => {
                textures.push(path.join(" ").replace('\\', "/"))
            }
            ["element", name, count] => {
                let count = count.parse().map_err(|_| wrong())?;
                context
                    .limits
                    .check_triangles(count as u64 / if name == "face" { 1 } else { 3 })?;
                elements.push(Element {
                    name: name.into(),
                    count,
                    properties: Vec::new(),
                });
            }
            ["property", ref types @ .., last, name] => {
                let length = types.get(1).map(|name| scalar(name)).transpose()?;
                let property = Property {
                    name: name.into(),
                    scalar: scalar(last)?,
                    length,
                    values: Vec::new(),
                    ends: Vec::new(),
                };
                elements
                    .last_mut()
                    .ok_or_else(wrong)?
                    .properties
                    .push(property);
            }
            _ => {}
        }
    }
    match big_endian {
        Some(big_endian) => read_run(&mut elements, |scalar| {
            binary(&mut bytes, scalar, big_endian)
        })
        .map_err(|name| damaged(format_args!("the PLY's {name} data is cut short")))?,
        None => context.warnings.extend(read_text(
            &mut elements,
            &String::from_utf8_lossy(bytes),
            lines + 1,
        )?),
    }
    Ok((elements, textures))
}
