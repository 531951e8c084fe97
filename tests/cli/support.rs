//! A scratch folder in which to run the command.

use std::{
    fs,
    path::PathBuf,
    process::{Command, Output},
};

use image::RgbaImage;
use serde_json::Value;

/// Flags that keep an encode quick.
pub const QUICK: &str = "-f pvrtc4 -q fast";

/// A temporary folder that starts with `photo.png`, `map.png`, `sprite.png` and `normal.png`.
pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> Self {
        let scratch = Self(tempfile::tempdir().unwrap());
        for name in ["photo.png", "map.png", "sprite.png", "normal.png"] {
            fs::copy(
                format!("{}/fixtures/{name}", env!("CARGO_MANIFEST_DIR")),
                scratch.path(name),
            )
            .unwrap();
        }
        scratch
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn write(&self, name: &str, bytes: &[u8]) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn draw(&self, name: &str, width: u32, height: u32, colour: impl Fn(u32, u32) -> [u8; 4]) {
        RgbaImage::from_fn(width, height, |x, y| colour(x, y).into())
            .save(self.path(name))
            .unwrap();
    }

    /// The names in a folder, hidden ones included, in order.
    pub fn list(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).unwrap();
        let mut names: Vec<_> = entries
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    /// The command, with arguments split at spaces.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_texkiln"));
        command
            .current_dir(self.0.path())
            .args(line.split_whitespace());
        command
    }

    /// Runs a command that must succeed.
    pub fn ok(&self, line: &str) -> Output {
        expect(&mut self.command(line), 0)
    }

    /// Runs a command that must end with `status`, say all of `words`, and add no file.
    pub fn fails(&self, line: &str, status: i32, words: &[&str]) {
        let before = self.list("");
        let message = stderr(&expect(&mut self.command(line), status));
        assert!(
            words.iter().all(|word| message.contains(word)),
            "{line}: {message}"
        );
        assert_eq!(self.list(""), before, "{line}");
    }

    /// The one object that a successful command prints with `--json`.
    pub fn json(&self, line: &str) -> Value {
        serde_json::from_slice(&self.ok(&format!("{line} --json")).stdout).unwrap()
    }

    pub fn psnr(&self, arguments: &str) -> f64 {
        self.json(&format!("compare {arguments}"))["premultiplied_psnr"]
            .as_f64()
            .unwrap()
    }

    pub fn decode(&self, arguments: &str) -> RgbaImage {
        image::load_from_memory(&self.ok(&format!("decode {arguments} -o -")).stdout)
            .unwrap()
            .into_rgba8()
    }
}

pub fn expect(command: &mut Command, status: i32) -> Output {
    let output = command.output().unwrap();
    assert_eq!(
        output.status.code(),
        Some(status),
        "{command:?}: {}",
        stderr(&output)
    );
    output
}

pub fn stderr(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into()
}
