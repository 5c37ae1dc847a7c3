//! Compiled pipelines, kept on disk between runs. wgpu allows that on Vulkan alone.

use std::path::Path;
use std::sync::Mutex;

use cs_core::cache::Entry;
use cs_gpu::device::lock;

/// Each large grid has kernels of its own, so the cache grows. Beyond this many bytes it starts afresh.
const MOST_BYTES: usize = 32 << 20;

pub(crate) struct Pipelines {
    pub cache: wgpu::PipelineCache,
    entry: Entry,
    /// The length of the cache when it was last loaded or saved.
    saved: Mutex<usize>,
}

impl Pipelines {
    pub fn load(device: &wgpu::Device, folder: &Path) -> Option<Self> {
        let info = device.features().contains(wgpu::Features::PIPELINE_CACHE).then(|| device.adapter_info())?;
        let key = format!("{} {} {}", wgpu::util::pipeline_cache_key(&info)?, info.driver, info.driver_info);
        let entry = Entry::new(folder, "pipelines", key);
        let data = entry.read().filter(|data| data.len() <= MOST_BYTES);
        let descriptor = wgpu::PipelineCacheDescriptor { label: None, data: data.as_deref(), fallback: true };
        // SAFETY: the entry's digest shows that these are the bytes that `get_data` gave, for this device and driver.
        let cache = unsafe { device.create_pipeline_cache(&descriptor) };
        Some(Self { cache, entry, saved: Mutex::new(data.map_or(0, |data| data.len())) })
    }

    /// Writes the cache if it has grown. A folder that cannot be written costs only time.
    pub fn save(&self) {
        let mut saved = lock(&self.saved);
        if let Some(data) = self.cache.get_data().filter(|data| data.len() != *saved) {
            *saved = data.len();
            let _ = self.entry.write(&data);
        }
    }
}
