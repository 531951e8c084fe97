//! The files that go into a task. What an asset refers to must lie within the project.

use std::{
    borrow::Cow,
    io,
    path::{Path, PathBuf},
};

use super::task::Task;
use crate::basics::{Error, Limits, Result};
use crate::mesh::Model;
use crate::mesh::io::locate;
use crate::tool::bake::config::settings::Kind;
use crate::tool::bake::executor::job::Job;
use crate::tool::bake::state::snapshot::Snapshot;
use crate::tool::disk;
use crate::tool::sequences::manifest::Manifest as Frames;

pub(in crate::tool::bake) struct Source {
    /// As the asset names it; empty for the asset itself.
    pub name: String,
    /// It need not exist.
    pub path: PathBuf,
}

/// Where a file that an asset names really is. The path is empty, and so never exists, if that
/// is outside the project.
fn confined(root: &Path, path: PathBuf) -> PathBuf {
    match path.canonicalize() {
        Ok(real) if real.starts_with(root) => real,
        Ok(_) => PathBuf::new(),
        Err(_) => path,
    }
}

fn beside_model(root: &Path, model: &Path, name: &str) -> Source {
    let mut path = confined(root, locate(model, name));
    if path.as_os_str().is_empty() {
        let file = name.rsplit('/').next().unwrap_or(name);
        path = Some(confined(root, locate(model, file)))
            .filter(|path| path.exists())
            .unwrap_or(path);
    }
    Source {
        name: name.into(),
        path,
    }
}

fn frames(task: &Task, path: &Path, limits: &Limits) -> Result<Frames> {
    let chosen = task.spec.values.frames.clone();
    if path.is_dir() {
        return chosen.for_folder(&disk::file_names(path)?);
    }
    let name = task.source.rsplit('/').next().unwrap_or_default();
    chosen.for_file(name, &|_| disk::read(path, limits).map(Cow::Owned))
}

fn frame_sources(root: &Path, path: &Path, frames: &Frames) -> Vec<Source> {
    let folder = if path.is_dir() {
        path
    } else {
        path.parent().unwrap_or(root)
    };
    let source = |name: &String| Source {
        name: name.clone(),
        path: confined(root, folder.join(name)),
    };
    frames.frames.iter().flatten().map(source).collect()
}

/// A task's files as they are now. For a model, `known` says which it named when it was last read:
/// that list holds while none of them changes.
pub(in crate::tool::bake) fn of(
    task: &Task,
    root: &Path,
    known: &[Snapshot],
    limits: &Limits,
) -> Result<Vec<Source>> {
    let path = root.join(&task.source);
    let others = match task.spec.kind {
        Kind::Texture => Vec::new(),
        Kind::Tiles if path.is_dir() => Vec::new(),
        // SQLite may hold a database's latest changes in a log beside it.
        Kind::Tiles => vec![Source {
            name: "its write-ahead log".into(),
            path: root.join(format!("{}-wal", task.source)),
        }],
        Kind::Mesh => known
            .iter()
            .skip(1)
            .map(|snapshot| beside_model(root, &path, &snapshot.name))
            .collect(),
        Kind::Lightmap => frame_sources(root, &path, &frames(task, &path, limits)?),
    };
    let own = (task.spec.kind != Kind::Lightmap || !path.is_dir()).then_some(Source {
        name: String::new(),
        path,
    });
    Ok(own.into_iter().chain(others).collect())
}

/// Reads a file, and notes how it was, even if it was missing.
fn read(source: &Source, snapshots: &mut Vec<Snapshot>, limits: &Limits) -> Result<Vec<u8>> {
    let read = match source.path.metadata() {
        _ if source.path.as_os_str().is_empty() => {
            Err(io::Error::other("it is outside the project's folder; copy it in").into())
        }
        Ok(file) if !file.is_file() => Err(io::Error::from(io::ErrorKind::IsADirectory).into()),
        Ok(file) => Snapshot::reading(&source.name, &file, || disk::read(&source.path, limits)),
        Err(error) => Err(Error::from(error)),
    };
    let (now, bytes) = match read {
        Ok((now, bytes)) => (now, Ok(bytes)),
        Err(error) => (Snapshot::missing(&source.name), Err(error)),
    };
    snapshots.push(now);
    bytes
}

/// Reads all that a task needs, but for a tile set, so that an executor needs no disk.
pub(in crate::tool::bake) fn gather(
    task: &Task,
    root: &Path,
    limits: &Limits,
) -> Result<(Job, Vec<Snapshot>)> {
    let (mut job, mut snapshots) = (Job::default(), Vec::new());
    let own = Source {
        name: String::new(),
        path: root.join(&task.source),
    };
    if !own.path.is_dir() {
        job.main = read(&own, &mut snapshots, limits)?;
    }
    match task.spec.kind {
        Kind::Mesh => {
            let fetch = |name: &str| {
                if let Some(known) = job.others.get(name) {
                    return Ok(known.clone());
                }
                let bytes = read(&beside_model(root, &own.path, name), &mut snapshots, limits)?;
                job.others.insert(name.into(), bytes.clone());
                Ok(bytes)
            };
            // Only reading a model tells which files it names, and why one could not be had.
            job.warnings = Model::read(&job.main, fetch, limits)?.warnings().to_vec();
        }
        Kind::Lightmap => {
            let (frames, mut total) = (frames(task, &own.path, limits)?, 0);
            limits.check_frames(frames.frames.len() as u64)?;
            job.main = frames.to_json().to_string().into();
            for source in frame_sources(root, &own.path, &frames) {
                let bytes = read(&source, &mut snapshots, limits)
                    .map_err(|error| error.about(&source.name))?;
                total += bytes.len() as u64;
                limits.check_bytes(total)?;
                job.others.insert(source.name, bytes);
            }
        }
        Kind::Texture | Kind::Tiles => {}
    }
    Ok((job, snapshots))
}
