//! Walks a project, and works out what is to be made of each asset for each target.

use std::{
    collections::{HashMap, HashSet},
    fs,
    path::{Path, PathBuf},
    sync::Arc,
};

use super::sources;
use super::task::Task;
use crate::basics::{Error, Limits, Result};
use crate::tool::bake::config::manifest::{self, Manifest};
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
    /// The files and folders that are no assets, and why. Some may be parts of one.
    pub skipped: Vec<(String, &'static str)>,
    pub warnings: Vec<String>,
}

/// What a bake was pointed at, within its project.
#[derive(Clone)]
pub(in crate::tool::bake) enum Scope {
    /// All of it. This is the name of its manifest.
    Project(String),
    /// One file.
    Asset(String, Kind),
}

const SKIPPED_BY_SETTINGS: &str = "its settings say to skip it";
const MODEL_WITHOUT_RULE: &str = "a model needs a rule with kind = \"mesh\"";
const SET_WITHOUT_RULE: &str = "a tile set needs a rule with kind = \"tiles\"";

/// For each target, the spec that holds for an asset, unless it is skipped.
type Specs = Arc<[Option<Arc<Spec>>]>;

struct Walk<'a> {
    output: &'a Path,
    manifest: &'a Manifest,
    manifest_name: &'a str,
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

/// Whether a file is an asset of this kind other than a texture.
fn is_of_kind(kind: Kind, name: &str, path: &Path) -> bool {
    let extensions: &[_] = match kind {
        Kind::Texture => &[],
        Kind::Lightmap => &["json", "npy"],
        Kind::Mesh => &["glb", "gltf", "obj", "ply", "stl"],
        Kind::Tiles if has_extension(name, &["tif", "tiff"]) => return tiles::is_file(path),
        Kind::Tiles => &["mbtiles", "pmtiles"],
    };
    has_extension(name, extensions)
}

/// What a file is taken as when the rules ask for this kind, or why it is no asset.
fn kind_of_file(asked: Kind, name: &str, path: &Path) -> Result<Kind, &'static str> {
    if is_of_kind(asked, name, path) {
        Ok(asked)
    } else if disk::is_image(path) {
        Ok(Kind::Texture)
    } else if is_of_kind(Kind::Mesh, name, path) {
        Err(MODEL_WITHOUT_RULE)
    } else if is_of_kind(Kind::Tiles, name, path) {
        Err(SET_WITHOUT_RULE)
    } else {
        Err("it is no image, and no rule makes it another asset")
    }
}

/// What a file is that is baked by itself, with no rule to say so.
pub(in crate::tool::bake) fn kind_of_lone_file(name: &str, path: &Path) -> Option<Kind> {
    let by_name = [Kind::Tiles, Kind::Mesh, Kind::Lightmap]
        .into_iter()
        .find(|&kind| is_of_kind(kind, name, path));
    (by_name.or_else(|| tiles::is_file(path).then_some(Kind::Tiles)))
        .or_else(|| disk::is_image(path).then_some(Kind::Texture))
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

    fn is_skipped_everywhere(&self, rules: &[usize]) -> bool {
        let skips = |target| {
            self.is_skipped(&self.settings(target, rules))
                .unwrap_or(false)
        };
        !rules.is_empty() && self.targets.iter().all(skips)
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
        if specs.iter().all(Option::is_none) {
            self.plan.skipped.push((source, SKIPPED_BY_SETTINGS));
            return Ok(());
        }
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
            let own = match is_folder {
                true => Package::Folder,
                false if extension.eq_ignore_ascii_case("pmtiles") => Package::PmTiles,
                false => Package::MbTiles,
            };
            let ending = match spec.values.package.unwrap_or(own) {
                _ if kind != Kind::Tiles => spec.ending(),
                Package::Folder => String::new(),
                package => format!(".{package}"),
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

    /// Hidden entries are skipped, as are links to folders and the outputs of any bake.
    fn folder(&mut self, folder: &Path, prefix: &str) -> Result<()> {
        let listed = fs::read_dir(folder).and_then(|entries| {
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
            if path == self.output || [self.manifest_name, manifest::NAME].contains(&&*source) {
                continue;
            }
            // None is a folder to look into.
            let kind = if name.as_encoded_bytes().starts_with(b".") {
                Err("it is hidden")
            } else if file_type.is_dir() && path.join(STATE).is_dir() {
                Err("it is the output of a bake")
            } else if file_type.is_dir() {
                Ok(is_asset(asked, &path).then_some(asked))
            } else if file_type.is_file()
                || (file_type.is_symlink() && (path.is_file() || !path.exists()))
            {
                kind_of_file(asked, &source, &path).map(Some)
            } else {
                Err("it is a link to a folder, or a special file")
            };
            match kind {
                Err(_) if self.is_skipped_everywhere(&rules) => {
                    rules.iter().for_each(|&rule| self.used[rule] = true);
                    self.plan.skipped.push((source, SKIPPED_BY_SETTINGS));
                }
                Err(reason) => self.plan.skipped.push((source, reason)),
                _ if name.to_str().is_none() => {
                    self.plan
                        .unreadable
                        .push((source, "its name is not Unicode; rename it".into()));
                }
                Ok(Some(kind)) => self.add(source, file_type.is_dir(), kind, rules)?,
                Ok(None) => self.folder(&path, &(source + "/"))?,
            }
        }
        Ok(())
    }
}

impl Plan {
    /// `root` and `output` are canonical.
    pub fn new(
        root: &Path,
        output: &Path,
        (manifest, scope): (&Manifest, &Scope),
        limits: &Limits,
    ) -> Result<Self> {
        let unnamed = [Default::default()];
        let mut walk = Walk {
            output,
            manifest,
            manifest_name: match scope {
                Scope::Project(name) => name,
                Scope::Asset(..) => "",
            },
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
        match scope {
            Scope::Project(_) => walk.folder(root, "")?,
            Scope::Asset(name, kind) => walk.add(name.clone(), false, *kind, Vec::new())?,
        }
        let mut plan = walk.plan;
        let mut without_rule = tiles::Skipped::default();
        for (name, reason) in &plan.skipped {
            if [MODEL_WITHOUT_RULE, SET_WITHOUT_RULE].contains(reason) {
                without_rule.add(name, reason);
            }
        }
        plan.warnings.extend(without_rule.lines());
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

    /// The frames that a lightmap's own manifest lists are no assets themselves. In a folder of
    /// frames, whatever else there is counts as skipped.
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
            for entry in fs::read_dir(&own).into_iter().flatten().flatten() {
                let name = format!("{}/{}", task.source, entry.file_name().display());
                self.skipped
                    .push((name, "it is not one of its folder's frames"));
            }
        }
        if !frames.is_empty() {
            self.tasks
                .retain(|task| !frames.contains(&root.join(&task.source)));
            let is_frame = |name: &str| {
                root.join(name)
                    .canonicalize()
                    .is_ok_and(|path| frames.contains(&path))
            };
            self.skipped.retain(|(name, _)| !is_frame(name));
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
