//! `texkiln devices`: what this machine can encode on.

use serde_json::json;

use super::{Global, Outcome};
use crate::device::gpu;
use crate::device::routing::Backend;
use crate::device::simd::Level;

pub(super) fn run(global: &Global) -> Outcome {
    let (simd, threads) = (Level::fastest().name(), rayon::current_num_threads());
    global.report(
        &json!({ "kind": "cpu", "name": "CPU", "simd": simd, "threads": threads }),
        format_args!("CPU: {simd}, {threads} threads"),
    )?;
    if global.backend == Backend::Cpu {
        return Ok(());
    }
    let adapters = gpu::adapters(global.adapter.as_deref());
    if adapters.is_empty() {
        global.note("No GPU adapter was found; the CPU gives the same bytes.");
    }
    for adapter in adapters {
        let info = &adapter.info;
        let (kind, remark) = if gpu::is_software(info) {
            ("software", "used only with --backend gpu")
        } else {
            ("hardware", "used for large jobs")
        };
        let driver = format!("{} {}", info.driver, info.driver_info);
        global.report(
            &json!({ "kind": kind, "name": adapter.to_string(), "api": info.backend.to_str(), "driver": driver.trim() }),
            format_args!("{adapter}: {kind}, {remark} ({})", driver.trim()),
        )?;
    }
    Ok(())
}
