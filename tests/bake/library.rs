//! A bake as a call, with no process of its own.

use texkiln::bake::{Bake, Report, Shard, Status};
use texkiln::{CompressorOptions, Error, Format};

use crate::support::*;

fn open(scratch: &Scratch, input: &str, output: &str) -> texkiln::Result<Bake> {
    let mut options = CompressorOptions::default();
    options.threads = 1;
    Bake::open(scratch.path(input), scratch.path(output), options)
}

fn counts(report: &Report) -> [usize; 3] {
    [Status::Built, Status::Cached, Status::Failed].map(|status| report.count(status))
}

#[test]
fn the_library_makes_the_files_of_the_command_and_shares_its_cache() {
    let scratch = Scratch::with_art(3);
    scratch.write(
        "art/texkiln.toml",
        b"quality = 'fast'\n[[rule]]\nmatch = 'nothing/'\nskip = true",
    );
    let mut bake = open(&scratch, "art", "called").unwrap();
    bake.set("format", Format::Pvrtc4)
        .unwrap()
        .set("mips", true)
        .unwrap();
    bake.measure = true;
    let report = bake.run().unwrap();
    assert_eq!(counts(&report), [3, 0, 0]);
    assert!(report.notes.len() == 1 && report.notes[0].contains("matches no asset"));
    let entry = &report.entries[1];
    assert_eq!((&*entry.input, &*entry.output), ("1.png", "1.ktx2"));
    assert_eq!(
        entry.output_bytes,
        scratch.read("called/1.ktx2").len() as u64
    );
    assert!(entry.psnr > Some(20.0) && report.to_html().contains("1.png"));
    assert_eq!(counts(&bake.run().unwrap()), [0, 3, 0]);

    scratch.ok("bake art -o commanded -f pvrtc4 --mips");
    for name in ["0.ktx2", "1.ktx2", "2.ktx2"] {
        assert!(
            scratch.read(&format!("called/{name}")) == scratch.read(&format!("commanded/{name}"))
        );
    }
    let mut again = open(&scratch, "art/texkiln.toml", "commanded").unwrap();
    again
        .set("format", "pvrtc4")
        .unwrap()
        .set("mips", true)
        .unwrap();
    assert_eq!(counts(&again.run().unwrap()), [0, 3, 0]);
}

#[test]
fn a_bad_asset_is_in_the_report_and_a_bad_request_is_an_error() {
    let scratch = Scratch::with_art(4);
    scratch.write("art/bad.png", b"no picture");
    let mut bake = open(&scratch, "art", "out").unwrap();
    bake.dry_run = true;
    let in_shard = |number| {
        bake.shard = Some(Shard::new(number, 2).unwrap());
        bake.run().unwrap().entries.len()
    };
    assert_eq!([1, 2].map(in_shard).iter().sum::<usize>(), 5);
    assert!(!scratch.path("out").exists());

    (bake.dry_run, bake.shard) = (false, None);
    let report = bake.run().unwrap();
    assert_eq!(counts(&report), [4, 0, 1]);
    assert!(
        report.entries[4]
            .error
            .as_ref()
            .unwrap()
            .contains("not an image")
    );

    let message = |error: Error| error.to_string();
    assert!(message(bake.set("mip", true).unwrap_err()).contains("did you mean \"mips\""));
    assert!(message(bake.set("quality", 7).unwrap_err()).contains("quality"));
    let lone = open(&scratch, "art/0.png", "lone").unwrap().run();
    assert_eq!(counts(&lone.unwrap()), [1, 0, 0]);
    assert!(matches!(
        open(&scratch, "missing", "out"),
        Err(Error::Io(_))
    ));
    assert!(matches!(
        open(&scratch, "art", "art").unwrap().run(),
        Err(Error::InvalidArgument(_))
    ));
    assert!(Shard::new(0, 2).is_err() && Shard::new(3, 2).is_err() && Shard::new(1, 0).is_err());
}
