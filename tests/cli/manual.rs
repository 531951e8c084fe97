//! The commands in the README and the docs, run as they are written.

use std::fs;

use crate::support::*;

/// A command with one of these words needs a server, a tile set, a shell or minutes, so only its flags are checked.
const ONLY_PARSED: [&str; 10] = [
    "serve",
    "worker",
    "--farm",
    "city.mbtiles",
    "parity",
    "bench",
    "evaluate",
    "completions",
    "atlas",
    "best",
];

/// The lines of `sh` blocks that start with the command's name, but for those with placeholders in brackets or capitals.
fn commands(page: &str) -> Vec<&str> {
    let blocks = page
        .split("```sh")
        .skip(1)
        .filter_map(|rest| rest.split("```").next());
    let lines = blocks
        .flat_map(str::lines)
        .filter_map(|line| line.strip_prefix("texkiln "));
    let commands = lines.filter_map(|line| line.split(['#', '>']).next());
    commands
        .filter(|line| !line.contains(|letter: char| letter == '[' || letter.is_ascii_uppercase()))
        .collect()
}

/// Small files under the names that the pages use.
fn examples() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("art/texkiln.toml", b"");
    let pictures =
        "art/a leaf sky grass rock sand occlusion roughness metalness px nx py ny pz nz".split(' ');
    for name in pictures {
        scratch.draw(&format!("{name}.png"), 24, 24, |x, y| {
            [5 * x as u8, 5 * y as u8, 90, 255]
        });
    }
    image::open(scratch.path("sky.png"))
        .unwrap()
        .into_rgb8()
        .save(scratch.path("map.jpg"))
        .unwrap();
    fs::create_dir(scratch.path("bake")).unwrap();
    for (number, name) in ["sky.exr", "bake/1.exr", "bake/2.exr"]
        .into_iter()
        .enumerate()
    {
        let light = |x, y| [x as f32 + 1.0, y as f32 + 1.0, number as f32 + 1.0].into();
        image::Rgb32FImage::from_fn(16, 8, light)
            .save(scratch.path(name))
            .unwrap();
    }
    let height = |x: u32, y: u32| (x as f32 / 4.0).sin() * (y as f32 / 5.0).cos();
    let vertices =
        (0..400).map(|i| format!("v {} {} {}\n", i % 20, i / 20, height(i % 20, i / 20)));
    let faces = (1..380)
        .filter(|i| i % 20 != 0)
        .map(|i| format!("f {i} {} {} {}\n", i + 1, i + 21, i + 20));
    let hills: String = vertices.chain(faces).collect();
    for name in ["chair.obj", "statue.obj"] {
        scratch.write(name, hills.as_bytes());
    }
    for name in ["chair.glb", "hero.glb", "scan.ply"] {
        scratch.ok(&format!(
            "mesh simplify chair.obj --ratio 1 --backend cpu -o {name}"
        ));
    }
    scratch
}

#[test]
fn every_command_in_the_manual_runs() {
    let (root, scratch) = (env!("CARGO_MANIFEST_DIR"), examples());
    let docs = fs::read_dir(format!("{root}/docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let pages = docs
        .filter(|path| path.is_file())
        .chain([format!("{root}/README.md").into()]);
    let mut count = 0;
    for page in pages.map(|path| fs::read_to_string(path).unwrap()) {
        for line in commands(&page) {
            let is_run = !line.split(' ').any(|word| ONLY_PARSED.contains(&word));
            count += usize::from(is_run);
            // The parser refuses a wrong flag or value before it comes to `--help`.
            let mut command = scratch.command(&format!(
                "{line} {}",
                if is_run { "--force" } else { "--help" }
            ));
            expect(command.env("TEXKILN_BACKEND", "cpu"), 0);
        }
    }
    assert!(count > 30, "only {count} commands were found");
}
