//! Pairs inputs with outputs, and finds clashes before anything is written.

use std::{
    collections::HashMap,
    path::{Path, PathBuf, is_separator},
};

use crate::container::Container;
use crate::tool::cli::{Context, Failure, Global, Outcome, files};
use crate::tool::disk;

/// One texture to make.
pub(super) struct Job {
    /// Its place among the jobs.
    pub number: usize,
    /// One file, or the faces and layers in order.
    pub inputs: Vec<PathBuf>,
    pub output: PathBuf,
}

/// An input, and its name below an output folder, still with its own extension.
type Named = (PathBuf, PathBuf);

pub(super) fn is_folder(output: &Path) -> bool {
    !files::is_stdio(output)
        && (output.to_string_lossy().ends_with(is_separator) || output.is_dir())
}

pub(super) fn plan(
    inputs: &[PathBuf],
    output: &Path,
    container: Container,
    joined: bool,
    global: &Global,
) -> Outcome<Vec<Job>> {
    let found = expand(inputs, output, container)?;
    let protected = files::Inputs::new(found.iter().map(|(path, _)| path))?;
    let groups = found.chunks(if joined { found.len() } else { 1 });
    let to_folder = is_folder(output);
    if groups.len() > 1 && !to_folder {
        return Err(Failure::Usage(format!(
            "{} inputs need a folder to go to; end the output in /, or join them with --cube, --array or --pack",
            found.len()
        )));
    }
    let mut claimed = HashMap::new();
    let mut jobs = Vec::new();
    for group in groups {
        let (first, name) = &group[0];
        if to_folder && files::is_stdio(first) {
            return Err(Failure::usage(
                "standard input has no name to give its output; name a file with -o",
            ));
        }
        let output = if to_folder {
            output.join(name.with_extension(container.to_string()))
        } else {
            output.into()
        };
        // Names that differ only in case are one file on Windows and macOS.
        if let Some(other) = claimed.insert(output.to_string_lossy().to_lowercase(), first) {
            return Err(Failure::Usage(format!(
                "{} and {} would both be written to {}; rename one, or encode them to different folders",
                other.display(),
                first.display(),
                output.display()
            )));
        }
        protected.check_output(&output, global)?;
        jobs.push(Job {
            number: jobs.len(),
            inputs: group.iter().map(|(path, _)| path.clone()).collect(),
            output,
        });
    }
    Ok(jobs)
}

/// Replaces each folder by the images under it, in name order. The result is never empty.
fn expand(inputs: &[PathBuf], output: &Path, container: Container) -> Outcome<Vec<Named>> {
    let output_folder = output.canonicalize().ok();
    let mut found = Vec::new();
    for input in inputs {
        if files::is_stdio(input) || !input.is_dir() {
            found.push((
                input.clone(),
                input.file_name().unwrap_or(input.as_os_str()).into(),
            ));
            continue;
        }
        let mut images = Vec::new();
        walk(input, Path::new(""), &mut images)?;
        // What an earlier run wrote inside the input folder is not an input.
        images.retain(|(path, _)| {
            let written_here = |folder: &PathBuf| {
                path.canonicalize()
                    .is_ok_and(|real| real.starts_with(folder))
            };
            !(path.extension() == Some(container.to_string().as_ref())
                && output_folder.iter().any(written_here))
        });
        if images.is_empty() {
            return Err(Failure::about(
                input,
                "the folder holds no images; check the path",
            ));
        }
        images.sort();
        found.extend(images);
    }
    Ok(found)
}

/// Hidden entries are passed over, and so are links to folders, which may form a loop.
fn walk(folder: &Path, below: &Path, found: &mut Vec<Named>) -> Outcome {
    for entry in disk::visible(folder).about(folder)? {
        let entry = entry.about(folder)?;
        let (path, name) = (entry.path(), below.join(entry.file_name()));
        if entry.file_type().about(&path)?.is_dir() {
            walk(&path, &name, found)?;
        } else if path.is_file() && disk::is_image(&path) {
            found.push((path, name));
        }
    }
    Ok(())
}
