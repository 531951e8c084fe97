//! The report as one HTML page that needs no other file and runs no script.

use std::fmt::Write;

use base64::{Engine, engine::general_purpose::STANDARD};
use indicatif::HumanBytes;
use rayon::prelude::*;

use super::{Entry, Report, Status};
use crate::basics::{Error, Limits, Result};
use crate::container::Texture;
use crate::texture::metrics::difference;
use crate::texture::{ColorSpace, Image, ImageView, hdr, write_png};
use crate::tool::bake::executor::local;
use crate::tool::{disk, tiles};

/// How many of the worst images are shown, and the most pixels along a side of each.
const SHOWN: usize = 12;
const CROP: u32 = 192;
const GAIN: u8 = 8;

fn escape(text: &str) -> String {
    let mut escaped = String::new();
    for c in text.chars() {
        match c {
            '&' | '<' | '>' | '"' | '\'' => _ = write!(escaped, "&#{};", c as u32),
            _ => escaped.push(c),
        }
    }
    escaped
}

/// The corner of the crop that holds the most error.
fn worst_corner(errors: &Image, (width, height): (u32, u32)) -> (u32, u32) {
    let starts = |side: u32, crop: u32| {
        (0..side)
            .step_by(crop as usize)
            .map(move |start| start.min(side - crop))
    };
    let corners = starts(errors.height(), height)
        .flat_map(|y| starts(errors.width(), width).map(move |x| (x, y)));
    let error = |&(left, top): &(u32, u32)| {
        let texels =
            (top..top + height).flat_map(|y| (left..left + width).map(move |x| errors.pixel(x, y)));
        texels
            .flat_map(|[r, g, b, _]| [r, g, b])
            .map(|error| u64::from(error).pow(2))
            .sum::<u64>()
    };
    corners.max_by_key(error).unwrap_or_default()
}

impl Report {
    /// An entry's image file and texture file; for a set, those of its worst tile.
    fn files(&self, entry: &Entry, extension: &str, limits: &Limits) -> Result<(Vec<u8>, Vec<u8>)> {
        let (input, output) = (
            self.project.join(&entry.input),
            self.output.join(&entry.output),
        );
        let Some(id) = entry.worst_tile else {
            return Ok((disk::read(&input, limits)?, disk::read(&output, limits)?));
        };
        let overrides = entry.spec.as_ref().map(|spec| spec.values.overrides);
        let image =
            tiles::open(&input, overrides.unwrap_or_default(), limits.max_bytes)?.read(id)?;
        let texture = tiles::open_written(&output, extension, limits.max_bytes)?.read(id)?;
        image
            .zip(texture)
            .ok_or_else(|| Error::InvalidData(format!("tile {id} is gone")))
    }

    /// The original, the texture and their difference, where they differ most.
    fn pictures(&self, entry: &Entry, limits: &Limits) -> Result<String> {
        let Some(recipe) = entry.spec.as_ref().and_then(|spec| spec.texture()) else {
            return Ok(String::new());
        };
        let (image, file) = self.files(entry, &recipe.write.container.to_string(), limits)?;
        let levels = recipe.levels(&image, limits)?;
        let (original, baked) = (
            &levels.images()[0],
            local::decoded(&Texture::read(&file, limits)?, &levels)?,
        );
        let errors = difference(original, &baked, GAIN)?;
        let size = (original.width().min(CROP), original.height().min(CROP));
        let (left, top) = worst_corner(&errors, size);
        let captions = [
            format!("original, from {left}, {top}"),
            recipe.encoding(&levels).format.to_string(),
            format!("difference × {GAIN}"),
        ];
        let mut html = String::new();
        for (image, caption) in [original, &baked, &errors].into_iter().zip(captions) {
            let mut png = Vec::new();
            let mut crop = ImageView::from(image).rearranged(size, |x, y| (left + x, top + y));
            if crop.is_hdr() {
                crop = hdr::clamped(&crop, ColorSpace::Srgb);
            }
            write_png(&crop, ColorSpace::Srgb, &mut png)?;
            let png = STANDARD.encode(png);
            _ = write!(
                html,
                "<figure><img alt=\"{caption}\" src=\"data:image/png;base64,{png}\"><figcaption>{caption}</figcaption></figure>"
            );
        }
        Ok(html)
    }

    fn worst(&self, limits: &Limits) -> String {
        let mut measured: Vec<_> = self
            .entries
            .iter()
            .filter_map(|entry| Some((entry.psnr?, entry)))
            .collect();
        measured.sort_by(|a, b| a.0.total_cmp(&b.0));
        measured.truncate(SHOWN);
        let section = |&(psnr, entry): &(f64, &Entry)| {
            let tile = entry
                .worst_tile
                .map_or(String::new(), |id| format!(", tile {id}"));
            let pictures = self
                .pictures(entry, limits)
                .unwrap_or_else(|error| escape(&error.to_string()));
            format!(
                "<h3>{}{tile}: {psnr:.2} dB</h3>\n<div class=pictures>{pictures}</div>\n",
                escape(&entry.output)
            )
        };
        measured.par_iter().map(section).collect()
    }

    /// The page that `--report FILE.html` writes. It reads the worst textures and their sources
    /// again, to show them.
    pub fn to_html(&self) -> String {
        let limits = &self.limits;
        let (mut failures, mut rows) = (String::new(), String::new());
        for entry in &self.entries {
            let (input, output) = (escape(&entry.input), escape(&entry.output));
            if let Some(error) = &entry.error {
                _ = writeln!(
                    failures,
                    "<li class=failed><b>{input}</b>: {}</li>",
                    escape(error)
                );
            }
            let status = format!("{:?}", entry.status).to_lowercase();
            let format = entry
                .format
                .clone()
                .unwrap_or_else(|| entry.kind.to_string());
            let sizes = [entry.input_bytes, entry.output_bytes].map(|bytes| {
                if bytes == 0 {
                    String::new()
                } else {
                    HumanBytes(bytes).to_string()
                }
            });
            let quality = entry
                .psnr
                .or(entry.snr)
                .map_or(String::new(), |decibels| format!("{decibels:.2}"));
            _ = writeln!(
                rows,
                "<tr class={status}><td>{input}<td>{output}<td>{format}<td>{status}<td class=number>{}<td class=number>{}<td class=number>{quality}",
                sizes[0], sizes[1]
            );
        }
        let item = |input: &str, text: &str| {
            format!("<li><b>{}</b>: {}</li>\n", escape(input), escape(text))
        };
        let of_entry = |entry: &Entry| -> String {
            entry
                .warnings
                .iter()
                .map(|warning| item(&entry.output, warning))
                .collect()
        };
        let warnings: String = self.entries.iter().map(of_entry).collect();
        let skipped: String = self
            .skipped_files
            .iter()
            .map(|(input, reason)| item(input, reason))
            .collect();
        let section = |title: &str, body: &str, wrapper: &str| match body {
            "" => String::new(),
            _ => format!("<h2>{title}</h2>\n<{wrapper}>\n{body}</{wrapper}>\n"),
        };
        let heads = "<tr><th>input<th>output<th>format<th>status<th class=number>input size<th class=number>output size<th class=number>dB\n";
        let [built, cached, failed] =
            [Status::Built, Status::Cached, Status::Failed].map(|status| self.count(status));
        format!(
            "<!doctype html>\n<html lang=en>\n<meta charset=utf-8>\n\
             <meta name=viewport content=\"width=device-width\">\n\
             <meta http-equiv=Content-Security-Policy content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">\n\
             <title>Bake report</title>\n<style>\n{}</style>\n<h1>Bake report</h1>\n\
             <p>{built} built, {cached} cached and {failed} failed in {:.1} s. The outputs take {}.</p>\n{}{}{}{}{}",
            include_str!("page.css"),
            self.seconds,
            HumanBytes(self.entries.iter().map(|entry| entry.output_bytes).sum()),
            section("Failures", &failures, "ul"),
            section("Warnings", &warnings, "ul"),
            section("The worst images", &self.worst(limits), "div"),
            section("All assets", &format!("{heads}{rows}"), "table"),
            section("Skipped", &skipped, "ul"),
        )
    }
}
