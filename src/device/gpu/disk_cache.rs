//! Keeps a driver's compiled pipelines in a file, for the next process. wgpu offers this on Vulkan.
//!
//! The file is [`MAGIC`], a CRC-32 of the rest, and wgpu's data. It only saves time, so one that is
//! missing, damaged or from another driver is ignored, and so is a failure to write it.

use std::path::{Path, PathBuf};
use std::sync::Mutex;

use crate::basics::lock;

/// The last byte is the format's version.
const MAGIC: &[u8; 4] = b"TKP\x01";
/// Kernels of older releases pile up in the file, so one that is larger starts again.
const MOST_BYTES: u64 = 64 << 20;

#[derive(Debug)]
pub(super) struct DiskCache {
    pub cache: wgpu::PipelineCache,
    path: PathBuf,
    /// What the file is known to hold: its data's length and checksum.
    stored: Mutex<(usize, u32)>,
}

impl DiskCache {
    pub fn open(device: &wgpu::Device, folder: &Path) -> Option<Self> {
        if !device.features().contains(wgpu::Features::PIPELINE_CACHE) {
            return None;
        }
        let path = folder.join(wgpu::util::pipeline_cache_key(&device.adapter_info())?);
        let data = read(&path);
        let descriptor = wgpu::PipelineCacheDescriptor {
            label: Some("texkiln"),
            data: data.as_deref(),
            fallback: true,
        };
        // SAFETY: wgpu asks for data that `get_data` gave. The checksum shows that this is what
        // `save` wrote, and wgpu itself discards the data of another adapter, driver or version.
        let cache = unsafe { device.create_pipeline_cache(&descriptor) };
        let stored = Mutex::new(fingerprint(&data.unwrap_or_default()));
        Some(Self {
            cache,
            path,
            stored,
        })
    }

    /// Writes the file if it has changed, whole or not at all.
    pub fn save(&self) {
        let mut stored = lock(&self.stored);
        let Some(data) = self.cache.get_data() else {
            return;
        };
        if std::mem::replace(&mut *stored, fingerprint(&data)) == *stored {
            return;
        }
        let partial = (self.path).with_extension(format!("{}.partial", std::process::id()));
        let written = (self.path.parent().map_or(Ok(()), std::fs::create_dir_all))
            .and_then(|()| {
                std::fs::write(
                    &partial,
                    [MAGIC, &stored.1.to_le_bytes(), &data[..]].concat(),
                )
            })
            .and_then(|()| std::fs::rename(&partial, &self.path));
        if let Err(error) = written {
            std::fs::remove_file(partial).ok();
            tracing::debug!(%error, "the pipeline cache was not saved");
        }
    }
}

fn fingerprint(data: &[u8]) -> (usize, u32) {
    (data.len(), crc32fast::hash(data))
}

pub(super) fn read(path: &Path) -> Option<Vec<u8>> {
    let size = path.metadata().ok()?.len();
    let file = (size <= MOST_BYTES).then(|| std::fs::read(path).ok())??;
    let (checksum, data) = file.strip_prefix(MAGIC)?.split_first_chunk()?;
    (crc32fast::hash(data) == u32::from_le_bytes(*checksum)).then(|| data.to_vec())
}
