//! texkiln's encoders as a WebAssembly module.
//!
//! `basics`, `device`, `texture` and `codec` compile the library's own source files, leaving out
//! those that read files or call wgpu. In wgpu's place is [`job`], which writes the work down for
//! `web/src/webgpu.js` to run on the page's device.
//!
//! The caller fills [`request_buffer`] and perhaps [`pixel_buffer`], calls [`run`], and reads the
//! reply. A request is one of these, with a word on each line:
//!
//! | request | reply |
//! | --- | --- |
//! | `describe`, settings, a size | JSON: the size and length of each level |
//! | `encode`, settings, a size | the blocks of each level |
//! | `plan`, settings, `texture` or `bytes`, the device's largest binding, sizes | JSON: a job |
//! | `kernel`, its number in a plan | JSON: its WGSL and bindings |
//! | `table`, its number in a plan | its words |

mod job;
mod levels;
mod plan;
mod request;

// The shared files hold more than this crate uses.
#[allow(dead_code, unused_imports)]
mod basics;
#[allow(dead_code, unused_imports)]
mod codec;
#[allow(dead_code, unused_imports, unused_macros)]
mod device;
#[allow(dead_code, unused_imports)]
mod texture;

use std::cell::RefCell;

use basics::trace::Trace;
use basics::{Error, Result};
use device::{cpu::Cpu, simd::Level};
use job::Gpu;
use request::{Settings, Words};
use texture::Image;

#[derive(Default)]
struct State {
    request: Vec<u8>,
    pixels: Vec<u8>,
    reply: Vec<u8>,
    gpu: Gpu,
}

thread_local! {
    static STATE: RefCell<State> = RefCell::default();
}

// SAFETY, for each `no_mangle`: these are the module's only exports, so no name can clash.

/// Where to write a request of this many bytes.
#[unsafe(no_mangle)]
pub extern "C" fn request_buffer(length: usize) -> *mut u8 {
    STATE.with_borrow_mut(|state| {
        state.request = vec![0; length];
        state.request.as_mut_ptr()
    })
}

/// Where to write this many bytes of RGBA.
#[unsafe(no_mangle)]
pub extern "C" fn pixel_buffer(length: usize) -> *mut u8 {
    STATE.with_borrow_mut(|state| {
        state.pixels = vec![0; length];
        state.pixels.as_mut_ptr()
    })
}

/// Answers the request. If it gives false, the reply is an error's message.
#[unsafe(no_mangle)]
pub extern "C" fn run() -> bool {
    STATE.with_borrow_mut(|state| {
        let request = String::from_utf8_lossy(&state.request);
        let pixels = std::mem::take(&mut state.pixels);
        let reply = answer(Words::new(&request), pixels, &state.gpu);
        let has_succeeded = reply.is_ok();
        state.reply = reply.unwrap_or_else(|error| error.to_string().into());
        has_succeeded
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn reply_start() -> *const u8 {
    STATE.with_borrow(|state| state.reply.as_ptr())
}

#[unsafe(no_mangle)]
pub extern "C" fn reply_length() -> usize {
    STATE.with_borrow(|state| state.reply.len())
}

fn answer(mut words: Words, pixels: Vec<u8>, gpu: &Gpu) -> Result<Vec<u8>> {
    match words.text() {
        "describe" => Ok(Settings::read(&mut words)?.describe(words.size()?)?.into()),
        "encode" => {
            let (settings, (width, height)) = (Settings::read(&mut words)?, words.size()?);
            encode(&settings, Image::new(width, height, pixels)?)
        }
        "plan" => Ok(plan::plan(gpu, &Settings::read(&mut words)?, words)?.into()),
        "kernel" => Ok(gpu.kernel(words.number()? as usize).into()),
        "table" => Ok(gpu.table_bytes(words.number()? as usize)),
        other => Err(Error::InvalidArgument(format!("unknown request {other}"))),
    }
}

fn encode(settings: &Settings, image: Image) -> Result<Vec<u8>> {
    let (encoder, cpu) = (
        codec::encoder(&settings.options)?,
        Cpu::serial(Level::new()),
    );
    let mut blocks = Vec::new();
    for level in levels::on_cpu(settings, image)? {
        blocks.append(&mut encoder.whole_on_cpu(cpu, (&level).into(), Trace(None))[0]);
    }
    Ok(blocks)
}
