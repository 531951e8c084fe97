use std::path::Path;

use exr::prelude::{AnyChannel, AnyChannels, FlatSamples, WritableImage};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::scene::*;

struct Desk(TempDir);

impl Desk {
    fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        std::fs::create_dir(desk.0.path().join("in")).unwrap();
        desk
    }

    /// With the test day as `in/lm_1.exr` to `in/lm_32.exr`, among other files.
    fn with_day() -> Self {
        let desk = Self::new();
        (0..FRAMES)
            .for_each(|number| desk.picture(&format!("in/lm_{}.exr", number + 1), &frame(number)));
        [
            "in/mask.png",
            "in/notes 2.txt",
            "in/preview_1.png",
            "in/.lm_40.exr",
        ]
        .into_iter()
        .for_each(|name| desk.write(name, b"other"));
        desk
    }

    fn write(&self, name: &str, bytes: &[u8]) {
        std::fs::write(self.0.path().join(name), bytes).unwrap();
    }

    fn picture(&self, name: &str, values: &[f32]) {
        let picture =
            image::Rgb32FImage::from_raw(SIZE.0, values.len() as u32 / 3 / SIZE.0, values.to_vec());
        picture.unwrap().save(self.0.path().join(name)).unwrap();
    }

    fn values(&self, name: &str) -> Vec<f32> {
        image::open(self.0.path().join(name))
            .unwrap()
            .into_rgb32f()
            .into_raw()
    }

    fn run(&self, line: &str) -> Result<Value, String> {
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_texkiln"));
        let output = command
            .current_dir(&self.0)
            .arg("--json")
            .args(line.split(' '))
            .output()
            .unwrap();
        match output.status.code() {
            Some(0) => Ok(serde_json::from_slice(&output.stdout).unwrap()),
            Some(1 | 2) => Err(String::from_utf8(output.stderr).unwrap()),
            _ => panic!("{output:?}"),
        }
    }

    fn refusal(&self, line: &str) -> String {
        let message = self
            .run(&format!("lightmap pack -o refused.tkl {line}"))
            .unwrap_err();
        assert!(!self.0.path().join("refused.tkl").exists());
        message
    }
}

#[test]
fn a_folder_packs_in_natural_order_and_unpacks_samples_and_compares() {
    let desk = Desk::with_day();
    let packed = desk
        .run("lightmap pack in -o a.tkl --snr 42 --max-images 8")
        .unwrap();
    desk.run("lightmap unpack a.tkl -o out/").unwrap();
    let measured = |number: usize| {
        snr(
            &frame(number),
            &desk.values(&format!("out/frame_{number:03}.exr")),
        )
    };
    assert!((0..FRAMES).all(|number| measured(number) >= 42.0));

    let compared = desk
        .run("lightmap compare in a.tkl --plot p.svg --segments s.png")
        .unwrap();
    assert_eq!(compared["worst_snr"], packed["worst_snr"]);
    assert!((compared["frame_snr"][14].as_f64().unwrap() - measured(14)).abs() < 0.1);
    assert_eq!(
        std::fs::read_to_string(desk.0.path().join("p.svg"))
            .unwrap()
            .matches("<polyline")
            .count(),
        2
    );
    assert!(
        desk.values("s.png")
            .chunks(3)
            .enumerate()
            .all(|(texel, color)| (color == [0.0; 3]) == (chart(texel) == 0))
    );

    let info = desk.run("info a.tkl").unwrap();
    assert_eq!(
        (&info["frames"], &info["period"], &info["times"][16]),
        (&json!(32), &json!(24.0), &json!(12.0))
    );
    assert!(
        info["segments"]
            .as_array()
            .unwrap()
            .iter()
            .all(|s| s["method"] == "keyframes" || s["images"].as_u64() <= Some(8))
    );
    for backend in ["cpu", "gpu"] {
        desk.run(&format!(
            "lightmap sample a.tkl --time 36 -o {backend}.exr --backend {backend}"
        ))
        .unwrap();
        assert!(desk.values(&format!("{backend}.exr")) == desk.values("out/frame_016.exr"));
    }
    assert!(desk.run("lightmap pack out/manifest.json -o b.tkl").is_ok());
    assert!(
        desk.run("lightmap unpack a.tkl -o out/")
            .unwrap_err()
            .contains("--force")
    );
}

#[test]
fn faults_in_a_folder_are_named_by_file_and_place() {
    let desk = Desk::with_day();
    let mut values = frame(0);
    values[(3 * 48 + 9) * 3 + 2] = f32::NAN;
    desk.picture("in/lm_20.exr", &values);
    assert!(
        desk.refusal("in")
            .contains("lm_20.exr: frame 19: blue is NaN at x 9, y 3")
    );
    desk.picture("in/lm_12.exr", &values[..48 * 3]);
    assert!(
        desk.refusal("in")
            .contains("lm_12.exr: it is 48x1 RGB, but the first frame is 48x32 RGB")
    );
    desk.write(
        "in/lm_3.exr",
        &std::fs::read(desk.0.path().join("in/lm_4.exr")).unwrap()[..900],
    );
    assert!(desk.refusal("in").contains("lm_3.exr"));
    std::fs::remove_file(desk.0.path().join("in/lm_7.exr")).unwrap();
    assert!(
        desk.refusal("in")
            .contains("frame 7 is missing between lm_6.exr and lm_8.exr")
    );
    assert!(Desk::new().refusal("in").contains("no numbered"));
}

#[test]
fn a_manifest_gives_uneven_times_however_it_was_saved() {
    let desk = Desk::new();
    [10, 14, 18]
        .into_iter()
        .for_each(|number| desk.picture(&format!("in/é{number}.hdr"), &frame(number)));
    let text = "{\r\n\"frames\": [\"in\\\\é10.hdr\", \"in/é14.hdr\", \"in/é18.hdr\"],\r\n\"times\": [6, 7, 20], \"loop\": false}";
    let marked = format!("\u{feff}{text}");
    for bytes in [
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        marked.clone().into_bytes(),
    ] {
        desk.write("day.json", &bytes);
        desk.run("lightmap pack day.json -o a.tkl --force").unwrap();
        let info = desk.run("info a.tkl").unwrap();
        assert_eq!(
            (&info["times"], &info["period"]),
            (&json!([6.0, 7.0, 20.0]), &Value::Null)
        );
    }
    desk.write("day.json", text.replace("times", "tims").as_bytes());
    assert!(
        desk.refusal("day.json")
            .contains("day.json: unknown key \"tims\"")
    );
    desk.write("day.json", text.replace("7, 20", "7").as_bytes());
    assert!(desk.refusal("day.json").contains("3 frames and 2 times"));
}

#[test]
fn directions_come_from_layers_of_a_file_or_series_of_a_folder() {
    let direction = |number: usize, layer: usize| {
        frame(12 + number + 2 * layer)
            .iter()
            .map(|value| -value)
            .collect::<Vec<_>>()
    };
    let (layered, series) = (Desk::new(), Desk::new());
    for number in 0..2 {
        let mut channels = Vec::new();
        for (layer, name) in ["red", "green", "blue"].into_iter().enumerate() {
            series.picture(
                &format!("in/{name}_{number}.exr"),
                &direction(number, layer),
            );
            for (axis, letter) in ["X", "Y", "Z"].into_iter().enumerate() {
                let plane = direction(number, layer)[axis..]
                    .iter()
                    .step_by(3)
                    .copied()
                    .collect();
                channels.push(AnyChannel::new(
                    &*format!("{name}.{letter}"),
                    FlatSamples::F32(plane),
                ));
            }
        }
        let file = exr::prelude::Image::from_channels((48, 32), AnyChannels::sort(channels.into()));
        file.write()
            .to_file(layered.0.path().join(format!("in/{number}.exr")))
            .unwrap();
    }
    for desk in [layered, series] {
        assert!(desk.refusal("in").contains("--layer"));
        desk.run("lightmap pack in -o a.tkl --kind direction --layer red,green,blue")
            .unwrap();
        desk.run("lightmap unpack a.tkl -o out").unwrap();
        let played: Vec<_> = (0..3)
            .flat_map(|layer| desk.values(&format!("out/layer{layer}_001.exr")))
            .collect();
        assert!(
            snr(
                &(0..3)
                    .flat_map(|layer| direction(1, layer))
                    .collect::<Vec<_>>(),
                &played
            ) >= 40.0
        );
    }
}

#[test]
fn probes_come_from_json_and_npy_in_either_order() {
    let value = |frame: usize, probe: usize, row: usize, colour: usize| {
        ((frame + 3 * probe + 5 * row + 11 * colour) as f32 * 0.3).sin()
    };
    let list = |len: usize, item: &dyn Fn(usize) -> Value| Value::from_iter((0..len).map(item));
    let desk = Desk::new();
    let nested = list(6, &|f| {
        list(5, &|p| {
            list(9, &|row| list(3, &|c| value(f, p, row, c).into()))
        })
    });
    desk.write("a.json", nested.to_string().as_bytes());
    // Big-endian doubles in Fortran order, with the colours before the coefficients.
    let header = "{'descr': '>f8', 'fortran_order': True, 'shape': (6, 5, 3, 9), }\n";
    let data =
        (0..810).flat_map(|i| f64::from(value(i % 6, i / 6 % 5, i / 90, i / 30 % 3)).to_be_bytes());
    let npy: Vec<_> = b"\x93NUMPY\x01\0"
        .iter()
        .copied()
        .chain([header.len() as u8, 0])
        .chain(header.bytes())
        .chain(data)
        .collect();
    desk.write("a.npy", &npy);
    for input in ["a.json", "a.npy"] {
        desk.run(&format!("lightmap pack {input} -o a.tkl --force"))
            .unwrap();
        desk.run("lightmap unpack a.tkl -o out --force").unwrap();
        let bytes = std::fs::read(desk.0.path().join("out/frame_004.npy")).unwrap();
        let played: Vec<_> = bytes[128..]
            .as_chunks()
            .0
            .iter()
            .map(|&value| f32::from_le_bytes(value))
            .collect();
        assert!(
            snr(
                &(0..135)
                    .map(|i| value(4, i / 27, i / 3 % 9, i % 3))
                    .collect::<Vec<_>>(),
                &played
            ) >= 40.0
        );
    }
    desk.write("a.npy", &npy[..500]);
    assert!(
        desk.refusal("a.npy")
            .contains("a.npy: the NPY file is damaged")
    );
    desk.write("a.json", b"[[[1, 2, 3], [1, 2]]]");
    assert!(
        desk.refusal("a.json")
            .contains("the item at [0, 1] must be a list of 3")
    );
}

#[test]
#[ignore = "needs TEXKILN_CORPUS"]
fn a_real_day_is_smaller_than_compressed_principal_components() {
    let corpus = std::env::var_os("TEXKILN_CORPUS").expect("TEXKILN_CORPUS is set");
    let desk = Desk::new();
    for entry in Path::new(&corpus)
        .join("lightmaps/street")
        .read_dir()
        .unwrap()
    {
        let entry = entry.unwrap();
        desk.write(
            &format!("in/{}", entry.file_name().display()),
            &std::fs::read(entry.path()).unwrap(),
        );
    }
    let packed = desk.run("lightmap pack in -o a.tkl").unwrap();
    assert!(
        packed["bytes"].as_u64() < Some(100_000) && packed["worst_snr"].as_f64() >= Some(40.0),
        "{packed}"
    );
}

#[test]
fn the_usual_promise_has_a_display_error_which_compare_reports_and_draws() {
    let desk = Desk::with_day();
    let version = |name: &str| std::fs::read(desk.0.path().join(name)).unwrap()[8];
    desk.run("lightmap pack in -o both.tkl").unwrap();
    desk.run("lightmap pack in -o snr.tkl --snr 40").unwrap();
    assert_eq!([version("both.tkl"), version("snr.tkl")], [2, 1]);
    desk.run("lightmap pack in -o a.tkl --snr 20 --display-error 5")
        .unwrap();
    desk.run("lightmap unpack a.tkl -o out/").unwrap();
    let compared = desk.run("lightmap compare in a.tkl --worst w.png").unwrap();
    let number = compared["display_frame"].as_u64().unwrap() as usize;
    let played = desk.values(&format!("out/frame_{number:03}.exr"));
    let measured = crate::display::display_error(&frame(number), &played);
    assert!((1.0..=5.0).contains(&measured), "{measured}");
    assert!((compared["display_error"].as_f64().unwrap() - measured).abs() < 0.1);
    assert_eq!(desk.values("w.png").len(), 3 * 3 * TEXELS);
    assert!(
        desk.refusal("in --display-error 0.2")
            .contains("from 1 to 255")
    );
    assert!(
        desk.refusal("in --display-error 8 --kind direction")
            .contains("for irradiance")
    );
}

#[test]
fn frames_come_out_as_bc6h() {
    let desk = Desk::with_day();
    desk.run("lightmap pack in -o a.tkl --snr 45").unwrap();
    desk.run("lightmap unpack a.tkl -o out/ -f bc6h -q fast --container dds")
        .unwrap();
    desk.run("lightmap sample a.tkl -t 9 -o nine.dds -q fast")
        .unwrap();
    let read = |name: &str| std::fs::read(desk.0.path().join(name)).unwrap();
    assert_eq!(read("nine.dds"), read("out/frame_012.dds"));
    assert_eq!(desk.run("info nine.dds").unwrap()["format"], "bc6h");
    desk.run("decode nine.dds -o nine.exr").unwrap();
    // Empty texels take a neighbour's light, so only the yard is measured.
    let yard = |values: Vec<f32>| -> Vec<f32> {
        let texels = values
            .chunks(3)
            .enumerate()
            .filter(|&(texel, _)| chart(texel) == 1);
        texels.flat_map(|(_, texel)| texel.to_vec()).collect()
    };
    let found = snr(&yard(frame(12)), &yard(desk.values("nine.exr")));
    assert!(found > 36.0, "{found}");
    let refusal = desk
        .run("lightmap sample a.tkl -t 9 -o b.exr -f bc6h")
        .unwrap_err();
    assert!(refusal.contains(".ktx2"), "{refusal}");
}
