//! Compiles kernels into pipelines, once each.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock};

use super::disk_cache::DiskCache;
use super::kernel::{LIST_BINDING, Specialisation, Variant, storage_bindings};
use crate::basics::{Error, Result, lock};

/// The bytes of one dispatch's uniform values, at WebGPU's largest alignment.
pub(super) const SLOT_BYTES: usize = 256;

/// A storage binding's number, and whether the kernel only reads it.
type Storage = (u32, bool);
/// A kernel's name, what it is specialised for, and how many buffers it is given.
pub(super) type Key = (&'static str, Specialisation, usize);

#[derive(Debug)]
pub(super) struct Pipeline {
    pub handle: wgpu::ComputePipeline,
    pub layout: wgpu::BindGroupLayout,
    /// The numbers of its storage bindings.
    pub bindings: Vec<u32>,
    /// The indices that one workgroup covers.
    pub items: usize,
    pub name: &'static str,
}

/// Empty until it is compiled.
type Entry = Arc<OnceLock<Result<Arc<Pipeline>, String>>>;

#[derive(Debug, Default)]
pub(super) struct Pipelines {
    entries: Mutex<HashMap<Key, Entry>>,
    /// Kernels that bind alike share a layout, and so their bind groups.
    layouts: Mutex<HashMap<Vec<Storage>, wgpu::BindGroupLayout>>,
    pub disk: Option<DiskCache>,
    has_failed: AtomicBool,
}

impl Pipelines {
    /// `compile` runs outside the lock, so it delays only those who want the same pipeline.
    pub fn get(
        &self,
        key: &Key,
        compile: impl FnOnce() -> Result<Pipeline, String>,
    ) -> Result<Arc<Pipeline>> {
        let entry = lock(&self.entries).entry(key.clone()).or_default().clone();
        let compiled = entry.get_or_init(|| compile().map(Arc::new)).clone();
        compiled.map_err(|cause| self.reject(key, &cause))
    }

    /// Forgets a pipeline that did not build, and gives the error to report.
    pub fn reject(&self, key: &Key, cause: &str) -> Error {
        lock(&self.entries).remove(key);
        self.has_failed.store(true, Ordering::Relaxed);
        Error::Gpu(format!("kernel {} does not build: {cause}", key.0))
    }

    pub fn has_failed(&self) -> bool {
        self.has_failed.load(Ordering::Relaxed)
    }

    /// Builds a pipeline that is given `buffers` buffers, for the bindings from 1 up, on a device
    /// that binds `most`.
    pub fn compile(
        &self,
        device: &wgpu::Device,
        (variant, source): (&Variant, String),
        (buffers, most): (usize, u32),
    ) -> Result<Pipeline, String> {
        let mut storage = storage_bindings(&source);
        storage.retain(|&(number, _)| number as usize <= buffers || number >= LIST_BINDING);
        if storage.len() > most as usize {
            let needed = storage.len();
            return Err(format!(
                "it needs {needed} storage buffers, and the adapter binds {most}"
            ));
        }
        let label = Some(variant.kernel.name);
        let checks = wgpu::ShaderRuntimeChecks {
            force_loop_bounding: !variant.specialisation.counted_loops,
            ..wgpu::ShaderRuntimeChecks::checked()
        };
        let source = wgpu::ShaderSource::Wgsl(source.into());
        // SAFETY: a module without loop bounding must have no endless loop. Only our own kernels
        // get here, and a test checks every loop of those that declare counted loops. All other
        // checks stay on.
        let module = unsafe {
            device.create_shader_module_trusted(
                wgpu::ShaderModuleDescriptor { label, source },
                checks,
            )
        };
        let layout = self.layout(device, &storage);
        let handle = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label,
            layout: Some(
                &device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
                    label,
                    bind_group_layouts: &[Some(&layout)],
                    immediate_size: 0,
                }),
            ),
            module: &module,
            entry_point: None,
            compilation_options: wgpu::PipelineCompilationOptions {
                // Kernels write their workgroup memory before they read it.
                zero_initialize_workgroup_memory: false,
                ..Default::default()
            },
            cache: self.disk.as_ref().map(|disk| &disk.cache),
        });
        Ok(Pipeline {
            handle,
            layout,
            bindings: storage.iter().map(|&(number, _)| number).collect(),
            items: variant.items(),
            name: variant.kernel.name,
        })
    }

    /// Binding 0 is the uniform values, at an offset that each dispatch gives.
    fn layout(&self, device: &wgpu::Device, storage: &[Storage]) -> wgpu::BindGroupLayout {
        let entry = |binding, ty| wgpu::BindGroupLayoutEntry {
            binding,
            visibility: wgpu::ShaderStages::COMPUTE,
            ty: wgpu::BindingType::Buffer {
                ty,
                has_dynamic_offset: binding == 0,
                min_binding_size: None,
            },
            count: None,
        };
        let create = || {
            let mut entries = vec![entry(0, wgpu::BufferBindingType::Uniform)];
            for &(number, read_only) in storage {
                entries.push(entry(
                    number,
                    wgpu::BufferBindingType::Storage { read_only },
                ));
            }
            device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
                label: Some("texkiln"),
                entries: &entries,
            })
        };
        let mut layouts = lock(&self.layouts);
        layouts.entry(storage.into()).or_insert_with(create).clone()
    }
}
