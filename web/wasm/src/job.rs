//! What the codecs describe their GPU work to. It has the methods of the library's `Job`, and writes
//! the work down as JSON, whose types `web/src/webgpu.js` declares.

use std::cell::RefCell;

use crate::basics::{Error, Result};
use crate::device::gpu::kernel::{
    COUNTER_WORDS, COUNTERS_BINDING, Header, LIST_BINDING, MOST_WORKGROUPS, storage_bindings,
};
use crate::device::gpu::{Call, Params, Variant, View};

/// The work in one submission, in visits to a texel. A page cannot time its submissions without
/// waiting for each, so this suits the slowest integrated GPUs.
const BUDGET: usize = 1 << 27;
/// The buffer that holds the counters of all lists.
const COUNTERS: usize = 0;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Buffer {
    /// By its place among the job's buffers.
    Own(usize),
    /// By its place among the tables, which outlive jobs.
    Table(usize),
}

impl Buffer {
    /// Tables count down from -1.
    pub fn id(&self) -> i32 {
        match *self {
            Self::Own(number) => number as i32,
            Self::Table(number) => !(number as i32),
        }
    }
}

struct Known {
    variant: Variant,
    /// How many buffers its callers give.
    buffers: usize,
    /// The number of each storage binding, and whether it is read-only.
    bindings: Vec<(u32, bool)>,
}

type TableId = (&'static str, usize);

/// The kernels and tables that plans have named so far. The page asks for each once.
#[derive(Default)]
pub(crate) struct Gpu {
    kernels: RefCell<Vec<Known>>,
    tables: RefCell<Vec<(TableId, Vec<i32>)>>,
    pub binding_words: std::cell::Cell<usize>,
}

impl Gpu {
    pub fn binding_words(&self) -> usize {
        self.binding_words.get()
    }

    pub fn table<T: AsRef<[i32]>>(&self, id: TableId, make: impl FnOnce() -> T) -> Result<Buffer> {
        let mut tables = self.tables.borrow_mut();
        let known = tables.iter().position(|table| table.0 == id);
        Ok(Buffer::Table(known.unwrap_or_else(|| {
            tables.push((id, make().as_ref().into()));
            tables.len() - 1
        })))
    }

    pub fn table_bytes(&self, number: usize) -> Vec<u8> {
        bytemuck::cast_slice(&self.tables.borrow()[number].1).into()
    }

    fn kernel_number(&self, variant: &Variant, buffers: usize) -> usize {
        let mut kernels = self.kernels.borrow_mut();
        let key = (variant.kernel.name, &variant.specialisation, buffers);
        let is_same = |known: &Known| {
            key == (
                known.variant.kernel.name,
                &known.variant.specialisation,
                known.buffers,
            )
        };
        kernels.iter().position(is_same).unwrap_or_else(|| {
            let mut bindings = storage_bindings(&variant.source());
            bindings.retain(|&(number, _)| number as usize <= buffers || number >= LIST_BINDING);
            kernels.push(Known {
                variant: variant.clone(),
                buffers,
                bindings,
            });
            kernels.len() - 1
        })
    }

    /// A line of JSON, and then the WGSL.
    pub fn kernel(&self, number: usize) -> String {
        let known = &self.kernels.borrow()[number];
        let pair = |&(number, is_read_only): &(u32, bool)| [number, is_read_only.into()];
        let bindings: Vec<_> = known.bindings.iter().map(pair).collect();
        let (name, source) = (known.variant.kernel.name, known.variant.source());
        format!("{{\"name\":\"{name}\",\"bindings\":{bindings:?}}}\n{source}")
    }
}

/// A kernel with its arguments.
type Bound<'a> = (&'a Variant, &'a [u8], &'a [&'a Buffer]);

pub(crate) struct Job<'a> {
    pub gpu: &'a Gpu,
    /// The length of each buffer in words, and what it starts with. The rest is zeros.
    buffers: Vec<(usize, Vec<i32>)>,
    pub steps: Vec<String>,
    /// A buffer for lists of up to this many indices.
    list: Option<(Buffer, usize)>,
    /// The work since the last submission.
    work: usize,
}

impl<'a> Job<'a> {
    pub fn new(gpu: &'a Gpu) -> Self {
        Self {
            gpu,
            buffers: vec![(0, Vec::new())],
            steps: Vec::new(),
            list: None,
            work: 0,
        }
    }

    pub fn storage(&mut self, words: usize) -> Result<Buffer> {
        let most = self.gpu.binding_words();
        if words > most {
            let [needed, most] = [words, most].map(|words| words.div_ceil(1 << 18));
            return Err(Error::LimitExceeded(format!(
                "the image needs a buffer of {needed} MiB, and the device binds {most}"
            )));
        }
        self.buffers.push((words, Vec::new()));
        Ok(Buffer::Own(self.buffers.len() - 1))
    }

    /// Every job has new buffers, which WebGPU clears.
    pub fn zeroed(&mut self, words: usize) -> Result<Buffer> {
        self.storage(words)
    }

    pub fn upload(&mut self, words: &[i32]) -> Result<Buffer> {
        let buffer = self.storage(words.len())?;
        self.buffers[buffer.id() as usize].1 = words.into();
        Ok(buffer)
    }

    pub fn dispatch(
        &mut self,
        kernel: impl Into<Variant>,
        params: impl Params,
        buffers: &[&Buffer],
        size: (usize, u32),
    ) -> Result<()> {
        self.split(
            (&kernel.into(), bytemuck::bytes_of(&params), buffers),
            None,
            size,
        );
        Ok(())
    }

    pub fn dispatch_listed<P: Params>(
        &mut self,
        calls: [Call<P, Buffer>; 2],
        size: (usize, u32),
    ) -> Result<()> {
        if self.list.as_ref().is_none_or(|list| list.1 < size.0) {
            self.list = Some((self.storage(size.0)?, size.0));
        }
        let [filter, call] = (calls.each_ref())
            .map(|call| (&call.kernel, bytemuck::bytes_of(&call.params), call.buffers));
        self.split(call, Some(filter), size);
        Ok(())
    }

    /// Cuts a dispatch into parts that fit a submission. A list is charged for all its candidates.
    fn split(&mut self, call: Bound, filter: Option<Bound>, (total, work): (usize, u32)) {
        let (items, work) = (call.0.items(), work.max(1) as usize);
        let most = (BUDGET / work).clamp(items, MOST_WORKGROUPS * items);
        for first in (0..total).step_by(most) {
            let count = most.min(total - first);
            self.work += count * work;
            if self.work > BUDGET {
                self.steps.push(r#"{"kind":"submit"}"#.into());
                self.work = count * work;
            }
            let header = Header {
                first: first as u32,
                count: count as u32,
                counter: self.buffers[COUNTERS].0 as u32,
                listed_items: items as u32,
            };
            let covering = |call: Bound| ("workgroups", count.div_ceil(call.0.items()));
            if let Some(filter) = filter {
                self.buffers[COUNTERS].0 += COUNTER_WORDS;
                self.push(filter, header, covering(filter));
                self.push(call, header, ("counter", 4 * header.counter as usize));
            } else {
                self.push(call, header, covering(call));
            }
        }
    }

    fn push(&mut self, (variant, params, buffers): Bound, header: Header, size: (&str, usize)) {
        let kernel = self.gpu.kernel_number(variant, buffers.len());
        let id = |&(number, _): &(u32, bool)| match (number, &self.list) {
            (LIST_BINDING, Some((list, _))) => list.id(),
            (COUNTERS_BINDING, _) => COUNTERS as i32,
            _ => buffers[number as usize - 1].id(),
        };
        let kernels = self.gpu.kernels.borrow();
        let buffers: Vec<_> = kernels[kernel].bindings.iter().map(id).collect();
        let uniforms: Vec<i32> =
            bytemuck::pod_collect_to_vec(&[bytemuck::bytes_of(&header), params].concat());
        let (measure, size) = size;
        self.steps.push(format!(
            r#"{{"kind":"dispatch","kernel":{kernel},"uniforms":{uniforms:?},"buffers":{buffers:?},"{measure}":{size}}}"#
        ));
    }

    pub fn is_observed(&self) -> bool {
        false
    }

    pub fn stage(&mut self, _: &[&Buffer], _: impl IntoIterator<Item = View>) {}

    /// The fields `buffers` and `steps`.
    pub fn json(&self) -> String {
        let buffer = |(words, contents): &(usize, Vec<i32>)| {
            format!(r#"{{"words":{words},"contents":{contents:?}}}"#)
        };
        let buffers: Vec<_> = self.buffers.iter().map(buffer).collect();
        let (buffers, steps) = (buffers.join(","), self.steps.join(","));
        format!(r#""buffers":[{buffers}],"steps":[{steps}]"#)
    }
}
