use texkiln::{
    Compressor, DecodeOptions, EncodeOptions, Format, PrepareOptions, Quality, Source, compare,
};

use crate::support::*;

#[test]
fn both_calls_encode_every_level() {
    let mut prepare = PrepareOptions::default();
    prepare.mips = true;
    let prepared = Source::from(fixture("photo")).prepare(&prepare).unwrap();
    let compressor = Compressor::new(Default::default()).unwrap();
    let options = EncodeOptions::new(Format::Pvrtc4, Quality::Fast);
    let encoded = compressor
        .encode_texture_blocking(&prepared, &options)
        .unwrap();

    let mut decode = DecodeOptions::default();
    for (level, image) in (0..).zip(prepared.images()) {
        decode.level = level;
        let psnr = compare(image, &encoded.texture.decode(&decode).unwrap())
            .unwrap()
            .psnr;
        assert!(psnr > 20.0, "{image:?}: {psnr}");
    }
    assert_eq!(
        pollster::block_on(compressor.encode_texture(prepared, &options)).unwrap(),
        encoded
    );
}
