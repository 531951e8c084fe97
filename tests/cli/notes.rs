//! What a successful `encode` says on standard error.

use crate::support::*;

fn said(scratch: &Scratch, arguments: &str) -> String {
    stderr(&scratch.ok(&format!("encode {arguments} -q fast --force -o out.ktx2")))
}

#[test]
fn part_blocks_get_a_warning_and_a_way_out() {
    let scratch = Scratch::new();
    scratch.draw("odd.png", 250, 6, |x, _| [x as u8, 0, 0, 255]);
    let warning = said(&scratch, "odd.png -f bc7");
    assert!(
        warning.starts_with("warning: odd.png: 250x6") && warning.contains("--fit blocks"),
        "{warning}"
    );
    for (arguments, size) in [
        ("-f bc7 --fit none", (250, 6)),
        ("-f bc7 --fit blocks", (252, 8)),
        ("-f astc6x5 --fit blocks", (252, 10)),
        ("-f astc6x5 --fit blocks --square", (270, 270)),
        ("-f pvrtc4 --fit blocks", (256, 8)),
    ] {
        assert_eq!(said(&scratch, &format!("odd.png {arguments}")), "");
        let picture = scratch.decode("out.ktx2");
        assert_eq!(picture.dimensions(), size, "{arguments}");
        // The picture still fills the texture.
        assert!(
            picture.get_pixel(size.0 / 2, 0)[0].abs_diff(125) <= 4,
            "{arguments}"
        );
    }
}

#[test]
fn bleeding_is_suggested_only_where_it_pays() {
    let scratch = Scratch::new();
    let stroke = |x: u32, y: u32| [0, 0, 90, 255, 140, 0, 0][((x + y * y / 9) % 7) as usize];
    scratch.draw("text.png", 128, 128, |x, y| match stroke(x, y) {
        0 => [0; 4],
        alpha => [255, 255, 255, alpha],
    });
    scratch.draw("white.png", 128, 128, |x, y| [255, 255, 255, stroke(x, y)]);
    for format in ["-f pvrtc4", "-f astc6x6 --fit none"] {
        assert!(
            said(&scratch, &format!("text.png {format}")).contains("--alpha bleed"),
            "{format}"
        );
        let kept = scratch.psnr("text.png out.ktx2");
        assert_eq!(
            said(&scratch, &format!("text.png {format} --alpha bleed")),
            ""
        );
        assert!(scratch.psnr("text.png out.ktx2") > kept + 4.0, "{format}");
        assert_eq!(said(&scratch, &format!("white.png {format}")), "");
        assert_eq!(said(&scratch, &format!("photo.png {format}")), "");
    }
}

#[test]
fn a_files_own_mips_are_noted_or_kept() {
    let scratch = Scratch::new();
    scratch.ok("encode photo.png --mips -q realtime -o mips.dds");
    assert!(said(&scratch, "mips.dds").contains("own mips (8 levels); --keep-mips keeps them"));
    assert_eq!(said(&scratch, "mips.dds --keep-mips"), "");
    assert_eq!(scratch.json("info out.ktx2")["levels"], 9);
    scratch.ok("encode mips.dds mips.dds --array --keep-mips -q realtime -o array.ktx2");
    assert_eq!(scratch.json("info array.ktx2")["levels"], 9);
}

#[test]
fn a_gpu_run_without_a_runtime_folder_prints_no_error() {
    let scratch = Scratch::new();
    for line in [
        "devices",
        "encode photo.png -q realtime --backend gpu -o out.ktx2",
    ] {
        let mut command = scratch.command(line);
        command
            .env_remove("XDG_RUNTIME_DIR")
            .env_remove("WAYLAND_DISPLAY");
        let said = stderr(&expect(&mut command, 0));
        assert!(!said.contains("XDG_RUNTIME_DIR"), "{said}");
    }
}
