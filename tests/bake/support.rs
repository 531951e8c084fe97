//! Projects to bake, and ways to look at the results.

use std::{
    collections::BTreeMap,
    fs,
    io::{BufRead, BufReader, Cursor, Read},
    path::Path,
    process::{Child, Command, Stdio},
    sync::mpsc,
    time::{Duration, Instant},
};

use serde_json::Value;

pub use crate::scratch::{Scratch, expect, stderr};

/// How long to wait for what must happen, on a machine that may be very busy.
pub const PATIENCE: Duration = Duration::from_secs(120);

/// A picture that differs for each seed.
pub fn png(seed: u64, side: u32) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(seed);
    let base: [u8; 3] = std::array::from_fn(|_| random.u8(..128));
    let texel = |x, y| {
        base.map(|channel| channel + ((x + y) % 96) as u8 + random.u8(..16))
            .into()
    };
    let mut file = Cursor::new(Vec::new());
    image::RgbImage::from_fn(side, side, texel)
        .write_to(&mut file, image::ImageFormat::Png)
        .unwrap();
    file.into_inner()
}

/// The lines that a bake printed with `--json`.
pub struct Baked(pub Vec<Value>);

impl Baked {
    pub fn parse(stdout: &[u8]) -> Self {
        Self(
            stdout
                .lines()
                .map(|line| serde_json::from_str(&line.unwrap()).unwrap())
                .collect(),
        )
    }

    /// Built, cached and failed.
    pub fn counts(&self) -> [u64; 3] {
        ["built", "cached", "failed"].map(|key| self.0.last().unwrap()[key].as_u64().unwrap())
    }

    pub fn line(&self, output: &str) -> &Value {
        self.0
            .iter()
            .find(|line| line["output"] == output)
            .unwrap_or_else(|| panic!("{output}: {:?}", self.0))
    }

    pub fn text(&self, output: &str, key: &str) -> &str {
        self.line(output)[key].as_str().unwrap_or_default()
    }
}

impl Scratch {
    /// With this many small pictures, as `art/0.png` and so on.
    pub fn with_art(count: u64) -> Self {
        let scratch = Self::new();
        (0..count).for_each(|seed| scratch.write(&format!("art/{seed}.png"), &png(seed, 32)));
        scratch
    }

    /// A model with its buffer and maps, and a day of lightmap frames.
    pub fn add_model_and_day(&self) {
        for name in ["arm.gltf", "arm.bin", "photo.png", "normal.png"] {
            let fixture = fs::read(format!("{}/fixtures/{name}", env!("CARGO_MANIFEST_DIR")));
            self.write(&format!("art/models/{name}"), &fixture.unwrap());
        }
        fs::create_dir_all(self.path("art/light/day")).unwrap();
        for hour in 0..6 {
            let light = |x, y| [1.0 + hour as f32, 0.1 * (x + hour) as f32, 0.1 * y as f32].into();
            let path = self.path(&format!("art/light/day/{hour}.exr"));
            image::Rgb32FImage::from_fn(16, 16, light)
                .save(path)
                .unwrap();
        }
    }

    pub fn bake_to(&self, arguments: &str, status: i32) -> Baked {
        Baked::parse(
            &expect(
                &mut self.command(&format!("bake --json {arguments}")),
                status,
            )
            .stdout,
        )
    }

    /// Bakes `art` into `out`, which must succeed.
    pub fn bake(&self, flags: &str) -> Baked {
        self.bake_to(&format!("art -o out {flags}"), 0)
    }

    /// Every file under a folder, but for a bake's state.
    pub fn tree(&self, folder: &str) -> BTreeMap<String, Vec<u8>> {
        fn walk(folder: &Path, prefix: &str, tree: &mut BTreeMap<String, Vec<u8>>) {
            for entry in fs::read_dir(folder)
                .into_iter()
                .flatten()
                .map(Result::unwrap)
            {
                let name = format!("{prefix}{}", entry.file_name().display());
                if entry.path().is_file() {
                    tree.insert(name, fs::read(entry.path()).unwrap());
                } else if name != ".texkiln" {
                    walk(&entry.path(), &(name + "/"), tree);
                }
            }
        }
        let mut tree = BTreeMap::new();
        walk(&self.path(folder), "", &mut tree);
        tree
    }

    pub fn names(&self, folder: &str) -> String {
        self.tree(folder).into_keys().collect::<Vec<_>>().join(" ")
    }
}

/// A process that is killed when this is dropped, with the lines of both its outputs.
pub struct Process {
    pub child: Child,
    lines: mpsc::Receiver<String>,
    pub seen: Vec<String>,
}

impl Process {
    pub fn start(mut command: Command) -> Self {
        let piped = command.stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = piped
            .spawn()
            .unwrap_or_else(|error| panic!("{command:?}: {error}"));
        let (sender, lines) = mpsc::channel();
        let pipes: [Box<dyn Read + Send>; 2] = [
            Box::new(child.stdout.take().unwrap()),
            Box::new(child.stderr.take().unwrap()),
        ];
        for pipe in pipes {
            let sender = sender.clone();
            std::thread::spawn(move || {
                BufReader::new(pipe)
                    .lines()
                    .map_while(Result::ok)
                    .try_for_each(|line| sender.send(line))
            });
        }
        Self {
            child,
            lines,
            seen: Vec::new(),
        }
    }

    /// The next line that has this text.
    #[track_caller]
    pub fn wait_for(&mut self, text: &str) -> String {
        let deadline = Instant::now() + PATIENCE;
        while let Ok(line) = self
            .lines
            .recv_timeout(deadline.saturating_duration_since(Instant::now()))
        {
            self.seen.push(line.clone());
            if line.contains(text) {
                return line;
            }
        }
        panic!("no line has {text:?}: {:#?}", self.seen);
    }

    /// Waits for the end, and gives the exit status.
    #[track_caller]
    pub fn finish(&mut self) -> Option<i32> {
        loop {
            match self.lines.recv_timeout(PATIENCE) {
                Ok(line) => self.seen.push(line),
                Err(mpsc::RecvTimeoutError::Timeout) => panic!("it does not end: {:#?}", self.seen),
                Err(_) => return self.child.wait().unwrap().code(),
            }
        }
    }

    /// What a bake that has ended printed as JSON.
    pub fn baked(&self) -> Baked {
        Baked(
            self.seen
                .iter()
                .filter_map(|line| serde_json::from_str(line).ok())
                .collect(),
        )
    }

    #[cfg(unix)]
    pub fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.child.id());
        assert!(
            Command::new("sh")
                .args(["-c", &kill])
                .status()
                .unwrap()
                .success()
        );
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }
}

#[track_caller]
pub fn wait_until(mut holds: impl FnMut() -> bool) {
    let deadline = Instant::now() + PATIENCE;
    while !holds() {
        assert!(Instant::now() < deadline, "it never happened");
        std::thread::sleep(Duration::from_millis(10));
    }
}
