//! Takes in classes that `jripple instrument` rewrote ahead of time.

use std::sync::Arc;

use jni::JNIEnv;
use jni::objects::GlobalRef;
use jripple_probes::PAGE_SIZE;
use jripple_probes::offline::PageData;
use xxhash_rust::xxh3::xxh3_128;

use crate::agent::Agent;
use crate::collector::Message;
use crate::warn::warn_about_class;

impl Agent {
    /// The table for a page class that carries `data`. Copies of it in many loaders share one.
    pub fn offline_table(&self, env: &mut JNIEnv<'_>, data: &[u8]) -> Option<GlobalRef> {
        let (mut tables, hash) = (self.registry.offline_tables.lock(), xxh3_128(data));
        if let Some(table) = tables.get(&hash) {
            return Some(table.clone());
        }
        let first = self.registry.reserve(PAGE_SIZE)?;
        let Some(page) = PageData::decode(data, first) else {
            warn_about_class(
                "classes that a later jripple instrumented are not measured; use the jar of that release",
            );
            return None;
        };
        let table = env.new_global_ref(env.new_byte_array(page.slots as i32).ok()?).ok()?;
        self.pages.adopt(first.page(), table.clone());
        self.note_location(page.location);
        page.gaps.into_iter().for_each(|gap| _ = self.record(gap));
        page.classes.into_iter().for_each(|class| self.send(Message::Class(Arc::new(class))));
        Some(tables.entry(hash).or_insert(table).clone())
    }
}
