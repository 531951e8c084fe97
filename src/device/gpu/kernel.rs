//! A kernel's WGSL, put together from shared files and from declarations that Rust generates, so
//! that every constant and parameter has one source.

/// The usual number of invocations in a workgroup.
const WORKGROUP: u32 = 64;
/// The workgroup memory that WebGPU's default limits allow, in 32-bit words.
const WORKGROUP_WORDS: u32 = 4096;
/// WebGPU's default limit on the workgroups of one dispatch.
pub(crate) const MOST_WORKGROUPS: usize = 65535;
/// The indices that one workgroup of `compact.wgsl` lists.
const COMPACTED_ITEMS: u32 = 512;

/// Where `compact.wgsl` and `listed.wgsl` bind the list and its counters.
pub(crate) const LIST_BINDING: u32 = 14;
pub(crate) const COUNTERS_BINDING: u32 = 15;
/// A list's counter is the three arguments of an indirect dispatch, and then its length.
pub(super) const LIST_LENGTH: usize = 3;
pub(crate) const COUNTER_WORDS: usize = 4;

/// One stage. Its files bind storage buffers from 1 up, and define `fn run(index: i32)` unless one
/// of them has an entry point of its own.
#[derive(Debug)]
pub(crate) struct Kernel {
    pub name: &'static str,
    /// Declares the `Params` struct and the constants.
    pub prelude: fn() -> String,
    pub files: &'static [&'static str],
}

/// What a kernel is specialised for. Each gets a pipeline of its own.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Specialisation {
    workgroup: u32,
    /// The indices that one workgroup covers.
    items: u32,
    constants: Vec<(&'static str, usize)>,
    pub counted_loops: bool,
}

/// A kernel with the constants that it is compiled for.
#[derive(Clone, Debug)]
pub(crate) struct Variant {
    pub kernel: &'static Kernel,
    pub specialisation: Specialisation,
}

impl From<&'static Kernel> for Variant {
    fn from(kernel: &'static Kernel) -> Self {
        let specialisation = Specialisation {
            workgroup: WORKGROUP,
            items: WORKGROUP,
            constants: Vec::new(),
            counted_loops: false,
        };
        Self {
            kernel,
            specialisation,
        }
    }
}

impl Variant {
    pub fn with(mut self, name: &'static str, value: usize) -> Self {
        self.specialisation.constants.push((name, value));
        self
    }

    /// For a kernel that uses `column.wgsl`. Its workgroups shrink until their columns fit.
    pub fn with_column(mut self, words: usize) -> Self {
        let fitting = 1 << (WORKGROUP_WORDS / words as u32).ilog2();
        self.specialisation.workgroup = WORKGROUP.min(fitting);
        self.specialisation.items = self.specialisation.workgroup;
        self.with("COLUMN_WORDS", words)
    }

    /// For a kernel in which this many invocations share each index.
    pub fn in_teams_of(mut self, invocations: u32) -> Self {
        self.specialisation.items = self.specialisation.workgroup / invocations;
        self
    }

    /// For a kernel that uses `compact.wgsl`.
    pub fn compacting(mut self) -> Self {
        self.specialisation.items = COMPACTED_ITEMS;
        self
    }

    /// Declares that every loop is a `for` that counts to a bound or clears a mask bit by bit. The
    /// kernel is then built without wgpu's guard against endless loops, which takes two registers
    /// for each loop and keeps any from being unrolled.
    pub fn with_counted_loops(mut self) -> Self {
        self.specialisation.counted_loops = true;
        self
    }

    /// The indices that one workgroup covers.
    pub fn items(&self) -> usize {
        self.specialisation.items as usize
    }

    pub fn source(&self) -> String {
        let Specialisation {
            workgroup,
            items,
            constants,
            ..
        } = &self.specialisation;
        let mut source = format!("const WORKGROUP = {workgroup};\nconst ITEMS = {items};\n");
        source += &constants!(LIST_BINDING, COUNTERS_BINDING, LIST_LENGTH);
        for (name, value) in constants {
            source += &format!("const {name} = {};\n", value.wgsl());
        }
        source += &(self.kernel.prelude)();
        source += include_str!("../../../shaders/gpu/common.wgsl");
        source.extend(self.kernel.files.iter().copied());
        if !source.contains("@compute") {
            source += include_str!("../../../shaders/gpu/each.wgsl");
        }
        source
    }
}

/// The storage bindings that a kernel declares, in order, and whether each is read-only. A test
/// checks them against naga's.
pub(crate) fn storage_bindings(source: &str) -> Vec<(u32, bool)> {
    let declaration = |text: &str| {
        let (number, rest) = text.split_once(") var<storage")?;
        let number = match number {
            "LIST_BINDING" => LIST_BINDING,
            "COUNTERS_BINDING" => COUNTERS_BINDING,
            digits => digits.parse().ok()?,
        };
        Some((number, !rest.starts_with(", read_write")))
    };
    let mut bindings: Vec<_> = source.split("@binding(").filter_map(declaration).collect();
    bindings.sort_unstable();
    bindings
}

/// What every kernel's `Params` start with. The job fills it in.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Header {
    /// The indices of this dispatch.
    pub first: u32,
    pub count: u32,
    /// For a list: where its counter is, and how many of its entries one workgroup takes.
    pub counter: u32,
    pub listed_items: u32,
}

/// Integers for a kernel to read. Make one with [`params!`].
pub(crate) trait Params: bytemuck::Pod {
    /// The WGSL struct `Params`: a dispatch's [`Header`], and then the fields.
    const WGSL: &str;
    /// The fields alone.
    const FIELDS: &str;
}

/// Defines a struct of `i32` fields, and its WGSL twin.
macro_rules! params {
    ($(#[$doc:meta])* $name:ident { $($(#[$field_doc:meta])* $field:ident,)+ }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
        #[repr(C)]
        pub(crate) struct $name {
            $($(#[$field_doc])* pub $field: i32,)+
        }

        impl $crate::device::gpu::Params for $name {
            const WGSL: &str = concat!(
                "struct Params { first: i32, count: i32, counter: i32, listed_items: i32, ",
                $(stringify!($field), ": i32, ",)+
                "}\n",
            );
            const FIELDS: &str = concat!($(stringify!($field), ": i32, ",)+);
        }
    };
}
pub(crate) use params;

/// A value that WGSL can spell.
pub(crate) trait Literal {
    fn wgsl(&self) -> String;
}

macro_rules! integers {
    ($($type:ty),+) => {$(
        impl Literal for $type {
            fn wgsl(&self) -> String {
                format!("i32({self})")
            }
        }
    )+};
}
integers!(u8, u16, i32, usize);

impl Literal for u32 {
    fn wgsl(&self) -> String {
        format!("{self}u")
    }
}

/// Two to four scalars make a vector, and anything else an array.
impl<T: Literal, const N: usize> Literal for [T; N] {
    fn wgsl(&self) -> String {
        let items: Vec<_> = self.iter().map(T::wgsl).collect();
        if (2..=4).contains(&N) && !items[0].contains(',') {
            format!("vec{N}({})", items.join(", "))
        } else {
            format!("array({})", items.join(", "))
        }
    }
}

/// WGSL declarations of Rust constants, under the same names.
macro_rules! constants {
    ($($name:ident),+ $(,)?) => {
        [$(format!("const {} = {};\n", stringify!($name), $crate::device::gpu::Literal::wgsl(&$name))),+].concat()
    };
}
pub(crate) use constants;

/// WGSL constants, under these names, for where each table starts when all lie in one buffer.
pub(crate) fn table_starts(tables: &[(&str, Vec<i32>)]) -> String {
    let (mut source, mut start) = (String::new(), 0);
    for (name, table) in tables {
        source += &format!("const {name} = {};\n", start.wgsl());
        start += table.len();
    }
    source
}

/// Defines kernels from files in `shaders/`, and `ALL`, which lists them for tests. A file is in
/// the first folder unless written `folder::file`. `(NAME = value)` adds a constant, and `=> name`
/// makes that function the kernel's `stage`.
macro_rules! kernels {
    (
        $folder:literal, $prelude:expr;
        $($name:ident $(($constant:ident = $value:literal))? = $($($file:ident)::+)+ $(=> $stage:ident)?;)+
    ) => {
        $(pub(crate) static $name: $crate::device::gpu::Kernel = $crate::device::gpu::Kernel {
            name: concat!($folder, "/", stringify!($name)),
            prelude: $prelude,
            files: &[
                $(concat!("const ", stringify!($constant), " = ", $value, ";\n"),)?
                $($crate::device::gpu::kernels!(@file $folder, $($file)::+),)+
                $(concat!("fn stage(index: i32) { ", stringify!($stage), "(index); }\n"),)?
            ],
        };)+

        #[cfg(test)]
        pub(crate) static ALL: &[&$crate::device::gpu::Kernel] = &[$(&$name),+];
    };
    (@file $folder:expr, $file:ident) => {
        include_str!(concat!($crate::device::gpu::shader_folder!(), $folder, "/", stringify!($file), ".wgsl"))
    };
    (@file $default:expr, $folder:ident::$file:ident) => {
        $crate::device::gpu::kernels!(@file stringify!($folder), $file)
    };
}
pub(crate) use kernels;
