//! A glTF document as plain JSON, so that extensions pass through whether or not they are known.

use std::sync::Arc;

use serde_json::Value;

#[derive(Clone)]
pub(super) struct Document {
    /// An object. Each of glTF's top-level lists is absent, or an array of objects.
    pub json: Value,
    /// The bytes of each buffer view.
    pub views: Vec<Arc<[u8]>>,
    /// Accessors and views that nothing uses any more. They are reused and never removed, since an
    /// unknown extension may hold the number of a later one.
    pub spare_accessors: Vec<usize>,
    pub spare_views: Vec<usize>,
}

pub(super) fn items(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

impl Document {
    pub fn list(&self, name: &str) -> &[Value] {
        items(&self.json[name])
    }
}
