//! Walks a project, and works out what is to be made of each asset for each target.

use std::{
    collections::{HashMap, HashSet},
    path::{Path, PathBuf},
    sync::Arc,
};

use super::sources;
use super::task::Task;
use crate::basics::{Error, Limits, Result};
use crate::tool::bake::config::manifest::Manifest;
use crate::tool::bake::config::settings::{Kind, Package, Settings, Spec, Values};
use crate::tool::bake::state::output::STATE;
use crate::tool::sequences::numbered;
use crate::tool::{disk, tiles};

#[derive(Default)]
pub(in crate::tool::bake) struct Plan {
    /// In order of source.
    pub tasks: Vec<Task>,
    /// Parts of the project that could not be looked at, and why.
    pub unreadable: Vec<(String, String)>,
    pub warnings: Vec<String>,
}

/// For each target, the spec that holds for an asset, unless it is skipped.
type Specs = Arc<[Option<Arc<Spec>>]>;

struct Walk<'a> {
    output: &'a Path,
    manifest: &'a Manifest,
    targets: &'a [(String, Settings)],
    limits: &'a Limits,
    specs: HashMap<(Kind, Vec<usize>), Specs>,
    used: Vec<bool>,
    plan: Plan,
}

fn has_extension(name: &str, wanted: &[&str]) -> bool {
    let extension = name.rsplit_once('.').map_or("", |(_, extension)| extension);
    wanted
        .iter()
        .any(|wanted| wanted.eq_ignore_ascii_case(extension))
}

/// What a file is taken as, when the rules ask for this kind.
fn kind_of_file(asked: Kind, name: &str, path: &Path) -> Option<Kind> {
    let extensions: &[_] = match asked {
        Kind::Texture => &[],
        Kind::Lightmap => &["json", "npy"],
        Kind::Mesh => &["glb", "gltf", "obj", "ply", "stl"],
        Kind::Tiles => &["mbtiles", "pmtiles"],
    };
    if has_extension(name, extensions) {
        return Some(asked);
    }
    disk::is_image(path).then_some(Kind::Texture)
}

/// Whether a folder is itself an asset of this kind, and not only a place for some.
fn is_asset(asked: Kind, folder: &Path) -> bool {
    match asked {
        Kind::Tiles => tiles::is_folder(folder),
        Kind::Lightmap => disk::file_names(folder).is_ok_and(|names| numbered::has_frames(&names)),
        Kind::Texture | Kind::Mesh => false,
    }
}

impl Walk<'_> {
    /// The layers of settings, from the weakest: the manifest's own, a target's, and the rules'.
    fn settings(&self, (target, own): &(String, Settings), rules: &[usize]) -> Settings {
        let rules = rules.iter().map(|&number| &self.manifest.rules[number]);
        let rules = rules.filter(|rule| rule.targets.is_empty() || rule.targets.contains(target));
        let layers = [&self.manifest.settings, own]
            .into_iter()
            .chain(rules.map(|rule| &rule.settings));
        layers.flat_map(Settings::clone).collect()
    }

    fn is_skipped(&self, settings: &Settings) -> Result<bool> {
        Ok(Values::new(Kind::Texture, settings)?.skip)
    }

    fn specs(&mut self, source: &str, kind: Kind, rules: Vec<usize>) -> Result<Specs> {
        let key = (kind, rules);
        if let Some(specs) = self.specs.get(&key) {
            return Ok(specs.clone());
        }
        let spec = |target: &(String, Settings)| {
            let settings = self.settings(target, &key.1);
            if self.is_skipped(&settings)? {
                return Ok(None);
            }
            let spec = Spec::new(kind, settings, self.limits).map_err(|error| {
                let target = if target.0.is_empty() {
                    String::new()
                } else {
                    format!(" in the target {}", target.0)
                };
                Error::InvalidArgument(format!(
                    "the settings for {source}{target} cannot be met: {}",
                    error.advised()
                ))
            })?;
            Ok(Some(Arc::new(spec)))
        };
        let specs: Specs = self.targets.iter().map(spec).collect::<Result<_>>()?;
        key.1.iter().for_each(|&rule| {
            self.used[rule] |= self.manifest.rules[rule]
                .kind
                .is_none_or(|asked| asked == kind);
        });
        self.specs.insert(key, specs.clone());
        Ok(specs)
    }

    fn add(
        &mut self,
        source: String,
        is_folder: bool,
        kind: Kind,
        rules: Vec<usize>,
    ) -> Result<()> {
        let (specs, first) = (self.specs(&source, kind, rules)?, self.plan.tasks.len());
        let (stem, extension) = match source.rsplit_once('.') {
            Some((stem, extension)) if !is_folder && !extension.contains('/') => (stem, extension),
            _ => (&*source, ""),
        };
        for ((target, _), spec) in self.targets.iter().zip(specs.iter()) {
            let Some(spec) = spec else { continue };
            let stem = if target.is_empty() {
                stem.into()
            } else {
                format!("{target}/{stem}")
            };
            let alike = |task: &&mut Task| {
                kind != Kind::Tiles
                    && (task.spec.digest, task.spec.values.min_psnr)
                        == (spec.digest, spec.values.min_psnr)
            };
            if let Some(task) = self.plan.tasks[first..].iter_mut().find(alike) {
                task.stems.push(stem);
                continue;
            }
            let package = spec
                .values
                .package
                .or_else(|| extension.parse().ok().filter(|_| kind == Kind::Tiles));
            let ending = match package {
                _ if kind != Kind::Tiles => spec.ending(),
                None | Some(Package::Folder) => String::new(),
                Some(package) => format!(".{package}"),
            };
            self.plan.tasks.push(Task {
                source: source.clone(),
                spec: spec.clone(),
                stems: vec![stem],
                ending,
                fault: None,
            });
        }
        Ok(())
    }

    /// Hidden entries are passed over, as are links to folders and the outputs of any bake.
    fn folder(&mut self, folder: &Path, prefix: &str) -> Result<()> {
        let listed = disk::visible(folder).and_then(|entries| {
            let typed = entries
                .map(|entry| entry.and_then(|entry| Ok((entry.file_name(), entry.file_type()?))));
            typed.collect::<std::io::Result<Vec<_>>>()
        });
        let mut entries = match listed {
            Ok(entries) => entries,
            Err(error) if prefix.is_empty() => return Err(error.into()),
            Err(error) => {
                self.plan
                    .unreadable
                    .push((prefix.into(), Error::from(error).advised()));
                return Ok(());
            }
        };
        entries.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        for (name, file_type) in entries {
            let (path, source) = (
                folder.join(&name),
                [prefix, &name.to_string_lossy()].concat(),
            );
            let all = &self.manifest.rules;
            let rules: Vec<_> = (0..all.len())
                .filter(|&k| all[k].matches(&source))
                .collect();
            let asked = rules
                .iter()
                .rev()
                .find_map(|&k| all[k].kind)
                .unwrap_or_default();
            let kind = if file_type.is_dir() {
                if path == self.output || path.join(STATE).is_dir() {
                    continue;
                }
                is_asset(asked, &path).then_some(asked)
            } else if file_type.is_file()
                || (file_type.is_symlink() && (path.is_file() || !path.exists()))
            {
                let Some(kind) = kind_of_file(asked, &source, &path) else {
                    continue;
                };
                Some(kind)
            } else {
                continue;
            };
            match kind {
                _ if name.to_str().is_none() => {
                    self.plan
                        .unreadable
                        .push((source, "its name is not Unicode; rename it".into()));
                }
                Some(kind) => self.add(source, file_type.is_dir(), kind, rules)?,
                None => self.folder(&path, &(source + "/"))?,
            }
        }
        Ok(())
    }
}

impl Plan {
    /// `root` and `output` are canonical.
    pub fn new(root: &Path, output: &Path, manifest: &Manifest, limits: &Limits) -> Result<Self> {
        let unnamed = [Default::default()];
        let mut walk = Walk {
            output,
            manifest,
            targets: if manifest.targets.is_empty() {
                &unnamed
            } else {
                &manifest.targets
            },
            limits,
            specs: HashMap::new(),
            used: vec![false; manifest.rules.len()],
            plan: Self::default(),
        };
        walk.folder(root, "")?;
        let mut plan = walk.plan;
        for (rule, _) in manifest
            .rules
            .iter()
            .zip(walk.used)
            .filter(|(_, used)| !used)
        {
            plan.warnings.push(format!(
                "the rule on line {} of the manifest matches no asset",
                rule.line
            ));
        }
        plan.leave_out_frames(root, limits);
        plan.find_clashes();
        Ok(plan)
    }

    /// The frames that a lightmap's own manifest lists are no assets themselves.
    fn leave_out_frames(&mut self, root: &Path, limits: &Limits) {
        let mut frames = HashSet::<PathBuf>::new();
        for task in self
            .tasks
            .iter()
            .filter(|task| task.spec.kind == Kind::Lightmap)
        {
            let listed = sources::of(task, root, &[], limits).into_iter().flatten();
            let own = root.join(&task.source);
            frames.extend(listed.map(|source| source.path).filter(|path| *path != own));
        }
        if !frames.is_empty() {
            self.tasks
                .retain(|task| !frames.contains(&root.join(&task.source)));
        }
    }

    /// Names that differ only in case are one file on Windows and macOS.
    fn find_clashes(&mut self) {
        let mut claims = HashMap::with_capacity(self.tasks.len());
        for number in 0..self.tasks.len() {
            for name in self.tasks[number].names().collect::<Vec<_>>() {
                let Some(other) = claims.insert(name.to_lowercase(), number) else {
                    continue;
                };
                let fault = format!(
                    "{} and {} would both be written to {name}; rename one, or skip it",
                    self.tasks[other].source, self.tasks[number].source
                );
                (self.tasks[other].fault, self.tasks[number].fault) =
                    (Some(fault.clone()), Some(fault));
            }
        }
    }
}
