//! Takes in classes that `jripple instrument` rewrote ahead of time.

use std::collections::HashMap;
use std::sync::Arc;

use jni::JNIEnv;
use jni::objects::GlobalRef;
use jripple_probes::PAGE_SIZE;
use jripple_probes::offline::PageData;
use parking_lot::Mutex;
use xxhash_rust::xxh3::xxh3_128;

use super::transform::Transformer;
use crate::message::Message;
use crate::warn::warn_about_class;

/// The tables that have been given out, by the hash of their page's data.
#[derive(Default)]
pub struct OfflinePages(Mutex<HashMap<u128, GlobalRef>>);

impl OfflinePages {
    /// The table for a page class that carries `data`. Copies of it in many loaders share one.
    pub fn table(&self, env: &mut JNIEnv<'_>, transformer: &Transformer, data: &[u8]) -> Option<GlobalRef> {
        let hash = xxh3_128(data);
        let mut tables = self.0.lock();
        if let Some(table) = tables.get(&hash) {
            return Some(table.clone());
        }
        let first = transformer.registry.reserve(PAGE_SIZE)?;
        let Some(page) = PageData::decode(data, first) else {
            warn_about_class(
                "classes that a later jripple instrumented are not measured; use the jar of that release",
            );
            return None;
        };
        let table = env.new_global_ref(env.new_byte_array(page.slots as i32).ok()?).ok()?;
        transformer.pages.adopt(first.page(), table.clone());
        transformer.notes.location(page.location);
        // The command has warned of these already.
        for gap in page.gaps {
            transformer.notes.record(gap);
        }
        for class in page.classes {
            transformer.outbox.send(Message::Class(Arc::new(class)));
        }
        tables.insert(hash, table.clone());
        Some(table)
    }
}
