//! Finds and ranks adapters.

use std::fmt;

use crate::basics::{Error, Result};

/// An adapter that can run compute kernels.
#[derive(Clone, Debug)]
pub(crate) struct Adapter {
    pub handle: wgpu::Adapter,
    pub info: wgpu::AdapterInfo,
}

/// Names that give a software adapter away where its API reports no device type.
const SOFTWARE_NAMES: [&str; 4] = ["llvmpipe", "softpipe", "swiftshader", "basic render"];

pub(crate) fn is_software(info: &wgpu::AdapterInfo) -> bool {
    let name = info.name.to_lowercase();
    info.device_type == wgpu::DeviceType::Cpu
        || SOFTWARE_NAMES.iter().any(|part| name.contains(part))
}

impl Adapter {
    /// Lower is better: hardware first, then discrete, then native APIs before OpenGL.
    fn rank(&self) -> impl Ord + use<> {
        (
            is_software(&self.info),
            self.info.device_type != wgpu::DeviceType::DiscreteGpu,
            self.info.backend == wgpu::Backend::Gl,
            self.info.name.contains("SwiftShader"),
        )
    }
}

impl fmt::Display for Adapter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} on {}", self.info.name, self.info.backend)
    }
}

/// Every adapter whose description contains `filter`, best first. This loads the graphics drivers;
/// wgpu's environment variables, such as `WGPU_BACKEND`, apply.
pub(crate) fn adapters(filter: Option<&str>) -> Vec<Adapter> {
    if wgpu::Instance::enabled_backend_features().is_empty() {
        return Vec::new();
    }
    let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle();
    descriptor.flags = wgpu::InstanceFlags::empty();
    let instance = wgpu::Instance::new(descriptor.with_env());
    let filter = filter.unwrap_or_default().to_lowercase();
    let computes = |handle: &wgpu::Adapter| {
        let flags = handle.get_downlevel_capabilities().flags;
        flags.contains(wgpu::DownlevelFlags::COMPUTE_SHADERS)
    };
    let mut found: Vec<_> = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::all()))
        .into_iter()
        .filter(computes)
        .map(|handle| Adapter {
            info: handle.get_info(),
            handle,
        })
        .filter(|adapter| adapter.to_string().to_lowercase().contains(&filter))
        .collect();
    found.sort_by_key(Adapter::rank);
    found
}

/// The same, but an error if there is none.
pub(crate) fn choose(filter: Option<&str>) -> Result<Vec<Adapter>> {
    let found = adapters(filter);
    if found.is_empty() {
        return Err(Error::NoAdapter(match filter {
            Some(filter) => format!("none is named {filter:?}"),
            None => "found no Vulkan, Metal, Direct3D 12 or OpenGL driver that computes".into(),
        }));
    }
    Ok(found)
}
