//! The files that lightmap sequences come from and are unpacked to. Nothing here touches the disk.

pub(crate) mod listing;
pub(crate) mod manifest;
pub(crate) mod numbered;
pub(crate) mod pictures;
pub(crate) mod probes;

/// One frame as a file holds it.
pub(crate) struct Frame {
    pub size: (u32, u32),
    pub layers: u32,
    pub channels: u32,
    /// Row by row and layer by layer, with the channels interleaved.
    pub values: Vec<f32>,
}

impl Frame {
    /// In words, for comparing and for messages.
    pub fn shape(&self) -> String {
        let layers = if self.layers == 1 {
            String::new()
        } else {
            format!("{} layers of ", self.layers)
        };
        format!(
            "{layers}{}x{} {}",
            self.size.0,
            self.size.1,
            if self.channels == 3 { "RGB" } else { "RGBA" }
        )
    }
}
